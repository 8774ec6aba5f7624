# A policy as a tree, a grid of states or a cloud of them. Python has laid it out, in
# pyopeinf/_results/policy_layout.py.

plot_layout <- function(x) {
  layout <- x$plot_data$layout
  actions <- colnames(x$plot_data$actions)
  marks <- layout$marks
  marks$action <- factor(marks$action, seq_along(actions) - 1, actions)
  colors <- stats::setNames(colors_for(length(actions)), actions)
  layers <- switch(layout$kind,
    tree = tree_layers(marks, colors),
    grid = grid_layers(marks, colors, layout, x$columns$action),
    points = point_layers(marks, colors, layout, x$columns$action)
  )
  caption <- if (nzchar(layout$caption)) paste(strwrap(layout$caption, 90), collapse = "\n")
  ggplot2::ggplot(marks, ggplot2::aes(.data$x, .data$y)) +
    layers +
    ggplot2::labs(x = layout$x_title, y = layout$y_title, caption = caption)
}

layout_theme <- function(layout) {
  none <- ggplot2::element_blank()
  kind <- c(layout$kind, "bars")[1]
  crowded <- kind == "grid" && too_wide(layout$x_labels, layout)
  list(
    ggplot2::theme(plot.caption = ggplot2::element_text(hjust = 0), plot.caption.position = "plot"),
    if (kind %in% c("tree", "grid")) ggplot2::theme(panel.grid.major = none),
    if (kind == "tree") ggplot2::theme(axis.text = none, axis.title = none),
    if (crowded) ggplot2::theme(axis.text.x = ggplot2::element_text(angle = 90, vjust = 0.5))
  )
}

# Whether such texts would run together, side by side in a grid.
too_wide <- function(texts, layout) {
  length(layout$x_labels) * max(nchar(unlist(strsplit(texts, "\n"))), 0) > 64
}

# Colors on white, so that black text stays legible.
tint <- function(colors, opacity) {
  mixed <- 1 - opacity * (1 - grDevices::col2rgb(colors) / 255)
  stats::setNames(grDevices::rgb(t(mixed)), names(colors))
}

tree_layers <- function(nodes, colors) {
  edges <- nodes[!is.na(nodes$from_x), ]
  list(
    ggplot2::geom_segment(
      ggplot2::aes(xend = .data$from_x, yend = .data$y - 1), edges,
      color = "grey55"
    ),
    ggplot2::geom_label(
      ggplot2::aes(label = .data$text, fill = .data$action),
      size = 3.2, label.padding = ggplot2::unit(0.45, "lines"), lineheight = 1
    ),
    ggplot2::geom_label(
      ggplot2::aes((.data$x + .data$from_x) / 2, .data$y - 0.5, label = .data$answer), edges,
      size = 3.2
    ),
    ggplot2::scale_fill_manual(values = tint(colors, 0.6), na.value = "white", guide = "none"),
    ggplot2::scale_x_continuous(expand = ggplot2::expansion(add = 0.55)),
    ggplot2::scale_y_reverse(expand = ggplot2::expansion(add = 0.35))
  )
}

grid_layers <- function(tiles, colors, layout, title) {
  if (too_wide(tiles$text, layout)) tiles$text <- ifelse(tiles$close, "?", "")
  axis <- function(scale, labels, limits) {
    scale(breaks = seq_along(labels) - 1, labels = labels, limits = limits, expand = c(0, 0))
  }
  list(
    ggplot2::geom_tile(
      ggplot2::aes(fill = .data$action, alpha = ifelse(.data$close, 0.3, 1)),
      width = 1, height = 1, color = "white", linewidth = 0.8
    ),
    ggplot2::geom_text(ggplot2::aes(label = .data$text), tiles, size = 3.2),
    ggplot2::scale_fill_manual(title, values = tint(colors, 0.6)),
    ggplot2::scale_alpha_identity(),
    axis(ggplot2::scale_x_continuous, layout$x_labels, c(-0.5, length(layout$x_labels) - 0.5)),
    axis(ggplot2::scale_y_reverse, layout$y_labels, c(length(layout$y_labels) - 0.5, -0.5))
  )
}

point_layers <- function(points, colors, layout, title) {
  rows <- layout$y_labels
  across <- layout$x_labels
  list(
    ggplot2::geom_point(
      ggplot2::aes(color = .data$action),
      size = if (nrow(points) < 1000) 1.5 else 0.6
    ),
    ggplot2::scale_color_manual(title, values = colors),
    ggplot2::guides(color = ggplot2::guide_legend(override.aes = list(size = 3))),
    if (length(across)) {
      ggplot2::scale_x_continuous(breaks = seq_along(across) - 1, labels = across)
    },
    if (length(rows)) ggplot2::scale_y_continuous(breaks = seq_along(rows) - 1, labels = rows)
  )
}
