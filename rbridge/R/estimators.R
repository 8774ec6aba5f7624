# The Python class behind each estimator.
estimator_classes <- c(
  nsave = "NSAVE", greedy_value = "GreedyValue", smoothed_value = "SmoothedValue",
  policy_value = "PolicyValue", policy_selection = "PolicySelection", save_value = "SAVE"
)

# These go to Python's fit(), and all other arguments to the class.
fit_arguments <- c("seed", "shuffle", "n_jobs", "progress")

fit_estimator <- function(estimator, arguments) {
  check_data(arguments)
  for_fit <- names(arguments) %in% fit_arguments
  call <- list(estimator = estimator_classes[[estimator]], fit_options = arguments[for_fit])
  fit <- python("fit", c(call, as_options(arguments[!for_fit])))
  remember_call(fit, estimator, sys.call(sys.parent()), parent.frame(2))
}

as_options <- function(options) {
  check_learner(options)
  if (!is.null(options$first_states) && is.atomic(options$first_states)) {
    options$first_states <- several(unname(options$first_states))
  }
  options
}

# The name of one of the estimators, from the function or from that name.
estimator_name <- function(estimator) {
  for (name in c(names(estimator_classes), "tailoring_gain")) {
    if (identical(estimator, name) || identical(estimator, get(name))) {
      return(name)
    }
  }
  abort(
    "data", "An estimator must be one of ", toString(names(estimator_classes)),
    ", without brackets. To give it options, see estimator_spec()."
  )
}

#' An estimator with options
#'
#' Names an estimator and its options, for [monte_carlo()] or [sensitivity()] to fit later.
#'
#' @param estimator One of the estimators, such as [nsave] or `"nsave"`. For [monte_carlo()], it
#'   may be [tailoring_gain].
#' @param ... Its options, by name. The data and the seed come from the study.
#' @return An `opeinf_spec`.
#' @examples
#' estimator_spec(nsave, n_repeats = 1)
#' @export
estimator_spec <- function(estimator, ...) {
  options <- list(...)
  if (inherits(estimator, "opeinf_spec")) {
    options <- c(estimator$options, options)
    estimator <- estimator$name
  }
  name <- estimator_name(estimator)
  given <- names(options)
  if (length(options) > sum(nzchar(given)) || anyDuplicated(given)) {
    abort("data", "Give each option of ", name, "() once, by its name.")
  }
  arguments <- names(formals(if (name == "tailoring_gain") "nsave" else name))
  if (name == "tailoring_gain") arguments <- c(arguments, "rivals")
  known <- setdiff(arguments, c("data", "seed", "n_jobs", "progress"))
  if (!all(given %in% known)) {
    abort(
      "data", quoted(setdiff(given, known)), " is not an option to give ", name, "() here. ",
      "Those are ", toString(known), "."
    )
  }
  structure(list(name = name, options = as_options(options)), class = "opeinf_spec")
}

#' @export
print.opeinf_spec <- function(x, ...) {
  cat("<", x$name, if (length(x$options)) " with ", toString(names(x$options)), ">\n", sep = "")
  invisible(x)
}
