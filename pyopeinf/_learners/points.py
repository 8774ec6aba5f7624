"""The distinct states of some decisions, at which every function of the state is worked out.

This is where discrete and continuous states differ. What scores a decision sees only its place.
"""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Ints
from pyopeinf._data.log import States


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


def join_states(*parts: States) -> States:
    codes = np.concatenate([part.codes for part in parts])
    return States(codes, np.concatenate([part.features for part in parts]))
