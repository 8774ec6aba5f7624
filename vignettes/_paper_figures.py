"""The figures of the simulation vignette. Stars are the values that the paper's text states."""

from typing import Any

import _paper_numbers as paper
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _paper_tables import by_length
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

ESTIMATORS = {"NSAVE": "#0072B2", "Hard greedy": "#009E73", "Smoothed": "#D55E00"}
DESIGNS = {
    "unique": "#0072B2",
    "tie": "#D55E00",
    "near_tie": "#009E73",
    "strong_overlap": "#CC79A7",
    "weak_overlap": "#E69F00",
}
GREY = "#8C8C8C"
LABELS = {
    "coverage_optimum": "coverage of the optimum",
    "coverage_lower_bound": "coverage of the lower bound",
    "rmse": "root mean squared error",
    "width": "mean width",
}


def _panels(n_rows: int, n_columns: int, height: float, width: float = 8.5, **options: Any) -> Any:
    size = {"figsize": (width, height), "layout": "constrained", "squeeze": False}
    figure, axes = plt.subplots(n_rows, n_columns, **size, **options)
    figure.suptitle("Simulated data", x=0.99, ha="right", size="x-small", color="0.4")
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _legend(figure: Figure) -> None:
    """Under the panels, with each label once."""
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    style = {"fontsize": "small", "frameon": False, "ncols": len(entries), "columnspacing": 1}
    figure.legend(entries.values(), entries, loc="outside lower center", **style)


def _size_axis(ax: Axes, sizes: pd.Series) -> None:
    ax.set(xscale="log", xlabel="episodes")
    ax.set_xticks(sizes.unique(), sizes.unique())
    ax.set_xticks([], minor=True)


def _band(ax: Axes, share: float, n_replications: int) -> None:
    """Where 95% of measured shares fall, if this is the true one."""
    radius = ndtri(0.975) * np.sqrt(share * (1 - share) / n_replications)
    ax.axhspan(share - radius, share + radius, color="0.92", label="Monte Carlo band")
    ax.axhline(share, color=GREY, linewidth=0.8)


def _curves(ax: Axes, summary: pd.DataFrame, design: str, measure: str) -> None:
    rows = summary[(summary["design"] == design) & (summary["length"] == 50)]
    if measure.startswith("coverage"):
        _band(ax, 0.95, rows["n_replications"].min())
    for name, color in ESTIMATORS.items():
        ours = rows[rows["estimator"] == name]
        ax.plot(ours["n_episodes"], ours[measure], "o-", color=color, markersize=4, label=name)
        if theirs := paper.POINTS.get((design, name, measure)):
            star = {"markersize": 13, "markeredgecolor": "black", "markeredgewidth": 0.6}
            ax.plot(theirs.keys(), theirs.values(), "*", color=color, zorder=3, **star)
            ax.plot([], [], "*", color="white", label="stated in the paper", **star)
    if measure in ("rmse", "width"):
        ax.update_datalim([(rows["n_episodes"].min(), 0)])
    ax.set(title=design.replace("_", " "), ylabel=LABELS.get(measure, measure))
    _size_axis(ax, rows["n_episodes"])


def curves(summary: pd.DataFrame, layout: list[list[tuple[str, str]]]) -> None:
    """At L=50, a panel for each (design, measure). A row with one measure shares its scale."""
    alike = all(len({measure for _, measure in row}) == 1 for row in layout)
    figure, axes = _panels(len(layout), 2, 0.7 + 2.9 * len(layout), sharey=alike and "row")
    for ax, panel in zip(axes.flat, (panel for row in layout for panel in row), strict=True):
        _curves(ax, summary, *panel)
    _legend(figure)


def choices(replications: pd.DataFrame) -> None:
    figure, ((ax,),) = _panels(1, 1, 3.4, width=5.5)
    rows = replications.query("design == 'tie' and length == 50")
    _band(ax, 0.5, rows["replication"].nunique())
    shares = rows.pivot_table("first_action", "n_episodes", "estimator")
    for name in ("NSAVE", "Hard greedy"):
        ax.plot(shares[name], "o-", color=ESTIMATORS[name], markersize=4, label=name)
    ax.set(ylim=(0, 1), ylabel="chance of the first action", title="tie")
    _size_axis(ax, rows["n_episodes"])
    _legend(figure)


def lower_bounds(summary: pd.DataFrame) -> None:
    figure, (axes,) = _panels(1, 2, 3.8, sharey=True)
    for ax, (length, rows) in zip(
        axes, summary.query("estimator == 'NSAVE'").groupby("length"), strict=True
    ):
        _band(ax, 0.95, rows["n_replications"].min())
        for design, color in DESIGNS.items():
            ours = rows[rows["design"] == design].set_index("n_episodes")["coverage_lower_bound"]
            ax.plot(ours, "o-", color=color, markersize=4, label=design.replace("_", " "))
        for end in paper.LOWER_BOUND_COVERAGE:
            ax.axhline(end, color="black", linestyle=":", linewidth=1, label="the paper's range")
        ax.set(title=f"NSAVE, L={length}", ylabel=LABELS["coverage_lower_bound"])
        _size_axis(ax, rows["n_episodes"])
    _legend(figure)


def horizons(summary: pd.DataFrame) -> None:
    figure, ((ax,),) = _panels(1, 1, 4.8, width=5.5)
    spreads = by_length(summary, "sd")
    ends = np.array([0, 1.05 * spreads[25].max()])
    ax.fill_between(ends, *np.outer(paper.SD_RATIO, ends), color="0.92", label="the paper's range")
    ax.plot(ends, ends, color=GREY, linewidth=0.8)
    for name, color in ESTIMATORS.items():
        ours = spreads.xs(name, level="estimator")
        ax.plot(ours[25], ours[50], "o", color=color, markersize=4, label=name)
    ax.set(xlabel="standard deviation at L=25", ylabel="at L=50", aspect="equal")
    _legend(figure)


def normal_quantiles(rows: pd.DataFrame) -> None:
    figure, axes = _panels(3, 5, 6.2, width=9.5, sharex=True, sharey=True)
    for row_of_axes, n_episodes in zip(axes, (100, 250, 1000), strict=True):
        for ax, (design, color) in zip(row_of_axes, DESIGNS.items(), strict=True):
            cell = rows[(rows["design"] == design) & (rows["n_episodes"] == n_episodes)]
            normal = ndtri((np.arange(len(cell)) + 0.5) / len(cell))
            ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
            ax.plot(normal, np.sort(cell["z"]), ".", color=color, markersize=3)
            ax.set_title(f"{design.replace('_', ' ')}, N={n_episodes}", size="small")
    figure.supxlabel("standard normal quantile", size="medium")
    figure.supylabel("studentized NSAVE", size="medium")
