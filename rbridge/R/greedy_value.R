#' The value of learned policies, by cross-fitting
#'
#' Each fold is scored under the greedy policy of the other folds. This is efficient where the
#' best action is unique. Where actions tie the intervals can be too narrow, and it warns: use
#' [nsave()].
#'
#' @inheritParams nsave
#' @inheritParams estimator_options
#' @inherit nsave return
#' @family estimators
#' @examplesIf opeinf_available()
#' data <- mdp_sample(mdp_design("unique"), 200, 30) # Simulated, with clear best actions.
#' greedy_value(data, gamma = 0.7)
#' @export
greedy_value <- function(data, gamma = NULL, learner = NULL, weighting = NULL, start = NULL,
                         n_repeats = NULL, preset = NULL, n_folds = NULL, seed = 0, n_jobs = NULL,
                         progress = NULL, horizon = NULL, baseline = NULL, policy_class = NULL,
                         behavior_learner = NULL, among = NULL, subgroups = NULL, moderators = NULL,
                         link = NULL, later_outcomes = NULL, budget = NULL) {
  fit_estimator("greedy_value", own_arguments())
}
