"""Draw a policy in matplotlib: as a tree, a grid of states or a scatter plot."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from pyopeinf._records.study import Study
from pyopeinf._results.plots import GREY, action_colors, literal, new_axes, set_title, side_legend
from pyopeinf._results.policy_layout import Layout

_CLEAR, _PALE = 0.6, 0.18  # These are the opacities of an action's color, on white.
_LETTERS_ACROSS = 64  # Past this, the tiles' names would run together.
_CAPTION_WIDTH = 80


def draw_policy(study: Study, layout: Layout, ax: Axes | None) -> Axes:
    colors = action_colors(len(study.labels.actions))
    ax = {"tree": _tree, "grid": _grid, "points": _points}[layout.kind](layout, colors, ax)
    if layout.kind != "tree":
        opacity = _CLEAR if layout.kind == "grid" else 1.0
        keys = [Patch(color=_tint(color, opacity)) for color in colors]
        side_legend(ax, keys, list(study.labels.actions), study.labels.action_column)
        ax.set(xlabel=literal(layout.x_title), ylabel=literal(layout.y_title))
    for axis, names in ((ax.xaxis, layout.x_labels), (ax.yaxis, layout.y_labels)):
        if names:
            axis.set_ticks(range(len(names)), [literal(name) for name in names])
    ax.annotate(
        literal(textwrap.fill(layout.caption, _CAPTION_WIDTH)),
        (0, 0),
        xycoords=("axes fraction", "axes fraction" if layout.kind == "tree" else ax.xaxis.label),
        xytext=(0, -6),
        textcoords="offset points",
        va="top",
        fontsize="small",
        color="#555555",
    )
    return set_title(ax, study, "the rule" if layout.kind == "tree" else "the policy")


def _tint(color: Any, opacity: float) -> Any:
    return tuple(1 - opacity * (1 - np.array(to_rgb(color))))


def _tree(layout: Layout, colors: list[Any], ax: Axes | None) -> Axes:
    ax, nodes = ax or new_axes(10, 25), layout.marks
    for node in nodes.itertuples():
        fill = "white" if node.action < 0 else _tint(colors[node.action], _CLEAR)
        box = {"boxstyle": "round,pad=0.5", "facecolor": fill, "edgecolor": GREY}
        ax.text(node.x, node.y, literal(node.text), ha="center", va="center", bbox=box, fontsize=9)
        if node.answer:
            ax.plot([node.from_x, node.x], [node.y - 1, node.y], color=GREY, zorder=0)
            middle, clear = (node.from_x + node.x) / 2, {"facecolor": "white", "edgecolor": "none"}
            ax.text(middle, node.y - 0.5, node.answer, ha="center", va="center", bbox=clear)
    ax.set(xlim=(-0.55, nodes["x"].max() + 0.55), ylim=(nodes["y"].max() + 0.35, -0.35))
    ax.set_axis_off()
    return ax


def _grid(layout: Layout, colors: list[Any], ax: Axes | None) -> Axes:
    tiles, n_rows, n_across = layout.marks, len(layout.y_labels), len(layout.x_labels)
    ax = ax or new_axes(n_rows + 3, max(map(len, layout.y_labels)) + 3 * n_across)
    fills = [_tint(colors[t.action], _PALE if t.close else _CLEAR) for t in tiles.itertuples()]
    ax.bar(tiles["x"], 1, 1, tiles["y"] - 0.5, color=fills, edgecolor="white", linewidth=1.5)
    named = n_across * tiles["text"].str.len().max() <= _LETTERS_ACROSS
    for tile in tiles.itertuples():
        words = literal(tile.text) if named else "?" * tile.close
        ax.text(tile.x, tile.y, words, ha="center", va="center", fontsize=9)
    ax.set(xlim=(-0.5, n_across - 0.5), ylim=(n_rows - 0.5, -0.5))
    ax.spines[:].set_visible(False)
    crowded = n_across * max(len(line) for x in layout.x_labels for line in x.split("\n"))
    ax.tick_params(length=0)
    ax.tick_params("x", labelrotation=90 * (crowded > _LETTERS_ACROSS))
    return ax


def _points(layout: Layout, colors: list[Any], ax: Axes | None) -> Axes:
    ax, points = ax or new_axes(12), layout.marks
    size = 16 if len(points) < 1000 else 6
    # The points form one layer, in random order, so that no action hides another.
    ax.scatter(points["x"], points["y"], size, [colors[a] for a in points["action"]], linewidths=0)
    return ax
