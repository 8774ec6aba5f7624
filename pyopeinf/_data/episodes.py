"""The public container of logged decisions."""

from collections.abc import Hashable

import pandas as pd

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
