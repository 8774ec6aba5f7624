"""Draw a sensitivity table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pyopeinf._data.values import listing
from pyopeinf._errors import DataError
from pyopeinf._results.frames import level_text
from pyopeinf._results.plots import BESIDE, GREY, PALETTE, literal, new_axes
from pyopeinf._sensitivity.plot_curves import curve_option, plot_curves, with_compared

_MOST_SETTINGS = 200
_SEEDS_BELOW = 0.3  # The seeds' estimates lie this share of a row below their median.


def plot_settings(
    table: pd.DataFrame,
    *,
    parameter: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    figsize: tuple[float, float] | None = None,
    title: str | None = None,
) -> Axes:
    rows = _rows_of(table, parameter)
    parameters = list(rows["parameter"].unique())
    columns = _setting_columns(rows, by) + ["parameter"] * (len(parameters) > 1)
    columns = list(dict.fromkeys(columns)) or ["parameter"]
    groups = [group for _, group in rows.groupby(columns, sort=False, dropna=False, observed=True)]
    if len(groups) > _MOST_SETTINGS:
        raise DataError(
            f"{len(groups):,} settings are too many for one plot; the limit is {_MOST_SETTINGS}. "
            "Select some of the rows first."
        )
    names = [_name(group, columns) for group in groups]
    simulated = " (simulated data)" * bool("simulated" in rows and rows["simulated"].any())
    estimator, alpha = table.attrs.get("estimator", "Estimates"), table.attrs.get("alpha")
    interval = "interval" if alpha is None else f"{level_text(alpha)} interval"
    label = literal(parameters[0]) if len(parameters) == 1 else "estimate"
    if by is None and (option := curve_option(rows)):
        ax = ax or new_axes(9, 25, figsize)
        others = [name for name in columns if name != option]
        plot_curves(ax, with_compared(rows, table, option), option, others, interval)
        ax.set_ylabel(label)
        ax.set_title((title or f"{estimator} by {option}") + simulated, loc="left")
        return ax
    ax = ax or new_axes(len(groups) + 1, max(map(len, names)) + 12, figsize)
    _draw(ax, groups, interval)
    ax.set_yticks(range(len(groups)), names)
    ax.set(ylim=(len(groups) - 0.3, -0.7), xlabel=label)
    if columns != ["parameter"]:
        ax.set_ylabel(literal(", ".join(map(str, columns))))
    if "improvement" in parameters:
        ax.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    ax.set_title((title or f"{estimator} by setting") + simulated, loc="left")
    return ax


def _rows_of(table: pd.DataFrame, parameter: str | Sequence[str] | None) -> pd.DataFrame:
    present = list(table["parameter"].unique())
    if not present:
        raise DataError("The table has no rows to plot.")
    if parameter is None:
        parameter = "improvement" if "improvement" in present else present
    wanted = [parameter] if isinstance(parameter, str) else list(parameter)
    if not wanted or not set(wanted) <= set(present):
        raise DataError(f"parameter must be among {listing(present)}, not {parameter!r}.")
    return table[table["parameter"].isin(wanted)]


def _setting_columns(rows: pd.DataFrame, by: str | Sequence[str] | None) -> list[Any]:
    if by is None:
        columns = list(rows.columns[: rows.columns.get_loc("seed")])
    else:
        columns = [by] if isinstance(by, str) else list(by)
    if unknown := [name for name in columns if name not in rows]:
        raise DataError(f"by names {listing(unknown)}, which the table lacks.")
    if rows.duplicated([*columns, "seed", "parameter"]).any():
        raise DataError(
            "Different settings would share a line of the plot. Name all the columns that tell "
            "them apart in `by`, or select some of the rows first."
        )
    return columns


def _name(group: pd.DataFrame, columns: list[Any]) -> str:
    values = [group[column].iloc[0] for column in columns]
    name = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values)
    n_failed = group["estimate"].isna().sum()
    return literal(name) + (f" ({n_failed} of {len(group)} failed)" if n_failed else "")


def _draw(ax: Axes, groups: list[pd.DataFrame], interval: str) -> None:
    numbers = [name for name in ("estimate", "lower", "upper", "lower_bound") if name in groups[0]]
    median = pd.DataFrame([group[numbers].dropna().median() for group in groups])
    sizes = [len(group) for group in groups]
    y, several = np.arange(len(groups)), max(sizes) > 1
    ax.plot(median["estimate"], y, "o", color=PALETTE[0], label="estimate")
    ax.hlines(y, median["lower"], median["upper"], PALETTE[0], lw=2.5, label=interval)
    if "lower_bound" in median:
        ax.plot(median["lower_bound"], y, "k|", markersize=9, label="one-sided lower bound")
    if several:
        estimates = np.concatenate([group["estimate"] for group in groups])
        below = np.repeat(y, sizes) + _SEEDS_BELOW
        ax.plot(estimates, below, ".", color=GREY, ms=4, alpha=0.6, label="each seed's estimate")
    ax.legend(title="medians over seeds" if several else None, title_fontsize="small", **BESIDE)
