"""A learned tree, to read and to apply."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.policies.conditions import if_then, quoted
from pyopeinf._data.policies.tree import Node, is_available, questions, rows_by_leaf
from pyopeinf._data.sources import count_rows, read_columns
from pyopeinf._data.values import Lookup


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """The tree that all episodes give. It prints as if-then lines.

    Pass it as a policy, to `PolicyValue` for example, to evaluate it on new episodes.
    """

    _root: Node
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
        A feature has one row, with the middle 80% of its cuts.
        """
        return self._splits.copy()

    def predict(self, states: Any) -> pd.Series:
        """The action for each row of a frame.

        It needs only the columns that the rule asks about, and that of availability if any.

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
        wanted = {one.column: "a column of the rule" for one in questions(self._root)}
        wanted |= {} if gate is None else {gate: "available"}
        columns = read_columns(states, wanted)
        n_rows = len(next(iter(columns.values()))) if columns else count_rows(states)
        lookup, rows = Lookup(labels.actions), np.arange(n_rows)
        actions = np.full(n_rows, lookup.find(labels.default_action))
        if gate is not None:
            rows = rows[is_available(columns[gate], gate)]
        for action, inside in rows_by_leaf(self._root, lambda c, at: columns[c].iloc[at], rows):
            actions[inside] = lookup.find(action)
        index = states.index if isinstance(states, pd.DataFrame) else None
        return pd.Series(labels.action_index().take(actions), index=index)

    def __repr__(self) -> str:
        return "\n".join(map(": ".join, [*if_then(self._root), *self._exceptions()]))

    def _exceptions(self) -> list[tuple[str, str]]:
        gate, default = self._labels.available_column, quoted(self._labels.default_action)
        return [] if gate is None else [(f"but if not {quoted(gate)}", default)]


def checksum(log: Log) -> int:
    """Identify the episodes, whichever columns make the state."""
    return zlib.crc32(log.reward.data, zlib.crc32(log.action.data, zlib.crc32(log.offsets.data)))
