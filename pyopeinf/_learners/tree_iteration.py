"""Policy iteration within a class of trees, under any learner's model.

With d the occupancy of the present policy and Q its Q-function, a step finds the tree t with the
largest sum over s of d(s) Q(s, t(s)). Less the same sum for the present policy, that is the first
term of the change in value, but a whole step can overshoot. So each tree is evaluated, and the one
of the highest fitted value is kept. Where actions move the occupancy, it may not be the best.
"""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._constants import estimation
from pyopeinf._data.log import States
from pyopeinf._data.policies.tree import Node, TreePolicy, leaves
from pyopeinf._kernels import structs
from pyopeinf._learners.protocol import FactoredRatio, FittedModel, Nuisances
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.tree.search import Search, TreeSpace
from pyopeinf._learners.tree.shrinkage import with_shrunk_residuals
from pyopeinf._records.functions import StateFunction, TreeTable, checked_call


class FittedTree(NamedTuple):
    root: Node
    value: float
    policy: StateFunction
    nuisances: Nuisances


def learn_tree(
    space: TreeSpace, data: TrainingData, model: FittedModel, greedy: StateFunction
) -> FittedTree:
    """`greedy` is the best policy of any form, from which the steps begin."""
    on = (_OnRows if data.feature_names else _OnStates)(space, data)
    search = Search(space, on.points, on.counts)
    rounding = data._problem.scale.rounding
    tried: dict[Node, FittedTree] = {}
    starts, initial = data._initial_sample

    def gains(policy: StateFunction, nuisances: Nuisances) -> Floats:
        q = on.q(policy, nuisances)
        advantages = q - q[:, :1]
        advantages[np.abs(advantages) <= rounding] = 0.0
        return on.occupancy(nuisances)[:, None] * advantages

    def attempt(root: Node, actions: Ints) -> FittedTree:
        if root not in tried:
            policy = on.policy(root, actions)
            nuisances = model.evaluate(policy)
            q = checked_call(nuisances.q, starts, data.n_actions, "Q-function")
            value = float(initial @ (policy(starts) * q).sum(axis=1))
            tried[root] = FittedTree(root, value, policy, nuisances)
        return tried[root]

    def leader() -> FittedTree:
        """Return the smallest of the best trees."""
        enough = max(one.value for one in tried.values()) - rounding
        return min((one for one in tried.values() if one.value >= enough), key=_size)

    constants, deep = search.constants(), space.tree.max_depth > 0
    if not (deep and data.feature_names):  # there, each would cost as much as a step
        for constant in constants:
            attempt(*constant)
    if not deep and constants:
        return leader()
    last = attempt(*search.best(gains(greedy, model.evaluate(greedy))))
    for _ in range(
        1 if data.feature_names else estimation.TREE_STEPS
    ):  # there, more only nudge the cuts
        n_tried, last = len(tried), attempt(*search.best(gains(last.policy, last.nuisances)))
        if len(tried) == n_tried:
            break
    return leader()


def tree_from_residuals(
    space: TreeSpace, data: TrainingData, q: Floats, residuals: Floats
) -> StateFunction:
    """At a horizon, find a tree with a large sum of doubly robust scores over the decisions.

    `q` is given at each of them, and `residuals` are divided by their actions' chances.
    """
    on = (_OnRows if data.feature_names else _OnStates)(space, data)
    n_placed, cuts = data._carried.get("tree cuts", (0, None))
    if len(data._rows) >= estimation.TREE_CUT_REGROWTH * n_placed:
        n_placed, cuts = len(data._rows), None
    search = Search(space, on.points, on.counts, cuts)
    data._carried["tree cuts"] = n_placed, search.cuts
    rows = np.flatnonzero(space.has_choice[data.states.codes])
    point = np.arange(len(rows))
    if not data.feature_names:
        point = (np.cumsum(space.has_choice) - 1)[data.states.codes[rows]]
    taken = data.actions[rows] == np.arange(data.n_actions)[:, None]
    fitted, left = q.T.take(rows, axis=1), taken * residuals[rows]

    def gains(share: float) -> Floats:
        scores = fitted + share * left
        found = scores - scores[0]
        return found * (np.abs(found) > data._problem.scale.rounding)

    whole = gains(1.0)

    def grow(share: float) -> tuple[tuple[Node, Ints], Floats]:
        by_point = [sum_by(point, one, len(on.points)) for one in gains(share)]
        root, actions = search.best(np.transpose(by_point))
        return (root, actions), np.take_along_axis(whole, actions[None, point], axis=0)[0]

    return on.policy(*with_shrunk_residuals(grow))


