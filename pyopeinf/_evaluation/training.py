"""One fit of a learner, and the terms of other episodes' scores under it.

This is where the nuisances are tied to the evaluated policy, whatever the learner.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import States
from pyopeinf._errors import DataError
from pyopeinf._evaluation.censoring import Censoring, fit_censoring
from pyopeinf._jobs.caching import cached_property
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels.terms import Tables, weighted_residuals
from pyopeinf._learners.budget import Spending
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import (
    FittedModel,
    FusedPass,
    Learner,
    Nuisances,
    OptionalMethods,
    RestrictedQ,
    capabilities,
)
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.tree_iteration import FittedTree, learn_tree
from pyopeinf._learners.unseen_states import following_behavior
from pyopeinf._records.budget import PricedPolicy
from pyopeinf._records.functions import LearnedPolicy, StateFunction, Table, checked_call


@dataclass(frozen=True, eq=False)
class FittedPolicy:
    """A policy with its nuisances."""

    policy: StateFunction
    nuisances: Nuisances
    n_actions: int  # 1 for a behavior policy that is evaluated with the actions merged
    later_q: Sequence[StateFunction] = ()  # at a horizon, Q after 1, 2, ... steps

    def q(self, states: States, h: int = 0) -> Floats:
        function = self.later_q[h - 1] if h else self.nuisances.q
        return checked_call(function, states, self.n_actions, "Q-function")

    def value(self, states: States, h: int = 0) -> Floats:
        return np.einsum("sa,sa->s", self.policy(states), self.q(states, h))

    def using(self, **functions: StateFunction) -> "FittedPolicy":
        """Return the same with another `q` or `ratio`."""
        per_propensity = self.nuisances.per_propensity and "ratio" not in functions
        nuisances = replace(self.nuisances, per_propensity=per_propensity, **functions)
        return replace(self, nuisances=nuisances)

    def flattened(self, nuisance: str, level: float) -> "FittedPolicy":
        """Return the same with `q` or `ratio` set to a constant."""
        shape = (self.n_actions,)
        return self.using(**{nuisance: lambda states: np.full((len(states), *shape), level)})


class Terms(NamedTuple):
    """One policy's score, before it is summed."""

    by_decision: Floats
    by_episode: Floats | float = 0.0  # the value at the start, which even an empty episode has
    by_outcome: Floats | None = None  # (outcomes, decisions), where there are several


Keep = Callable[[int, Terms, Ints], None]
"""It gets a policy's position, its terms, and their rows in the log, for the further tables."""


class Fit(NamedTuple):
    data: TrainingData
    model: FittedModel
    methods: OptionalMethods


