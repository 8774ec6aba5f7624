# Calls that may start further Python processes.

python_with_workers <- function(verb, arguments) {
  if (is.null(arguments$n_jobs) || isTRUE(arguments$n_jobs == 1)) {
    return(python(verb, arguments))
  }
  if (holds_function(arguments)) {
    abort(
      "data", "An R function cannot be sent to other processes, nor can a formula. Drop n_jobs, ",
      "or give each policy as a table."
    )
  }
  stop_workers_on_exit()
  # The workers import pyopeinf afresh, from where this process would find it now.
  without_checkout(with_variables(c(PYTHONWARNINGS = quiet_cleanup()), python(verb, arguments)))
}

# R quits without running Python's exit handlers. A process that joblib starts then removes the
# workers' semaphores and folders, as it is meant to, but it would report them as leaks.
quiet_cleanup <- function() {
  paste(c(Filter(nzchar, Sys.getenv("PYTHONWARNINGS")), "ignore:resource_tracker"), collapse = ",")
}

holds_function <- function(x) {
  if (inherits(x, "opeinf_learner")) x <- attr(x, "link")$arguments
  if (is.list(x)) {
    any(vapply(unclass(x), holds_function, NA))
  } else {
    is_formula(x) || is.function(x) && !inherits(x, "python.builtin.object")
  }
}

stop_workers_on_exit <- function() {
  if (is.null(session$has_workers)) {
    bridge()
    session$has_workers <- TRUE
    stop_workers <- function(ignored) if (python_is_running()) python("stop_workers", list())
    reg.finalizer(session, stop_workers, onexit = TRUE)
  }
}
