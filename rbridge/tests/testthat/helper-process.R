needs_python <- function() {
  if (!opeinf_available() && !identical(Sys.getenv("CI"), "true")) {
    testthat::skip("needs a Python with pyopeinf: see opeinf_sitrep()")
  }
}

our_python <- function() reticulate::py_config()$python

# Runs a script of the python folder, with no R in its process, and reads the JSON that it prints.
plain_python <- function(script, ...) {
  script <- testthat::test_path("python", script)
  output <- call_program(our_python(), c(script, ...), stdout = TRUE)
  stopifnot(is.null(attr(output, "status")))
  jsonlite::fromJSON(output)
}

# The variables of a new R session that inherits no choice of Python, and none of the user's.
session_variables <- function(...) {
  variables <- c(
    callr::rcmd_safe_env(),
    RETICULATE_PYTHON = NA, RETICULATE_PYTHON_FALLBACK = NA, R_SESSION_INITIALIZED = NA,
    VIRTUAL_ENV = NA, PYTHONPATH = NA, R_USER_CONFIG_DIR = tempfile(), R_USER_DATA_DIR = tempfile()
  )
  replace(variables, ...names(), c(...))
}

in_new_session <- function(f, args = list(), ...) {
  callr::r(f, args, env = session_variables(...), user_profile = FALSE)
}

no_python <- file.path(tempdir(), "no-such-python")

# What a new session says of its Python.
setup_report <- function() {
  text <- utils::capture.output(found <- opeinf::opeinf_sitrep())
  error <- if (!is.null(found$problem)) tryCatch(opeinf::mdp_design("tie"), error = identity)
  c(found, list(text = text, raised = error, started = reticulate::py_available()))
}
