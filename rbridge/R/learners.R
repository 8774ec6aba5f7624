#' The learner for discrete states
#'
#' Fits tables of mean rewards and transition probabilities, and solves them exactly.
#'
#' @param smoother How sparse cells are shrunk. The default is `"adaptive"`, or `"hierarchical"`
#'   if a shrinkage is given.
#'   * `"adaptive"` learns a policy from a table that is shrunk towards each action's average over
#'     all states. It evaluates a policy by another, shrunk towards each state's outcomes, which
#'     allows no transition that the data never show. The amount of shrinkage is estimated.
#'   * `"hierarchical"` uses the first table for both, with fixed shrinkage. That biases the
#'     estimates where states lead only to their neighbors.
#'   * `"pseudocount"` shrinks rewards towards 0.5 and transitions towards uniform. It has that bias
#'     too, and presumes rewards from 0 to 1.
#' @param reward_shrinkage The pseudo-count of the prior reward in each cell: 8 for
#'   `"hierarchical"`, and 1 for `"pseudocount"`. With `"adaptive"`, it sets the shrinkage.
#' @param transition_shrinkage The same for transitions: 5 in each cell, or for
#'   `"pseudocount"` 0.25 to each next state.
#' @param estimate_behavior Whether to estimate the behavior policy in the density ratio even
#'   where the data give it.
#' @return A `learner` for any estimator.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' nsave(data, gamma = 0.7, learner = tabular_learner(reward_shrinkage = 4))
#' @export
tabular_learner <- function(smoother = NULL, reward_shrinkage = NULL,
                            transition_shrinkage = NULL, estimate_behavior = FALSE) {
  remote("public", c(name = "TabularLearner", own_arguments()))
}

#' The learner for continuous states
#'
#' Fits Q-functions, and a density ratio of the states, that are linear in a basis of the state.
#' Without a horizon, it is the default where [episodes()] have `features`.
#'
#' @param basis `"bspline"`, with knots at quantiles of the training episodes; `"polynomial"`;
#'   `"onehot"`, for data without features; a one-sided formula of the state's columns, such as
#'   `~ mood * splines::ns(steps, 3)`, whose levels and knots come from all the states in the data;
#'   or a function from a data frame of states to a matrix with a row for each. That function is
#'   given many different sets of states, so its columns must not adapt to them, as those of
#'   [poly()] and [scale()] do. A constant is added. Results hold no formula or function, so with
#'   features `predict()` then takes no `newdata`.
#' @param degree Of the splines or polynomials. By default 3, or less with few transitions.
#' @param n_knots Interior knots for each feature. By default they grow with the data.
#' @param interactions Whether the basis holds products across the features and the discrete state,
#'   or adds up a curve in each. By default it holds the products while they are few.
#' @param ridge The ridge penalty, which shrinks towards a constant, as a pseudo-count for each
#'   basis function.
#' @inherit tabular_learner return
#' @examplesIf opeinf_available()
#' trial <- drinkless_states(simulate_drinkless())
#' data <- episodes(
#'   trial,
#'   id = "ID", time = "day", state = "before_8pm", features = "days_engaged",
#'   action = "message", reward = "opened"
#' )
#' learner <- linear_learner("polynomial", degree = 2)
#' nsave(data, gamma = 0.7, learner = learner, n_repeats = 2)
#' @export
linear_learner <- function(basis = "bspline", degree = NULL, n_knots = NULL, interactions = NULL,
                           ridge = 1) {
  remote("public", c(name = "LinearLearner", own_arguments()))
}

#' The learner for many columns
#'
#' Penalized regression on many columns, which shrinks those that do not matter towards 0. It is the
#' default at a horizon, and has nothing to tune. The mean reward is a main effect plus each
#' action's treatment effect. Both are sums of terms in the columns, each with a ridge penalty
#' chosen by empirical Bayes.
#'
#' At a horizon the main effect also uses the `covariates` of [episodes()] and each episode's own
#' past, which narrows the intervals. A learned rule never uses those. The intervals rest on the
#' randomization, so a poor fit only widens them. Without a horizon they rest on the model, as those
#' of [linear_learner()] do.
#'
#' @inherit tabular_learner return
#' @seealso `importance` among the fields of the [results][opeinf_results].
#' @references MacKay (1992), Bayesian interpolation. *Neural Computation* 4, 415-447.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- nsave(data, gamma = 0.7, learner = pooled_learner(), n_repeats = 2)
#' fit$importance
#' @export
pooled_learner <- function() remote("public", list(name = "PooledLearner"))

#' A learner from a scikit-learn regressor
#'
#' Fitted Q iteration and evaluation by any regressor, with a linear density ratio. Every iteration
#' fits the regressor again, so lower the estimator's `n_repeats`, and raise `refit_every` in
#' [nsave()].
#'
#' @param regressor The name of one of scikit-learn's regressors, such as `"ExtraTreesRegressor"`,
#'   or a regressor or pipeline that you made with reticulate.
#' @param parameters With a name, a named list of that regressor's parameters. A whole number goes
#'   as an integer, so `max_features = 1` means one feature, not all.
#' @param ratio The [linear_learner()] of the density ratio.
#' @param max_iterations Reaching this limit without convergence gives a warning.
#' @param tolerance The iteration has converged when it moves the regression targets by less than
#'   this share of their spread, or when they only fluctuate around a fixed point.
#' @param seed For each `random_state` that the regressor leaves unset.
#' @inherit tabular_learner return
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless(100))
#' learner <- regressor_learner("Ridge", list(alpha = 0.5))
#' policy_value(data, "standard", gamma = 0.7, learner = learner, n_repeats = 1, n_folds = 2)
#' @export
regressor_learner <- function(regressor, parameters = list(), ratio = linear_learner(),
                              max_iterations = 200, tolerance = 1e-3, seed = 0) {
  check_regressor(regressor)
  remote("regressor_learner", own_arguments())
}
