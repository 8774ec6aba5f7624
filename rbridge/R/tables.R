# The further tables of results, and their tests. Only a selection's pairs may need Python.

table_sources <- c(
  subgroups = "For one, give the estimator a horizon and subgroups.",
  moderation = "For one, give the estimator a horizon and moderators.",
  outcomes = "For one, read the data with outcomes, or give horizon = 1 and later_outcomes.",
  pairwise = "It compares the candidates of policy_selection()."
)

stored_table <- function(x, table) {
  check_results(x)
  found <- if (is_text(table)) x$further$estimates[[table]]
  if (is.null(found)) {
    check_choice(table, "table", names(table_sources))
    how <- table_sources[[table]]
    abort("not_available", "These results have no table ", quoted(table), ". ", how)
  }
  found
}

is_pairwise <- function(x, table) inherits(x, "opeinf_selection") && identical(table, "pairwise")

table_frame <- function(x, table, level) {
  if (is_pairwise(x, table)) {
    alpha <- as_alpha(level)
    stored <- if (alpha == 0.05) x$selected_95$pairwise
    return(if (is.null(stored)) ask("pairwise", x, alpha = alpha) else stored)
  }
  found <- stored_table(x, table)
  is_key <- seq_along(found$rows) <= length(found$keys)
  cbind(found$rows[is_key], estimate_columns(found, level), found$rows[!is_key])
}

estimate_columns <- function(x, level) {
  tail <- as_alpha(level) / 2
  data.frame(
    estimate = x$params, std_error = x$bse, statistic = x$tvalues, p_value = x$pvalues,
    lower = limit(x, 1 - tail), upper = limit(x, tail), lower_bound = limit(x, 1 - 2 * tail),
    row.names = NULL
  )
}

#' Test a table's estimates jointly
#'
#' Tests that the subgroups' improvements are equal, that the moderators' slopes are 0, or that a
#' selection's candidates have equal values. The test allows for the number of independent units,
#' and for a few of them dominating the variance.
#'
#' @param object [Results][opeinf_results].
#' @param table `"subgroups"`, `"moderation"`, or for a selection `"pairwise"`.
#' @param x The test.
#' @param ... Not used.
#' @return A list of the `hypothesis`, the F `statistic`, the number of restrictions `df`, the
#'   denominator's degrees of freedom `df_denom`, and the `pvalue`. `tidy()` gives it as one row.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' fit <- policy_value(data, "standard", horizon = 1, baseline = "none", subgroups = "before_8pm")
#' tidy(fit, table = "subgroups")
#' wald_test(fit, "subgroups")
#' @export
wald_test <- function(object, table) {
  if (missing(table)) table <- NULL
  if (is_pairwise(object, table)) {
    test <- object$selected_95$test
    if (is.null(test)) test <- ask("pairwise_test", object)
  } else {
    test <- stored_table(object, table)$details$test
  }
  if (!is.list(test)) {
    reason <- c(test, "its rows estimate different things")[1]
    abort("not_available", "The table ", quoted(table), " has no joint test, since ", reason, ".")
  }
  structure(test, class = "opeinf_wald_test")
}

#' @export
print.opeinf_wald_test <- function(x, ...) {
  cat(sprintf(
    "Wald test that %s: F(%d, %.1f) = %.3g, p = %.3g\n",
    x$hypothesis, x$df, x$df_denom, x$statistic, x$pvalue
  ))
  invisible(x)
}

#' @rdname wald_test
#' @export
tidy.opeinf_wald_test <- function(x, ...) {
  data.frame(statistic = x$statistic, num.df = x$df, den.df = x$df_denom, p.value = x$pvalue)
}
