#' Plot results
#'
#' No plot needs Python, except the intervals of [policy_selection()] at a level other than 0.95.
#'
#' @param x [Results][opeinf_results].
#' @param kind The `"intervals"`; the `"policy"`, as a tree, a grid of states or points; how often
#'   the policy and the behavior take each of the `"actions"`; the `"path"` of the running
#'   estimate as episodes are scored; a forest plot of the `"subgroups"`; the `"moderation"` of
#'   the effect along the first numeric moderator, with a line for each label of a second that has
#'   few, and any others at typical values; or the `"missing"` outcomes and dropout, by action and
#'   time.
#' @param level The confidence level.
#' @param ... For `autoplot()`, the arguments of `plot()`.
#' @return A ggplot, to which you can add layers, scales and themes.
#' @examplesIf opeinf_available()
#' fit <- nsave(drinkless_episodes(simulate_drinkless()), gamma = 0.7)
#' plot(fit)
#' plot(fit, kind = "policy")
#' @export
plot.opeinf_results <- function(x, kind = "intervals", level = 0.95, ...) {
  check_no_dots(...)
  check_results(x)
  intervals <- paste0(percent(level), " intervals")
  titles <- c(
    intervals = intervals, policy = if (is.null(x$rule$tree)) "the policy" else "the rule",
    actions = "actions taken", path = "running estimate",
    missing = "missing outcomes and dropout",
    subgroups = paste("subgroups,", intervals),
    moderation = paste("moderation, pointwise", intervals)
  )
  check_choice(kind, "kind", names(titles))
  figure <- switch(kind,
    intervals = plot_intervals(x, level),
    policy = plot_policy(x),
    actions = plot_shares(x, x$plot_data$actions, "share of discounted decisions", NULL),
    path = plot_path(x, level),
    missing = plot_missing(x),
    subgroups = plot_subgroups(x, level),
    moderation = plot_moderation(x, level)
  )
  finish_plot(figure, paste0(x$estimator, ": ", titles[[kind]]), x$simulated) +
    if (kind == "policy") layout_theme(x$plot_data$layout)
}

percent <- function(level) paste0(format(100 * (1 - as_alpha(level)), digits = 6), "%")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
colors_for <- function(n) {
  palette <- c(
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000"
  )
  if (n <= length(palette)) palette[seq_len(n)] else grDevices::hcl.colors(n)
}

finish_plot <- function(figure, title, simulated) {
  figure +
    ggplot2::ggtitle(paste0(title, if (simulated) " (simulated data)")) +
    ggplot2::theme_minimal() +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(), legend.position = "bottom",
      plot.title.position = "plot"
    )
}

in_order <- function(x) factor(x, unique(x))

interval_table <- function(x, level) {
  table <- x$plot_data$intervals
  first <- table$interval == table$interval[1]
  table[first, c("lower", "upper")] <- confint(x, table$parameter[first], level)
  bounded <- !is.na(table$lower_bound)
  table$lower_bound[bounded] <- lower_bound(x, level)[table$parameter[bounded]]
  if (!all(first)) {
    second <- if (inherits(x, "opeinf_selection")) {
      by_policy(selected_conf_int(x, level = level))[, -1, drop = FALSE]
    } else {
      optimum_interval(x, level)
    }
    table[!first, c("lower", "upper")] <- second[table$parameter[!first], , drop = FALSE]
  }
  table
}

plot_intervals <- function(x, level) {
  table <- interval_table(x, level)
  parameters <- unique(table$parameter)
  table$interval <- in_order(table$interval)
  table$row <- match(table$parameter, parameters) + 0.25 * (as.integer(table$interval) - 1)
  near_zero <- "improvement" %in% parameters && min(table$lower) <= max(table$upper) / 2
  ggplot2::ggplot(table, ggplot2::aes(.data$estimate, .data$row, color = .data$interval)) +
    (if (near_zero) ggplot2::geom_vline(xintercept = 0, color = "grey55")) +
    interval_layers(table) +
    row_scale(parameters) +
    ggplot2::labs(x = value_label(x), y = NULL)
}

value_label <- function(x) {
  if (is.null(x$options[["horizon"]])) {
    return(paste("discounted sum of", x$columns$reward))
  }
  horizon <- rewards_counted(x)
  kind <- if (x$options$gamma == 1 || horizon == 1) "sum of" else "discounted sum of"
  paste(kind, x$columns$reward, "over", horizon, if (horizon == 1) "decision" else "decisions")
}

