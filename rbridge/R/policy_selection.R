#' The best of several policies
#'
#' Scores all candidates on the same folds, so that the winner's interval can allow for its
#' having been picked. Report that interval, from [selected_conf_int()]: `confint()` holds only
#' for a candidate that was named in advance.
#'
#' @inheritSection policy_value Policies
#' @inheritParams nsave
#' @inheritParams estimator_options
#' @param policies A named list of up to 2,048 policies. See also [all_policies()].
#' @return [Results][opeinf_results] with a row for each candidate, and two more fields: the
#'   `winners` (ties included), and each candidate's `improvements` over the behavior or the
#'   baseline. That table has the columns of `as.data.frame()`, with a p-value and 95% limits, which
#'   are not adjusted for multiple comparisons. `policy`, `q_values` and the diagnostics describe
#'   the first winner.
#' @family estimators
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' rules <- list(
#'   never = "none",
#'   always = "standard",
#'   `if engaged` = function(s) if (s$days_engaged > 0) "standard" else "none"
#' )
#' fit <- policy_selection(data, rules, gamma = 0.7)
#' selected_conf_int(fit)
#' plot(fit)
#' @export
policy_selection <- function(data, policies, gamma = NULL, learner = NULL, weighting = NULL,
                             start = NULL, n_repeats = NULL, preset = NULL, n_folds = NULL,
                             seed = 0, n_jobs = NULL, progress = NULL, horizon = NULL,
                             baseline = NULL, behavior_learner = NULL, among = NULL,
                             subgroups = NULL, moderators = NULL, link = NULL,
                             later_outcomes = NULL) {
  fit_estimator("policy_selection", own_arguments())
}

#' Intervals for the winning policy
#'
#' `selected_conf_int()` gives intervals that allow for the winner's having been picked.
#' `plausibly_optimal()` gives a set that holds every truly best candidate. Both are stored for
#' the default method and level. Anything else needs Python.
#'
#' @param object From [policy_selection()].
#' @param parameter The winner's `"value"`, or its `"improvement"` over the behavior.
#' @inheritParams winner_interval
#' @return A data frame with a row per winner, or the names of candidates.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- policy_selection(data, all_policies(data, by = "before_8pm"), gamma = 0.7)
#' selected_conf_int(fit, parameter = "improvement")
#' plausibly_optimal(fit, level = 0.9)
#' @export
selected_conf_int <- function(object, method = "two_step", level = 0.95, parameter = "value",
                              alpha = NULL) {
  check_selection(object)
  check_choice(parameter, "parameter", c("value", "improvement"))
  alpha <- as_alpha(level, alpha)
  if (identical(method, "two_step") && alpha == 0.05) {
    return(object$selected_95[[parameter]])
  }
  ask(
    "results", object,
    name = "selected_conf_int", method = method, alpha = alpha, parameter = parameter
  )
}

#' @rdname selected_conf_int
#' @export
plausibly_optimal <- function(object, level = 0.95, alpha = NULL) {
  check_selection(object)
  alpha <- as_alpha(level, alpha)
  if (alpha == 0.05) {
    return(object$selected_95$plausibly_optimal)
  }
  ask("results", object, name = "plausibly_optimal", alpha = alpha)
}

check_selection <- function(object) {
  check_results(object)
  if (!inherits(object, "opeinf_selection")) {
    abort("not_available", "These results have no candidates. Use policy_selection().")
  }
}

by_policy <- function(table) {
  numbers <- as.matrix(table[-1])
  rownames(numbers) <- table$policy
  numbers
}
