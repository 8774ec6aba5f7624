#' Plot a sensitivity table
#'
#' Draws each setting's interval, as medians over the seeds, above each seed's estimate. Over
#' several horizons, it draws the estimates against the horizon, beside the Markov model's
#' prediction. Over several budgets, it draws the gain curve, beside treating as many at random.
#' Neither holds if `by` is given. It needs no Python.
#'
#' @param x From [sensitivity()], or some of its rows.
#' @param parameter By default the improvement, or all parameters in a table that lacks it.
#' @param by The columns that tell settings apart. By default, those before `seed`.
#' @param ... For `autoplot()`, the arguments of `plot()`.
#' @inherit plot.opeinf_results return
#' @examplesIf opeinf_available()
#' data <- drinkless_episodes(simulate_drinkless())
#' table <- sensitivity(policy_value, data, list(policy = c("none", "new")), gamma = 0.7)
#' plot(table, parameter = "value")
#' @export
plot.opeinf_sensitivity <- function(x, parameter = NULL, by = NULL, ...) {
  check_no_dots(...)
  rows <- rows_of(x, parameter)
  parameters <- unique(rows$parameter)
  option <- if (is.null(by)) curve_option(rows)
  by <- setting_columns(rows, by)
  level <- if (!is.null(attr(x, "level"))) paste0(percent(attr(x, "level")), " ")
  title <- paste(c(attr(x, "estimator"), "Estimates")[1], "by", c(option, "setting")[1])
  if (!is.null(option)) {
    rows$compared <- compared_with(rows, x, option)
    figure <- plot_curves(rows, option, setdiff(by, option), level)
    return(finish_plot(figure, title, any(rows[["simulated"]])))
  }
  rows$row <- setting_numbers(rows[by])
  medians <- setting_medians(rows, by)
  several_seeds <- nrow(rows) > nrow(medians)
  medians$interval <- paste0(level, "interval")
  figure <- ggplot2::ggplot(
    medians[!is.na(medians$estimate), ],
    ggplot2::aes(.data$estimate, .data$row, color = .data$interval)
  ) +
    (if ("improvement" %in% parameters) ggplot2::geom_vline(xintercept = 0, color = "grey55")) +
    (if (several_seeds) seed_layer(rows)) +
    interval_layers(medians) +
    row_scale(medians$name) +
    ggplot2::labs(
      x = if (length(parameters) == 1) parameters else "estimate",
      y = if (!identical(by, "parameter")) toString(by),
      caption = if (several_seeds) "Medians over seeds. Grey: each seed's estimate."
    )
  finish_plot(figure, title, any(rows[["simulated"]]))
}

median_columns <- c("estimate", "lower", "upper", "lower_bound")

rows_of <- function(table, parameter) {
  absent <- setdiff(c("seed", "parameter", median_columns), names(table))
  if (length(absent)) abort("data", "The plot needs the column ", quoted(absent), ".")
  present <- unique(table$parameter)
  if (!length(present)) abort("data", "The table has no rows to plot.")
  if (is.null(parameter)) parameter <- if ("improvement" %in% present) "improvement" else present
  if (!length(parameter) || !all(parameter %in% present)) {
    abort("data", "parameter must be among ", quoted(present), ", not ", deparse1(parameter), ".")
  }
  as.data.frame(table)[table$parameter %in% parameter, ]
}

setting_columns <- function(rows, by) {
  if (is.null(by)) by <- names(rows)[seq_len(match("seed", names(rows)) - 1)]
  if (!all(by %in% names(rows))) {
    abort("data", "by names ", quoted(setdiff(by, names(rows))), ", which the table lacks.")
  }
  if (anyDuplicated(rows[c(by, "seed", "parameter")])) {
    abort(
      "data", "Different settings would share a line of the plot. Name all the columns that tell ",
      "them apart in `by`, or select some of the rows first."
    )
  }
  if (!length(by) || length(unique(rows$parameter)) > 1) union(by, "parameter") else by
}

setting_numbers <- function(settings, limit = 200) {
  keys <- do.call(paste, unname(lapply(settings, function(x) match(x, x))))
  numbers <- as.integer(in_order(keys))
  if (max(numbers) > limit) {
    abort(
      "data", max(numbers), " settings are too many for one plot; the limit is ", limit, ". ",
      "Select some of the rows first."
    )
  }
  numbers
}

setting_medians <- function(rows, by) {
  do.call(rbind, lapply(split(rows, rows$row), function(runs) {
    failed <- sum(is.na(runs$estimate))
    name <- paste0(
      toString(vapply(runs[1, by, drop = FALSE], format, "", digits = 6)),
      if (failed) paste0(" (", failed, " of ", nrow(runs), " failed)")
    )
    data.frame(row = runs$row[1], name, lapply(runs[median_columns], stats::median, na.rm = TRUE))
  }))
}

seed_layer <- function(rows) {
  ggplot2::geom_point(
    ggplot2::aes(y = .data$row + 0.25), rows[!is.na(rows$estimate), ],
    color = "grey55", size = 0.9, alpha = 0.6
  )
}

#' @rdname plot.opeinf_sensitivity
#' @param object The same as `x`, for ggplot2's `autoplot()`.
#' @exportS3Method ggplot2::autoplot
autoplot.opeinf_sensitivity <- function(object, ...) plot(object, ...) # nolint: object_name.
