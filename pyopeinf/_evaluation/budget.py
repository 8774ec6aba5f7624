"""Learn a policy that keeps within a budget, and score what it spends and gains.

See Luedtke and van der Laan (2016), Optimal individualized treatments in resource-limited settings.
"""

from dataclasses import replace

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._constants.budget import EFFECT_REGROWTH
from pyopeinf._data.policies.tree import TreePolicy
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.training import Training
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.budget import Budget, Spending, find_price
from pyopeinf._learners.tree.shrinkage import with_shrunk_residuals
from pyopeinf._learners.tree.within_budget import Filled, Points, tree_within_budget
from pyopeinf._records.budget import PricedPolicy, best_treatments
from pyopeinf._records.functions import LearnedPolicy, StateFunction, Table, TreeTable
from pyopeinf._records.pooled import PooledFunction


def learn_within_budget(training: Training) -> StateFunction:
    """Return the policy, and leave its `spending` with the training."""
    assert isinstance(training, AtHorizon)
    decisions = _Decisions(training)
    policy, price = decisions.policy()
    training.spending = decisions.spending(policy, price)
    return policy


def budget_sums(
    training: AtHorizon, policy: StateFunction, episodes: Ints, values: Floats
) -> Floats:
    """Return the sums for the share treated and the gain over random, given those for the value.

    The random policy treats the share of the training episodes. Its mean effect makes up for the
    difference from the share in these, which leaves only a product of two small errors.
    """
    budget, spending, rows = training.problem.budget, training.spending, training.to_score(episodes)
    assert budget is not None
    assert spending is not None
    states, here = rows._points.states, rows._points.here
    counted = budget.counted[rows._rows] / training.windows.mean_number
    treated, by_chance = (
        rows._by_episode(counted * (1 - one(states)[here, budget.default]))
        for one in (policy, spending.at_random)
    )
    at_random = training.terms(training.evaluate(spending.at_random), rows).by_decision
    gain = values - rows._by_episode(at_random) - spending.effect * (treated - by_chance)
    return np.array([treated, gain])


