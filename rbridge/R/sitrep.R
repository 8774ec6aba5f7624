#' Check the Python side
#'
#' `opeinf_sitrep()` reports which Python is used and why, what it has installed, and how to mend
#' what is wrong. It does not start Python in this session, so you can still choose another.
#' `opeinf_available()` starts Python, and says whether it is ready.
#'
#' The Python is the first of these:
#'
#' 1. One that you named, by `RETICULATE_PYTHON` or [reticulate::use_python()] and its like.
#'    `RETICULATE_PYTHON="managed"` and `RETICULATE_USE_MANAGED_VENV="yes"` name reticulate's
#'    managed environment.
#' 2. The active virtual environment, or one that reticulate finds, such as `./.venv`, provided
#'    that it has pyopeinf.
#' 3. The one that `RETICULATE_PYTHON_FALLBACK` names.
#' 4. The managed environment, if `py_require()` asks for pyopeinf, or for something that the
#'    environment of [install_opeinf()] lacks.
#' 5. That of [install_opeinf()].
#' 6. The one on the `PATH`.
#'
#' @return `opeinf_sitrep()` returns a list of what it printed, invisibly. Its `problem` is `NULL`
#'   if all is well. `opeinf_available()` returns `TRUE` or `FALSE`.
#' @examples
#' opeinf_sitrep()
#' @export
opeinf_sitrep <- function() {
  found <- with_python_variables(inspect_python(import = TRUE))
  found$problem <- setup_problem(found)
  facts <- c(
    R = as.character(getRversion()),
    opeinf = as.character(utils::packageVersion("opeinf")),
    reticulate = as.character(utils::packageVersion("reticulate")),
    Python = describe_python(found),
    `chosen by` = found$chosen_by,
    started = if (python_is_running()) "yes: restart R to change it" else "not yet",
    unlist(found[c("pyopeinf", "numpy", "pandas", "numba")])
  )
  writeLines(c(paste(format(names(facts)), facts), ""))
  writeLines(if (is.null(found$problem)) "All is well." else strwrap(found$problem))
  invisible(found)
}

#' @rdname opeinf_sitrep
#' @export
opeinf_available <- function() {
  !is.null(tryCatch(bridge(), opeinf_setup_error = function(error) NULL))
}

describe_python <- function(found) {
  if (!is.null(found$path)) {
    paste(found$python, "at", found$path)
  } else if (isTRUE(found$managed)) {
    "managed by reticulate, which builds it at the first call"
  } else {
    "not found"
  }
}

inspect_python <- function(import) {
  choice <- if (python_is_running()) running_python() else choose_python()
  c(choice, if (!is.null(choice$path)) probe_python(choice$path, import))
}

has_pyopeinf <- function(python) identical(probe_python(python)$found, "True")

probe_python <- function(python, import = FALSE) {
  script <- system.file("python", "probe.py", package = "opeinf", mustWork = TRUE)
  lines <- tryCatch(
    call_program(python, c(script, if (import) "--import"), stdout = TRUE, stderr = FALSE),
    error = function(error) character()
  )
  pairs <- strsplit(grep("\t", lines, value = TRUE), "\t")
  stats::setNames(lapply(pairs, `[`, 2), vapply(pairs, `[`, "", 1))
}

setup_problem <- function(found) {
  if (isTRUE(found$managed) && !identical(found$found, "True")) {
    return(managed_problem(built = !is.null(found$path)))
  }
  if (is.null(found$path)) {
    cure <- "Install Python 3.10 or later, then run install_opeinf()"
    return(paste0("No Python was found. ", c(found$absent, cure)[1], "."))
  }
  fault <- python_fault(found)
  if (is.null(fault)) {
    return(if (!is.null(found$protocol)) protocol_problem(found$protocol))
  }
  ours <- found$chosen_by %in% c("install_opeinf()", "the PATH")
  paste0(
    "The Python at ", found$path, ", chosen by ", found$chosen_by, ", ", fault, ". ",
    "Run install_opeinf() with the path or the git URL of pyopeinf",
    if (ours) "." else " and undo that choice, or choose a Python that has pyopeinf.",
    if (python_is_running()) " Then restart R."
  )
}

python_fault <- function(found) {
  if (is.null(found[["python"]])) {
    "does not run, or is Python 2"
  } else if (numeric_version(found[["python"]]) < "3.10") {
    paste0("is version ", found[["python"]], ", and pyopeinf needs 3.10 or later")
  } else if (identical(found$shared, "False")) {
    "lacks the shared library that R needs"
  } else if (!identical(found$found, "True")) {
    "does not have pyopeinf"
  } else if (!is.null(found$error)) {
    paste("cannot load pyopeinf:", found$error)
  }
}

protocol_problem <- function(theirs) {
  if (theirs != protocol) {
    paste0(
      "opeinf and pyopeinf come from releases that do not work together, and ",
      if (as.integer(theirs) < protocol) "pyopeinf" else "opeinf",
      " is the older. Install both from one source, and restart R."
    )
  }
}
