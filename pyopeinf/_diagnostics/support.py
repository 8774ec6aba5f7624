"""What a policy needs that the data (almost) never show: a state, an action, or a way to end."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.values import count, listing, show, some
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.buffers import Smoothing
from pyopeinf._learners.tabular.model import TabularModel
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction

SPARSE_COUNT = 10

_FEWEST_FOR_A_CURVE = 30


class Support:
    """All episodes in the default table that judges, to see where a policy goes."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.sums = problem.count(problem.all_episodes()).edges
        self.counts = problem.cell_totals(self.sums[:, structs.COUNT])

    @cached_property
    def data(self) -> TrainingData:
        problem = replace(self.problem, state_distribution=structs.EMPIRICAL_STATES, plug_in=False)
        return TrainingData(problem, problem.all_episodes())

    @cached_property
    def table(self) -> TabularModel:
        return TabularModel(Smoothing(), self.data)

    @cached_property
    def behavior(self) -> Floats:
        """The logging policy, or its average in each state."""
        known = self.problem.log.behavior
        return self.table.tables.behavior if known is None else known

    @cached_property
    def whole_counts(self) -> Floats:
        """By cell: its transitions, scaled down by the share whose next state is unseen."""
        if not self.problem.graph.has_censored:
            return self.counts
        cells = self.table.tables.cells
        shown = np.divide(
            cells.followed, cells.onward, out=np.ones_like(self.counts), where=cells.onward > 0
        )
        return self.counts * shown

    @cached_property
    def sparse(self) -> Bools:
        return (self.whole_counts < SPARSE_COUNT) & self.problem.log.available

    def unsupported_occupancy(self, policy: StateFunction) -> Floats:
        """(S, A): the share of the policy's discounted decisions in each cell never logged."""
        log, unseen = self.problem.log, self.counts == 0
        occupancy = np.zeros(unseen.shape)
        if not (unseen & log.available).any():
            return occupancy
        if log.has_features:
            # Without a model of the features, the logged states stand in for the policy's own.
            np.add.at(occupancy, log.state, policy(self.data.states))
        else:
            occupancy = self.visits(self.table.solve(policy(log.all_states())))
        return unseen * occupancy / occupancy.sum()

    def visits(self, solved: structs.Evaluation) -> Floats:
        """(S, A) discounted decisions, less those that shrinkage leaks to states out of reach."""
        visits = solved.visits[:, None] * solved.policy
        if (visits[self.sparse] > 0).any():
            visits *= self._reachable(solved.policy)[:, None]
        return visits

    def _reachable(self, policy: Floats) -> Bools:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import breadth_first_order

        graph, (n_states, n_actions) = self.problem.graph, policy.shape
        blind = (policy > 0) & (self.whole_counts == 0)
        taken = ((policy > 0) | blind.any(axis=1, keepdims=True)).ravel()[graph.cell]
        taken &= graph.edges.kind == structs.OBSERVED
        first = np.flatnonzero(self.data._initial.probability)
        tails = np.r_[graph.cell[taken] // n_actions, np.full(len(first), n_states)]
        heads = np.r_[graph.edges.successor[taken], first]
        pointer = np.searchsorted(tails, np.arange(n_states + 2))
        moves = csr_matrix((np.ones(len(heads)), heads, pointer), shape=(n_states + 1,) * 2)
        reached = np.zeros(n_states + 1, np.bool_)
        reached[breadth_first_order(moves, n_states, return_predecessors=False)] = True
        return reached[:-1]

    def next_values(self, value: Floats) -> Floats:
        """V(S') on each edge: 0 after an ending, and where S' is unseen, its mean in the cell."""
        graph = self.problem.graph
        followed = graph.edges.kind == structs.OBSERVED
        ahead = followed * value[graph.edges.successor]
        if not graph.has_censored:
            return ahead
        seen = followed * self.sums[:, structs.COUNT]
        totals, counts = (self.problem.cell_totals(x).ravel() for x in (seen * ahead, seen))
        means = np.divide(totals, counts, out=np.full(len(counts), value.mean()), where=counts > 0)
        return np.where(graph.edges.kind == structs.CENSORED, means[graph.cell], ahead)

    def residual_squares(self, solved: structs.Evaluation) -> Floats:
        """By cell: the sum of (R + gamma V(S') - Q(S, A))^2."""
        problem, (count, reward, square, _) = self.problem, self.sums.T
        ahead = problem.gamma * self.next_values(solved.value)
        rest = problem.scale.origin + ahead - solved.q.ravel()[problem.graph.cell]
        return np.maximum(problem.cell_totals(square + rest * (2 * reward + rest * count)), 0.0)

    def name_cells(self, sizes: Floats) -> str:
        """The cells with the largest of these positive sizes."""
        labels = self.problem.labels
        cells = np.argsort(-sizes, axis=None, kind="stable")[: np.count_nonzero(sizes > 0)]
        worst = [
            f"action {show(labels.actions[a])} in state {show(labels.states[s])} "
            f"({count(int(self.counts[s, a]), 'row')})"
            for s, a in zip(*np.unravel_index(cells[:3], sizes.shape), strict=True)
        ]
        return some(worst, len(cells))

    def endless_states(self, policy: Floats | None) -> Bools:
        """States from which the data show no way to end: for this policy, or for some policy."""
        problem, edges = self.problem, self.problem.graph.edges
        logged = self.counts > 0
        inside = self.counts.sum(axis=1) > 0
        while True:
            leaves = (edges.kind == structs.OBSERVED) & ~inside[edges.successor]
            leaves |= edges.kind == structs.TERMINATED
            stays = logged & (problem.cell_totals(leaves.astype(np.float64)) == 0)
            kept = stays.any(axis=1) if policy is None else (stays | (policy == 0)).all(axis=1)
            if not (inside & ~kept).any():
                return inside
            inside &= kept


def rare_actions(problem: Problem) -> list[str]:
    """A table keeps a policy from a rare action, but a function of features extrapolates it."""
    if not problem.log.has_features:
        return []
    taken = np.bincount(problem.log.action)
    rare = np.flatnonzero((taken > 0) & (taken < _FEWEST_FOR_A_CURVE))
    if not len(rare):
        return []
    cases = [f"{show(problem.labels.actions[a])} in {count(taken[a], 'row')}" for a in rare[:3]]
    return [
        f"Column {problem.labels.action_column!r} has too few of an action to learn where it "
        f"helps: {some(cases, len(rare))}. A learned policy may choose it by chance, which can "
        "make the intervals wild. Merge it with a similar action, or collect more."
    ]


def unlogged_actions(support: Support, policies: Mapping[str, StateFunction]) -> list[str]:
    """For continuous states: fixed policies, keyed by their names, that take such an action."""
    shares = {who: support.unsupported_occupancy(policy) for who, policy in policies.items()}
    affected = [who for who in shares if shares[who].any()]
    if not affected:
        return []
    worst = max(affected, key=lambda who: shares[who].sum())
    return [
        f"{worst} has {100 * shares[worst].sum():.3g}% of its occupancy (its discounted decisions) "
        f"on actions that were never logged in that state: {support.name_cells(shares[worst])}. "
        "That part of its value is borrowed from other states, and the interval does not allow for "
        "it. Change the policy there, or merge sparse states." + and_others(len(affected) - 1)
    ]


def in_a_sentence(who: str) -> str:
    return who[0].lower() + who[1:]


def and_others(n_others: int) -> str:
    return f" The same holds for {count(n_others, 'other')}." if n_others else ""


def endless(support: Support, who: str, policy: Floats | None) -> list[str]:
    """At gamma = 1: where the policy, or without one some policy, has no way to end."""
    states = np.flatnonzero(support.endless_states(policy))
    if not len(states):
        return []
    return [
        f"With gamma=1 episodes must end, but the data show no way for {who} to end from state "
        f"{listing(support.problem.labels.states[s] for s in states)}. Its value there rests on "
        "the shrinkage alone. Use a gamma below 1."
    ]
