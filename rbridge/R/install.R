#' Install the Python side
#'
#' Makes a Python virtual environment, installs pyopeinf in it, and remembers it for later
#' sessions. pip fetches the packages that pyopeinf depends on. Run it again to upgrade.
#'
#' If you have a Python with pyopeinf already, you need not run this: name it in the environment
#' variable `RETICULATE_PYTHON`, which always takes precedence.
#'
#' @param source Where pyopeinf is: the folder of a checkout, a wheel, or a git URL, to which you
#'   may add `@` and a tag or commit. pyopeinf is not on PyPI, so a package name is refused.
#' @param python The Python, 3.10 or later, from which to make the environment. By default, the
#'   one on the `PATH`.
#' @param envdir The folder of the environment. It must be new, empty, or a virtual environment.
#' @param packages Further Python packages for pip, such as `"scikit-learn"` for
#'   [regressor_learner()].
#' @return The path of the environment's Python, invisibly.
#' @seealso [opeinf_sitrep()]
#' @examples
#' \dontrun{
#' install_opeinf("path/to/pyopeinf")
#' }
#' @export
install_opeinf <- function(source, python = NULL,
                           envdir = file.path(tools::R_user_dir("opeinf"), "venv"),
                           packages = character()) {
  requirement <- pip_requirement(if (!missing(source)) source)
  envdir <- path.expand(envdir)
  target <- ensure_environment(envdir, python)
  upgrading <- identical(probe_python(target)$found, "True")
  pip <- c("-m", "pip", "install", "--disable-pip-version-check")
  run_python(target, c(pip, requirement, packages), "pip could not install pyopeinf")
  if (upgrading) {
    # pip keeps what it has if the version number is the same.
    again <- c(pip, "--force-reinstall", "--no-deps", requirement)
    run_python(target, again, "pip could not upgrade pyopeinf")
  }
  found <- probe_python(target, import = TRUE)
  fault <- python_fault(found)
  problem <- if (is.null(fault)) protocol_problem(found$protocol) else paste0("It ", fault, ".")
  if (!is.null(problem)) abort("setup", "The environment ", envdir, " is not usable. ", problem)
  dir.create(dirname(memory_file()), recursive = TRUE, showWarnings = FALSE)
  writeLines(target, memory_file())
  message(
    "Installed pyopeinf ", found$pyopeinf, " in ", envdir, ".",
    if (python_is_running()) {
      " Restart R to use it."
    } else if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
      " To use it, unset RETICULATE_PYTHON, which takes precedence."
    }
  )
  invisible(target)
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

ensure_environment <- function(envdir, python) {
  if (!file.exists(file.path(envdir, "pyvenv.cfg"))) {
    if (length(list.files(envdir, all.files = TRUE, no.. = TRUE))) {
      abort("setup", quoted(envdir), " holds other files. Give a new folder as envdir.")
    }
  } else if (is.null(python) && environment_works(envdir)) {
    return(environment_python(envdir))
  }
  python <- c(python, system_python())[1]
  version <- if (!is.na(python)) probe_python(python)[["python"]]
  if (is.null(version) || numeric_version(version) < "3.10") {
    abort(
      "setup", "pyopeinf needs Python 3.10 or later, but ",
      if (is.na(python)) "none is on the PATH" else paste(python, "is", c(version, "not one")[1]),
      ". Install one, and give its path as `python`."
    )
  }
  run_python(
    python, c("-m", "venv", "--upgrade", envdir),
    "Python could not make a virtual environment (on Debian and Ubuntu, install python3-venv)"
  )
  environment_python(envdir)
}

environment_works <- function(envdir) {
  python <- environment_python(envdir)
  file.exists(python) && call_program(python, c("-m", "pip", "--version"), FALSE, FALSE) == 0
}

# The folder is resolved but not the file, which is a link out of the environment.
environment_python <- function(envdir) {
  file <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  file.path(normalizePath(envdir, winslash = "/"), file)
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

remembered_python <- function() {
  path <- if (file.exists(memory_file())) readLines(memory_file(), n = 1) else character()
  path[file.exists(path)]
}

system_python <- function() {
  paths <- unname(Sys.which(c("python3", "python")))
  utils::head(paths[nzchar(paths)], 1)
}
