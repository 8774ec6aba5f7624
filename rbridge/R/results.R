#' Results of a fit
#'
#' Every estimator returns a plain list that holds no Python object. After [saveRDS()], a session
#' without Python can print it, plot it, predict from it and take its intervals at any level.
#'
#' There are three parameters, each an expected discounted sum of rewards: `value`, under the
#' evaluated policy; `behavior`, under the policy that logged the data; and the `improvement` of
#' the first over the second. Given a `baseline`, that takes the behavior's place, and with a
#' `horizon`, only so many rewards count. [policy_selection()] has one for each candidate instead.
#' A `budget` adds `treated`, the share of the available decisions that the policies treat, and
#' `gain_over_random`, over giving the best single treatment to that share at random.
#'
#' @section Fields:
#' \describe{
#'   \item{`params`, `bse`, `tvalues`, `pvalues`, `cov_params`}{The estimates, their standard
#'     errors, two-sided tests against 0, and their covariance.}
#'   \item{`policy`, `q_values`}{Data frames of the states and a column for each action. A learned
#'     policy uses all episodes. A Q-value is `NA` where the data do not support the action.}
#'   \item{`rule`}{The [rule][opeinf_rule] learned from all episodes: a tree, a table, or the
#'     effects of [pooled_learner()]. For any other policy it is `NULL`.}
#'   \item{`importance`}{With [pooled_learner()], the default at a horizon: each column's share of
#'     the variance of the fitted effect, as a named vector with the largest first. It describes,
#'     and tests nothing. Else `NULL`.}
#'   \item{`scores`}{Each episode's mean score; `NA` if it was only ever trained on.}
#'   \item{`warnings`}{The fit's warnings, which `print()` shows.}
#'   \item{`by_repeat`}{The estimate and standard error from each ordering or split alone.}
#'   \item{`estimator`, `options`, `simulated`, `nobs`, `n_transitions`, `action_labels`}{What was
#'     fitted, and to what.}
#' }
#' The other fields serve the methods.
#'
#' @param x,object Results.
#' @param level,conf.level The confidence level. A summary at any level but 0.95 needs Python.
#' @param conf.int Whether to add the intervals and the one-sided lower bounds.
#' @param exponentiate Whether to exponentiate the estimates, limits and bounds, for an outcome on
#'   the log scale. At `horizon = 1` the improvement is then a ratio of geometric means. Standard
#'   errors and tests stay on the log scale.
#' @param table Another table than the main one: `"subgroups"`, with each group's `units` and
#'   `decisions`; `"moderation"`, the coefficients of the improvement; `"outcomes"`, with each lag
#'   of `later_outcomes`; or for a selection `"pairwise"`, with limits that hold for all pairs at
#'   once. Pairs need Python at any level but 0.95, and above 50 candidates. See [wald_test()].
#' @param digits The significant digits to print.
#' @param format `"text"`, `"html"`, or `"latex"`, which needs the LaTeX package booktabs.
#' @param ... Not used.
#' @return `summary()` returns an object that prints what each interval is for and any
#'   warnings, and holds a table of `coefficients`. `as.data.frame()` gives the same table, and
#'   `tidy()` gives it under broom's names. For a selection it marks each `winner`, and adds the
#'   interval to report for it, `corrected.low` to `corrected.high`, which needs Python at any level
#'   but 0.95. `glance()` gives one row about the fit. `df.residual()` gives the degrees of freedom
#'   of the intervals, the fewest if they differ, as `mice::pool()` needs them.
#' @seealso [confint.opeinf_results()], [plot.opeinf_results()], [predict.opeinf_results()],
#'   [augment.opeinf_results()], [update.opeinf_results()], [diagnostics()],
#'   [score_history()], [save_results()]
#' @examplesIf opeinf_available()
#' fit <- nsave(drinkless_episodes(simulate_drinkless()), gamma = 0.7)
#' coef(fit)
#' tidy(fit, conf.level = 0.9)
#' glance(fit)
#' @name opeinf_results
NULL

check_results <- function(object) {
  if (!inherits(object, "opeinf_results")) {
    abort("data", "Give the results of a fit, not ", quoted(class(object)[1]), ".")
  }
  check_format(object)
}

# Have Python work something out from the stored results.
ask <- function(verb, object, ...) {
  check_results(object)
  python(verb, list(document = object$document, ...))
}

#' @rdname opeinf_results
#' @export
print.opeinf_results <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  table <- as.data.frame(x)
  cat(
    x$estimator, " results (", format(x$nobs, big.mark = ","), " episodes",
    question_words(x), if (x$simulated) ", simulated data", ", 95% intervals)\n",
    sep = ""
  )
  shown <- if (nrow(table) > 20) c(order(-utils::head(table$estimate, -1))[1:19], nrow(table))
  rownames(table) <- table$parameter
  if (!is.null(shown)) table <- table[shown, ]
  print(as.matrix(table[c("estimate", "std_error", "lower", "upper")]), digits = digits)
  if (!is.null(shown)) cat("(the top 19 of", length(x$params) - 1, "candidates)\n")
  if (inherits(x, "opeinf_selection")) {
    cat("\nThose intervals are naive. The winner's, corrected for selection:\n")
    winners <- selected_conf_int(x)
    print(by_policy(utils::head(winners, 10)), digits = digits)
    if (nrow(winners) > 10) cat("(10 of", nrow(winners), "tied winners)\n")
  }
  tables <- union(names(x$further$estimates), if (inherits(x, "opeinf_selection")) "pairwise")
  if (length(tables)) {
    cat("Further tables, by tidy(fit, table = ...): ", toString(tables), ".\n", sep = "")
  }
  if (length(x$options$horizon) && !x$estimator %in% c("PolicyValue", "PolicySelection")) {
    cat("A larger ", quoted(x$columns$reward), " counts as better.\n", sep = "")
  }
  writeLines(strwrap(sprintf("Warning: %s", unsafe(x)), width = 79, exdent = 2))
  invisible(x)
}

