"""The plot of missing outcomes and dropout, by action and over time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from pyopeinf._errors import NotAvailableError
from pyopeinf._records.study import Study
from pyopeinf._results.plots import GREY, action_colors, new_axes, set_title, side_legend

_EVENTS = {
    "outcome missing": ("missing", "decisions", "-"),
    "dropout": ("dropout", "at_risk", "--"),
}


def draw_missing(study: Study, counts: pd.DataFrame | pd.Series | None, ax: Axes | None) -> Axes:
    if not isinstance(counts, pd.DataFrame):
        raise NotAvailableError(
            "These results record no missing outcome and no dropout, so there is nothing to plot."
        )
    ax, actions = ax or new_axes(9), study.labels.actions
    colors = action_colors(len(actions))
    handles, names = [Line2D([], [], color=color) for color in colors], [*actions]
    for name, (events, among, style) in _EVENTS.items():
        if not counts[events].any() and (events == "dropout" or counts["dropout"].any()):
            continue
        for a, color in enumerate(colors):
            rows = counts.iloc[a :: len(actions)].query(f"{among} > 0")
            time = rows.index.get_level_values("decision")
            ax.plot(time, rows[events] / rows[among], style, color=color, marker=".")
        handles.append(ax.plot([], [], style, color=GREY)[0])
        names.append(name)
    ax.set(xlabel="decision", ylabel="share of available decisions", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    side_legend(ax, handles, names, study.labels.action_column)
    return set_title(ax, study, "missing outcomes and dropout")
