#' The truth about a known MDP
#'
#' Exact values, against which to judge estimates.
#'
#' @inheritParams mdp_sample
#' @param policy In any form that [policy_value()] takes.
#' @param method `"policy_iteration"` or `"value_iteration"`.
#' @param weighting As for [nsave()].
#' @param results [Results][opeinf_results] of a fit to episodes from this MDP.
#' @param parameter `"value"` or `"improvement"`.
#' @param horizon Count only this many rewards.
#' @param start Where the policy takes over: `"first"`, `"pooled"` or a distribution of the state.
#'   By default it is `"first"`, or `"pooled"` with a horizon, or that of the `results`. A pooled
#'   start is the behavior's distribution of the state at each decision with `horizon` planned
#'   decisions left, weighted by the chance that the episode is still running. It needs the trial's
#'   `length`, and any `dropout`.
#' @return A number, a text, or a data frame of the states and a column for each action:
#' * `mdp_value()`, `mdp_behavior_value()`, `mdp_optimal_value()`: the expected discounted sum of
#'   rewards under the given, the logging and the best policy.
#' * `mdp_evaluated_value()`: the same for the policies that a fit evaluated. This is what its
#'   `confint()` should cover.
#' * `mdp_optimal_policy()`: a best policy. Ties go to the first action.
#' * `mdp_q_values()`, `mdp_optimal_q()`: Q-functions, with `NA` for an unavailable action.
#' * `mdp_occupancy()`: the share of the policy's discounted decisions at each state and action.
#' * `mdp_ratio()`: the true `ratio` for [policy_value()], on episodes from [mdp_sample()].
#' * `mdp_efficiency_bound()`: the least variance per episode of an estimate of the policy's value.
#' * `mdp_regularity()`: `"unique"` if one policy is optimal; `"tied"` if several are, with one
#'   influence function; or `"non-regular"` if their influence functions differ.
#' @examplesIf opeinf_available()
#' mdp <- mdp_design("rare_rewards")
#' c(never = mdp_value(mdp, "none"), best = mdp_optimal_value(mdp))
#' mdp_value(mdp, "standard", horizon = 3, length = 15)
#'
#' # The smallest standard error that 500 episodes of 15 steps allow
#' sqrt(mdp_efficiency_bound(mdp, "standard", length = 15) / 500)
#'
#' fit <- nsave(mdp_sample(mdp, 500, 15), gamma = mdp$gamma)
#' confint(fit, "value")
#' mdp_evaluated_value(mdp, fit)
#' @export
mdp_value <- function(mdp, policy, horizon = NULL, start = NULL, length = NULL, dropout = NULL) {
  ask_mdp("value", own_arguments())
}

#' @rdname mdp_value
#' @export
mdp_behavior_value <- function(mdp, horizon = NULL, start = NULL, length = NULL, dropout = NULL) {
  ask_mdp("behavior_value", own_arguments())
}

#' @rdname mdp_value
#' @export
mdp_optimal_value <- function(mdp) ask_mdp("optimal_value", own_arguments())

#' @rdname mdp_value
#' @export
mdp_evaluated_value <- function(mdp, results, parameter = "value", start = NULL, length = NULL,
                                dropout = NULL) {
  check_results(results)
  results <- results$document
  ask_mdp("evaluated_value", own_arguments())
}

#' @rdname mdp_value
#' @export
mdp_optimal_policy <- function(mdp) ask_mdp("optimal_policy", own_arguments())

#' @rdname mdp_value
#' @export
mdp_q_values <- function(mdp, policy) ask_mdp("q_values", own_arguments())

#' @rdname mdp_value
#' @export
mdp_optimal_q <- function(mdp, method = "policy_iteration") ask_mdp("optimal_q", own_arguments())

#' @rdname mdp_value
#' @export
mdp_occupancy <- function(mdp, policy) ask_mdp("occupancy", own_arguments())

#' @rdname mdp_value
#' @export
mdp_ratio <- function(mdp, policy, length, weighting = "uniform", dropout = NULL) {
  ask_mdp("ratio", own_arguments())
}

#' @rdname mdp_value
#' @export
mdp_efficiency_bound <- function(mdp, policy, length, dropout = NULL) {
  ask_mdp("efficiency_bound", own_arguments())
}

#' @rdname mdp_value
#' @export
mdp_regularity <- function(mdp) ask_mdp("regularity", own_arguments())

ask_mdp <- function(name, arguments) {
  check_mdp(arguments$mdp)
  python("mdp_method", c(name = name, arguments))
}
