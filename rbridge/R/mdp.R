#' A known decision process
#'
#' A Markov decision process (MDP) with S states and A actions, whose values are
#' [known exactly][mdp_value()], and from which [mdp_sample()] simulates trials.
#'
#' `mdp_from_results()` gives the MDP that was fitted to all of a trial's episodes, with its
#' behavior, initial distribution, availability and endings. It serves to plan a trial like that
#' one.
#'
#' @param transitions An S by A by S array of the probability of each next state.
#' @param rewards A states-by-actions matrix or data frame of the mean rewards.
#' @param gamma The discount, from 0 to 1. At 1, values need a horizon unless every policy
#'   terminates.
#' @param behavior The logging policy: the actions' probabilities, or a states-by-actions table.
#'   By default uniform.
#' @param start The probabilities of the first state. By default, the behavior's stationary
#'   distribution.
#' @param noise By default rewards are 0 or 1. Otherwise each is its mean plus normal noise with
#'   this standard deviation, or plus one of these residuals (centered) drawn at random.
#' @param terminates Whether a row of `transitions` may sum to less than 1. The rest is the chance
#'   that the episode ends for good.
#' @param available,default_action For each state, whether there is a choice; and the action that
#'   every policy takes where there is none.
#' @param state_labels,action_labels By default the dimnames of `transitions`, or else those of a
#'   matrix of `rewards`, or else 1, 2 and so on. States of several columns are a data frame.
#' @param hidden Columns of the state that [mdp_sample()] leaves out. Policies are then of the
#'   observed state, unless they are data frames with a hidden column. The tables, the initial
#'   distributions, `dropout`, `missing` and the optimum are those of the full state.
#' @param results [Results][opeinf_results] with discrete states.
#' @return An `opeinf_mdp` list of `gamma`, `state_labels`, `action_labels`, `transitions`,
#'   `rewards`, `behavior`, `start` and `hidden`. To change one, make a new MDP.
#' @seealso [mdp_design()], [monte_carlo()]
#' @examplesIf opeinf_available()
#' rewards <- rbind(low = c(wait = 0.1, send = 0.3), high = c(wait = 0.6, send = 0.5))
#' mdp <- tabular_mdp(array(0.5, c(2, 2, 2)), rewards, gamma = 0.7)
#' mdp_optimal_policy(mdp)
#'
#' fit <- nsave(mdp_sample(mdp, n_episodes = 100, length = 20), gamma = 0.7)
#' mdp_from_results(fit)$rewards
#' @export
tabular_mdp <- function(transitions, rewards, gamma, behavior = NULL, start = NULL, noise = NULL,
                        terminates = FALSE, available = NULL, default_action = NULL,
                        state_labels = NULL, action_labels = NULL, hidden = NULL) {
  if (length(dim(transitions)) != 3) {
    abort("data", "transitions must be an array of states by actions by next states.")
  }
  if (is.null(state_labels)) state_labels <- margin_labels(transitions, rewards, 1)
  if (is.null(action_labels)) action_labels <- margin_labels(transitions, rewards, 2)
  check_margins(dimnames(transitions), list(state_labels, action_labels, state_labels))
  state_labels <- unname_vector(state_labels)
  action_labels <- unname_vector(action_labels)
  remote("mdp", own_arguments())
}

#' @rdname tabular_mdp
#' @export
mdp_from_results <- function(results) {
  check_results(results)
  remote("mdp_from_results", list(document = results$document))
}

unname_vector <- function(x) if (is.atomic(x)) unname(x) else x

margin_labels <- function(transitions, rewards, margin) {
  named <- dimnames(transitions)[[margin]]
  if (is.null(named) && is.matrix(rewards)) named <- dimnames(rewards)[[margin]]
  if (is.null(named)) seq_len(dim(transitions)[margin]) else named
}

# The array is read by position, so names in another order would be ignored.
check_margins <- function(margins, labels) {
  for (k in which(lengths(margins) > 0)) {
    given <- labels[[k]]
    text <- if (is.data.frame(given)) do.call(paste, c(unname(given), sep = ", ")) else given
    if (!identical(margins[[k]], as.character(text))) {
      abort(
        "data", "Dimension ", k, " of transitions is named ", quoted(margins[[k]]),
        ", but the labels are ", quoted(text), ". Put them in the same order."
      )
    }
  }
}

#' MDPs for simulation
#'
#' The six designs of Wei (arXiv:2505.13809, appendix A.1), and one with rare rewards. All have
#' rewards of 0 or 1 and a discount of 0.7, and start from the behavior's stationary distribution.
#'
#' @param name One of:
#'   * `"unique"` or `"double_robustness"`: six random states and two actions, with no near tie.
#'   * `"tie"`: one state, and two actions with a mean reward of 0.5.
#'   * `"near_tie"`: mean rewards of 0.485 and 0.515.
#'   * `"strong_overlap"` or `"weak_overlap"`: mean rewards of 0.425 and 0.575, with the better
#'     action logged at 0.5 or at 0.15.
#'   * `"rare_rewards"`: an invented notification trial with 18 states and small gaps.
#' @return An [MDP][tabular_mdp()]. States and actions that have no names count from 1, so action
#'   1 here is action 0 in Python.
#' @examplesIf opeinf_available()
#' mdp_design("near_tie")$rewards
#' @export
mdp_design <- function(name) remote("design", own_arguments())

#' Simulate a trial from an MDP
#'
#' @param mdp From [tabular_mdp()], [mdp_design()] or [mdp_from_results()].
#' @param n_episodes The number of episodes, which follow the behavior policy.
#' @param length The number of transitions in an episode that does not end or drop out.
#' @param seed The same seed gives the same trial, here and in Python.
#' @param dropout The chance that an episode is cut off on reaching a state: one for all states, or
#'   one for each.
#' @param known_behavior If `FALSE`, estimators are not told the behavior policy.
#' @param missing The chance that an outcome is missing: one for all, one for each state, or a
#'   states-by-actions matrix. Estimators adjust for it.
#' @return [Episodes][episodes()], labelled as simulated.
#' @examplesIf opeinf_available()
#' summary(mdp_sample(mdp_design("rare_rewards"), n_episodes = 200, length = 15, dropout = 0.02))
#' @export
mdp_sample <- function(mdp, n_episodes, length, seed = 0, dropout = NULL, known_behavior = TRUE,
                       missing = NULL) {
  check_mdp(mdp)
  remote("mdp_method", c(name = "sample", own_arguments()))
}

check_mdp <- function(mdp) {
  if (!inherits(mdp, "opeinf_mdp")) {
    given <- quoted(class(mdp)[1])
    abort("data", "Give an MDP from tabular_mdp() or mdp_design(), not ", given, ".")
  }
}
