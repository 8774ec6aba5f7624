#' What was scored and evaluated along the way
#'
#' These tables can be large, so they are not fields of the results, and they need Python.
#' Repeats and fits count from 1. `repeat` is a reserved word in R, so write `x[["repeat"]]`.
#'
#' @param object [Results][opeinf_results].
#' @param parameter `"value"` or `"improvement"`, which weight the policies differently.
#' @return
#' * `score_history()`: a row per repeat and scored episode, in order, with its fit, scores and
#'   weights.
#' * `policy_history()`: the action probabilities of every evaluated policy, by repeat, fit and
#'   state.
#' * `evaluated_policies()`: the `policies` whose mean value, under the `weights`, `confint()` is
#'   about. Each is a data frame, or with continuous states a function from a data frame of states
#'   to their action probabilities.
#' @examplesIf opeinf_available()
#' fit <- nsave(drinkless_episodes(simulate_drinkless()), gamma = 0.7, n_repeats = 2)
#' head(score_history(fit))
#' head(policy_history(fit))
#' summary(evaluated_policies(fit)$weights)
#' @export
score_history <- function(object) ask("history", object, name = "history")

#' @rdname score_history
#' @export
policy_history <- function(object) ask("history", object, name = "policy_history")

#' @rdname score_history
#' @export
evaluated_policies <- function(object, parameter = "value") {
  evaluated <- ask("evaluated_policies", object, parameter = parameter)
  if (is.null(evaluated$policies)) {
    evaluated$policies <- lapply(seq_along(evaluated$weights), function(position) {
      function(states) {
        ask("apply_evaluated", object, parameter = parameter, position = position, states = states)
      }
    })
  }
  evaluated
}
