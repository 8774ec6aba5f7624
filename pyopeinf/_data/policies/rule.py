"""A learned rule, to read, to apply and to export."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log, States
from pyopeinf._data.policies.conditions import if_then, quoted
from pyopeinf._data.policies.rule_form import tree_document
from pyopeinf._data.policies.tree import (
    Node,
    is_available,
    leaf_probabilities,
    questions,
    rows_by_leaf,
    tree_policy,
)
from pyopeinf._data.sources import count_rows, read_columns
from pyopeinf._data.values import Lookup
from pyopeinf._errors import DataWarning, warn

_RANDOMIZES = (
    "The rule randomizes in some of these rows, and predict gives only the likeliest action, which "
    'does not keep to a budget. Draw the actions by the fit\'s predict with kind="probability".'
)
SPLIT_COLUMNS = {
    "column": str,
    "split": str,
    "share": float,
    "column_share": float,
    "in_rule": bool,
}


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """The policy that all episodes give: a tree, a table, or the pooled learner's effects.

    It prints as if-then lines. Pass it as a policy, to `PolicyValue` for example, to evaluate it on
    new episodes.
    """

    _root: Node  # A rule that is no tree has its policy here, or None in a `FinalFit`.
    _labels: Labels
    _shares: tuple[float, ...]  # Each leaf has its share of the decisions that had a choice.
    _splits: pd.DataFrame
    _learned_from: int  # This is the checksum of the training episodes.
    _assignments: tuple[Any, ...] = ()  # These are the fields of their `reuse.Assignments`.

    @property
    def splits(self) -> pd.DataFrame:
        """How often each split recurs in the trees that were evaluated, the commonest first.

        ``share`` is the weighted share of those trees that have the ``split``, ``column_share`` of
        those that ask about its ``column`` at all, and ``in_rule`` says whether this rule has it.
        A feature has one row, with the middle 80% of its cuts. Other rules than trees have none.
        """
        return self._splits.copy()

    def predict(self, states: Any) -> pd.Series:
        """The action for each row of a frame.

        It needs only the columns that the rule asks about, and that of availability if any. Where
        a rule randomizes, as it may under a budget, this is the likeliest action, with a warning.
        To keep to the budget, draw by the probabilities of `to_dict` or of `Results.predict`.

        Parameters
        ----------
        states : DataFrame
            Or any table that `Episodes.from_frame` takes.

        Returns
        -------
        Series
            The actions' labels.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> data = ope.designs.unique().sample(200, 30)  # Simulated.
        >>> rule = ope.NSAVE(data, 0.7, policy_class=ope.Tree(), n_repeats=1).fit().rule
        >>> actions = rule.predict({"state": [0, 5]})
        """
        labels, gate = self._labels, self._labels.available_column
        wanted = dict.fromkeys(self._asks_about(), "a column of the rule")
        wanted |= {} if gate is None else {gate: "available"}
        columns = read_columns(states, wanted)
        n_rows = len(next(iter(columns.values()))) if columns else count_rows(states)
        lookup, rows = Lookup(labels.actions), np.arange(n_rows)
        actions = np.full(n_rows, lookup.find(labels.default_action))
        if gate is not None:
            rows = rows[is_available(columns[gate], gate)]
        actions[rows] = self._likeliest(columns, rows)
        index = states.index if isinstance(states, pd.DataFrame) else None
        return pd.Series(labels.action_index().take(actions), index=index)

    def to_dict(self) -> dict[str, Any]:
        """The rule as plain JSON values, for an app to run without this package.

        Returns
        -------
        dict
            It gives each action's probability from a row's columns, and says what to do with a
            blank or an unknown label. The form has a ``version``, and the manual's page on
            deploying a rule specifies it. It holds no episode's data.

        Examples
        --------
        >>> import json
        >>> import pyopeinf as ope
        >>> data = ope.designs.unique().sample(200, 30)  # Simulated.
        >>> rule = ope.NSAVE(data, horizon=1, baseline=0, budget=0.3, n_repeats=1).fit().rule
        >>> text = json.dumps(rule.to_dict())
        """
        return self._document()

    def __repr__(self) -> str:
        return "\n".join(map(": ".join, [*self._lines(), *self._exceptions()]))

    def _asks_about(self) -> list[Any]:
        return list(dict.fromkeys(one.column for one in questions(self._root)))

    def _likeliest(self, columns: Any, rows: Ints) -> Ints:
        chances = self._probabilities(columns, rows)
        if (chances.max(axis=1) < 1).any():
            warn(_RANDOMIZES, DataWarning)
        return chances.argmax(axis=1)

    def _probabilities(self, columns: Any, rows: Ints) -> Floats:
        """Apply the rule to these rows of some named columns, which all had a choice."""
        chances = np.zeros((rows.max(initial=-1) + 1, len(self._labels.actions)))
        for leaf, inside in rows_by_leaf(self._root, lambda c, at: columns[c].iloc[at], rows):
            chances[inside] = leaf_probabilities(leaf, self._labels)
        return chances[rows]

    def _as_policy(self, labels: Labels, available: Bools, name: str) -> Callable[[States], Floats]:
        """Return the rule as a policy of other data's states."""
        return tree_policy(self._root, labels, available, name)

    def _document(self) -> dict[str, Any]:
        return tree_document(self._root, self._labels)

    def _lines(self) -> list[tuple[str, str]]:
        return if_then(self._root)

    def _exceptions(self) -> list[tuple[str, str]]:
        gate, default = self._labels.available_column, quoted(self._labels.default_action)
        return [] if gate is None else [(f"but if not {quoted(gate)}", default)]


def no_splits() -> pd.DataFrame:
    return pd.DataFrame(columns=list(SPLIT_COLUMNS)).astype(SPLIT_COLUMNS)


def checksum(log: Log) -> int:
    """Identify the episodes, whichever columns make the state."""
    return zlib.crc32(log.reward.data, zlib.crc32(log.action.data, zlib.crc32(log.offsets.data)))
