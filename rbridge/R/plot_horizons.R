# Estimates against the horizon, beside the Markov model's prediction.

varies_the_horizon <- function(rows) {
  is.numeric(rows[["horizon"]]) && "model" %in% names(rows) && length(unique(rows$horizon)) > 1 &&
    max(table(rows$horizon, rows$seed)) <= 8
}

# A curve for each setting of the `others` columns, of medians over the seeds.
plot_horizons <- function(rows, others, level) {
  names <- if (length(others)) do.call(paste, c(unname(rows[others]), sep = ", ")) else ""
  rows$setting <- in_order(rep_len(names, nrow(rows)))
  medians <- stats::aggregate(
    rows[c("estimate", "lower", "upper", "model")], rows[c("horizon", "setting")],
    stats::median,
    na.rm = TRUE
  )
  medians <- medians[!is.na(medians$estimate), ]
  place <- as.integer(medians$setting) - (nlevels(rows$setting) + 1) / 2
  medians$x <- medians$horizon + 0.08 * place
  kinds <- c(paste0("estimate, ", level, "interval"), "the Markov model's prediction")
  curves <- data.frame(
    medians[c("x", "setting")],
    y = c(medians$estimate, medians$model), kind = in_order(rep(kinds, each = nrow(medians))),
    row.names = NULL
  )
  parameters <- unique(rows$parameter)
  ggplot2::ggplot(curves, ggplot2::aes(.data$x, color = .data$setting)) +
    (if ("improvement" %in% parameters) ggplot2::geom_hline(yintercept = 0, color = "grey55")) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), medians) +
    ggplot2::geom_line(ggplot2::aes(y = .data$y, linetype = .data$kind)) +
    ggplot2::geom_point(ggplot2::aes(y = .data$y, shape = .data$kind), size = 2) +
    ggplot2::scale_shape_manual(values = c(16, 4)) +
    ggplot2::scale_color_manual(
      values = colors_for(nlevels(rows$setting)),
      guide = if (length(others)) "legend" else "none"
    ) +
    ggplot2::scale_x_continuous(breaks = unique(rows$horizon)) +
    ggplot2::labs(
      x = "horizon (decisions)", y = if (length(parameters) == 1) parameters else "estimate",
      color = toString(others), linetype = NULL, shape = NULL,
      caption = if (length(unique(rows$seed)) > 1) "Medians over seeds."
    )
}
