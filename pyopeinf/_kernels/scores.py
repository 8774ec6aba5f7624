"""The doubly robust score of each episode."""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.jit import buffer_kernel, summing_kernel
from pyopeinf._kernels.linear import dot
from pyopeinf._kernels.prefetch import CACHED_TRANSITIONS, look_ahead
from pyopeinf._kernels.structs import FIRST, POOLED, Evaluation, ScoreTable, Start, Walks


@buffer_kernel
def tabulate_score(
    pointer: Ints,
    successor: Ints,
    continues: Floats,
    start: Start,
    fitted: Evaluation,
    column: int,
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


@summing_kernel
def score_episodes(
    walks: Walks, episodes: Ints, table: ScoreTable, recently_read: bool, out: Floats
) -> None:
    """Fill out, of shape (len(episodes), 2), with the policy's and the behavior's scores."""
    edge, reward, terms = walks.edge, walks.reward, table.edge
    for position in range(len(episodes)):
        if len(edge) > CACHED_TRANSITIONS and not recently_read:
            look_ahead(walks, episodes, position)
        episode = episodes[position]
        first, stop = np.uint64(walks.offsets[episode]), np.uint64(walks.offsets[episode + 1])
        target = table.start[walks.first_state[episode], 0]
        behavior = table.start[walks.first_state[episode], 1]
        if len(walks.step_weight):
            for row in range(first, stop):
                e, r = edge[row], reward[row]
                target += walks.target_weight[row] * (terms[e, 0] * r + terms[e, 2])
                behavior += walks.step_weight[row] * (terms[e, 1] * r + terms[e, 3])
        else:
            for row in range(first, stop):
                e, r = edge[row], reward[row]
                target += terms[e, 0] * r + terms[e, 2]
                behavior += terms[e, 1] * r + terms[e, 3]
        if len(table.step):
            for row in range(first, stop):
                target += table.step[edge[row], 0]
                behavior += table.step[edge[row], 1]
        out[position, 0], out[position, 1] = target, behavior
