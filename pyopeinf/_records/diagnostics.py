"""The report on how well the data suit the method."""

import copy
import html
import textwrap
from dataclasses import dataclass, field

import pandas as pd

from pyopeinf._constants import thresholds

_TITLES = {
    "overlap": "Overlap of the policy with the data",
    "action_shares": "Share of discounted decisions, by action",
    "sparse_cells": (
        f"Cells with fewer than {thresholds.SPARSE_COUNT} transitions, by the policy's occupancy"
    ),
    "action_gaps": "Gap between the two best actions, by the policy's occupancy",
    "stability": "Agreement of the evaluated policies with the final one",
    "checks": "Checks of the assumptions, clustered by episode",
    "model_check": "The Markov model's prediction at this horizon, against the estimate",
}
_ROWS_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """How well the data suit the method. Occupancy is a share of discounted decisions.

    With continuous states, `sparse_cells`, `action_gaps` and `stability` are empty.

    Attributes
    ----------
    overlap : Series
        ``largest_weight`` (relative to the mean weight), ``effective_transitions`` and
        ``effective_episodes`` (Kish's effective sample sizes), ``effective_share`` (of the
        transitions), and ``unsupported_occupancy`` (on actions never logged in their state).
        At a horizon also ``windows``, ``effective_windows`` (Kish's number of those that follow
        the policy to their end) and ``completed_share`` (cut short, and completed by the model).
    action_shares : DataFrame
        The occupancy of each action, under the policy, the behavior and any baseline.
    sparse_cells : DataFrame
        The states and actions with fewer than 10 transitions.
    action_gaps : DataFrame
        By state: the two best actions, the gap between their Q-values, a rough standard error
        of it, and the occupancy.
    stability : DataFrame
        By state: how far the policies evaluated over all orderings or splits agree with the
        final policy, from 0 to 1.
    checks : DataFrame
        Tests of time-homogeneity and of the Markov property. Each row asks whether an outcome
        depends on a covariate once the state and action are known. Unless a table gives the
        behavior policy, its steadiness over time is tested too. ``check_p_value`` corrects the
        smallest p-value of a check for its number of rows.
    notes : tuple of str
        They say in plain words what may limit or bias the results.
    model_check : DataFrame
        At a horizon, for each parameter: the ``estimate``, what the Markov ``model`` predicts,
        their ``difference``, its ``std_error`` and a ``p_value``. Otherwise it is empty.
    """

    overlap: pd.Series
    action_shares: pd.DataFrame
    sparse_cells: pd.DataFrame
    action_gaps: pd.DataFrame
    stability: pd.DataFrame
    checks: pd.DataFrame
    notes: tuple[str, ...]
    _warnings: tuple[str, ...] = ()  # those of the notes that make the numbers unsafe
    model_check: pd.DataFrame = field(default_factory=pd.DataFrame)
    _tables: dict[str, pd.DataFrame | pd.Series] = field(default_factory=dict)
    """These are further tables and counts, by name."""

    def copy(self) -> "Diagnostics":
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        parts = [
            f"{title}\n{table.to_string(index=False, float_format='{:.3g}'.format)}{rest}"
            for title, table, rest in self._sections()
        ]
        notes = [textwrap.fill(f"- {note}", 78, subsequent_indent="  ") for note in self.notes]
        return "\n\n".join([*parts, "\n".join(notes) or "The diagnostics found no problem."])

    def _repr_html_(self) -> str:
        parts = [
            f"<h4>{title}</h4>{table.to_html(index=False, float_format='{:.3g}'.format)}{rest}"
            for title, table, rest in self._sections()
        ]
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return "".join(parts) + f"<ul>{notes}</ul>"

    def _sections(self) -> list[tuple[str, pd.DataFrame, str]]:
        sections = []
        for name, title in _TITLES.items():
            table = getattr(self, name)
            if isinstance(table, pd.Series):
                table = table.rename_axis("measure").reset_index(name="value")
            elif table.index.names != [None]:
                table = table.reset_index(allow_duplicates=True)
            hidden = 0 if name == "checks" else max(len(table) - _ROWS_SHOWN, 0)
            rest = f"\n... and {hidden:,} more in {name}" if hidden else ""
            if len(table):
                sections.append((title, table.head(len(table) - hidden), rest))
        return sections
