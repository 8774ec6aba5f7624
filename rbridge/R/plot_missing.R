# The plot of missing outcomes and dropout, by action and over time.

plot_missing <- function(x) {
  counts <- x$further$diagnostics$missing
  if (is.null(counts)) {
    abort(
      "not_available",
      "These results record no missing outcome and no dropout, so there is nothing to plot."
    )
  }
  shares <- function(event, events, among, shown = any(events > 0)) {
    rows <- data.frame(
      decision = counts$decision, action = in_order(as.character(counts$action)), event = event,
      share = events / among
    )
    rows[among > 0 & shown, ]
  }
  table <- rbind(
    shares(
      "outcome missing", counts$missing, counts$decisions,
      shown = any(counts$missing > 0) || !any(counts$dropout > 0)
    ),
    shares("dropout", counts$dropout, counts$at_risk)
  )
  ggplot2::ggplot(table, ggplot2::aes(.data$decision, .data$share, color = .data$action)) +
    ggplot2::geom_line(ggplot2::aes(linetype = in_order(.data$event))) +
    ggplot2::geom_point(size = 1) +
    ggplot2::scale_color_manual(x$columns$action, values = colors_for(nlevels(table$action))) +
    ggplot2::scale_linetype_manual(NULL, values = c("outcome missing" = 1, dropout = 2)) +
    ggplot2::scale_y_continuous(limits = c(0, NA), labels = function(y) paste0(100 * y, "%")) +
    ggplot2::labs(x = "decision", y = "share of available decisions")
}
