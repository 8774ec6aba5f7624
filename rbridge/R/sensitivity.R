#' Fit over a grid of options, data sets and seeds
#'
#' Shows how far a conclusion depends on the choices behind it. A run that fails keeps its rows,
#' with `NA` for the numbers, and gives a warning.
#'
#' @param estimator An estimator such as [nsave], or an [estimator_spec()].
#' @param data [Episodes][episodes()], or a named list of them.
#' @param grid A named list with a vector or list of values for each option to vary. Every
#'   combination is fitted. Name the values that are not single numbers or texts, such as policies.
#' @param ... The options that stay fixed, such as `gamma = 0.7`.
#' @param seeds Every setting is fitted with each of these.
#' @param n_jobs The number of processes, or -1 for one per core. The table is the same for any
#'   number. Above 1, no policy or basis can be an R function.
#' @inheritParams winner_interval
#' @inheritParams nsave
#' @return A data frame that [plots][plot.opeinf_sensitivity()], with a row per setting, seed and
#'   parameter. Its columns are `data` (if they were named), the grid's options, `seed`, those of
#'   `as.data.frame()` of a fit, `simulated`, and each run's `error` and `warnings`. With a
#'   horizon, there are also the Markov `model`'s prediction, the `model_p_value` of its check, the
#'   `effective_windows` and the `completed_share`; see [diagnostics()].
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' table <- sensitivity(nsave, data, list(gamma = c(0.5, 0.7)), n_repeats = 5, seeds = 0:2)
#' aggregate(cbind(estimate, lower_bound) ~ gamma + parameter, table, median)
#' plot(table)
#' @export
sensitivity <- function(estimator, data, grid = NULL, ..., seeds = 0:4, level = 0.95, alpha = NULL,
                        n_jobs = NULL, progress = NULL) {
  if ("seed" %in% c(...names(), names(grid))) {
    abort("data", "Give the seeds as `seeds`, such as seeds = 0:9.")
  }
  spec <- estimator_spec(estimator, ...)
  if (spec$name == "tailoring_gain") {
    abort("data", "tailoring_gain() is a test, and not an estimator. Call it for each setting.")
  }
  arguments <- list(
    estimator = estimator_classes[[spec$name]], data = data, grid = as_grid(grid),
    fixed = spec$options, seeds = several(unname(seeds)), alpha = as_alpha(level, alpha),
    n_jobs = n_jobs, progress = progress
  )
  table <- python_with_workers("sensitivity", arguments)
  structure(
    table,
    estimator = arguments$estimator, level = 1 - arguments$alpha,
    class = c("opeinf_sensitivity", class(table))
  )
}

as_grid <- function(grid) {
  if (length(grid) && (!is.list(grid) || is.object(grid) || is.null(names(grid)))) {
    abort(
      "data", "grid must be a named list of each option's values, such as ",
      "list(gamma = c(0.5, 0.7)). Every combination of them is fitted."
    )
  }
  lapply(grid, several)
}
