#' The value as a multiple of the behavior's or the baseline's
#'
#' With \eqn{v} the value, \eqn{b} its comparator and \eqn{t} a quantile of Student's distribution,
#' the interval holds each \eqn{r} with
#' \eqn{|v - r b| \le t \, se(v - r b)}{|v - r b| <= t se(v - r b)}.
#' Where no reward is negative, neither limit is. An estimate below 0 then counts as 0, with a
#' warning, and a value that may be 0 has its standard error widened to allow for skewness. Where
#' the comparator may be zero the interval is unbounded, with a warning. It needs no Python.
#'
#' @param object [Results][opeinf_results], but not of [policy_selection()].
#' @inheritParams winner_interval
#' @return A vector of `estimate`, `lower` and `upper`. Two more numbers are printed with it and
#'   read by name, as in `ratio(fit)[["p_value"]]`: `log_std_error`, the standard error of the
#'   ratio's log, and `p_value`, of the two-sided test of a ratio of 1 that the interval inverts.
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
  covariance <- unname(object$cov_params[pair, pair])
  nonnegative <- isTRUE(object$columns$reward_is_nonnegative)
  used <- if (nonnegative) pmax(estimates, 0) else estimates
  # In this unit no square can overflow.
  unit <- max(abs(used), sqrt(diag(covariance)), .Machine$double.xmin)
  scaled <- list(top = used[1] / unit, bottom = used[2] / unit, cov = covariance / unit / unit)
  # Older results lack this option, and keep the limits that they had.
  is_older <- is.null(object$options[["degrees_of_freedom"]])
  df <- if (is_older) object$df[[pair[2]]] else min(object$df)
  widened <- scaled
  if (nonnegative) widened$cov <- scaled$cov * tcrossprod(widening(object, df)[pair])
  limits <- fieller_limits(widened, stats::qt(1 - as_alpha(level, alpha) / 2, df), nonnegative)
  if (used[1] != estimates[1]) {
    warn_of_coverage(
      "No reward is negative, but the value's estimate is ", signif(estimates[1], 3), ", so the ",
      "ratio takes it as 0. The policy has few outcomes above 0: report the improvement too."
    )
  }
  if (is.infinite(limits[2])) {
    warn_of_coverage(
      "The ", comparator(object), "'s value may be zero (it is ", signif(estimates[2], 3),
      ", with a standard error of ", signif(object$bse[[pair[2]]], 3), "), so the interval for ",
      "the ratio is unbounded. Report the improvement instead."
    )
  }
  estimate <- if (used[2] == 0) NaN else used[1] / used[2]
  structure(
    c(estimate = estimate, lower = limits[1], upper = limits[2]),
    log_std_error = log_std_error(scaled),
    p_value = 2 * stats::pt(-abs(statistic_against_one(widened)), df),
    class = c("opeinf_ratio", "numeric")
  )
}

warn_of_coverage <- function(...) {
  warning(condition(paste0(...), c("opeinf_coverage_warning", "opeinf_warning"), "warning"))
}

# Arithmetic gives plain numbers, to which the test no longer belongs.
#' @export
Ops.opeinf_ratio <- function(e1, e2) c(unclass(NextMethod()))

#' @export
Math.opeinf_ratio <- function(x, ...) c(unclass(NextMethod()))

# The test is kept in attributes, so that the vector still has three elements.
with_test <- function(x) c(c(unclass(x)), unlist(attributes(x)[c("log_std_error", "p_value")]))

#' @export
`[.opeinf_ratio` <- function(x, i) {
  if (!missing(i) && is.character(i)) with_test(x)[i] else NextMethod()
}

#' @export
`[[.opeinf_ratio` <- function(x, i, ...) if (is.character(i)) with_test(x)[[i]] else NextMethod()

#' @export
print.opeinf_ratio <- function(x, ...) {
  print(c(unclass(x)), ...)
  print(utils::tail(with_test(x), 2), ...)
  invisible(x)
}

# The rest repeats pyopeinf's two files ratio.py, so that stored results need no Python.
widening <- function(object, df) {
  radius <- stats::qt(0.975, df) * object$bse
  above <- limit(object, 0.025) - object$params
  unname(ifelse(object$params < radius & radius > 0, pmax(above / radius, 1), 1))
}

fieller_limits <- function(pair, quantile, nonnegative) {
  spread <- quantile^2 * pair$cov
  leading <- pair$bottom^2 - spread[2, 2]
  if (leading <= 0) {
    return(c(if (nonnegative) positive_root(pair$top, pair$bottom, spread) else -Inf, Inf))
  }
  center <- pair$top / pair$bottom
  lean <- center * spread[2, 2] - spread[1, 2]
  root <- sqrt(lean^2 + leading * contrast_variance(spread, center))
  pmax(center + (lean + c(-1, 1) * root) / leading, if (nonnegative) 0 else -Inf)
}

positive_root <- function(top, bottom, spread) {
  constant <- top^2 - spread[1, 1]
  if (constant <= 0) {
    return(0)
  }
  half_slope <- top * bottom - spread[1, 2]
  divisor <- half_slope + sqrt(half_slope^2 - (bottom^2 - spread[2, 2]) * constant)
  if (divisor > 0) constant / divisor else 0
}

log_std_error <- function(pair) {
  if (pair$top * pair$bottom <= 0) {
    return(NaN)
  }
  sqrt(contrast_variance(pair$cov, pair$top / pair$bottom)) / abs(pair$top)
}

statistic_against_one <- function(pair) {
  variance <- contrast_variance(pair$cov, 1)
  if (variance > 1e-12 * pair$cov[2, 2]) {
    return((pair$top - pair$bottom) / sqrt(variance))
  }
  if (abs(pair$top - pair$bottom) <= 1e-9 * abs(pair$bottom)) 0 else Inf
}

contrast_variance <- function(cov, ratio) {
  max(cov[1, 1] - 2 * ratio * cov[1, 2] + ratio^2 * cov[2, 2], 0)
}

comparator <- function(object) if (is.null(object$options[["baseline"]])) "behavior" else "baseline"
