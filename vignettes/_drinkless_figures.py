"""The figures of the Drink Less vignette. The paper's numbers are in orange."""

from typing import Any

import _drinkless_paper as paper
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _drinkless_tables import by_seed, gains
from _trial import stamp
from matplotlib.axes import Axes

import pyopeinf as ope

OURS, PAPER, GREY = "#0072B2", "#D55E00", "#8C8C8C"
ACTION_COLORS = ["#BBBBBB", "#009E73", "#CC79A7"]


def _axes(width: float, height: float, n_panels: int = 1) -> Any:
    figure, axes = plt.subplots(1, n_panels, figsize=(width, height), layout="constrained")
    stamp(figure)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def _legend(ax: Axes, title: str | None = None) -> None:
    """Right of the axes, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    style = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
    ax.legend(
        unique.values(), unique, title=title, loc="upper left", bbox_to_anchor=(1, 1), **style
    )


def _interval(ax: Axes, x: float, one: Any, color: str, label: str) -> None:
    ax.vlines(x, one["lower"], one["upper"], color, linewidth=2.5)
    ax.plot(x, one["estimate"], "o", color=color, label=label)
    ax.plot(x, one["lower_bound"], "k_", markersize=12, label="one-sided lower bound")


def improvements(main: pd.DataFrame) -> None:
    ax, methods = _axes(8.5, 4), main["method"].unique()
    for x, method in enumerate(methods):
        runs = gains(main).query("method == @method")
        if paper.MAIN:
            theirs = paper.MAIN[method, "improvement"] | {"lower_bound": paper.MAIN_BOUNDS[method]}
            _interval(ax, x - 0.25, theirs, PAPER, "paper")
        _interval(ax, x - 0.05, runs.median(numeric_only=True), OURS, "our medians over seeds")
        (body,) = ax.violinplot(runs["estimate"], [x + 0.2], widths=0.25, showextrema=False)[
            "bodies"
        ]
        body.set(color=GREY, alpha=0.5, label="our estimates over seeds")
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set_xticks(range(len(methods)), methods)
    ax.set(ylabel="improvement over behavior", title="Improvements, with 95% intervals")
    _legend(ax)


def action_shares(data: ope.Episodes, results: ope.Results) -> pd.Series:
    """The share of discounted decisions on each action, averaged over the evaluated policies."""
    options = {name: results.options[name] for name in ("gamma", "preset")}
    total = 0
    for weight, policy in results.evaluated_policies():
        fixed = ope.PolicyValue(data, policy, **options).fit(progress=False)
        total += weight * fixed.diagnostics().action_shares["policy"]
    return total


def composition(shares: pd.DataFrame) -> None:
    """A bar for each row of `shares`, whose index is the method and the seed."""
    ax, methods = _axes(8.5, 3.8), shares.index.unique(0)
    for x, method in enumerate(methods):
        rows = shares.loc[method]
        width, bottoms = 0.8 / len(rows), rows.cumsum(axis=1) - rows
        places = x - 0.4 + width * (np.arange(len(rows)) + 0.5)
        for action, color in zip(rows, ACTION_COLORS, strict=True):
            ax.bar(places, rows[action], width, bottoms[action], color=color, ec="w", label=action)
    ax.set_xticks(range(len(methods)), methods)
    ax.set(ylim=(0, 1), ylabel="share of discounted decisions")
    ax.set_title("Action composition (a thin bar for each seed)")
    _legend(ax, "message")


def orderings(runs: pd.DataFrame) -> None:
    ax = _axes(8.5, 4.2)
    for rows, style in [
        (runs, {"color": GREY, "s": 5, "alpha": 0.3, "label": f"all {len(runs):,} seeds"}),
        (runs.head(50), {"color": OURS, "s": 20, "label": "seeds 0-49"}),
    ]:
        ax.scatter(rows["estimate"], rows["lower_bound"], linewidths=0, **style)
    if paper.ORDERINGS:
        low, (x, y), high = (
            [paper.ORDERINGS[f"{number}: {part}"] for number in ("estimate", "lower bound")]
            for part in ("2.5%", "median", "97.5%")
        )
        ax.hlines(y, low[0], high[0], PAPER, label="paper: medians, 2.5% to 97.5%")
        ax.vlines(x, low[1], high[1], PAPER)
        primary = paper.STRUCTURE["primary"], paper.STRUCTURE_BOUNDS["primary"]
        ax.plot(*primary, "D", color=PAPER, label="paper: primary ordering")
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel="improvement", ylabel="one-sided lower bound", title="NSAVE, by ordering")
    _legend(ax)


def settings(
    table: pd.DataFrame, title: str, *, span: Any = None, points: Any = None, by: Any = None
) -> None:
    """The table's own plot, with a range of the paper's, or its estimate for each setting."""
    ax = table.plot(by=by, title=title)
    ax.figure.set_figwidth(8.5)
    if span:
        ax.axvspan(*span.values(), color=PAPER, alpha=0.2, linewidth=0, label="paper: range")
    if points:
        names = [label.get_text() for label in ax.get_yticklabels()]
        y = [names.index(name) - 0.22 for name in points]
        ax.plot(list(points.values()), y, "D", color=PAPER, markersize=5, label="paper: estimate")
    _legend(ax, "ours: medians over seeds")
    stamp(ax.figure)


def shrinkage(table: pd.DataFrame) -> None:
    ax, bounds = _axes(8.5, 3.6), by_seed(table, "learner", "lower_bound")
    lines = ax.plot(bounds.columns, bounds.T.to_numpy(), color=GREY, linewidth=0.6, alpha=0.5)
    lines[0].set_label("one ordering")
    ax.plot(bounds.median(), "o-", color=OURS, label="our median")
    if paper.SHRINKAGE:
        ax.axhspan(*paper.SHRINKAGE.values(), color=PAPER, alpha=0.3, lw=0, label="paper: range")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="shrinkage strength: transitions, rewards", ylabel="one-sided lower bound")
    ax.set_title("NSAVE, by shrinkage")
    _legend(ax)


def engagement(daily: pd.DataFrame) -> None:
    ax = _axes(8.5, 3.4)
    ax.axvspan(15, 30, color=GREY, alpha=0.15, linewidth=0, label="the primary period")
    for column, color in zip(daily, [ACTION_COLORS[1], OURS], strict=True):
        ax.plot(daily[column], "o-", color=color, markersize=3, label=column)
    ax.set(xlabel="day", ylabel="share of participants", ylim=0, title="Opened the app")
    _legend(ax)
