# Written by tools/r_options.py from the Python declarations, which are the place to edit.

#' Options of the estimators
#'
#' Each estimator takes some of these.
#'
#' @param data The trial, or other logged decisions.
#' @param gamma The discount, from 0 to 1. With a horizon it may be left out, and is then 1. Without
#'   one, it may be 1 only where episodes terminate.
#' @param learner By default [pooled_learner()] at a horizon. Without one it is [tabular_learner()],
#'   or [linear_learner()] for continuous states.
#' @param start Where the policy starts: `"first"` (the episodes' first states, the default),
#'   `"pooled"` (all their states, the default with a horizon), or probabilities by state, as a
#'   vector or a table.
#' @param n_repeats The number of random orderings or splits to average, by default 20.
#' @param weighting The weight of an episode's steps in its score: `"uniform"`, the default and the
#'   more precise, or `"discounted"`.
#' @param preset `"paper-simulation"` or `"paper-drinkless"`, to follow one of the paper's two
#'   protocols. An explicit option overrides the preset.
#' @param horizon The number of decisions for which the policy is followed, and whose rewards are
#'   summed. Each such excursion is called a window. With 1, the improvement is a causal excursion
#'   effect on the proximal outcome. At any horizon, with known probabilities, the intervals rest on
#'   the randomization alone, and need no Markov property.
#' @param baseline A fixed reference policy to compare with, in place of the behavior (the trial's
#'   randomization): one action label, a named vector, a table or a function or one-sided formula of
#'   the state.
#' @param behavior_learner The name of a scikit-learn classifier, such as
#'   `"RandomForestClassifier"`, or one that you made with reticulate, to estimate the actions'
#'   probabilities (propensity scores) where the data do not give them. By default, gradient-boosted
#'   trees do that where there are features or covariates.
#' @param among With a horizon, a true-or-false column. Only windows that start where it is true
#'   count. `"available"` stands for the column of availability, whatever its name.
#' @param subgroups With a horizon, columns whose combinations of values define subgroups of
#'   decisions, for the table `"subgroups"`. Like `among` and `moderators`, it names the time, or
#'   columns of the state, features or covariates.
#' @param moderators With a horizon, columns or a formula such as `~ day + I(day^2)`, on which the
#'   improvement is regressed, for the table `"moderation"`. In them, `decision` counts each
#'   episode's decisions.
#' @param link The scale of the moderation: `"identity"`, the default, or `"log"`, for the log ratio
#'   of the value to that of the behavior or the baseline (a log relative risk, if outcomes are
#'   binary). That needs outcomes of 0 or more.
#' @param later_outcomes With a horizon of 1, the number of later outcomes to count too, with the
#'   later actions as the trial randomized them. That adds a decision's delayed effects to its
#'   proximal effect, and the table `"outcomes"` has each lag.
#' @param policy_class [tree_class()], to learn a rule of a few if-then lines. By default a policy
#'   may have any form.
#' @param budget With a horizon of 1, the largest share of the available decisions, from 0 to 1, at
#'   which a policy may depart from the default action. That is `default_action`, or else a
#'   `baseline` of one action. The results gain the parameters `treated` and `gain_over_random`.
#' @param n_initial How many episodes are used for training only, before the first is evaluated.
#'   With clusters, this and the next two options count clusters.
#' @param refit_every The number of episodes between refits. By default 5, or 2% of those so far if
#'   that is more. Large problems refit less often.
#' @param scale_window How many recent episodes estimate the standard deviation whose inverse
#'   weights a score, by default 500, or as few as 100 with a horizon.
#' @param n_folds The number of folds, by default 5.
#' @param beta The inverse temperature, per unit of reward. By default the square of log(n) for n
#'   training episodes, divided by the range of their rewards. The presets do not divide.
#' @param policy One action label; a named vector from state to action; a states-by-actions table of
#'   probabilities; or a function or one-sided formula of the state.
#' @param method `"dr"` (doubly robust), `"direct"` (the fitted model's own value) or `"mis"`
#'   (marginal importance sampling).
#' @param q Your own Q-values for this policy, as a states-by-actions table, in place of fitted
#'   ones. They must not come from these episodes.
#' @param ratio Your own occupancy ratio, in place of a fitted one: the policy's discounted visits
#'   to a state and action, over the expected sum of step weights there in one episode. For episodes
#'   of L steps and uniform weighting, that is the density ratio of mean 1 divided by `(1 - gamma) *
#'   L`.
#' @param first_states A separate sample of states from the initial distribution. With one
#'   independent transition in each episode, this gives the point-level estimator (the paper's
#'   DR,1).
#' @param policies From a name to a policy, for up to 2,048 candidates. See also [all_policies()].
#' @param n_blocks For the optimal value, the episodes are cut into this many blocks: by default 4,
#'   or fewer where a block would have under 5 episodes.
#' @name estimator_options
#' @keywords internal
NULL
