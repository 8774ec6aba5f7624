#' The linear-sieve baseline
#'
#' Sequential value evaluation (SAVE) of Shi, Zhang, Lu and Song (2022), for comparison with
#' [nsave()]. It reports the value of a fitted linear Q-function, so its intervals hold only if the
#' true one lies close to the span of the basis. To write results to a file, see [save_results()].
#'
#' @inheritParams nsave
#' @inheritParams estimator_options
#' @param policy A fixed policy, as for [policy_value()]. By default the optimal policy is learned.
#' @param learner A [linear_learner()]. By default B-splines, or one-hot for discrete states, with
#'   a ridge of 0.1.
#' @param n_repeats The number of orderings to average, by default 1.
#' @return [Results][opeinf_results]. Their `options$condition_number` is the largest among the
#'   Bellman equations that were solved.
#' @family estimators
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- save_value(data, gamma = 0.7, policy = "standard")
#' fit
#' fit$options$condition_number
#' @export
save_value <- function(data, gamma, policy = NULL, learner = NULL, n_blocks = NULL, start = NULL,
                       n_repeats = NULL, seed = 0, shuffle = TRUE, n_jobs = NULL, progress = NULL) {
  fit_estimator("save_value", own_arguments())
}