def _size(tree: FittedTree) -> int:
    return len(list(leaves(tree.root)))


class _OnStates:
    """Without features, the points are the discrete states that have a choice."""

    def __init__(self, space: TreeSpace, data: TrainingData) -> None:
        problem, self._log, self._free = data._problem, data._problem.log, space.has_choice
        self.points, self.counts = problem.all_states[self._free], data._cell_counts[self._free]
        self._mass = problem.cell_totals(data._counts.edges[:, structs.STEP_WEIGHT])[self._free]

    def policy(self, root: Node, actions: Ints) -> StateFunction:
        table = self._log.available.astype(np.float64)
        table[self._free] = np.eye(table.shape[1])[actions]
        return TreeTable(table, root)

    def q(self, policy: StateFunction, nuisances: Nuisances) -> Floats:
        return checked_call(nuisances.q, self.points, self._log.n_actions, "Q-function")

    def occupancy(self, nuisances: Nuisances) -> Floats:
        """Return the ratio times each cell's exposure, which the design may give."""
        ratio = checked_call(nuisances.ratio, self.points, self._log.n_actions, "ratio")
        exposure, of_state = self._mass, self._mass.sum(axis=1, keepdims=True)
        if nuisances.per_propensity:
            exposure = of_state
        elif self._log.behavior is not None:
            exposure = of_state * self._log.behavior[self._free]
        return np.maximum((ratio * exposure).sum(axis=1), 0.0)


class _OnRows:
    """With features, the points are the training transitions that had a choice."""

    def __init__(self, space: TreeSpace, data: TrainingData) -> None:
        self._space, self._data = space, data
        free = space.has_choice[data.states.codes]
        self._rows = np.flatnonzero(free)
        self.points: States = data.states if free.all() else data.states[self._rows]
        self.counts = np.eye(data.n_actions).take(data.actions[self._rows], axis=0)

    def policy(self, root: Node, actions: Ints) -> StateFunction:
        return TreePolicy(root, self._space.labels, self._space.available)

    def q(self, policy: StateFunction, nuisances: Nuisances) -> Floats:
        """Return the fitted Q, plus each transition's residual over its action's probability.

        A smooth or additive fit blurs the very edges and interactions that a tree looks for.
        """
        data, rows, log = self._data, self._rows, self._data._problem.log
        q = checked_call(nuisances.q, self.points, data.n_actions, "Q-function")
        if not isinstance(nuisances.ratio, FactoredRatio):
            return q
        taken = np.arange(len(rows)), data.actions[rows]
        if log.propensity is None:
            chance = nuisances.ratio.behavior(self.points)[taken]
        else:
            chance = log.propensity[data._rows[rows]]
        following = checked_call(nuisances.q, data.next_states, data.n_actions, "Q-function")
        ahead = (policy(data.next_states) * following).sum(axis=1) * ~data.terminal
        residuals = (data.rewards + data.gamma * ahead)[rows] - q[taken]
        q[taken] += residuals / np.maximum(chance, estimation.TREE_LEAST_CHANCE)
        return q

    def occupancy(self, nuisances: Nuisances) -> Floats:
        data, rows = self._data, self._rows
        if isinstance(nuisances.ratio, FactoredRatio):
            ratio = nuisances.ratio.numerator(self.points).sum(axis=1)
        else:
            ratio = checked_call(nuisances.ratio, self.points, data.n_actions, "ratio")
            ratio = (ratio * self.counts).sum(axis=1)
            if nuisances.per_propensity:
                ratio /= data._problem.log.propensity[data._rows[rows]]  # type: ignore[index]
        return np.maximum(ratio, 0.0) * data.weights[rows]
