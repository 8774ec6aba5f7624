"""The forest plot of subgroups, and the effect along a moderator."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pyopeinf._data.values import count
from pyopeinf._errors import NotAvailableError
from pyopeinf._inference.wald import WaldTest
from pyopeinf._records.estimates import EstimateTable
from pyopeinf._records.study import Study
from pyopeinf._results.effect_words import effect_label, group_names, wald_text
from pyopeinf._results.frames import level_text
from pyopeinf._results.further import stored_test, table_frame
from pyopeinf._results.plots import GREY, PALETTE, literal, new_axes, set_title, side_legend


def draw_subgroups(
    study: Study, table: EstimateTable, whole: pd.Series, ax: Axes | None, alpha: float
) -> Axes:
    """`whole` is the improvement's row of the main table."""
    rows = table_frame(table, alpha)
    rows = rows[rows.index.get_level_values(-1) == "improvement"]
    names = [*group_names(rows.index), "all"]
    ax = ax or new_axes(len(names) + 1, max(map(len, names)) + 22)
    y = np.arange(len(rows))
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    ax.axvline(whole["estimate"], color=PALETTE[1], linewidth=0.8, linestyle="--", zorder=0)
    ax.hlines(y, rows["lower"], rows["upper"], color=PALETTE[0], linewidth=2)
    ax.plot(rows["estimate"], y, "s", color=PALETTE[0])
    ax.hlines(len(rows), whole["lower"], whole["upper"], color=PALETTE[1], linewidth=2)
    ax.plot(whole["estimate"], len(rows), "D", color=PALETTE[1])
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    sizes = ax.secondary_yaxis("right")
    pairs = zip(rows["units"], rows["decisions"], strict=True)
    texts = [f"{count(n, study.units.noun)}, {count(m, 'decision')}" for n, m in pairs]
    sizes.set_yticks(y, texts, fontsize="small", color="#555555")
    sizes.tick_params(length=0)
    sizes.spines["right"].set_visible(False)
    ax.set_xlabel(literal(effect_label(study, "identity")) + _test_line(table))
    return set_title(ax, study, f"subgroups, {level_text(alpha)} intervals")


def draw_moderation(study: Study, table: EstimateTable, ax: Axes | None, alpha: float) -> Axes:
    from scipy.special import stdtrit

    curve, is_log = table.details["curve"], table.details["link"] == "log"
    if curve is None:
        raise NotAvailableError(
            "The moderators are an intercept alone, so there is nothing to plot along."
        )
    points, ax = curve["points"], ax or new_axes(9)
    radius = stdtrit(curve["df"], 1 - alpha / 2) * points["std_error"].to_numpy()
    limits = points["estimate"].to_numpy() + np.array([0 * radius, -radius, radius])
    middle, lower, upper = np.exp(limits) if is_log else limits
    line, labels = pd.factorize(points["by"] if curve["by"] else np.zeros(len(points)))
    place, ticks = pd.factorize(points["along"])
    handles = []
    for k, color in enumerate(PALETTE[: len(labels)]):
        rows = line == k
        if curve["is_number"]:
            x = points["along"].to_numpy(np.float64)[rows]
            ax.fill_between(x, lower[rows], upper[rows], color=color, alpha=0.2, linewidth=0)
        else:
            x = place[rows] + 0.12 * (k - (len(labels) - 1) / 2)
            ax.vlines(x, lower[rows], upper[rows], color=color, linewidth=2)
        handles += ax.plot(x, middle[rows], "-" if curve["is_number"] else "o", color=color)
    if not curve["is_number"]:
        ax.set_xticks(range(len(ticks)), [literal(tick) for tick in ticks])
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    ax.axhline(float(is_log), color=GREY, linewidth=0.8, zorder=0)
    if is_log:
        _ratio_axis(ax)
    if curve["by"]:
        side_legend(ax, handles, list(labels), curve["by"])
    ax.set_xlabel(literal(curve["label"]))
    ax.set_ylabel(literal(effect_label(study, table.details["link"], separator="\n")))
    return set_title(ax, study, f"moderation, pointwise {level_text(alpha)} intervals")


def _ratio_axis(ax: Axes) -> None:
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def _test_line(table: EstimateTable) -> str:
    test = stored_test(table)
    return f"\n{wald_text(test)}" if isinstance(test, WaldTest) else ""
