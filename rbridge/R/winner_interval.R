#' An interval for the largest of several estimates
#'
#' The usual interval covers too rarely once the largest estimate has been picked. These allow
#' for the choice. The estimates may be anyone's, and are taken as jointly normal.
#'
#' @param estimates One estimate per candidate. Negate them to pick the smallest.
#' @param cov Their covariance matrix, which may be singular. Its names are matched to theirs.
#' @param method One of:
#'   * `"two_step"`: allows for the candidates that could have won. Nearly as narrow as the usual
#'     interval when the winner is clear.
#'   * `"projection"`: covers all candidates at once, so it holds for any way of choosing.
#'   * `"locally_simultaneous"` or `"hybrid"`: projection over the candidates near the top.
#'   * `"plausible_set"`: keeps fewer candidates. Its coverage is not proven, and it warns.
#'   * `"conditional"`: covers given which candidate won. Very long near a tie.
#'   * `"conditional_hybrid"`: the conditional interval, kept within a projection band.
#' @param level The confidence level.
#' @param seed Seeds the simulation of critical values that have no formula.
#' @param alpha `1 - level`, as in Python, in place of `level`.
#' @return A data frame with a row per winner, ties included: `winner` (a name, or a position),
#'   `estimate`, `lower` and `upper`.
#' @examplesIf opeinf_available()
#' winner_interval(c(never = 0, sometimes = 0.8, always = 1), diag(0.25, 3))
#' @export
winner_interval <- function(estimates, cov, method = "two_step", level = 0.95, seed = 0,
                            alpha = NULL) {
  if (is.matrix(estimates)) estimates <- drop(estimates)
  if (is.numeric(cov) && length(cov) == 1) cov <- as.matrix(cov)
  if (is.data.frame(cov) || isS4(cov)) cov <- as.matrix(cov)
  python("winner_interval", list(
    estimates = several(estimates), cov = cov, method = method, alpha = as_alpha(level, alpha),
    seed = seed
  ))
}