class Training:
    """A learner's fit to some episodes. `previous`, if given, was fitted to the first of them.

    A subclass is an estimand: it says which nuisances it needs, and turns them into terms.
    """

    gamma: float  # the discount in the score
    learned: LearnedPolicy | PricedPolicy | None = None  # the latest, before it was tabulated
    spending: Spending | None = None  # that policy's, under a budget

    def __init__(
        self, problem: Problem, learner: Learner, episodes: Ints, previous: "Training | None" = None
    ) -> None:
        require_transitions(problem, episodes)
        self.problem, self._learner, self.can = problem, learner, capabilities(learner)
        self.fit: Fit = self._fit(
            TrainingData(problem, episodes), previous.fit if previous else None
        )
        self.data, self.model, _ = self.fit
        self._tree: FittedTree | None = None
        if previous and problem.merges_comparator:
            self._merged = self._fit(TrainingData(problem, episodes, merged=True), previous._merged)

    def greedy_policy(self, beta: float | None = None) -> LearnedPolicy:
        q = self.model.optimal_q()
        q, allowed = (q.q, q.allowed) if isinstance(q, RestrictedQ) else (q, self.data._allowed)
        return LearnedPolicy(q, allowed, beta)

    def learn_policy(self, beta: float | None = None) -> StateFunction:
        self.learned = self.greedy_policy(beta)
        policy = self.problem.tabulated(self.learned)
        if self.problem.trees is None:
            return following_behavior(policy, self.data, pools_columns=self.can.pools_columns)
        self._tree = learn_tree(self.problem.trees, self.data, self.model, policy)
        return self._tree.policy

    def evaluate(self, policy: StateFunction) -> FittedPolicy:
        return self._with_nuisances(self.problem.tabulated(policy), self.fit)

    @cached_property
    def behavior(self) -> FittedPolicy:
        log = self.problem.log
        if log.behavior is not None:
            return self.evaluate(Table(log.behavior))
        return self._with_nuisances(Table(np.ones((log.n_states, 1))), self._merged)

    @cached_property
    def comparator(self) -> FittedPolicy:
        baseline = self.problem.baseline
        return self.behavior if baseline is None else self.evaluate(baseline)

    @cached_property
    def censoring(self) -> Censoring:
        return fit_censoring(self.data)

    def unit_sums(
        self,
        policies: Sequence[StateFunction | FittedPolicy],
        episodes: Ints,
        progress: Progress = lambda share: None,
        keep: Keep | None = None,
    ) -> Floats:
        """Return (policies + 1, episodes) sums of terms, with the comparator's last."""
        rows, sums = self.to_score(episodes), np.empty((len(policies) + 1, len(episodes)))
        for k, policy in enumerate([*policies, self.comparator]):
            fitted = policy if isinstance(policy, FittedPolicy) else self.evaluate(policy)
            terms = self.terms(fitted, rows)
            sums[k] = terms.by_episode + rows._by_episode(terms.by_decision)
            if keep:
                keep(k, terms, rows._rows)
            progress(k / len(policies))
        return sums

    def to_score(self, episodes: Ints) -> TrainingData:
        rows = TrainingData(self.problem, episodes)
        for fit in (self.fit, self._merged) if self.problem.merges_comparator else (self.fit,):
            if fit.methods.cache_basis_at:
                fit.methods.cache_basis_at(rows)
        return rows

    def terms(self, fitted: FittedPolicy, rows: TrainingData) -> Terms:
        raise NotImplementedError

    def row_weights(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        """Return the weight of each decision's reward in its episode's score."""
        return self.weights_and_residuals(self.tables(fitted, rows)[0], rows)[0]

    def residuals(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        """Return each decision's R + gamma V(S') - Q(S, A)."""
        return self.weights_and_residuals(self.tables(fitted, rows)[0], rows)[1]

    def weights_and_residuals(self, tables: Tables, rows: TrainingData, h: int = 0) -> Floats:
        out = np.empty((2, len(rows._rows)))
        weighted_residuals(rows._for_kernels, tables, self.gamma, h, out)
        return out

    def tables(self, fitted: FittedPolicy, rows: TrainingData) -> tuple[Tables, Floats]:
        """Return the nuisances at the points of these rows, and the policy's value there."""
        raise NotImplementedError

    def _with_nuisances(self, policy: StateFunction, fit: Fit) -> FittedPolicy:
        raise NotImplementedError

    @cached_property
    def _merged(self) -> Fit:
        """With the actions merged, the score needs no behavior policy.

        An estimated one is not a fixed one: evaluating it as if it were would miss its error.
        """
        return self._fit(TrainingData(self.problem, self.data._episodes, merged=True), None)

    def _fit(self, data: TrainingData, earlier: Fit | None) -> Fit:
        if earlier is not None:
            data._continue_from(earlier.data)
        if earlier is None or earlier.methods.update is None:
            model = self._learner.fit(data)
        else:
            added = data._episodes[earlier.data.n_episodes :]
            new = TrainingData(self.problem, added, merged=data._merged, whole=data)
            model = earlier.methods.update(new)
        return Fit(data, model, OptionalMethods.of(model))


def fused_pass(problem: Problem, learner: Learner) -> FusedPass | None:
    """Return the learner's fast path, unless it would compute another score than this problem's."""
    is_by_edge = problem.windows is None and problem.seen_weight is None and not problem.log.fitted
    return capabilities(learner).fused if is_by_edge else None


def by_unit(data: TrainingData, terms: Floats) -> Floats:
    """Sum a term for each transition over each independent unit."""
    return data._problem.units.totals(data._by_episode(terms), data._episodes)


def require_transitions(problem: Problem, episodes: Ints) -> None:
    if not problem.lengths[episodes].any():
        raise DataError(
            f"None of the {len(episodes)} episodes drawn for training has a transition: too many "
            "episodes hold only a first state. Give `next_state` or `terminal`, so that an "
            "episode's last row counts as a transition too."
        )