question_words <- function(x) {
  later <- c(x$options[["later_outcomes"]], 0)[1]
  c(
    if (length(x$further$clusters)) {
      paste(" in", with_commas(length(unique(x$further$clusters))), "clusters")
    },
    if (!is.null(x$options[["horizon"]])) paste(", horizon", x$options$horizon),
    if (!is.null(x$options[["budget"]])) paste(", budget", x$options$budget),
    if (later) paste0(", ", later, " later outcome", if (later > 1) "s"),
    if (!is.null(x$options[["among"]])) paste(", among", x$options$among)
  )
}

# Version 1 kept its failed checks only among the notes.
unsafe <- function(x) {
  if (x$format_version > 1) {
    return(as.character(x$warnings))
  }
  grep("^For the same state|may be too narrow", unlist(x$diagnostics$notes), value = TRUE)
}

#' @rdname opeinf_results
#' @export
summary.opeinf_results <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  check_results(object)
  alpha <- as_alpha(level)
  if (alpha == 0.05) object$summary else ask("summary", object, alpha = alpha)
}

#' @rdname opeinf_results
#' @export
format.opeinf_summary <- function(x, format = "text", ...) {
  x[[check_choice(format, "format", c("text", "html", "latex"))]]
}

#' @export
print.opeinf_summary <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @importFrom utils toLatex
#' @export
toLatex.opeinf_summary <- function(object, ...) structure(object$latex, class = "Latex")

#' @rdname opeinf_results
#' @importFrom stats coef
#' @export
coef.opeinf_results <- function(object, ...) object$params

#' @rdname opeinf_results
#' @importFrom stats vcov
#' @export
vcov.opeinf_results <- function(object, ...) object$cov_params

#' @rdname opeinf_results
#' @importFrom stats nobs
#' @export
nobs.opeinf_results <- function(object, ...) object$nobs

#' @rdname opeinf_results
#' @importFrom stats df.residual
#' @export
df.residual.opeinf_results <- function(object, ...) min(object$df)

# The default methods would give NULL, without a word.
#' @importFrom stats residuals
#' @export
residuals.opeinf_results <- function(object, ...) {
  abort(
    "not_available", "A policy's value has no residuals. Each episode's score is in fit$scores, ",
    "and diagnostics(fit) checks the assumptions."
  )
}

#' @importFrom stats fitted
#' @export
fitted.opeinf_results <- function(object, ...) {
  abort(
    "not_available", "Results hold no rows of the data. Use predict(fit, newdata) or ",
    "augment(fit, newdata = )."
  )
}

#' @rdname opeinf_results
#' @export
as.data.frame.opeinf_results <- function(x, ..., level = 0.95, table = NULL) {
  check_results(x)
  if (!is.null(table)) {
    return(table_frame(x, table, level))
  }
  data.frame(parameter = names(x$params), estimate_columns(x, level))
}

#' How well the data suit the method
#'
#' Occupancy is a share of discounted decisions. With continuous states, `sparse_cells`,
#' `action_gaps` and `stability` are empty.
#'
#' @param object [Results][opeinf_results].
#' @return A list that prints as a report:
#' \describe{
#'   \item{`overlap`}{The largest weight, effective sample sizes, and the occupancy of actions that
#'     were never logged in their state. At a horizon also `windows`, `effective_windows` (those
#'     that follow the policy to their end) and `completed_share` (cut short by dropout or gaps).}
#'   \item{`action_shares`}{The occupancy of each action, under the policy and the behavior.}
#'   \item{`sparse_cells`}{The states and actions with fewer than 10 transitions.}
#'   \item{`action_gaps`}{By state, the gap between the Q-values of the two best actions.}
#'   \item{`stability`}{By state, how far the evaluated policies agree with the final one.}
#'   \item{`checks`}{Tests of time-homogeneity and of the Markov property, clustered by episode.}
#'   \item{`notes`}{Any causes for concern, in plain words.}
#'   \item{`model_check`}{At a horizon, each estimate beside the Markov model's prediction, with a
#'     test of their difference.}
#' }
#' @examplesIf opeinf_available()
#' fit <- nsave(drinkless_episodes(simulate_drinkless()), gamma = 0.7)
#' diagnostics(fit)$overlap
#' @export
diagnostics <- function(object) {
  check_results(object)
  object$diagnostics
}

#' @export
print.opeinf_diagnostics <- function(x, ...) print.opeinf_summary(x)
