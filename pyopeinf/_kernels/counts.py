"""Map transitions to edges, and add up their counts and rewards."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.numba_internals import prefetch
from pyopeinf._kernels.structs import COUNT, REWARD, SQUARE, STEP_WEIGHT, Counts, EpisodeRows

CACHED_TRANSITIONS = 100_000
"""Fewer transitions than this stay in the processor's cache, and need no prefetching."""

_EPISODES_AHEAD = 8
_ROWS_PREFETCHED = 128  # Past this, the processor's own prefetcher has caught on.


@kernel
def look_ahead(rows: EpisodeRows, episodes: Ints, position: int) -> None:
    """Prefetch the rows of a coming episode, and the offsets of a later one."""
    if position + 2 * _EPISODES_AHEAD >= len(episodes):
        return
    later = episodes[position + 2 * _EPISODES_AHEAD]
    prefetch(rows.offsets, later)
    prefetch(rows.first_state, later)
    coming = episodes[position + _EPISODES_AHEAD]
    first = rows.offsets[coming]
    stop = min(rows.offsets[coming + 1], first + _ROWS_PREFETCHED)
    for row in range(first, stop + 7, 8):
        prefetch(rows.reward, row)
    for row in range(first, stop + 15, 16):
        prefetch(rows.edge, row)


@inlined
def rows_of(offsets: Ints, episode: int) -> range:
    """The rows are unsigned, which spares each look-up the test for a negative index."""
    return range(np.uint64(offsets[episode]), np.uint64(offsets[episode + 1]))


@inlined
def count_row(sums: Floats, edge: int, times: float, reward: float, step_weight: float) -> None:
    sums[edge, COUNT] += times
    sums[edge, REWARD] += times * reward
    sums[edge, SQUARE] += times * reward * reward
    sums[edge, STEP_WEIGHT] += times * step_weight


@kernel
def count_outcomes(
    state: Ints,
    action: Ints,
    next_state: Ints,
    reward: Floats,
    available: Bools,
    sums: Floats,
    key: Ints,
) -> None:
    """Give each transition its row in `sums`, a flat (cells, S + 2) table, and count it there."""
    n_outcomes, n_actions, origin = available.shape[0] + 2, available.shape[1], reward[0]
    for row in range(len(key)):
        key[row] = place = (state[row] * n_actions + action[row]) * n_outcomes + next_state[row] + 2
        count_row(sums, place, 1.0, reward[row] - origin, 1.0)


@kernel
def renumber(key: Ints, number: Ints) -> None:
    for row in range(len(key)):
        key[row] = number[key[row]]


@kernel
def sum_rewards(offsets: Ints, reward: Floats, out: Floats) -> tuple[float, float]:
    """Fill out, (2, N), with each episode's sums of the reward less the first, and of its square.

    Return the lowest reward and the highest.
    """
    low = high = origin = reward[0]
    for episode in range(len(offsets) - 1):
        total = squares = 0.0
        for row in rows_of(offsets, episode):
            value = reward[row]
            total += value - origin
            squares += (value - origin) * (value - origin)
            low, high = value if value < low else low, value if value > high else high
        out[0, episode], out[1, episode] = total, squares
    return low, high


@kernel
def add_counts(rows: EpisodeRows, episodes: Ints, counts: Counts) -> None:
    edge, reward, origin, step_weight = rows.edge, rows.reward, rows.origin, rows.step_weight
    for position in range(len(episodes)):
        if len(edge) > CACHED_TRANSITIONS:
            look_ahead(rows, episodes, position)
        episode = episodes[position]
        counts.first[rows.first_state[episode]] += 1.0
        for row in rows_of(rows.offsets, episode):
            weight = step_weight[row] if len(step_weight) else 1.0
            count_row(counts.edges, edge[row], 1.0, reward[row] - origin, weight)
            if len(counts.balanced):
                times = rows.inverse_propensity[row]
                count_row(counts.balanced, edge[row], times, reward[row] - origin, weight)


@kernel
def from_earlier_episodes(
    values: Floats, groups: Ints, episodes: Ints, pseudo_count: float, sums: Floats, out: Floats
) -> None:
    """Fill out with the values less their group's mean over earlier episodes, or 0 without one.

    Rows come episode by episode. `sums`, (groups, 2), starts at 0. Each group's mean includes a
    pseudo-count of values that are 0.
    """
    first = 0
    for stop in range(1, len(values) + 1):
        if stop < len(values) and episodes[stop] == episodes[first]:
            continue
        for row in range(first, stop):
            count = sums[groups[row], 0] + pseudo_count
            out[row] = values[row] - sums[groups[row], 1] / count if count > 0.0 else 0.0
        for row in range(first, stop):
            sums[groups[row], 0] += 1.0
            sums[groups[row], 1] += values[row]
        first = stop
