#' The learner for discrete states
#'
#' Fits a table of mean rewards and transition probabilities, and solves it exactly.
#'
#' @param smoother How sparse cells are steadied. `"hierarchical"` shrinks each towards its
#'   action's average over all states, and works in any unit of reward. `"pseudocount"` shrinks
#'   rewards towards 0.5 and transitions towards uniform, so it presumes rewards from 0 to 1.
#' @param reward_shrinkage Imagined observations of the prior reward in each cell: 8, or 1 for
#'   `"pseudocount"`.
#' @param transition_shrinkage Imagined transitions: 5 in each cell, or for `"pseudocount"` 0.25 to
#'   each next state.
#' @param estimate_behavior Whether to estimate the behavior policy in the density ratio even
#'   where the data give it.
#' @return A `learner` for any estimator.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' nsave(data, gamma = 0.7, learner = tabular_learner(reward_shrinkage = 4))
#' @export
tabular_learner <- function(smoother = "hierarchical", reward_shrinkage = NULL,
                            transition_shrinkage = NULL, estimate_behavior = FALSE) {
  remote("public", c(name = "TabularLearner", own_arguments()))
}
