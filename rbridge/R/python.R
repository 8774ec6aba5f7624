# Starting Python, and calling it. Nothing else in the package touches reticulate's objects.

protocol <- 1L # as in pyopeinf/_interop/bridge.py

session <- new.env(parent = emptyenv())

bridge <- function() {
  if (is.null(session$bridge)) session$bridge <- with_fallback_python(start_bridge())
  session$bridge
}

start_bridge <- function() {
  # R can start Python only once, so a wrong one is best found out from outside.
  problem <- if (!python_is_running()) setup_problem(inspect_python(import = FALSE))
  if (is.null(problem)) {
    module <- tryCatch(reticulate::import("pyopeinf._interop.bridge"), error = identity)
    problem <- if (inherits(module, "error")) {
      paste("Python could not load pyopeinf:", trimws(conditionMessage(module)))
    } else {
      protocol_problem(module$PROTOCOL)
    }
  }
  if (!is.null(problem)) abort("setup", problem, "\nFor details, run opeinf_sitrep().")
  module$call
}

python_is_running <- function() {
  isNamespaceLoaded("reticulate") && reticulate::py_available(initialize = FALSE)
}

# Offer reticulate the Python of install_opeinf(). It ranks below any that the user has chosen,
# and above reticulate's own last resort, which is to download one.
with_fallback_python <- function(code) {
  fallback <- c(remembered_python(), system_python())[1]
  if (!is.na(fallback) && !nzchar(Sys.getenv("RETICULATE_PYTHON_FALLBACK"))) {
    Sys.setenv(RETICULATE_PYTHON_FALLBACK = fallback)
    on.exit(Sys.unsetenv("RETICULATE_PYTHON_FALLBACK"))
  }
  code
}

python_reply <- function(verb, arguments) {
  force(arguments)
  call <- bridge()
  outer_failures <- session$failures
  session$failures <- list()
  on.exit(session$failures <- outer_failures)
  answer <- call(verb, Map(encode, arguments, names(arguments)))
  reply <- unserialize(answer[[1]])
  if (isTRUE(reply$interrupted)) resume_interrupt()
  for (one in reply$warnings) warning(condition(one$message, one$class, "warning"))
  if (!is.null(reply$failure)) stop(session$failures[[reply$failure]])
  if (!is.null(reply$error)) stop(condition(reply$error$message, reply$error$class, "error"))
  list(value = reply$value, handle = answer[[2]])
}

python <- function(verb, arguments) python_reply(verb, arguments)$value

# An object that lives in Python. It keeps its arguments, to be built again after readRDS().
remote <- function(verb, arguments) {
  reply <- python_reply(verb, arguments)
  link <- list2env(
    list(verb = verb, arguments = arguments, handle = reply$handle),
    parent = emptyenv()
  )
  structure(reply$value, link = link, class = c(class(reply$value), "opeinf_remote"))
}

handle_of <- function(x) {
  link <- attr(x, "link")
  if (reticulate::py_is_null_xptr(link$handle)) {
    # Its warnings were given when it was first built.
    link$handle <- suppressWarnings(python_reply(link$verb, link$arguments))$handle
  }
  link$handle
}

as_callback <- function(f, name) {
  force(f)
  force(name)
  function(argument) {
    tryCatch(
      list(value = encode(f(unserialize(argument)), paste("The answer of", name))),
      interrupt = function(ignored) list(interrupted = TRUE),
      error = function(error) {
        session$failures <- c(session$failures, list(error))
        list(failure = length(session$failures), message = conditionMessage(error))
      }
    )
  }
}

# The calling function's arguments, by name.
own_arguments <- function(except = NULL) {
  frame <- parent.frame()
  wanted <- setdiff(names(formals(sys.function(sys.parent()))), c("...", except))
  lapply(stats::setNames(nm = wanted), function(name) eval(as.name(name), frame))
}

#' @export
print.opeinf_remote <- function(x, ...) {
  cat(x$title, "\n", sep = "")
  invisible(x)
}
