"""Transitions to edges, and episodes to counts."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._kernels.jit import buffer_kernel, inlined, summing_kernel
from pyopeinf._kernels.pairs import add, load_pair, pair, store_pair
from pyopeinf._kernels.prefetch import CACHED_TRANSITIONS, look_ahead
from pyopeinf._kernels.structs import COUNT, Counts, Walks


@buffer_kernel
def mark_edges(
    state: Ints, action: Ints, next_state: Ints, permitted: Bools, seen: Bools, key: Ints
) -> None:
    """Give each transition its place in `seen`, a flat (cells, S + 1) table, and mark it."""
    n_outcomes, n_actions = permitted.shape[0] + 1, permitted.shape[1]
    for row in range(len(key)):
        key[row] = (state[row] * n_actions + action[row]) * n_outcomes + next_state[row] + 1
    for row in range(len(key)):
        seen[key[row]] = True


@buffer_kernel
def renumber(key: Ints, number: Ints) -> None:
    for row in range(len(key)):
        key[row] = number[key[row]]


@summing_kernel
def moments(values: Floats) -> tuple[float, float]:
    """The mean and the standard deviation, in one pass. Equal values give exactly 0."""
    origin, total, squares = values[0], 0.0, 0.0
    for row in range(len(values)):
        total += values[row] - origin
        squares += (values[row] - origin) ** 2
    shift = total / len(values)
    return origin + shift, np.sqrt(max(squares / len(values) - shift * shift, 0.0))


@inlined
def count_episode(walks: Walks, episode: int, counts: Counts) -> None:
    edges, edge, reward, step_weight = counts.edges, walks.edge, walks.reward, walks.step_weight
    counts.first[walks.first_state[episode]] += 1.0
    # Unsigned rows spare the test for a negative index.
    first, stop = np.uint64(walks.offsets[episode]), np.uint64(walks.offsets[episode + 1])
    for row in range(first, stop):
        e = edge[row]
        store_pair(edges, e, COUNT, add(load_pair(edges, e, COUNT), pair(1.0, reward[row])))
    if len(step_weight):
        for row in range(first, stop):
            counts.mass[edge[row]] += step_weight[row]


@buffer_kernel
def add_counts(walks: Walks, episodes: Ints, counts: Counts) -> None:
    for position in range(len(episodes)):
        if len(walks.edge) > CACHED_TRANSITIONS:
            look_ahead(walks, episodes, position)
        count_episode(walks, episodes[position], counts)
