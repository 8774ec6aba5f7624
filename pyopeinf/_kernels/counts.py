"""Transitions to edges, and sums over episodes."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._kernels.jit import buffer_kernel, inlined, summing_kernel, vector_kernel
from pyopeinf._kernels.pairs import add, load_pair, pair, store_pair
from pyopeinf._kernels.prefetch import CACHED_TRANSITIONS, look_ahead
from pyopeinf._kernels.structs import COUNT, SQUARE, Counts, EpisodeRows


@vector_kernel
def mark_edges(
    state: Ints, action: Ints, next_state: Ints, available: Bools, seen: Bools, key: Ints
) -> None:
    """Give each transition its place in `seen`, a flat (cells, S + 2) table, and mark it."""
    n_outcomes, n_actions = available.shape[0] + 2, available.shape[1]
    for row in range(len(key)):
        key[row] = (state[row] * n_actions + action[row]) * n_outcomes + next_state[row] + 2
    for row in range(len(key)):
        seen[key[row]] = True


@buffer_kernel
def renumber(key: Ints, number: Ints) -> None:
    for row in range(len(key)):
        key[row] = number[key[row]]


@summing_kernel
def sum_rewards(offsets: Ints, reward: Floats, origin: float, out: Floats) -> None:
    """Fill out, (N, 2), with each episode's sums of the reward less the origin, and its square."""
    for episode in range(len(out)):
        total = squares = 0.0
        for row in range(np.uint64(offsets[episode]), np.uint64(offsets[episode + 1])):
            total += reward[row] - origin
            squares += (reward[row] - origin) ** 2
        out[episode, 0], out[episode, 1] = total, squares


@inlined
def _count_row(sums: Floats, edge: int, times: float, reward: float, step_weight: float) -> None:
    first, second = pair(times, times * reward), pair(times * reward * reward, times * step_weight)
    store_pair(sums, edge, COUNT, add(load_pair(sums, edge, COUNT), first))
    store_pair(sums, edge, SQUARE, add(load_pair(sums, edge, SQUARE), second))


@inlined
def count_episode(rows: EpisodeRows, episode: int, counts: Counts) -> None:
    edge, reward, origin, step_weight = rows.edge, rows.reward, rows.origin, rows.step_weight
    counts.first[rows.first_state[episode]] += 1.0
    # Unsigned rows spare the test for a negative index.
    first, stop = np.uint64(rows.offsets[episode]), np.uint64(rows.offsets[episode + 1])
    for row in range(first, stop):
        weight = step_weight[row] if len(step_weight) else 1.0
        _count_row(counts.edges, edge[row], 1.0, reward[row] - origin, weight)
    if len(counts.balanced):
        for row in range(first, stop):
            times = rows.inverse_propensity[row]
            _count_row(counts.balanced, edge[row], times, reward[row] - origin, step_weight[row])


@buffer_kernel
def add_counts(rows: EpisodeRows, episodes: Ints, counts: Counts) -> None:
    for position in range(len(episodes)):
        if len(rows.edge) > CACHED_TRANSITIONS:
            look_ahead(rows, episodes, position)
        count_episode(rows, episodes[position], counts)


@buffer_kernel
def from_earlier_episodes(
    values: Floats, groups: Ints, episodes: Ints, imagined: float, sums: Floats, out: Floats
) -> None:
    """out = values less their group's mean over earlier episodes, or 0 where it has none.

    Rows come episode by episode. `sums`, (groups, 2), starts at 0. Each group's mean includes so
    many imagined values of 0.
    """
    first = 0
    for stop in range(1, len(values) + 1):
        if stop < len(values) and episodes[stop] == episodes[first]:
            continue
        for row in range(first, stop):
            count = sums[groups[row], 0] + imagined
            out[row] = values[row] - sums[groups[row], 1] / count if count > 0.0 else 0.0
        for row in range(first, stop):
            sums[groups[row], 0] += 1.0
            sums[groups[row], 1] += values[row]
        first = stop
