"""Plots of results, in matplotlib."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pyopeinf._records.study import Study
from pyopeinf._results.frames import level_text
from pyopeinf._results.plot_data import value_label

# This is Okabe and Ito's palette, whose colors color-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
GREY = "#8C8C8C"
BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1.0, 1.0),
    "frameon": False,
    "fontsize": "small",
}
"""These options put a legend to the right of the axes."""


def literal(label: Any) -> str:
    """Escape a label, so that matplotlib will not read it as mathematics."""
    return str(label).replace("$", r"\$")


def new_axes(
    n_rows: int, longest_label: int = 0, figsize: tuple[float, float] | None = None
) -> Axes:
    """Make axes with room for so many rows, and for labels of so many characters."""
    size = (max(7.0, 5.5 + 0.08 * min(longest_label, 120)), max(3.0, 1.5 + 0.28 * n_rows))
    _, ax = plt.subplots(figsize=size if figsize is None else figsize, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def draw(
    study: Study,
    kind: str,
    table: pd.DataFrame,
    estimates: pd.DataFrame,
    ax: Axes | None,
    alpha: float,
) -> Axes:
    """`table` has the numbers for this kind of plot."""
    interval = f"{level_text(alpha)} interval"
    if kind == "intervals":
        return set_title(_intervals(study, table, ax), study, f"{interval}s")
    if kind == "policy":
        return set_title(_policy(study, table, ax), study, "the policy")
    if kind == "actions":
        return set_title(
            _stacked(table, ax, "share of discounted decisions"), study, "actions taken"
        )
    gain = estimates.loc["improvement"]
    return set_title(_path(study, table, gain, ax, interval), study, "running estimate")


def set_title(ax: Axes, study: Study, title: str) -> Axes:
    label = " (simulated data)" if study.simulated else ""
    ax.set_title(f"{study.estimator}: {title}{label}", loc="left")
    return ax


def side_legend(ax: Axes, handles: list[Any], labels: list[Any], title: Any = None) -> None:
    ax.legend(
        handles,
        [literal(label) for label in labels],
        title=None if title is None else literal(title),
        **BESIDE,
    )


def _intervals(study: Study, table: pd.DataFrame, ax: Axes | None) -> Axes:
    names = list(dict.fromkeys(table["parameter"]))
    ax = ax or new_axes(len(names), max(map(len, names)))
    handles: dict[str, Any] = {}
    for layer, (kind, rows) in enumerate(table.groupby("interval", sort=False)):
        y = np.array([names.index(name) for name in rows["parameter"]]) + 0.28 * layer
        color = PALETTE[layer]
        handles[kind] = ax.hlines(y, rows["lower"], rows["upper"], color=color, linewidth=2.5)
        ax.plot(rows["estimate"], y, "o", color=color)
        if rows["lower_bound"].notna().any():
            (handles["one-sided lower bound"],) = ax.plot(
                rows["lower_bound"], y, "|", color="black", markersize=11
            )
    if table["lower"].min() <= 0.5 * table["upper"].max() and "improvement" in names:
        ax.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.set_xlabel(literal(value_label(study)))
    side_legend(ax, list(handles.values()), list(handles))
    return ax


def _stacked(shares: pd.DataFrame, ax: Axes | None, x_label: str) -> Axes:
    ax = ax or new_axes(len(shares), max(map(len, shares.index)))
    rows, values = np.arange(len(shares)), shares.to_numpy()
    lefts = np.cumsum(values, axis=1) - values
    colors = action_colors(values.shape[1])
    bars = [ax.barh(rows, values[:, a], left=lefts[:, a], color=c) for a, c in enumerate(colors)]
    ax.set_yticks(rows, [literal(name) for name in shares.index])
    ax.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5), xlabel=x_label)
    side_legend(ax, bars, list(shares.columns), shares.columns.name)
    return ax


def action_colors(n: int) -> list[Any]:
    if n <= len(PALETTE):
        return list(PALETTE[:n])
    return list(plt.get_cmap("viridis")(np.linspace(0, 1, n)))


def _policy(study: Study, table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = _stacked(table, ax, "probability of the action")
    n_states = len(study.labels.states)
    shown = f"\n(the {len(table)} most visited of {n_states:,})" if len(table) < n_states else ""
    ax.set_ylabel(literal(table.index.name) + shown)
    return ax


def _path(
    study: Study, table: pd.DataFrame, gain: pd.Series, ax: Axes | None, interval: str
) -> Axes:
    ax = ax or new_axes(8)
    lines = [
        ax.plot(rows["episodes"], rows["improvement"], color=GREY, linewidth=0.8, alpha=0.7)[0]
        for _, rows in table.groupby("repeat")
    ]
    band = ax.axhspan(gain["lower"], gain["upper"], color=PALETTE[0], alpha=0.15)
    final = ax.axhline(gain["estimate"], color=PALETTE[0])
    ax.set(xlabel="episodes scored", ylabel=f"improvement over {study.comparator}")
    side_legend(
        ax, [lines[0], final, band], [f"one {study.repeat_name}", "final estimate", interval]
    )
    return ax
