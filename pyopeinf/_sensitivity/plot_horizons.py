"""Draw estimates against the horizon, beside the Markov model's prediction."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pyopeinf._results.plots import BESIDE, GREY, PALETTE, literal

_MOST_TICKS = 12
_APART = 0.08  # The bars of two settings lie this many decisions apart.


def varies_the_horizon(rows: pd.DataFrame) -> bool:
    """Say whether there are several horizons, and colors enough for the other settings."""
    if not {"horizon", "model"} <= set(rows) or rows["horizon"].dtype.kind not in "iuf":
        return False
    curves = rows.groupby(["horizon", "seed"]).size().max()
    return bool(rows["horizon"].nunique() > 1 and curves <= len(PALETTE))


def plot_horizons(ax: Axes, rows: pd.DataFrame, others: list[Any], interval: str) -> None:
    """Draw a curve of medians over the seeds for each setting of the `others` columns."""
    keys = rows[others].map(str).agg(", ".join, axis=1) if others else np.full(len(rows), "")
    curves = rows.groupby(keys, sort=False)
    handles: dict[str, Any] = {}
    for k, ((name, curve), color) in enumerate(zip(curves, PALETTE, strict=False)):
        at = curve.groupby("horizon")[["estimate", "lower", "upper", "model"]].median()
        x = at.index + _APART * (k - (curves.ngroups - 1) / 2)
        ax.vlines(x, at["lower"], at["upper"], color, linewidth=2)
        handles[literal(name)] = ax.plot(x, at["estimate"], "o-", color=color)[0]
        ax.plot(x, at["model"], "x--", color=color if others else PALETTE[1])
    legend = {
        f"estimate, {interval}": Line2D([], [], color=GREY if others else PALETTE[0], marker="o"),
        "the Markov model's prediction": Line2D(
            [], [], color=GREY if others else PALETTE[1], marker="x", linestyle="--"
        ),
    } | (handles if others else {})
    heading = "medians over seeds" if rows["seed"].nunique() > 1 else None
    ax.legend(legend.values(), legend, title=heading, title_fontsize="small", **BESIDE)
    if (rows["parameter"] == "improvement").any():
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    if len(horizons := rows["horizon"].unique()) <= _MOST_TICKS:
        ax.set_xticks(horizons)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("horizon (decisions)")
