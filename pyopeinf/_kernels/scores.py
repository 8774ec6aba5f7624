"""The doubly robust score of each episode (Wei 2025, section 5.4):

    V(S_0) + sum over t of c_t w(S_t, A_t) (R_t + gamma V(S_t+1) - Q(S_t, A_t))

with step weights c and the ratio w. V is 0 after a terminal step.
"""

from typing import Any

from pyopeinf._arrays import Code, Floats, Ints
from pyopeinf._kernels import structs
from pyopeinf._kernels.chain import dot
from pyopeinf._kernels.counts import add_counts, count_row
from pyopeinf._kernels.jit import buffer_kernel, inlined, summing_kernel
from pyopeinf._kernels.lanes import add, load_pair, multiply, pair, store
from pyopeinf._kernels.prefetch import CACHED_TRANSITIONS, look_ahead
from pyopeinf._kernels.structs import (
    Counts,
    Edges,
    EpisodeRows,
    Evaluation,
    InitialDistribution,
    ScoreTable,
)

VISIT, REVISIT, AND_COUNT = range(3)

_IMAGINED = 2.0  # transitions that steady the chance that a next state is seen


@buffer_kernel
def _steadied_follow_up(
    edges: Edges, sums: Floats, value: Floats, first: int, stop: int, prior: tuple[float, float]
) -> tuple[float, float]:
    """Among these edges' transitions that go on: the mean V(S'), and the chance that S' is seen."""
    count = ahead = onward = onward_mass = seen_mass = 0.0
    for edge in range(first, stop):
        if edges.kind[edge] != structs.TERMINATED:
            onward += sums[edge, structs.COUNT]
            onward_mass += sums[edge, structs.STEP_WEIGHT]
        if edges.kind[edge] == structs.OBSERVED:
            count += sums[edge, structs.COUNT]
            seen_mass += sums[edge, structs.STEP_WEIGHT]
            ahead += sums[edge, structs.COUNT] * value[edges.successor[edge]]
    seen = onward * seen_mass / onward_mass if onward_mass > 0.0 else count
    mean = ahead / count if count > 0.0 else prior[0]
    return mean, (seen + _IMAGINED * prior[1]) / (onward + _IMAGINED)


@inlined
def _tabulate_start(
    edges: Edges, start: InitialDistribution, value: Floats, column: Code, table: ScoreTable
) -> None:
    n_states, mean_value = len(value), dot(start.probability, value)
    for s in range(n_states):
        table.start[s, column] = value[s] if start.kind == structs.FIRST else mean_value
        start.group_value[s] = 0.0
    if len(start.group):
        n_actions = (len(edges.pointer) - 1) // n_states
        for s in range(n_states):
            if start.probability[s] > 0.0:
                share = start.probability[s] / start.group_share[start.group[s]]
                start.group_value[start.group[s]] += share * value[s]
        for s in range(n_states):
            term = start.visit_weight[s] * (value[s] - start.group_value[start.group[s]])
            for edge in range(edges.pointer[s * n_actions], edges.pointer[(s + 1) * n_actions]):
                table.step[edge, column] = term


@buffer_kernel
def tabulate_score(
    edges: Edges,
    follow_up: Floats,
    gamma: float,
    start: InitialDistribution,
    fitted: Evaluation,
    column: Code,
    table: ScoreTable,
) -> None:
    """Write one policy's score terms into a column of the table.

    `follow_up` is empty, or the training sums by edge where some next states are unseen. Those are
    taken as missing at random in their cell: V(S') becomes m + [seen] / p * (V(S') - m), with m its
    mean and p its chance of being seen (Robins, Rotnitzky and Zhao 1994).
    """
    n_states, n_actions = fitted.q.shape
    pointer, value = edges.pointer, fitted.value
    stride = (len(pointer) - 1) // fitted.q.size  # above 1 where the actions are merged
    _tabulate_start(edges, start, value, column, table)
    overall = by_state = (0.0, 1.0)
    mean, per_chance = 0.0, 1.0
    if len(follow_up):
        prior = (dot(start.probability, value), 1.0)
        last = pointer[len(pointer) - 1]
        overall = _steadied_follow_up(edges, follow_up, value, pointer[0], last, prior)
    for s in range(n_states):
        if len(follow_up):
            first, stop = pointer[s * n_actions * stride], pointer[(s + 1) * n_actions * stride]
            by_state = _steadied_follow_up(edges, follow_up, value, first, stop, overall)
        for a in range(n_actions):
            ratio, q, cell = fitted.ratio[s, a], fitted.q[s, a], s * n_actions + a
            first, stop = pointer[cell * stride], pointer[(cell + 1) * stride]
            if len(follow_up):
                mean, chance = _steadied_follow_up(edges, follow_up, value, first, stop, by_state)
                per_chance = 1.0 / chance
            for edge in range(first, stop):
                ahead = mean + (value[edges.successor[edge]] - mean) * per_chance
                if edges.kind[edge] != structs.OBSERVED:
                    ahead = 0.0 if edges.kind[edge] == structs.TERMINATED else mean
                table.edge[edge, structs.SLOPES + column] = ratio
                table.edge[edge, structs.CONSTANTS + column] = ratio * (gamma * ahead - q)


@inlined
def _terms(terms: Floats, edge: int, reward: float) -> Any:
    sloped = multiply(load_pair(terms, edge, structs.SLOPES), pair(reward, reward))
    return add(sloped, load_pair(terms, edge, structs.CONSTANTS))


@inlined
def _score(rows: EpisodeRows, episode: int, table: ScoreTable) -> Any:
    edge, reward, terms = rows.edge, rows.reward, table.edge
    step_weight, inverse_propensity = rows.step_weight, rows.inverse_propensity
    first, stop = rows.offsets[episode], rows.offsets[episode + 1]
    total = load_pair(table.start, rows.first_state[episode], 0)
    if len(inverse_propensity):
        for row in range(first, stop):
            divided = step_weight[row] * inverse_propensity[row]
            weights = pair(divided, divided if rows.has_baseline else step_weight[row])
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


@inlined
def _score_and_count(rows: EpisodeRows, episode: int, table: ScoreTable, counts: Counts) -> Any:
    """In one loop, for rows without weights."""
    counts.first[rows.first_state[episode]] += 1.0
    total = load_pair(table.start, rows.first_state[episode], 0)
    for row in range(rows.offsets[episode], rows.offsets[episode + 1]):
        edge, reward = rows.edge[row], rows.reward[row]
        total = add(total, _terms(table.edge, edge, reward))
        count_row(counts.edges, edge, 1.0, reward - rows.origin, 1.0)
    return total


@summing_kernel
def score_episodes(
    rows: EpisodeRows, episodes: Ints, table: ScoreTable, visit: Code, counts: Counts, out: Floats
) -> None:
    """Fill out, of shape (n, 2), with the first n episodes' scores: policy, then comparator.

    Any later episodes are fetched ahead. `counts` is touched only if `visit` is AND_COUNT, which
    spares a second trip to memory.
    """
    is_plain = not len(rows.step_weight) + len(table.step)
    for position in range(len(out)):
        if len(rows.edge) > CACHED_TRANSITIONS and visit != REVISIT:
            look_ahead(rows, episodes, position)
        if visit == AND_COUNT and is_plain:
            store(out, position, 0, _score_and_count(rows, episodes[position], table, counts))
            continue
        store(out, position, 0, _score(rows, episodes[position], table))
        if visit == AND_COUNT:
            add_counts(rows, episodes[position : position + 1], counts)
