#' The value of the softmax policy
#'
#' The softmax of the optimal Q-function is steadier than the greedy policy where actions nearly
#' tie, and a little worse than the optimum. Its value is estimated by cross-fitting.
#'
#' @inheritParams nsave
#' @inheritParams estimator_options
#' @inherit nsave return
#' @family estimators
#' @examplesIf opeinf_available()
#' data <- mdp_sample(mdp_design("unique"), 200, 30) # Simulated, with clear best actions.
#' head(smoothed_value(data, gamma = 0.7)$policy)
#' @export
smoothed_value <- function(data, gamma = NULL, beta = NULL, learner = NULL, weighting = NULL,
                           start = NULL, n_repeats = NULL, preset = NULL, n_folds = NULL, seed = 0,
                           n_jobs = NULL, progress = NULL, horizon = NULL, baseline = NULL,
                           behavior_learner = NULL, among = NULL, subgroups = NULL,
                           moderators = NULL, link = NULL, later_outcomes = NULL) {
  fit_estimator("smoothed_value", own_arguments())
}
