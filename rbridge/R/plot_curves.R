# Estimates against the horizon or the budget, beside what each is to be compared with.

curve_options <- list(
  horizon = list(
    apart = 0.08, compared = "the Markov model's prediction", title = "horizon (decisions)"
  ),
  budget = list(
    apart = 0.012, compared = "as many at random", title = "budget (share of available decisions)"
  )
)

# This names the option to draw along: one with several values, and colors enough for the rest.
curve_option <- function(rows) {
  suits <- function(values) {
    is.numeric(values) && length(unique(values)) > 1 && max(table(values, rows$seed)) <= 8
  }
  if ("model" %in% names(rows)) Find(function(name) suits(rows[[name]]), names(curve_options))
}

# This gives the model's prediction, or the improvement from treating the same share at random.
compared_with <- function(rows, table, option) {
  if (option == "horizon") {
    return(rows$model)
  }
  keys <- names(table)[seq_len(match("seed", names(table)))]
  run <- function(part) do.call(paste, c(unname(part[keys]), sep = "\r"))
  gains <- as.data.frame(table)[table$parameter == "gain_over_random", ]
  at_random <- rows$estimate - gains$estimate[match(run(rows), run(gains))]
  replace(at_random, rows$parameter != "improvement", NA)
}

# A curve for each setting of the `others` columns, of medians over the seeds.
plot_curves <- function(rows, option, others, level) {
  along <- curve_options[[option]]
  names <- if (length(others)) do.call(paste, c(unname(rows[others]), sep = ", ")) else ""
  rows$setting <- in_order(rep_len(names, nrow(rows)))
  medians <- stats::aggregate(
    rows[c("estimate", "lower", "upper", "compared")], rows[c(option, "setting")],
    stats::median,
    na.rm = TRUE
  )
  medians <- medians[!is.na(medians$estimate), ]
  place <- as.integer(medians$setting) - (nlevels(rows$setting) + 1) / 2
  medians$x <- medians[[option]] + along$apart * place
  kinds <- c(paste0("estimate, ", level, "interval"), along$compared)
  curves <- data.frame(
    medians[c("x", "setting")],
    y = c(medians$estimate, medians$compared), kind = in_order(rep(kinds, each = nrow(medians))),
    row.names = NULL
  )
  parameters <- unique(rows$parameter)
  is_gain <- any(c("improvement", "gain_over_random") %in% parameters)
  ggplot2::ggplot(curves[!is.na(curves$y), ], ggplot2::aes(.data$x, color = .data$setting)) +
    (if (is_gain) ggplot2::geom_hline(yintercept = 0, color = "grey55")) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), medians) +
    ggplot2::geom_line(ggplot2::aes(y = .data$y, linetype = .data$kind)) +
    ggplot2::geom_point(ggplot2::aes(y = .data$y, shape = .data$kind), size = 2) +
    ggplot2::scale_shape_manual(values = c(16, 4)) +
    ggplot2::scale_color_manual(
      values = colors_for(nlevels(rows$setting)),
      guide = if (length(others)) "legend" else "none"
    ) +
    (if (option == "horizon") ggplot2::scale_x_continuous(breaks = unique(rows$horizon))) +
    ggplot2::labs(
      x = along$title, y = if (length(parameters) == 1) parameters else "estimate",
      color = toString(others), linetype = NULL, shape = NULL,
      caption = if (length(unique(rows$seed)) > 1) "Medians over seeds."
    )
}
