#' Causal excursion effects, and the value of a fixed policy
#'
#' For a policy that was fixed before the data were seen. In a micro-randomized trial,
#' `policy_value(data, 1, baseline = 0, horizon = 1, among = "available")` estimates the causal
#' excursion effect, as its `improvement`.
#'
#' @section Policies:
#' A policy is any of these:
#'
#' * One action: `"tip"`.
#' * The same probabilities everywhere: `c(none = 0.5, tip = 0.5)`.
#' * A vector or list named by state, of actions or of their probabilities:
#'   `c(low = "tip", high = "none")`. A state of several columns is named as `"low, 1"`.
#' * A data frame of the state columns and either one column of actions, or a column of
#'   probabilities for each action, like a fit's `policy`.
#' * A states-by-actions matrix of probabilities. Rows or columns without names are in the order
#'   of the data's `state_labels` or `action_labels`.
#' * A one-sided formula of the state's columns: `~ ifelse(mood == "low", "tip", "none")`. A
#'   condition alone, `~ mood == "low"`, takes action 1 where it holds and 0 elsewhere. Of two
#'   actions with other names, it takes the `default_action` where it does not hold.
#' * A function of one state `s`, which returns an action or the actions' probabilities. It reads
#'   the columns as `s$mood`. Where there is only one, it may use `s` itself as the value.
#' * The [rule][opeinf_rule] of a fit to other episodes: `fit$rule`.
#'
#' With continuous `features`, a function gets a data frame of many states. It returns an action
#' for each row, or a matrix of probabilities, whose columns are best named by the actions.
#'
#' Formulas and functions see your own columns, with their levels, order and labelled values. They
#' must answer from each row alone, and return probabilities in place of drawing an action.
#'
#' @inheritParams nsave
#' @inheritParams estimator_options
#' @param policy See Policies, below.
#' @inherit nsave return
#' @family estimators
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' policy_value(data, "standard", gamma = 0.7)
#' policy_value(data, function(s) if (s$days_engaged > 0) "standard" else "new", gamma = 0.7)
#' @export
policy_value <- function(data, policy, gamma = NULL, method = "dr", learner = NULL,
                         weighting = NULL, start = NULL, n_repeats = NULL, preset = NULL,
                         n_folds = NULL, q = NULL, ratio = NULL, first_states = NULL, seed = 0,
                         n_jobs = NULL, progress = NULL, horizon = NULL, baseline = NULL,
                         behavior_learner = NULL, among = NULL, subgroups = NULL, moderators = NULL,
                         link = NULL, later_outcomes = NULL) {
  fit_estimator("policy_value", own_arguments())
}
