"""The doubly robust score of each episode."""

from typing import Any

import numpy as np

from pyopeinf._arrays import Code, Floats, Ints
from pyopeinf._kernels.counts import count_episode
from pyopeinf._kernels.jit import buffer_kernel, inlined, summing_kernel
from pyopeinf._kernels.linear import dot
from pyopeinf._kernels.pairs import add, load_pair, multiply, pair, store_pair
from pyopeinf._kernels.prefetch import CACHED_TRANSITIONS, look_ahead
from pyopeinf._kernels.structs import FIRST, POOLED, Counts, Evaluation, ScoreTable, Start, Walks

VISIT, REVISIT, AND_COUNT = range(3)


@buffer_kernel
def tabulate_score(
    pointer: Ints,
    successor: Ints,
    continues: Floats,
    start: Start,
    fitted: Evaluation,
    column: Code,
    table: ScoreTable,
) -> None:
    """Write one policy's score terms into a column of the table."""
    n_states, n_actions = fitted.q.shape
    value = fitted.value
    stride = (len(pointer) - 1) // fitted.q.size  # above 1 where the actions are merged
    mean_value = dot(start.law, value)
    for s in range(n_states):
        table.start[s, column] = value[s] if start.kind == FIRST else mean_value
        for a in range(n_actions):
            ratio, q, cell = fitted.ratio[s, a], fitted.q[s, a], s * n_actions + a
            first, stop = pointer[cell * stride], pointer[(cell + 1) * stride]
            for edge in range(first, stop):
                ahead = start.gamma * continues[edge] * value[successor[edge]]
                table.edge[edge, column] = ratio
                table.edge[edge, 2 + column] = ratio * (ahead - q)
            if start.kind == POOLED:
                # Over the mean length, not the episode's own, which may depend on its outcomes.
                for edge in range(first, stop):
                    table.step[edge, column] = (value[s] - mean_value) / start.mean_length


@inlined
def _terms(terms: Floats, edge: int, reward: float) -> Any:
    return add(multiply(load_pair(terms, edge, 0), pair(reward, reward)), load_pair(terms, edge, 2))


@inlined
def _score(walks: Walks, episode: int, table: ScoreTable) -> Any:
    edge, reward, terms = walks.edge, walks.reward, table.edge
    step_weight, target_weight = walks.step_weight, walks.target_weight
    first, stop = np.uint64(walks.offsets[episode]), np.uint64(walks.offsets[episode + 1])
    total = load_pair(table.start, walks.first_state[episode], 0)
    if len(target_weight):
        for row in range(first, stop):
            weights = pair(target_weight[row], step_weight[row])
            total = add(total, multiply(weights, _terms(terms, edge[row], reward[row])))
    elif len(step_weight):
        for row in range(first, stop):
            weights = pair(step_weight[row], step_weight[row])
            total = add(total, multiply(weights, _terms(terms, edge[row], reward[row])))
    else:
        for row in range(first, stop):
            total = add(total, _terms(terms, edge[row], reward[row]))
    if len(table.step):
        for row in range(first, stop):
            total = add(total, load_pair(table.step, edge[row], 0))
    return total


@summing_kernel
def score_episodes(
    walks: Walks, episodes: Ints, table: ScoreTable, visit: Code, counts: Counts, out: Floats
) -> None:
    """Fill out, of shape (n, 2), with the first n episodes' scores: policy, then behavior.

    Any later episodes are fetched ahead. `counts` is touched only if `visit` is AND_COUNT, which
    spares a second trip to memory.
    """
    for position in range(len(out)):
        if len(walks.edge) > CACHED_TRANSITIONS and visit != REVISIT:
            look_ahead(walks, episodes, position)
        store_pair(out, position, 0, _score(walks, episodes[position], table))
        if visit == AND_COUNT:
            count_episode(walks, episodes[position], counts)
