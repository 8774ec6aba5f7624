# The virtual environment of install_opeinf(), and the Python that it is made from.

# Call install with the environment's Python. If that fails, an earlier environment is restored.
with_environment <- function(envdir, python, install) {
  is_environment <- file.exists(file.path(envdir, "pyvenv.cfg"))
  if (!is_environment && length(list.files(envdir, all.files = TRUE, no.. = TRUE))) {
    abort("setup", quoted(envdir), " holds other files. Give a new folder as envdir.")
  }
  if (!is.null(python)) python <- checked_python(python)
  if (is_environment && environment_serves(envdir, python)) {
    return(install(environment_python(envdir)))
  }
  if (is.null(python)) python <- loadable_python(outside = envdir)
  if (is_environment) {
    aside <- set_aside(envdir, python)
    on.exit({
      unlink(envdir, recursive = TRUE)
      file.rename(aside, envdir)
    })
  }
  run_python(
    python, c("-m", "venv", envdir),
    "Python could not make a virtual environment (on Debian and Ubuntu, install python3-venv)"
  )
  file.create(ownership_file(envdir))
  answer <- install(environment_python(envdir))
  if (is_environment) on.exit(unlink(aside, recursive = TRUE))
  answer
}

environment_serves <- function(envdir, python) {
  own <- environment_python(envdir)
  found <- probe_python(own)
  origin <- c("base", "python")
  is.null(base_fault(found)) &&
    (is.null(python) || identical(found[origin], probe_python(python)[origin])) &&
    (has_pip(own) || call_program(own, c("-m", "ensurepip"), FALSE, FALSE) == 0)
}

has_pip <- function(python) call_program(python, c("-m", "pip", "--version"), FALSE, FALSE) == 0

ownership_file <- function(envdir) file.path(envdir, "made-by-opeinf")

set_aside <- function(envdir, python) {
  default <- normalizePath(eval(formals(install_opeinf)$envdir), mustWork = FALSE)
  if (!file.exists(ownership_file(envdir)) && normalizePath(envdir) != default) {
    abort(
      "setup", "The environment ", quoted(envdir), " would have to be built again from ", python,
      ", and it may hold work of yours. Delete it, or give a new folder as envdir."
    )
  }
  aside <- tempfile("opeinf-old-", dirname(envdir))
  if (!file.rename(envdir, aside)) {
    abort("setup", quoted(envdir), " is in use. Restart R, or give a new folder as envdir.")
  }
  message("Building ", envdir, " again, from ", python, ".")
  aside
}

# This says why R could not use this Python, whatever were installed in it.
base_fault <- function(found) python_fault(utils::modifyList(found, list(found = "True")))

how_to_get_python <- paste(
  "Install one from python.org or your system's packages, and give its path as `python`.",
  "From conda-forge, ask for both at one version: python=3.13 libpython=3.13."
)

checked_python <- function(python) {
  if (!is_text(python)) abort("setup", "python must be the path of one Python.")
  python <- path.expand(python)
  fault <- base_fault(probe_python(python))
  if (!is.null(fault)) {
    abort(
      "setup", "pyopeinf needs Python 3.10 or later with a shared library, but ", python, " ",
      fault, ". Leave `python` out, to have one chosen from the PATH. ", how_to_get_python
    )
  }
  python
}

loadable_python <- function(outside) {
  faults <- character()
  candidates <- pythons_on_path()
  own <- paste0(normalizePath(outside, "/", mustWork = FALSE), "/")
  for (python in candidates[!startsWith(normalizePath(dirname(candidates), "/"), own)]) {
    fault <- base_fault(probe_python(python))
    if (is.null(fault)) {
      return(python)
    }
    faults <- c(faults, paste0("* ", python, " ", fault, ".\n"))
  }
  abort(
    "setup", "pyopeinf needs Python 3.10 or later with a shared library, but none is on the ",
    "PATH.\n", paste(utils::head(faults, 6), collapse = ""), how_to_get_python
  )
}

# In each folder, the plain names come before python3.12 and its like.
pythons_on_path <- function() {
  folders <- unique(strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]])
  as.character(unlist(lapply(folders, function(folder) {
    patterns <- paste0("^python", c("3", "", "3\\.[1-9][0-9]"), "(\\.exe)?$")
    lapply(patterns, function(pattern) list.files(folder, pattern, full.names = TRUE))
  })))
}

environment_python <- function(envdir) {
  file <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  # The folder is resolved but not the file, which is a link out of the environment.
  file.path(normalizePath(envdir, winslash = "/"), file)
}
