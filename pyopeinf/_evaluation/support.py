"""How much data each state and action has, and the occupancy of a policy among them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._constants import thresholds
from pyopeinf._data.log import States
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.buffers import Smoothing
from pyopeinf._learners.tabular.model import TabularModel
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction


def totals_by_state(data: TrainingData, weights: Floats) -> tuple[States, Floats]:
    """Return the distinct states of some decisions, and the sum of their weights in each."""
    points = data._points
    return points.states, sum_by(points.here, weights, len(points.states))


def logged_choices(problem: Problem) -> tuple[States, Floats]:
    """Return the distinct states, and how many decisions with a choice were logged in each."""
    data = TrainingData(problem, problem.all_episodes())
    return totals_by_state(data, problem.has_choice[problem.log.state].astype(np.float64))


class Support:
    """The counts of all episodes, and the default table that is fitted to them."""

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
        """It is the logging policy, or its average in each state."""
        known = self.problem.log.behavior
        return self.table.tables.behavior if known is None else known

    @cached_property
    def uncensored_counts(self) -> Floats:
        """Each cell's transitions are scaled down by the share whose next state is censored."""
        if not self.problem.graph.has_censored:
            return self.counts
        cells = self.table.tables.cells
        shown = np.divide(
            cells.followed, cells.onward, out=np.ones_like(self.counts), where=cells.onward > 0
        )
        return self.counts * shown

    @cached_property
    def sparse(self) -> Bools:
        return (self.uncensored_counts < thresholds.SPARSE_COUNT) & self.problem.log.available

    @cached_property
    def unlogged(self) -> Bools:
        """Where columns are pooled at a horizon, a cell that is empty by chance does no harm."""
        problem = self.problem
        return (self.counts == 0) & (~problem.possible if problem.by_decision else True)

    def unsupported_occupancy(self, policy: StateFunction) -> Floats:
        """Return the share of the policy's discounted decisions in each cell never logged."""
        log, unseen = self.problem.log, self.unlogged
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
        """Return the discounted decisions by cell, without states that only shrinkage reaches."""
        visits = solved.visits[:, None] * solved.policy
        if (visits[self.sparse] > 0).any():
            visits *= self._reachable(solved.policy)[:, None]
        return visits

    def _reachable(self, policy: Floats) -> Bools:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import breadth_first_order

        graph, (n_states, n_actions) = self.problem.graph, policy.shape
        unobserved = (policy > 0) & (self.uncensored_counts == 0)
        taken = ((policy > 0) | unobserved.any(axis=1, keepdims=True)).ravel()[graph.cell]
        taken &= graph.edges.kind == structs.OBSERVED
        # One more node leads to every initial state.
        first = np.flatnonzero(self.data._initial.probability)
        tails = np.r_[graph.cell[taken] // n_actions, np.full(len(first), n_states)]
        heads = np.r_[graph.edges.successor[taken], first]
        moves = csr_matrix((np.ones(len(heads)), (tails, heads)), shape=(n_states + 1,) * 2)
        reached = breadth_first_order(moves, n_states, return_predecessors=False)
        return np.isin(np.arange(n_states), reached)

    def best_two(self, q: Floats, candidates: Bools) -> tuple[Ints, Ints, Ints, Floats]:
        """Return the states with several candidate actions, and the two best of them in each.

        The last array is the variance of the gap between them, in units of one transition's.
        """
        states = np.flatnonzero(candidates.sum(axis=1) > 1)
        ranked = np.argsort(np.where(candidates, -q, np.inf)[states], axis=1, kind="stable")
        best, second = ranked[:, 0], ranked[:, min(1, q.shape[1] - 1)]
        return states, best, second, 1 / self.counts[states, best] + 1 / self.counts[states, second]

    def next_values(self, value: Floats) -> Floats:
        """Return V(S') by edge: 0 after termination, and its cell's mean where S' is censored."""
        graph = self.problem.graph
        observed = graph.edges.kind == structs.OBSERVED
        ahead = observed * value[graph.edges.successor]
        if not graph.has_censored:
            return ahead
        seen = observed * self.sums[:, structs.COUNT]
        totals, counts = (self.problem.cell_totals(x).ravel() for x in (seen * ahead, seen))
        means = np.divide(totals, counts, out=np.full(len(counts), value.mean()), where=counts > 0)
        return np.where(graph.edges.kind == structs.CENSORED, means[graph.cell], ahead)

    def residual_squares(self, q: Floats, value: Floats) -> Floats:
        """Return the sum of (R + gamma V(S') - Q(S, A))^2 in each cell."""
        problem, (count, reward, square, _) = self.problem, self.sums.T
        ahead = problem.gamma * self.next_values(value)
        rest = problem.scale.origin + ahead - q.ravel()[problem.graph.cell]
        return np.maximum(problem.cell_totals(square + rest * (2 * reward + rest * count)), 0.0)


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The occupancy of one policy in that table, or the mean occupancy of several."""

    support: Support
    policies: Floats  # (K, S, A)

    @cached_property
    def solved(self) -> list[structs.Evaluation]:
        return [self.support.table.solve(policy) for policy in self.policies]

    @cached_property
    def visits(self) -> Floats:
        """It is the discounted number of decisions in each cell."""
        total = np.einsum("ks,ksa->sa", [one.visits for one in self.solved], self.policies)
        return total / len(self.policies)

    @cached_property
    def value(self) -> Floats:
        return np.add.reduce([one.value for one in self.solved]) / len(self.policies)
