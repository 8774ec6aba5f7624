#' Intervals and bounds
#'
#' None of these needs Python.
#'
#' * `confint()` is about the policies that were evaluated. A learned policy may fall short of the
#'   best one, so its interval need not cover the optimum. The limits allow for skewness, and are
#'   not symmetric about the estimate.
#' * `lower_bound()` is one-sided. It holds for the evaluated policies, and so for the optimum too.
#' * `optimum_interval()` covers the value and the improvement of the best possible policy, whether
#'   or not actions tie. Where its upper end cannot be justified, as with continuous states, it
#'   raises an `opeinf_not_available_error`.
#'
#' @param object [Results][opeinf_results].
#' @param parm The parameters, by name or position. By default, all.
#' @inheritParams winner_interval
#' @param ... Not used.
#' @return A matrix with a row per parameter, or for `lower_bound()` a named vector.
#' @examplesIf opeinf_available()
#' fit <- nsave(drinkless_episodes(simulate_drinkless()), gamma = 0.7)
#' confint(fit, level = 0.9)
#' lower_bound(fit)
#' optimum_interval(fit)
#' @importFrom stats confint
#' @export
confint.opeinf_results <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  check_results(object)
  tail <- as_alpha(level) / 2
  limits <- cbind(limit(object, 1 - tail), limit(object, tail))
  colnames(limits) <- paste(format(100 * c(tail, 1 - tail), trim = TRUE, digits = 6), "%")
  if (missing(parm)) {
    return(limits)
  }
  known <- if (is.numeric(parm)) abs(parm) %in% row(limits) else parm %in% rownames(limits)
  if (!all(known)) {
    abort("data", "parm must be among ", quoted(rownames(limits)), ", not ", deparse1(parm), ".")
  }
  limits[if (is.numeric(parm)) parm else as.character(parm), , drop = FALSE]
}

#' @rdname confint.opeinf_results
#' @export
lower_bound <- function(object, level = 0.95, alpha = NULL) {
  check_results(object)
  limit(object, 1 - as_alpha(level, alpha))
}

#' @rdname confint.opeinf_results
#' @export
optimum_interval <- function(object, level = 0.95, alpha = NULL) {
  check_results(object)
  alpha <- as_alpha(level, alpha)
  if (is.null(object$optimum_draws)) abort("not_available", object$optimum_refusal)
  limits <- confint(object, c("value", "improvement"), level = 1 - alpha)
  upper <- apply(object$optimum_draws, 2, stats::quantile, 1 - alpha / 2)
  limits[, 2] <- pmax(upper, limits[, 2])
  limits
}

# The limit that lies below each parameter with this probability (Hall 1992). It repeats
# Inference.limit of pyopeinf, so that stored results need no Python.
limit <- function(object, probability) {
  shifted <- stats::qt(probability, object$df) - object$skew / 6
  cubed <- 1 + object$skew * shifted
  root <- sign(cubed) * abs(cubed)^(1 / 3)
  object$params - object$bse * 3 * shifted / (root * root + root + 1)
}
