# Starting Python, and calling it. Nothing else in the package touches reticulate's objects.

protocol <- 4L # as in pyopeinf/_interop/bridge.py

session <- new.env(parent = emptyenv())

bridge <- function() {
  if (is.null(session$bridge)) session$bridge <- with_python_variables(start_bridge())
  session$bridge
}

start_bridge <- function() {
  problem <- if (python_is_running()) NULL else start_python()
  if (is.null(problem)) problem <- without_checkout(complete_managed_python())
  if (is.null(problem)) {
    module <- tryCatch(
      without_checkout(reticulate::import("pyopeinf._interop.bridge")),
      error = identity
    )
    problem <- if (inherits(module, "error")) {
      known <- setup_problem(inspect_python(import = TRUE))
      c(known, paste("Python could not load pyopeinf:", trimws(conditionMessage(module))))[1]
    } else {
      protocol_problem(module$PROTOCOL)
    }
  }
  if (!is.null(problem)) abort("setup", problem, "\nFor details, run opeinf_sitrep().")
  module$call
}

# This returns the problem, if any. R can start Python only once, so it is checked from outside.
start_python <- function() {
  found <- inspect_python(import = FALSE)
  problem <- setup_problem(found)
  if (!is.null(problem)) {
    return(problem)
  }
  if (isTRUE(found$managed) && !may_name_pyopeinf()) require_remembered_source()
  # Naming the Python keeps reticulate from a second search, which may end elsewhere.
  variables <- c(
    RETICULATE_PYTHON = if (isTRUE(found$managed)) "managed" else found$path,
    RETICULATE_CHECK_REQUIRED_PACKAGES = if (length(bare_requirements())) "false"
  )
  started <- with_variables(variables, tryCatch(reticulate::py_config(), error = identity))
  if (inherits(started, "error")) {
    return(start_failure(found, started))
  }
  session$chosen_by <- found$chosen_by
  NULL
}

start_failure <- function(found, error) {
  if (isTRUE(found$managed)) {
    return(paste(
      "reticulate could not build its managed environment. Its own messages, above, say why.",
      "Mend what py_require() asks for, or do without it and run install_opeinf()."
    ))
  }
  paste0(
    "reticulate could not start the Python at ", found$path, ": ", conditionMessage(error),
    "\nRun install_opeinf() with another Python as `python`."
  )
}

# reticulate has Python search the working directory first. In a checkout, or beside one, a folder
# named pyopeinf would then be imported in the place of the package that was installed and checked.
without_checkout <- function(code) {
  if (any(file.exists(c("pyopeinf", "pyopeinf.py")))) {
    sys <- reticulate::import("sys")
    before <- as.character(sys$path)
    searched <- !before %in% c("", ".")
    sys$path <- as.list(before[searched])
    on.exit(sys$path <- as.list(c(before, setdiff(as.character(sys$path), before))))
  }
  code
}

python_is_running <- function() {
  isNamespaceLoaded("reticulate") && reticulate::py_available(initialize = FALSE)
}

with_python_variables <- function(code) with_variables(c(LD_LIBRARY_PATH = library_path()), code)

# Run code with these environment variables, and leave them as they were. NA unsets one.
with_variables <- function(wanted, code) {
  before <- Sys.getenv(names(wanted), NA, names = TRUE)
  # reticulate may have changed one in its turn.
  on.exit(set_variables(before[mapply(identical, Sys.getenv(names(wanted), NA), wanted)]))
  set_variables(wanted)
  code
}

