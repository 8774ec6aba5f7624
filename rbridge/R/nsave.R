#' The value of learned policies, and a bound for the optimal one
#'
#' Nonparametric sequential value evaluation (NSAVE), which holds whether or not actions tie.
#' Episodes (participants) are taken in a random order, and each gets a doubly robust score under a
#' policy learned from those before it.
#'
#' `confint()` covers the weighted mean value of those learned policies, which may fall short of the
#' optimal value. [lower_bound()] holds for the optimal value too. For discrete states without a
#' horizon, [optimum_interval()] covers it from both sides.
#'
#' @param data From [episodes()] or [episodes_from_arrays()].
#' @inheritParams estimator_options
#' @param seed The same seed gives the same numbers, here and in Python. [set.seed()] has no
#'   effect, and R's own random numbers are left alone.
#' @param shuffle If `FALSE`, make one pass over the episodes in the order of their ids.
#' @param n_jobs The most threads to use. By default, one per core.
#' @param progress Whether to show a progress bar. By default, one appears after two seconds in an
#'   interactive session, and never under `Rscript` or knitr.
#' @return [Results][opeinf_results], as a plain list.
#' @family estimators
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- nsave(data, gamma = 0.7)
#' summary(fit)
#' @export
nsave <- function(data, gamma = NULL, learner = NULL, weighting = NULL, start = NULL,
                  n_repeats = NULL, preset = NULL, n_initial = NULL, refit_every = NULL,
                  scale_window = NULL, seed = 0, shuffle = TRUE, n_jobs = NULL, progress = NULL,
                  horizon = NULL, baseline = NULL, policy_class = NULL, behavior_learner = NULL,
                  among = NULL, subgroups = NULL, moderators = NULL, link = NULL,
                  later_outcomes = NULL, budget = NULL) {
  fit_estimator("nsave", own_arguments())
}
