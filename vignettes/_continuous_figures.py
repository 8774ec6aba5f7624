"""The figures of the vignette on continuous states."""

from typing import Any

import _continuous as process
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import pyopeinf as ope

BLUE, PALE, ORANGE = "#0072B2", "#BFE0F2", "#D55E00"


def draw_rules(results: ope.Results, trial: pd.DataFrame) -> None:
    """Where the learned policy prompts, and where the best one does."""
    grid = np.meshgrid(*[np.linspace(-2, 2, 201)] * 2)
    states = pd.DataFrame(dict(zip(process.FEATURES, map(np.ravel, grid), strict=True)))
    q = results.predict(states, "q")
    gain = (q["prompt"] - q["none"]).to_numpy().reshape(grid[0].shape)
    _, ax = plt.subplots(figsize=(7.5, 4.8), layout="constrained")
    ax.contourf(*grid, gain, [0, np.inf], colors=[PALE])
    ax.contour(*grid, process.best_rule(*grid), [0.5], colors=[ORANGE])
    (dots,) = ax.plot(*trial[process.FEATURES][::6].to_numpy().T, ".", color="0.4", markersize=2)
    ax.set(xlim=(-2, 2), ylim=(-2, 2), xlabel="activity", ylabel="fatigue")
    ax.set_title("When to prompt (simulated data)", loc="left")
    _legend(
        ax,
        [Patch(color=PALE), Line2D([], [], color=ORANGE), dots],
        ["learned policy prompts", "edge of the best policy", "some logged states"],
    )


def draw_intervals(table: pd.DataFrame, optimum: float) -> None:
    _, ax = plt.subplots(figsize=(8.5, 3.2), layout="constrained")
    rows = np.arange(len(table))
    bars = ax.hlines(rows, table["lower"], table["upper"], color=BLUE, linewidth=2.5)
    ax.plot(table["estimate"], rows, "o", color=BLUE)
    (truth,) = ax.plot(table["truth"], rows, "|", color=ORANGE, markersize=16, markeredgewidth=2.5)
    best = ax.axvline(optimum, color="0.4", linestyle="--", linewidth=1)
    ax.set_yticks(rows, table.index)
    ax.set(ylim=(len(table) - 0.5, -0.5), xlabel="improvement over the trial's coin")
    ax.set_title("Intervals and truths (simulated data)", loc="left")
    ax.spines[["top", "right"]].set_visible(False)
    _legend(ax, [bars, truth, best], ["95% interval", "its policies' truth", "best possible"])


def _legend(ax: Axes, handles: list[Any], labels: list[str]) -> None:
    ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
