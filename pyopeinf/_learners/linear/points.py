"""The states at which the linear learner expands its basis, and the matrix that holds it."""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._learners.points import Points
from pyopeinf._learners.training_data import TrainingData

_SPARE = 4  # NSAVE's default schedule ends with about so many times its first episodes


def find_points(data: TrainingData) -> Points:
    """Of the discrete states, keep only those that these episodes meet."""
    if data.feature_names:
        return data._continuous_points
    parts = [states.codes for states in (data.states, data.next_states, data.start_states)]
    met = np.bincount(np.concatenate(parts), minlength=data.n_states) > 0
    place = np.cumsum(met) - 1
    return Points(data._problem.all_states[met], *(place[codes] for codes in parts))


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