# Rows from the top down. One with nothing to draw keeps its place.
row_scale <- function(labels) {
  ggplot2::scale_y_reverse(
    breaks = seq_along(labels), labels = labels, limits = c(length(labels) + 0.6, 0.5),
    expand = ggplot2::expansion()
  )
}

interval_layers <- function(table) {
  bounds <- table[!is.na(table$lower_bound), ]
  list(
    ggplot2::geom_linerange(ggplot2::aes(xmin = .data$lower, xmax = .data$upper), linewidth = 1),
    ggplot2::geom_point(data = table[!is.na(table$estimate), ], size = 2.5, show.legend = FALSE),
    ggplot2::scale_color_manual(NULL, values = colors_for(2)),
    ggplot2::guides(color = ggplot2::guide_legend(order = 1)),
    if (nrow(bounds)) {
      mark <- ggplot2::aes(.data$lower_bound, shape = "one-sided lower bound")
      list(
        ggplot2::geom_point(mark, bounds, color = "black", size = 4),
        ggplot2::scale_shape_manual(NULL, values = 124)
      )
    }
  )
}

plot_shares <- function(x, shares, x_label, y_label) {
  table <- data.frame(
    row = factor(c(row(shares)), rev(seq_len(nrow(shares)))),
    action = in_order(colnames(shares))[c(col(shares))], share = c(shares)
  )
  ggplot2::ggplot(table, ggplot2::aes(.data$share, .data$row, fill = .data$action)) +
    ggplot2::geom_col(position = ggplot2::position_stack(reverse = TRUE), width = 0.8) +
    ggplot2::scale_y_discrete(labels = rev(rownames(shares))) +
    ggplot2::scale_fill_manual(values = colors_for(ncol(shares))) +
    ggplot2::labs(x = x_label, y = y_label, fill = x$columns$action)
}

plot_policy <- function(x) {
  if (!is.null(x$plot_data$layout)) {
    return(plot_layout(x))
  }
  if (length(x$columns$features)) {
    return(plot_policy_points(x))
  }
  shares <- x$plot_data$policy
  shown <- if (nrow(shares) < nrow(x$policy)) {
    total <- format(nrow(x$policy), big.mark = ",")
    paste0("\n(the ", nrow(shares), " most visited of ", total, ")")
  }
  plot_shares(x, shares, "probability of the action", paste0(toString(x$columns$state), shown))
}

# Results from earlier releases have only their first states.
plot_policy_points <- function(x) {
  points <- x$plot_data$points
  actions <- colnames(x$plot_data$actions)
  action <- factor(actions[match(points[[ncol(points)]], x$action_labels)], actions)
  table <- data.frame(x = points[[1]], y = if (ncol(points) > 2) points[[2]] else action, action)
  ggplot2::ggplot(table, ggplot2::aes(.data$x, .data$y, color = .data$action)) +
    ggplot2::geom_point() +
    ggplot2::scale_color_manual(values = colors_for(length(actions)), drop = FALSE) +
    ggplot2::labs(x = names(points)[1], y = names(points)[2], color = x$columns$action)
}

plot_path <- function(x, level) {
  path <- x$plot_data$path
  if (is.null(path)) {
    abort("not_available", "These results have no sequential path. Use nsave() for one.")
  }
  band <- confint(x, "improvement", level)
  each <- if (is.null(x$options$n_folds)) "ordering" else "split"
  blue <- colors_for(1)
  ggplot2::ggplot(path, ggplot2::aes(.data$episodes, .data$improvement)) +
    ggplot2::annotate(
      "rect",
      xmin = -Inf, xmax = Inf, ymin = band[1], ymax = band[2], fill = blue, alpha = 0.15
    ) +
    ggplot2::geom_line(ggplot2::aes(group = .data[["repeat"]]), color = "grey55", linewidth = 0.3) +
    ggplot2::geom_hline(yintercept = x$params[["improvement"]], color = blue) +
    ggplot2::labs(
      x = "episodes scored", y = paste("improvement over", comparator(x)),
      caption = paste0(
        "Grey: one ", each, " each. Blue: the final estimate and its ", percent(level), " interval."
      )
    )
}

# Registered when ggplot2 loads, so that library(opeinf) need not load it.
#' @rdname plot.opeinf_results
#' @param object The same as `x`, for ggplot2's `autoplot()`.
#' @exportS3Method ggplot2::autoplot
autoplot.opeinf_results <- function(object, ...) plot(object, ...) # nolint: object_name.
