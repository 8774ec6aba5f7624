#' Install the Python side
#'
#' Makes a Python virtual environment, installs pyopeinf in it, proves it with a small fit in a new
#' R session, and remembers it for later sessions. pip fetches the packages that pyopeinf depends
#' on. Run it again to upgrade.
#'
#' If you have a Python with pyopeinf already, you need not run this: name it in the environment
#' variable `RETICULATE_PYTHON`, which always takes precedence.
#'
#' @param source Where pyopeinf is: the folder of a checkout, a wheel, or a git URL, to which you
#'   may add `@` and a tag or commit. pyopeinf is not on PyPI, so a package name is refused. By
#'   default, the source of the last installation.
#' @param python The Python from which to make the environment. It must be 3.10 or later, and have
#'   the shared library that R loads. By default, the first such on the `PATH`. An environment that
#'   was made from another Python is built again, without the packages that it had.
#' @param envdir The folder of the environment. It must be new, empty, or a virtual environment.
#' @param packages Further Python packages for pip, such as `"lightgbm"` for
#'   [regressor_learner()].
#' @return The path of the environment's Python, invisibly.
#' @seealso [opeinf_sitrep()]
#' @examples
#' # This installs only if PYOPEINF_SOURCE names a checkout or a git URL.
#' source <- Sys.getenv("PYOPEINF_SOURCE")
#' if (nzchar(source)) install_opeinf(source)
#' @export
install_opeinf <- function(source, python = NULL,
                           envdir = file.path(tools::R_user_dir("opeinf"), "venv"),
                           packages = character()) {
  requirement <- pip_requirement(if (missing(source)) remembered_source() else source)
  if (any(is_bare_pyopeinf(packages))) {
    abort("setup", "pyopeinf is not on PyPI. Drop it from packages: it comes from source.")
  }
  envdir <- path.expand(envdir)
  found <- with_environment(envdir, python, function(target) {
    pip_install(target, requirement, packages)
    prove_environment(target, envdir)
  })
  target <- environment_python(envdir)
  dir.create(dirname(memory_file()), recursive = TRUE, showWarnings = FALSE)
  writeLines(c(target, requirement), memory_file())
  message("Installed pyopeinf ", found$pyopeinf, " in ", envdir, ".", what_comes_first(target))
  invisible(target)
}

pip_install <- function(target, requirement, packages) {
  upgrading <- has_pyopeinf(target)
  pip <- c("-m", "pip", "install", "--disable-pip-version-check")
  run_python(
    target, c(pip, requirement, packages),
    "pip could not install pyopeinf (if Numba lacks so new a Python, give an older as `python`)"
  )
  if (upgrading) {
    # pip keeps what it has if the version number is the same.
    again <- c(pip, "--force-reinstall", "--no-deps", requirement)
    run_python(target, again, "pip could not upgrade pyopeinf")
  }
}

prove_environment <- function(target, envdir) {
  found <- probe_python(target, import = TRUE)
  fault <- python_fault(found)
  problem <- if (is.null(fault)) protocol_problem(found$protocol) else paste0("It ", fault, ".")
  if (is.null(problem)) problem <- trial_fit_problem(target)
  if (!is.null(problem)) abort("setup", "The environment ", envdir, " is not usable. ", problem)
  found
}

# The fit runs in a new session, since this one can start only one Python, and may have done so.
trial_fit_problem <- function(python) {
  message("Trying a few small fits. They compile code for later ones, which takes about a minute.")
  libraries <- unique(c(dirname(find.package("opeinf")), .libPaths()))
  variables <- c(
    RETICULATE_PYTHON = python, R_LIBS = paste(libraries, collapse = .Platform$path.sep),
    R_TESTS = NA, R_SESSION_INITIALIZED = NA, PYTHON_SESSION_INITIALIZED = NA
  )
  script <- system.file("trial-fit.R", package = "opeinf", mustWork = TRUE)
  output <- with_variables(variables, suppressWarnings(system2(
    file.path(R.home("bin"), "Rscript"), c("--vanilla", shQuote(script)),
    stdout = TRUE, stderr = TRUE
  )))
  if (!is.null(attr(output, "status"))) {
    paste(
      c("A small fit from R failed:", utils::tail(output, 10), "Give another Python as `python`."),
      collapse = "\n"
    )
  }
}

what_comes_first <- function(target) {
  if (python_is_running()) {
    return(" Restart R to use it.")
  }
  choice <- choose_python()
  if (is.null(choice$chosen_by) || is_same_python(choice$path, target)) {
    if (!is.null(choice$absent)) paste0(" But ", choice$absent, ".")
  } else {
    paste0(" To use it, undo the choice by ", choice$chosen_by, ", which takes precedence.")
  }
}

pip_requirement <- function(source) {
  how <- "Give the folder of a checkout of pyopeinf, a wheel, or a git URL."
  if (!is_text(source)) abort("setup", how)
  if (grepl("^[[:alpha:]][[:alnum:]+]*://", source)) {
    for_pip <- grepl("^git\\+|\\.whl$|\\.tar\\.gz$|\\.zip$", source)
    return(if (for_pip) source else paste0("git+", source))
  }
  if (!file.exists(source)) {
    if (grepl("^[[:alnum:]_.-]+@[[:alnum:].-]+:", source)) {
      return(paste0("git+ssh://", sub(":", "/", source, fixed = TRUE)))
    }
    abort("setup", "There is no file or folder ", quoted(source), ". ", how)
  }
  if (dir.exists(source) && !file.exists(file.path(source, "pyproject.toml"))) {
    abort("setup", "The folder ", quoted(source), " has no pyproject.toml. ", how)
  }
  normalizePath(source)
}

run_python <- function(python, arguments, failure) {
  if (call_program(python, arguments) != 0) {
    abort("setup", failure, ". Its own messages, above, say why.")
  }
}

call_program <- function(python, arguments, ...) {
  with_python_variables(suppressWarnings(system2(python, shQuote(arguments), ...)))
}

memory_file <- function() file.path(tools::R_user_dir("opeinf", "config"), "python")

# The file holds the environment's Python, and then the source that it was installed from.
remembered <- function(line) {
  lines <- if (file.exists(memory_file())) readLines(memory_file()) else character()
  lines[seq_along(lines) == line]
}

remembered_python <- function() Filter(file.exists, remembered(1))

remembered_source <- function() {
  Filter(function(source) grepl("://", source) || file.exists(source), remembered(2))
}
