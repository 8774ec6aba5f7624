# The forest plot of subgroups, and the effect along a moderator.

plot_subgroups <- function(x, level) {
  found <- stored_table(x, "subgroups")
  keys <- utils::head(found$keys, -1)
  is_gain <- found$rows[[length(found$keys)]] == "improvement"
  rows <- found$rows[is_gain, ]
  parts <- lapply(seq_along(keys), function(j) paste(keys[j], "=", rows[[j]]))
  labels <- c(do.call(paste, c(parts, sep = ", ")), "all")
  whole <- estimate_columns(x, level)[names(x$params) == "improvement", ]
  table <- rbind(estimate_columns(found, level)[is_gain, ], whole)
  table$row <- seq_along(labels)
  table$is_whole <- table$row == length(labels)
  noun <- if (is.null(x$further$clusters)) "episodes" else "clusters"
  sizes <- sprintf(
    "%s %s, %s decisions", with_commas(rows$units), noun, with_commas(rows$decisions)
  )
  ggplot2::ggplot(table, ggplot2::aes(.data$estimate, .data$row, color = .data$is_whole)) +
    ggplot2::geom_vline(xintercept = 0, color = "grey55") +
    ggplot2::geom_vline(xintercept = whole$estimate, color = colors_for(2)[2], linetype = 2) +
    ggplot2::geom_linerange(ggplot2::aes(xmin = .data$lower, xmax = .data$upper), linewidth = 0.9) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$is_whole, size = .data$is_whole)) +
    ggplot2::scale_color_manual(values = colors_for(2), guide = "none") +
    ggplot2::scale_shape_manual(values = c(15, 18), guide = "none") +
    ggplot2::scale_size_manual(values = c(2.5, 4), guide = "none") +
    ggplot2::scale_y_reverse(
      breaks = table$row, labels = labels, sec.axis = ggplot2::dup_axis(labels = c(sizes, ""))
    ) +
    ggplot2::labs(x = effect_label(x, "identity", " "), y = NULL, caption = test_caption(found))
}

plot_moderation <- function(x, level) {
  found <- stored_table(x, "moderation")
  curve <- found$details$curve
  if (is.null(curve)) {
    abort(
      "not_available", "The moderators are an intercept alone, so there is nothing to plot along."
    )
  }
  is_log <- found$details$link == "log"
  points <- curve_points(curve, level, if (is_log) exp else identity)
  guide <- if (is.null(curve[["by"]])) "none" else "legend"
  mapping <- ggplot2::aes(
    .data$along, .data$estimate,
    ymin = .data$lower, ymax = .data$upper, color = .data$line
  )
  colors <- colors_for(nlevels(points$line))
  ggplot2::ggplot(points, mapping) +
    ggplot2::geom_hline(yintercept = as.numeric(is_log), color = "grey55") +
    curve_layers(curve$is_number, colors) +
    (if (is_log) ggplot2::scale_y_log10()) +
    ggplot2::scale_color_manual(curve[["by"]], values = colors, guide = guide) +
    ggplot2::labs(x = curve$label, y = effect_label(x, found$details$link, "\n"))
}

curve_points <- function(curve, level, scale) {
  points <- curve$points
  radius <- stats::qt(1 - as_alpha(level) / 2, curve$df) * points$std_error
  data.frame(
    along = if (curve$is_number) points$along else in_order(as.character(points$along)),
    line = in_order(if (is.null(points[["by"]])) "all" else as.character(points$by)),
    estimate = scale(points$estimate), lower = scale(points$estimate - radius),
    upper = scale(points$estimate + radius)
  )
}

curve_layers <- function(is_number, colors) {
  if (!is_number) {
    return(ggplot2::geom_pointrange(position = ggplot2::position_dodge(0.3), linewidth = 0.9))
  }
  list(
    ggplot2::geom_ribbon(ggplot2::aes(fill = .data$line), color = NA, alpha = 0.2),
    ggplot2::geom_line(linewidth = 0.8),
    ggplot2::scale_fill_manual(values = colors, guide = "none")
  )
}

effect_label <- function(x, link, separator) {
  what <- if (link == "log") "ratio to the" else "improvement over"
  n <- rewards_counted(x)
  over <- if (n > 1) paste(" over", n, "decisions")
  paste0(what, " ", comparator(x), separator, "(", x$columns$reward, over, ")")
}

rewards_counted <- function(x) x$options$horizon + c(x$options[["later_outcomes"]], 0)[1]

test_caption <- function(found) {
  test <- found$details$test
  if (is.list(test)) {
    p_value <- if (test$pvalue < 0.001) "p < 0.001" else sprintf("p = %.3f", test$pvalue)
    paste0("Joint test that ", test$hypothesis, ": ", p_value)
  }
}

with_commas <- function(n) format(n, big.mark = ",", trim = TRUE)
