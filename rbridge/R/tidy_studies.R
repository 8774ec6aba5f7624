#' Tidy a sensitivity table or a Monte Carlo study
#'
#' @param x From [sensitivity()] or [monte_carlo()].
#' @param conf.int Whether to keep the intervals and the one-sided lower bounds.
#' @param conf.level The level is set by [sensitivity()], so another is refused.
#' @inheritParams opeinf_results
#' @param ... Not used.
#' @return A plain data frame. For a sensitivity table, it has the same rows under broom's names.
#'   For a study, it has a row per design, size, estimator, `term` and `measure`, such as the bias
#'   or a coverage, with the measure's `estimate` and its Monte Carlo `std.error`.
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' tidy(sensitivity(nsave, data, list(gamma = c(0.5, 0.7)), n_repeats = 1, seeds = 0))
#'
#' study <- monte_carlo(
#'   mdp_design("tie"), estimator_spec(nsave, n_repeats = 1),
#'   n_episodes = 100, length = 10, n_replications = 20
#' )
#' subset(tidy(study), measure == "bias")
#' @export
tidy.opeinf_sensitivity <- function(x, conf.int = TRUE, # nolint: object_name.
                                    conf.level = attr(x, "level"), # nolint: object_name.
                                    exponentiate = FALSE, ...) {
  check_no_dots(...)
  if (!isTRUE(all.equal(conf.level, attr(x, "level")))) {
    abort("data", "This table's level is fixed. Give level to sensitivity() for another.")
  }
  with_broom_names(exponentiated(list2DF(c(x)), exponentiate), conf.int)
}

#' @rdname tidy.opeinf_sensitivity
#' @export
tidy.opeinf_monte_carlo <- function(x, ...) {
  check_no_dots(...)
  table <- list2DF(c(if (is.data.frame(x)) x else x$summary))
  errors <- grep("_mcse$", names(table), value = TRUE)
  measures <- intersect(sub("_mcse$", "", errors), names(table))
  if (!length(measures)) {
    abort("data", "tidy() needs a measure with its _mcse column. Select columns afterwards.")
  }
  errors <- paste0(measures, "_mcse")
  rows <- rep(seq_len(nrow(table)), each = length(measures))
  long <- data.frame(
    table[rows, setdiff(names(table), c(measures, errors)), drop = FALSE],
    measure = rep(measures, nrow(table)), estimate = c(t(table[measures])),
    std.error = c(t(table[errors])), row.names = NULL
  )
  with_broom_names(long, TRUE)
}
