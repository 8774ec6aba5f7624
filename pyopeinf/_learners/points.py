"""The distinct states of some decisions, at which every function of the state is worked out.

This is where discrete and continuous states differ. What scores a decision sees only its place.
"""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.log import Log, LoggedStates, States
from pyopeinf._jobs.caching import cached_property


class Points(NamedTuple):
    """The states, and where among them each decision begins and leads, and each start lies."""

    states: States
    here: Ints
    ahead: Ints
    start: Ints


def continuous_points(here: States, ahead: States, start: States) -> Points:
    """The decisions' own states come first, in order. A next state is mostly the next row's."""
    rows, is_new = np.arange(len(here), dtype=np.int32), np.ones(len(here), dtype=np.bool_)
    is_new[:-1] = ahead.codes[:-1] != here.codes[1:]
    for following, next_row in zip(ahead.features[:-1].T, here.features[1:].T, strict=True):
        is_new[:-1] |= following != next_row
    new, places = np.flatnonzero(is_new), rows + 1
    places[new] = len(rows) + np.arange(len(new))
    if start is here:
        return Points(join_states(here, ahead[new]), rows, places, rows)
    starts = len(rows) + len(new) + np.arange(len(start))
    return Points(join_states(here, ahead[new], start), rows, places, starts)


def decision_points(log: Log, rows: Ints, linked: Bools) -> Points:
    """Give each decision a point of its own, so that a model may read more than the state.

    `linked` says which of these rows the next decision follows. The others' next states come last.
    """
    here, ends = np.arange(len(rows), dtype=np.int32), rows[~linked]
    ahead = np.where(linked, here + 1, len(rows) + np.cumsum(~linked) - 1).astype(np.int32)
    return Points(_DecisionStates(log, rows, ends), here, ahead, here)


class _DecisionStates(LoggedStates):
    """The states at some rows, and after some ends. The pooled learner needs no copy of columns."""

    def __init__(self, log: Log, rows: Ints, ends: Ints) -> None:
        following = np.where(log.next_state[ends] < 0, log.state[ends], log.next_state[ends])
        vars(self).update(codes=np.append(log.state[rows], following), known={})
        self._log, self._rows, self._ends = log, rows, ends

    @cached_property
    def features(self) -> Floats:  # type: ignore[override]
        return self._gathered(self._log.features, self._log.next_features)

    @cached_property
    def covariates(self) -> Floats:  # type: ignore[override]
        return self._gathered(self._log.covariates, self._log.next_covariates)

    def _gathered(self, before: Floats, after: Floats) -> Floats:
        found = before.take(np.append(self._rows, self._ends), axis=0)
        found[len(self._rows) :] = after[self._ends]
        return found


def join_states(*parts: States) -> States:
    codes = np.concatenate([part.codes for part in parts])
    return States(codes, np.concatenate([part.features for part in parts]))
