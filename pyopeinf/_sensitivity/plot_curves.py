"""Draw estimates against the horizon or the budget, beside what each is to be compared with."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pyopeinf._inference.parameters import GAIN_OVER_RANDOM, IMPROVEMENT
from pyopeinf._results.plots import BESIDE, GREY, PALETTE, literal

_MOST_TICKS = 12
_APART = {"horizon": 0.08, "budget": 0.012}  # The bars of two settings lie so far apart.
_COMPARED = {"horizon": "the Markov model's prediction", "budget": "as many at random"}
_TITLES = {"horizon": "horizon (decisions)", "budget": "budget (share of available decisions)"}


def curve_option(rows: pd.DataFrame) -> str | None:
    """Name the option to draw along: one with several values, and colors enough for the rest."""
    for name in _TITLES:
        if {name, "model"} <= set(rows) and rows[name].dtype.kind in "iuf":
            curves = rows.groupby([name, "seed"]).size().max()
            if rows[name].nunique() > 1 and curves <= len(PALETTE):
                return name
    return None


def with_compared(rows: pd.DataFrame, table: pd.DataFrame, option: str) -> pd.DataFrame:
    """Add the model's prediction, or the improvement from treating the same share at random."""
    if option == "horizon":
        return rows.assign(compared=rows["model"])
    keys = list(table.columns[: table.columns.get_loc("seed") + 1])
    gains = table.loc[table["parameter"] == GAIN_OVER_RANDOM, [*keys, "estimate"]]
    gains = gains.rename(columns={"estimate": "compared"}).assign(parameter=IMPROVEMENT)
    rows = rows.merge(gains, how="left", on=[*keys, "parameter"])
    return rows.assign(compared=rows["estimate"] - rows["compared"])


def plot_curves(
    ax: Axes, rows: pd.DataFrame, option: str, others: list[Any], interval: str
) -> None:
    """Draw a curve of medians over the seeds for each setting of the `others` columns."""
    keys = rows[others].map(str).agg(", ".join, axis=1) if others else np.full(len(rows), "")
    curves = rows.groupby(keys, sort=False)
    handles: dict[str, Any] = {}
    for k, ((name, curve), color) in enumerate(zip(curves, PALETTE, strict=False)):
        at = curve.groupby(option)[["estimate", "lower", "upper", "compared"]].median()
        x = at.index + _APART[option] * (k - (curves.ngroups - 1) / 2)
        ax.vlines(x, at["lower"], at["upper"], color, linewidth=2)
        handles[literal(name)] = ax.plot(x, at["estimate"], "o-", color=color)[0]
        ax.plot(x, at["compared"], "x--", color=color if others else PALETTE[1])
    own, compared = (GREY, GREY) if others else PALETTE[:2]
    legend = {f"estimate, {interval}": Line2D([], [], color=own, marker="o")}
    if rows["compared"].notna().any():
        legend[_COMPARED[option]] = Line2D([], [], color=compared, marker="x", linestyle="--")
    legend |= handles if others else {}
    heading = "medians over seeds" if rows["seed"].nunique() > 1 else None
    ax.legend(legend.values(), legend, title=heading, title_fontsize="small", **BESIDE)
    if rows["parameter"].isin([IMPROVEMENT, GAIN_OVER_RANDOM]).any():
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    if option == "horizon" and len(horizons := rows[option].unique()) <= _MOST_TICKS:
        ax.set_xticks(horizons)
    elif option == "horizon":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel(_TITLES[option])
