#' The value as a multiple of the behavior's or the baseline's
#'
#' With \eqn{v} the value, \eqn{b} its comparator and \eqn{t} a quantile of Student's distribution,
#' the interval holds each \eqn{r} with
#' \eqn{|v - r b| \le t \, se(v - r b)}{|v - r b| <= t se(v - r b)}.
#' Where the comparator may be zero it is unbounded, from `-Inf` to `Inf`, with a warning. It needs
#' no Python.
#'
#' @param object [Results][opeinf_results], but not of [policy_selection()].
#' @inheritParams winner_interval
#' @return A vector of `estimate`, `lower` and `upper`.
#' @references Fieller (1954), Some problems in interval estimation. *JRSS B* 16, 175-185.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' ratio(policy_value(data, "new", gamma = 1, horizon = 1, baseline = "none"))
#' @export
ratio <- function(object, level = 0.95, alpha = NULL) {
  check_results(object)
  if (inherits(object, "opeinf_selection")) {
    abort(
      "not_available", "A ratio for the winner would not allow for its having been picked. Use ",
      "selected_conf_int() for its improvement, or policy_value() for a policy named in advance."
    )
  }
  pair <- match(c("value", comparator(object)), names(object$params))
  estimates <- unname(object$params[pair])
  quantile <- stats::qt(1 - as_alpha(level, alpha) / 2, object$df[pair[2]])
  limits <- fieller_limits(estimates, unname(object$cov_params[pair, pair]), quantile)
  if (is.infinite(limits[2])) {
    text <- paste0(
      "The ", comparator(object), "'s value may be zero (it is ", signif(estimates[2], 3),
      ", with a standard error of ", signif(object$bse[[pair[2]]], 3), "), so the interval for ",
      "the ratio is unbounded. Report the improvement instead."
    )
    warning(condition(text, c("opeinf_coverage_warning", "opeinf_warning"), "warning"))
  }
  estimate <- if (estimates[2] == 0) NaN else estimates[1] / estimates[2]
  c(estimate = estimate, lower = limits[1], upper = limits[2])
}

# It repeats fieller_limits of pyopeinf, so that stored results need no Python.
fieller_limits <- function(estimates, covariance, quantile) {
  unit <- max(abs(estimates), sqrt(diag(covariance)), .Machine$double.xmin)
  spread <- quantile^2 * (covariance / unit / unit)
  leading <- (estimates[2] / unit)^2 - spread[2, 2]
  if (leading <= 0) {
    return(c(-Inf, Inf))
  }
  center <- estimates[1] / estimates[2]
  variance <- max(spread[1, 1] - 2 * center * spread[1, 2] + center^2 * spread[2, 2], 0)
  lean <- center * spread[2, 2] - spread[1, 2]
  center + (lean + c(-1, 1) * sqrt(lean^2 + leading * variance)) / leading
}

comparator <- function(object) if (is.null(object$options[["baseline"]])) "behavior" else "baseline"