set_variables <- function(values) {
  Sys.unsetenv(as.character(names(values))[is.na(values)])
  if (any(!is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
}

# R puts the system's library folders first, where they would be searched last. A Python from pyenv
# or conda then loads the system's libpython in place of its own, and loses ssl, and so pip.
library_path <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  kept <- grep("^(/usr)?/lib(64)?(/[^/]*-linux-[^/]*)?/?$", folders, value = TRUE, invert = TRUE)
  if (length(kept)) paste(kept, collapse = ":") else NA_character_
}

python_reply <- function(verb, arguments) {
  arguments <- with_progress_default(arguments)
  call <- bridge()
  outer <- list(failures = session$failures, held = session$held)
  list2env(list(failures = list(), held = list()), session)
  on.exit(list2env(outer, session))
  answer <- call(verb, Map(encode, arguments, names(arguments)))
  reply <- unserialize(answer[[1]])
  if (isTRUE(reply$interrupted)) resume_interrupt()
  for (one in session$held) if (inherits(one, "warning")) warning(one) else message(one)
  for (one in reply$warnings) warning(condition(one$message, one$class, "warning"))
  if (!is.null(reply$failure)) stop(session$failures[[reply$failure]])
  if (!is.null(reply$error)) stop(condition(reply$error$message, reply$error$class, "error"))
  list(value = reply$value, handle = answer[[2]])
}

# A bar redraws itself only in a console. In a log or a knitted report it is litter.
with_progress_default <- function(arguments) {
  watched <- interactive() && !isTRUE(getOption("knitr.in.progress"))
  if ("progress" %in% names(arguments) && is.null(arguments[["progress"]]) && !watched) {
    arguments$progress <- FALSE
  }
  if (!is.null(arguments$fit_options)) {
    arguments$fit_options <- with_progress_default(arguments$fit_options)
  }
  arguments
}

python <- function(verb, arguments) python_reply(verb, arguments)$value

# An object that lives in Python. It keeps its arguments, to be built again after readRDS(), so
# they are part of the stored format.
remote <- function(verb, arguments) {
  reply <- python_reply(verb, arguments)
  link <- list2env(
    list(verb = verb, arguments = arguments, handle = reply$handle),
    parent = emptyenv()
  )
  object <- reply$value
  object$format_version <- format_version
  structure(object, link = link, class = c(class(object), "opeinf_remote"))
}

handle_of <- function(x) {
  check_format(x)
  link <- attr(x, "link")
  if (reticulate::py_is_null_xptr(link$handle)) {
    # Its warnings were given when it was first built.
    link$handle <- suppressWarnings(python_reply(stored_verb(x), link$arguments))$handle
  }
  link$handle
}

check_alive <- function(object, name) {
  if (reticulate::py_is_null_xptr(object)) {
    abort("data", name, " is a Python object from another session. Make it again.")
  }
  object
}

as_callback <- function(f, name) {
  force(f)
  force(name)
  function(argument) {
    tryCatch(
      list(value = encode(holding(call_user(f, argument)), paste("The answer of", name))),
      interrupt = function(ignored) list(interrupted = TRUE),
      error = function(error) {
        session$failures <- c(session$failures, list(error))
        list(failure = length(session$failures), message = conditionMessage(error))
      }
    )
  }
}

call_user <- function(f, argument) {
  argument <- unserialize(argument)
  if (inherits(argument, "opeinf_state")) {
    call_on_state(f, argument)
  } else if (is.data.frame(argument)) {
    call_on_states(f, argument)
  } else {
    f(argument)
  }
}

# Keep warnings and messages until Python has returned: a handler cannot jump out across it.
holding <- function(code) {
  hold <- function(restart) {
    function(condition) {
      session$held <- c(session$held, list(condition))
      tryInvokeRestart(restart)
    }
  }
  withCallingHandlers(code, warning = hold("muffleWarning"), message = hold("muffleMessage"))
}

# This returns the calling function's arguments, by name.
own_arguments <- function(except = NULL) {
  frame <- parent.frame()
  defaults <- formals(sys.function(sys.parent()))
  lapply(stats::setNames(nm = setdiff(names(defaults), c("...", except))), function(name) {
    if (!nzchar(deparse1(defaults[[name]])) && eval(call("missing", as.name(name)), frame)) {
      abort("data", "Give ", name, ", which has no default.")
    }
    eval(as.name(name), frame)
  })
}

#' @export
print.opeinf_remote <- function(x, ...) {
  cat(x$title, "\n", sep = "")
  invisible(x)
}
