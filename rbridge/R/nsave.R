#' The value of the optimal policy
#'
#' Nonparametric sequential value evaluation (NSAVE), which holds whether or not actions tie.
#' Episodes are taken in a random order, and each is scored under a policy learned from those
#' before it.
#'
#' @param data From [episodes()] or [episodes_from_arrays()].
#' @param gamma The discount, from 0 to 1. It may be 1 only where episodes terminate.
#' @param learner By default [tabular_learner()], or [linear_learner()] for continuous states.
#' @param weighting The weight of an episode's steps in its score: `"uniform"`, the default and
#'   the more precise, or `"discounted"`.
#' @param start Where the policy starts: `"first"` (the episodes' first states, the default),
#'   `"pooled"` (all their states), or probabilities by state, as a vector or as a data frame of
#'   the state columns and one more.
#' @param n_repeats The number of random orderings or splits to average, by default 20.
#' @param preset `"paper-simulation"` or `"paper-drinkless"`, to follow one of the paper's two
#'   protocols. An explicit option overrides the preset.
#' @param n_initial How many episodes only train, before the first is scored.
#' @param refit_every Episodes between refits. By default 5, or 2% of those so far if that is more.
#' @param scale_window How many recent episodes give the scale that weights a score, by default
#'   500.
#' @param seed The same seed gives the same numbers, here and in Python. [set.seed()] has no
#'   effect, and R's own random numbers are left alone.
#' @param shuffle If `FALSE`, make one pass over the episodes in the order of their ids.
#' @param n_jobs The most threads to use. By default, one per core.
#' @param progress Whether to show a progress bar. By default, one appears after two seconds.
#' @return [Results][opeinf_results], as a plain list.
#' @family estimators
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- nsave(data, gamma = 0.7)
#' summary(fit)
#' @export
nsave <- function(data, gamma, learner = NULL, weighting = NULL, start = NULL, n_repeats = NULL,
                  preset = NULL, n_initial = NULL, refit_every = NULL, scale_window = NULL,
                  seed = 0, shuffle = TRUE, n_jobs = NULL, progress = NULL) {
  fit_estimator("nsave", own_arguments())
}
