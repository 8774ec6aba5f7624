# The mathematics of the help pages. Each block joins the page that it names, and comes after
# that page's own text because this file's name sorts last.

#' @name nsave
#' @rdname nsave
#' @section The value and its score:
#' The value of a policy \eqn{\pi}{pi} is
#' \deqn{E_\pi \sum_{t \ge 0} \gamma^t R_t.}{E[R_0 + gamma R_1 + gamma^2 R_2 + ...].}
#' An episode's doubly robust score for it is
#' \deqn{\psi = V(S_0) + \sum_t c_t w(S_t, A_t) (R_t + \gamma V(S_{t+1}) - Q(S_t, A_t)),}{
#' psi = V(S_0) + sum_t c_t w(S_t, A_t) (R_t + gamma V(S_t+1) - Q(S_t, A_t)),}
#' where \eqn{Q} and \eqn{V} are the policy's values of actions and of states, \eqn{c_t} is the
#' step's weight, and \eqn{w} is the ratio of the policy's discounted visits to the weighted visits
#' in the data. All are fitted on other episodes. The mean score is the value if either \eqn{Q} or
#' \eqn{w} is right. With `horizon = H`, the value sums only \eqn{H} rewards, and \eqn{Q} and
#' \eqn{V} depend on how many are left.
#' @section The estimate:
#' Episode \eqn{i} is scored under the greedy policy of those before it, and weighted by the inverse
#' of a scale \eqn{\sigma_i}{sigma_i} that is estimated from them too:
#' \deqn{\frac{\sum_i \psi_i / \sigma_i}{\sum_i 1 / \sigma_i}.}{
#' sum_i (psi_i / sigma_i) / sum_i (1 / sigma_i).}
#' The estimates of the random orderings are averaged, and the standard error allows for that
#' averaging.
#' @references Wei, H. Semiparametric Off-Policy Inference for Optimal Policy Values under Possible
#'   Non-Uniqueness. arXiv:2505.13809.
#'
#'   Luedtke, A. R. and van der Laan, M. J. (2016). Statistical inference for the mean outcome under
#'   a possibly non-unique optimal treatment strategy. Annals of Statistics 44, 713-742.
NULL

#' @name greedy_value
#' @rdname greedy_value
#' @inheritSection nsave The value and its score
#' @section The estimate:
#' It is the mean score, with each fold under the policy
#' \deqn{\pi(s) = \arg\max_a Q^*(s, a),}{pi(s) = argmax_a Q*(s, a),}
#' where the optimal \eqn{Q^*}{Q*} is fitted on the other folds.
#' @inherit nsave references
NULL

#' @name smoothed_value
#' @rdname smoothed_value
#' @inheritSection nsave The value and its score
#' @section The estimate:
#' It is the mean score, with each fold under the policy
#' \deqn{\pi(a | s) = \frac{\exp(\beta Q^*(s, a))}{\sum_b \exp(\beta Q^*(s, b))},}{
#' pi(a | s) = exp(beta Q*(s, a)) / sum_b exp(beta Q*(s, b)),}
#' where the optimal \eqn{Q^*}{Q*} is fitted on the other folds.
#' @inherit nsave references
NULL

#' @name policy_value
#' @rdname policy_value
#' @inheritSection nsave The value and its score
#' @inherit nsave references
NULL

#' @name policy_selection
#' @rdname policy_selection
#' @inheritSection nsave The value and its score
#' @inherit nsave references
NULL

#' @name save_value
#' @rdname save_value
#' @section The estimate:
#' With a basis \eqn{\phi}{phi}, the coefficients of
#' \eqn{Q(s, a) = \phi(s, a)^\top \theta}{Q(s, a) = phi(s, a)' theta} solve, but for the ridge,
#' \deqn{\sum \phi(S_t, A_t) (R_t + \gamma V(S_{t+1}) - Q(S_t, A_t)) = 0,}{
#' sum phi(S_t, A_t) (R_t + gamma V(S_t+1) - Q(S_t, A_t)) = 0,}
#' over the transitions, where \eqn{V} is the mean of \eqn{Q} under the policy. The estimate is the
#' mean of \eqn{V} over the initial distribution.
NULL
