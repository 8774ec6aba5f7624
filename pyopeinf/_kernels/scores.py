"""The doubly robust score of each episode (Wei 2025, section 5.4):

    V(S_0) + sum over t of c_t w(S_t, A_t) (R_t + gamma V(S_t+1) - Q(S_t, A_t))

with step weights c and the ratio w. V is 0 after a terminal step.
"""

from pyopeinf._arrays import Code, Floats, Ints
from pyopeinf._constants.tables import CENSORING_PSEUDO_COUNT
from pyopeinf._kernels import structs
from pyopeinf._kernels.chain import dot
from pyopeinf._kernels.counts import CACHED_TRANSITIONS, add_counts, count_row, look_ahead, rows_of
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.structs import (
    Counts,
    Edges,
    EpisodeRows,
    Evaluation,
    InitialDistribution,
    ScoreTable,
)

VISIT, REVISIT, AND_COUNT = range(3)


@kernel
def next_value_given_censoring(
    edges: Edges, sums: Floats, value: Floats, first: int, stop: int, prior: tuple[float, float]
) -> tuple[float, float]:
    """Return the mean V(S'), and the chance that S' is observed, over edges first:stop.

    Terminal transitions do not count. `prior` has the same two numbers for a wider set of edges.
    """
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
    return mean, (seen + CENSORING_PSEUDO_COUNT * prior[1]) / (onward + CENSORING_PSEUDO_COUNT)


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


@kernel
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

    `follow_up` is empty, or the training sums by edge where some next states are censored. Those
    are taken as missing at random in their cell: V(S') becomes m + [seen] / p * (V(S') - m), with m
    its mean and p its chance of being seen (Robins, Rotnitzky and Zhao 1994).
    """
    n_states, n_actions = fitted.q.shape
    pointer, value = edges.pointer, fitted.value
    stride = (len(pointer) - 1) // fitted.q.size  # It exceeds 1 where actions are merged.
    _tabulate_start(edges, start, value, column, table)
    overall = by_state = (0.0, 1.0)
    mean, per_chance = 0.0, 1.0
    if len(follow_up):
        prior = (dot(start.probability, value), 1.0)
        overall = next_value_given_censoring(
            edges, follow_up, value, pointer[0], pointer[-1], prior
        )
    for s in range(n_states):
        if len(follow_up):
            first, stop = pointer[s * n_actions * stride], pointer[(s + 1) * n_actions * stride]
            by_state = next_value_given_censoring(edges, follow_up, value, first, stop, overall)
        for a in range(n_actions):
            ratio, q, cell = fitted.ratio[s, a], fitted.q[s, a], s * n_actions + a
            first, stop = pointer[cell * stride], pointer[(cell + 1) * stride]
            if len(follow_up):
                mean, chance = next_value_given_censoring(
                    edges, follow_up, value, first, stop, by_state
                )
                per_chance = 1.0 / chance
            for edge in range(first, stop):
                ahead = mean + (value[edges.successor[edge]] - mean) * per_chance
                if edges.kind[edge] != structs.OBSERVED:
                    ahead = 0.0 if edges.kind[edge] == structs.TERMINATED else mean
                table.edge[edge, structs.SLOPES + column] = ratio
                table.edge[edge, structs.CONSTANTS + column] = ratio * (gamma * ahead - q)


@inlined
def _term(terms: Floats, edge: int, column: int, reward: float) -> float:
    return terms[edge, structs.SLOPES + column] * reward + terms[edge, structs.CONSTANTS + column]


@kernel(reorder_sums=True)
def score_episodes(
    rows: EpisodeRows, episodes: Ints, table: ScoreTable, visit: Code, counts: Counts, out: Floats
) -> None:
    """Fill out, of shape (n, 2), with the first n episodes' scores: policy, then comparator.

    Any later episodes are prefetched. `counts` is touched only if `visit` is AND_COUNT, which
    spares a second trip to memory.
    """
    edges, rewards, terms, origin, sums = (
        rows.edge,
        rows.reward,
        table.edge,
        rows.origin,
        counts.edges,
    )
    step_weight, inverse_propensity = rows.step_weight, rows.inverse_propensity
    for position in range(len(out)):
        if len(edges) > CACHED_TRANSITIONS and visit != REVISIT:
            look_ahead(rows, episodes, position)
        episode = episodes[position]
        state, span = rows.first_state[episode], rows_of(rows.offsets, episode)
        target, other = table.start[state, 0], table.start[state, 1]
        if len(step_weight):
            for row in span:
                edge, reward, weight = edges[row], rewards[row], step_weight[row]
                divided = weight * inverse_propensity[row] if len(inverse_propensity) else weight
                target += divided * _term(terms, edge, 0, reward)
                other += (divided if rows.has_baseline else weight) * _term(terms, edge, 1, reward)
            if visit == AND_COUNT:
                add_counts(rows, episodes[position : position + 1], counts)
        elif visit == AND_COUNT:
            counts.first[state] += 1.0
            for row in span:
                edge, reward = edges[row], rewards[row]
                target += _term(terms, edge, 0, reward)
                other += _term(terms, edge, 1, reward)
                count_row(sums, edge, 1.0, reward - origin, 1.0)
        else:
            for row in span:
                target += _term(terms, edges[row], 0, rewards[row])
                other += _term(terms, edges[row], 1, rewards[row])
        if len(table.step):
            for row in span:
                target += table.step[edges[row], 0]
                other += table.step[edges[row], 1]
        out[position, 0], out[position, 1] = target, other
