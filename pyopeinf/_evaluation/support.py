"""How much data each state and action has, and the occupancy of a policy among them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._constants import thresholds
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.buffers import Smoothing
from pyopeinf._learners.tabular.model import TabularModel
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction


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
        return (self.whole_counts < thresholds.SPARSE_COUNT) & self.problem.log.available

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

    def residual_squares(self, q: Floats, value: Floats) -> Floats:
        """By cell: the sum of (R + gamma V(S') - Q(S, A))^2."""
        problem, (count, reward, square, _) = self.problem, self.sums.T
        ahead = problem.gamma * self.next_values(value)
        rest = problem.scale.origin + ahead - q.ravel()[problem.graph.cell]
        return np.maximum(problem.cell_totals(square + rest * (2 * reward + rest * count)), 0.0)


@dataclass(frozen=True, eq=False)
class Occupancy:
    """Where one policy goes in that table, or several do on average."""

    support: Support
    policies: Floats  # (K, S, A)

    @cached_property
    def solved(self) -> list[structs.Evaluation]:
        return [self.support.table.solve(policy) for policy in self.policies]

    @cached_property
    def visits(self) -> Floats:
        """The discounted number of decisions in each cell."""
        total = np.einsum("ks,ksa->sa", [one.visits for one in self.solved], self.policies)
        return total / len(self.policies)

    @cached_property
    def value(self) -> Floats:
        return np.add.reduce([one.value for one in self.solved]) / len(self.policies)
