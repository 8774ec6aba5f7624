"""The distinct states of some decisions, at which every function of the state is worked out.

This is where discrete and continuous states differ. What scores a decision sees only its place.
"""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.log import Log, LoggedStates, States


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
    states = LoggedStates(
        np.append(
            log.state[rows],
            np.where(log.next_state[ends] < 0, log.state[ends], log.next_state[ends]),
        ),
        np.vstack([log.features.take(rows, axis=0), log.next_features[ends]]),
        np.vstack([log.covariates.take(rows, axis=0), log.next_covariates[ends]]),
    )
    return Points(states, here, ahead, here)


def join_states(*parts: States) -> States:
    codes = np.concatenate([part.codes for part in parts])
    return States(codes, np.concatenate([part.features for part in parts]))
