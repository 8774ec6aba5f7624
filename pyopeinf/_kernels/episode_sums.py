"""Scores from each episode's sums by edge and by cell, in place of a walk along its rows.

NSAVE scores its recent episodes again at every refit. Where those are long and the edges few, a
dot product with their sums is several times quicker.
"""

from typing import NamedTuple

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.counts import rows_of
from pyopeinf._kernels.jit import kernel
from pyopeinf._kernels.numba_internals import by_reference
from pyopeinf._kernels.structs import CONSTANTS, SLOPES, EpisodeRows, ScoreTable

STEP = 8
"""The number of columns is a multiple of this."""


@by_reference
class EpisodeSums(NamedTuple):
    """The columns have the step weights by edge, the weighted rewards by cell, and then zeros."""

    sums: Floats  # (N, F), or empty
    coefficients: Floats  # (2, F): work space


@kernel
def sum_episodes(rows: EpisodeRows, cell: Ints, sums: Floats) -> None:
    """`cell` is that of each edge, and `sums` starts at 0."""
    for episode in range(len(sums)):
        for row in rows_of(rows.offsets, episode):
            edge, weight = rows.edge[row], rows.step_weight[row] if len(rows.step_weight) else 1.0
            sums[episode, edge] += weight
            sums[episode, len(cell) + cell[edge]] += weight * rows.reward[row]


@kernel(vectorize=True, reorder_sums=True)
def score_sums(
    rows: EpisodeRows,
    episodes: Ints,
    pointer: Ints,
    table: ScoreTable,
    by_episode: EpisodeSums,
    out: Floats,
) -> None:
    """Do as `score_episodes` does, where neither propensities by row nor `table.step` enter."""
    sums, coefficients = by_episode.sums, by_episode.coefficients
    for column in range(2):
        for cell in range(len(pointer) - 1):
            for edge in range(pointer[cell], pointer[cell + 1]):
                coefficients[column, edge] = table.edge[edge, CONSTANTS + column]
                coefficients[column, len(table.edge) + cell] = table.edge[edge, SLOPES + column]
    for position in range(len(out)):
        episode, target, other = episodes[position], 0.0, 0.0
        for term in range(sums.shape[1]):
            target += sums[episode, term] * coefficients[0, term]
            other += sums[episode, term] * coefficients[1, term]
        out[position, 0] = table.start[rows.first_state[episode], 0] + target
        out[position, 1] = table.start[rows.first_state[episode], 1] + other
