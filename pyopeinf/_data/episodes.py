"""The public container of logged decisions."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from pyopeinf._data.arrays import log_from_arrays
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log


class Episodes:
    """Logged sequential decisions, checked and coded for the estimators."""

    def __init__(
        self,
        log: Log,
        labels: Labels,
        ids: pd.Index,
        *,
        notes: tuple[str, ...] = (),
        simulated: bool = False,
    ) -> None:
        self._log = log
        self._labels = labels
        self._ids = ids
        self._notes = notes
        self._simulated = simulated

    @classmethod
    def from_arrays(
        cls,
        states: Any,
        actions: Any,
        rewards: Any,
        *,
        behavior: Any = None,
        lengths: Any = None,
        terminal: Any = None,
        n_states: int | None = None,
        n_actions: int | None = None,
        simulated: bool = False,
    ) -> "Episodes":
        log, labels = log_from_arrays(
            states,
            actions,
            rewards,
            behavior=behavior,
            lengths=lengths,
            terminal=terminal,
            n_states=n_states,
            n_actions=n_actions,
            simulated=simulated,
        )
        return cls(log, labels, pd.RangeIndex(log.n_episodes), simulated=bool(simulated))

    @property
    def n_episodes(self) -> int:
        return self._log.n_episodes

    @property
    def n_transitions(self) -> int:
        return self._log.n_transitions

    @property
    def state_labels(self) -> list[Hashable]:
        return list(self._labels.states)

    @property
    def action_labels(self) -> list[Hashable]:
        return list(self._labels.actions)
