"""The states of some transitions, each once, and the basis at them.

A next state is mostly the next row's state, so one matrix serves as both.
"""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import States
from pyopeinf._learners.training_data import TrainingData

_SPARE = 4  # NSAVE's default schedule ends with about so many times its first episodes


@dataclass(frozen=True, eq=False)
class Points:
    """`states`, and where among them each transition begins and ends, and each start lies."""

    states: States
    here: Ints
    ahead: Ints
    start: Ints


def find_points(data: TrainingData) -> Points:
    """With features, the transitions' own states come first, in order."""
    here, ahead, start = data.states, data.next_states, data.start_states
    if not data.feature_names:
        met = np.zeros(data.n_states, dtype=np.bool_)
        met[here.codes] = met[ahead.codes] = met[start.codes] = True
        codes, place = np.flatnonzero(met), np.cumsum(met) - 1
        states = States(codes, np.empty((len(codes), 0)))
        return Points(states, place[here.codes], place[ahead.codes], place[start.codes])
    rows, is_new = np.arange(len(here)), np.ones(len(here), dtype=np.bool_)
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


class Stack:
    """A matrix that gains rows in spare room, which leaves those before them as they are."""

    def __init__(self, matrix: Floats, spare: Floats | None = None) -> None:
        """`spare` begins with the matrix."""
        self.matrix, self._spare = matrix, spare

    def extended(self, rows: Floats, expected: int) -> "Stack":
        """`expected` is about the most rows that it could come to hold."""
        old, new = len(self.matrix), len(self.matrix) + len(rows)
        room, self._spare = self._spare, None  # a second extension must not write over the first
        if room is None or len(room) < new:
            size = min(_SPARE * new, expected) if new <= expected else new + new // 2
            room = np.empty((size, rows.shape[1]))
            room[:old] = self.matrix
        room[old:new] = rows
        return Stack(room[:new], room)
