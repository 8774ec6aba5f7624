"""Draw estimates against the horizon, beside the Markov model's prediction."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pyopeinf._results.plots import GREY, PALETTE, literal, new_axes

_MOST_TICKS = 12
_APART = 0.08  # between the bars of two settings, in decisions


def varies_the_horizon(rows: pd.DataFrame) -> bool:
    """And whether there are colors enough for the other settings."""
    if not {"horizon", "model"} <= set(rows) or rows["horizon"].dtype.kind not in "iuf":
        return False
    curves = rows.groupby(["horizon", "seed"]).size().max()
    return bool(rows["horizon"].nunique() > 1 and curves <= len(PALETTE))


def plot_horizons(
    rows: pd.DataFrame,
    others: list[Any],
    alpha: float | None,
    ax: Axes | None,
    figsize: tuple[float, float] | None,
) -> Axes:
    """A curve for each setting of the `others` columns, of medians over the seeds."""
    if ax is None:
        ax = new_axes(9, 25)
        if figsize is not None:
            plt.gcf().set_size_inches(figsize)
    keys = rows[others].map(str).agg(", ".join, axis=1) if others else np.full(len(rows), "")
    curves = rows.groupby(keys, sort=False)
    handles: dict[str, Any] = {}
    for k, ((name, curve), color) in enumerate(zip(curves, PALETTE, strict=False)):
        at = curve.groupby("horizon")[["estimate", "lower", "upper", "model"]].median()
        x = at.index + _APART * (k - (curves.ngroups - 1) / 2)
        ax.vlines(x, at["lower"], at["upper"], color, linewidth=2)
        handles[literal(name)] = ax.plot(x, at["estimate"], "o-", color=color)[0]
        ax.plot(x, at["model"], "x--", color=color if others else PALETTE[1])
    level = "" if alpha is None else f"{100 * (1 - alpha):.6g}% "
    legend = {
        f"estimate, {level}interval": Line2D(
            [], [], color=GREY if others else PALETTE[0], marker="o"
        ),
        "the Markov model's prediction": Line2D(
            [], [], color=GREY if others else PALETTE[1], marker="x", linestyle="--"
        ),
    } | (handles if others else {})
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "frameon": False}
    heading = "medians over seeds" if rows["seed"].nunique() > 1 else None
    ax.legend(
        legend.values(), legend, title=heading, title_fontsize="small", fontsize="small", **place
    )
    parameters, horizons = rows["parameter"].unique(), rows["horizon"].unique()
    if "improvement" in parameters:
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    if len(horizons) <= _MOST_TICKS:
        ax.set_xticks(horizons)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("horizon (decisions)")
    ax.set_ylabel(literal(parameters[0]) if len(parameters) == 1 else "estimate")
    return ax