class _Decisions:
    """These are the training decisions that count against the budget, at their distinct states."""

    def __init__(self, training: AtHorizon) -> None:
        self._training, self._problem, self._fit = training, training.problem, training.to_learn
        assert self._problem.budget is not None
        self._budget, self._data = self._problem.budget, self._fit.data
        self._greedy, self._by_state = self._greedy_policy(), self._count_by_state()
        self._states, self._weights = self._problem.all_states, self._by_state
        if self._data.feature_names:
            self._states, here = self._data._points.states, self._data._points.here
            self._weights = sum_by(here, self._budget.counted[self._data._rows], len(self._states))

    def policy(self) -> tuple[StateFunction, float]:
        """Return it with its price. A budget that does not bind changes nothing."""
        budget, problem, weights = self._budget, self._problem, self._weights
        if budget.share == 1:
            return self._training.learn_policy(), 0.0
        # Without a decision to set a price by, only treating nobody is sure to keep within it.
        budget = budget if weights.any() else replace(budget, share=0.0)
        effects = best_treatments(self._greedy, budget.default, self._states)[1][weights > 0]
        fitted = effects, weights[weights > 0]
        price, probability = find_price(*fitted, budget.share)
        if not price:
            unlimited = self._training.learn_policy()
            if self._n_treated(unlimited) <= budget.share * weights.sum():
                return unlimited, price
        if problem.trees is None:
            self._training.learned = PricedPolicy(self._greedy, budget.default, price, probability)
            return problem.tabulated(self._training.learned), price
        root, _, price, _ = self._tree(budget, price, fitted)
        tree = TreePolicy(root, problem.labels, problem.log.available)
        if self._data.feature_names:
            return tree, price
        return TreeTable(tree(problem.all_states), root), price

    def _tree(self, budget: Budget, price: float, fitted: tuple[Floats, Floats]) -> Filled:
        problem, space = self._problem, self._problem.trees
        assert space is not None
        states, actions = self._data.states[self._rows], self._data.actions[self._rows]

        def grow(share: float) -> tuple[Filled, Floats]:
            points = Points.of(space, states, self._effects(share).T, actions)
            tree = tree_within_budget(space, budget, points, price, fitted)
            chances = TreePolicy(tree.root, problem.labels, problem.log.available)(states)
            return tree, np.einsum("na,an->n", chances, self._effects())

        is_pooled = self._fit.fit.methods.optimal_q_and_residuals is not None
        return with_shrunk_residuals(grow) if is_pooled else grow(1.0)[0]

    def spending(self, policy: StateFunction, price: float) -> Spending:
        """Where the trial withheld the best single treatment, the next best stands in for it."""
        possible, default = self._budget.treatments, self._budget.default
        counts, totals = self._effects_by_state()
        best = np.where(possible, self._merits(possible, totals), -np.inf).argmax(axis=1)
        free = np.flatnonzero(possible.any(axis=1))
        chance = min(self._n_treated(policy) / (self._by_state[free].sum() or 1.0), 1.0)
        table = self._budget.untreated.copy()
        table[free, default], table[free, best[free]] = 1 - chance, chance
        effect = totals[free, best[free]].sum() / (counts[free].sum() or 1.0)
        return Spending(price, Table(table), float(effect))

    def _merits(self, possible: Bools, totals: Floats) -> Floats:
        """Return each treatment's mean effect, by what the policy itself was learned from."""
        if possible.any(axis=0).sum() < 2:
            return np.zeros(possible.shape[1])
        if self._problem.trees is None:
            q = self._greedy.q(self._states)
            totals = self._summed(
                self._states.codes, (q.T - q.T[self._budget.default]) * self._weights
            )
        seen = np.einsum("s,sa->a", self._by_state, possible)
        return np.einsum("sa,sa->a", totals, possible) / np.maximum(seen, 1)

    def _n_treated(self, policy: StateFunction) -> float:
        return np.einsum("n,n->", self._weights, 1 - policy(self._states)[:, self._budget.default])

    def _count_by_state(self) -> Floats:
        log, data = self._problem.log, self._data
        n_counted, counts = data._carried.get("budget counts", (0, 0.0))
        rows = log.rows(data._episodes[n_counted:])
        counts = counts + sum_by(log.state[rows], self._budget.counted[rows], log.n_states)
        data._carried["budget counts"] = data.n_episodes, counts
        return counts

    def _effects_by_state(self) -> tuple[Floats, Floats]:
        """Return counts of decisions and their summed effects, perhaps from an earlier fit."""
        earlier = self._data._carried.get("budget effects")
        is_stale = earlier is None or self._by_state.sum() >= EFFECT_REGROWTH * earlier[0].sum()
        if is_stale or self._problem.trees:
            codes = self._problem.log.state[self._data._rows[self._rows]]
            self._data._carried["budget effects"] = (
                self._by_state,
                self._summed(codes, self._effects()),
            )
        return self._data._carried["budget effects"]

    def _summed(self, codes: Ints, by_action: Floats) -> Floats:
        return np.transpose([sum_by(codes, one, len(self._by_state)) for one in by_action])

    @cached_property
    def _rows(self) -> Ints:
        return np.flatnonzero(self._budget.counted[self._data._rows])

    @cached_property
    def _fitted_and_residuals(self) -> tuple[Floats, Floats]:
        q, residuals = self._fit.doubly_robust_parts()
        taken = self._data.actions[self._rows] == np.arange(self._data.n_actions)[:, None]
        return q.T.take(self._rows, axis=1), taken * residuals[self._rows]

    def _effects(self, share: float = 1.0) -> Floats:
        """Return each action's effect over the default, as (actions, decisions).

        With the whole share of the residuals, it is doubly robust.
        """
        fitted, residuals = self._fitted_and_residuals
        scores = fitted + share * residuals
        effects = scores - scores[self._budget.default]
        return effects * (np.abs(effects) > self._problem.scale.rounding)

    def _greedy_policy(self) -> LearnedPolicy:
        greedy = self._fit.greedy_policy()
        q, allowed = greedy.q, greedy.allowed.copy()
        allowed[self._problem.has_choice, self._budget.default] = True
        if isinstance(q, PooledFunction):  # The level would add rounding error to tied effects.
            q = replace(q, level=np.zeros(q.interactions.left.shape[1]))
        return LearnedPolicy(q, allowed)
