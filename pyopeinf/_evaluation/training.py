"""One fit of a learner, and the scores of other episodes under it.

This is where the nuisances are tied to the evaluated policy, whatever the learner.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import States
from pyopeinf._errors import DataError
from pyopeinf._evaluation.follow_up import FollowUp
from pyopeinf._kernels import structs
from pyopeinf._kernels.scores import VISIT, score_episodes, tabulate_score
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import FittedModel, Learner, Nuisances, capabilities
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.tree_iteration import FittedTree, learn_tree
from pyopeinf._records.functions import LearnedPolicy, StateFunction, Table, checked_call

_NO_RATIO = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class FittedPolicy:
    policy: StateFunction
    nuisances: Nuisances
    n_actions: int  # 1 for a behavior policy that is evaluated with the actions merged

    def at(self, states: States, *, with_ratio: bool = True) -> structs.Evaluation:
        policy = self.policy(states)
        q = checked_call(self.nuisances.q, states, self.n_actions, "Q-function")
        value = np.einsum("sa,sa->s", policy, q)
        ratio = _NO_RATIO
        if with_ratio:
            ratio = checked_call(self.nuisances.ratio, states, self.n_actions, "ratio")
        return structs.Evaluation(policy, q, value, np.empty(0), ratio)

    def value(self, states: States) -> Floats:
        return self.at(states, with_ratio=False).value

    def using(self, **functions: StateFunction) -> "FittedPolicy":
        """The same with another `q` or `ratio`."""
        per_propensity = self.nuisances.per_propensity and "ratio" not in functions
        nuisances = replace(self.nuisances, per_propensity=per_propensity, **functions)
        return replace(self, nuisances=nuisances)

    def flattened(self, nuisance: str, level: float) -> "FittedPolicy":
        """The same with `q` or `ratio` set to a constant."""
        shape = (self.n_actions,)
        return self.using(**{nuisance: lambda states: np.full((len(states), *shape), level)})


class Training:
    """A learner's fit to some episodes. `previous`, if given, was fitted to the first of them."""

    def __init__(
        self, problem: Problem, learner: Learner, episodes: Ints, previous: "Training | None" = None
    ) -> None:
        require_transitions(problem, episodes)
        self.problem, self.can = problem, capabilities(learner)
        self.data: TrainingData = TrainingData(problem, episodes)
        earlier = previous and (previous.data, previous.model)
        self.model: FittedModel = _fit(learner, self.data, earlier)
        self._tree: FittedTree | None = None  # its search has evaluated it already
        self._learner = learner
        if previous and problem.merges_comparator:
            self._merged = self._fit_merged(previous._merged)

    def learn_policy(self, beta: float | None = None) -> StateFunction:
        q = self.model.optimal_q()
        allowed = q.restriction if hasattr(q, "restriction") else self.data._allowed
        policy, trees = LearnedPolicy(q, allowed, beta), self.problem.trees
        if trees is None:
            return policy
        self._tree = learn_tree(trees, self.data, self.model, policy)
        return self._tree.policy

    def evaluate(self, policy: StateFunction) -> FittedPolicy:
        log = self.problem.log
        if not (log.has_features or isinstance(policy, Table)):
            policy = Table(policy(log.all_states()))
        if self._tree is not None and policy is self._tree.policy:
            return FittedPolicy(policy, self._tree.nuisances, log.n_actions)
        return FittedPolicy(policy, self.model.evaluate(policy), log.n_actions)

    @cached_property
    def behavior(self) -> FittedPolicy:
        log = self.problem.log
        if log.behavior is not None:
            return self.evaluate(Table(log.behavior))
        only_action = Table(np.ones((log.n_states, 1)))
        return FittedPolicy(only_action, self._merged[1].evaluate(only_action), 1)

    @cached_property
    def comparator(self) -> FittedPolicy:
        baseline = self.problem.baseline
        return self.behavior if baseline is None else self.evaluate(baseline)

    def scores(self, target: FittedPolicy, episodes: Ints) -> Floats:
        """The episodes' scores for the target and for the comparator, as (n, 2)."""
        if self.problem.log.has_features:
            scored = self._to_score(episodes)
            pair = (target, self.comparator)
            return np.column_stack([self._score_rows(fitted, scored) for fitted in pair])
        out = np.empty((len(episodes), 2))
        self._tabulate(target, 0, self._table)
        rows = self.problem.rows(target.nuisances.per_propensity)
        score_episodes(rows, episodes, self._table, VISIT, self.data._counts, out)
        return out

    def candidate_scores(self, policies: Sequence[StateFunction], episodes: Ints) -> Floats:
        """The `scores` of each of these fixed policies, as (policies, n, 2)."""
        if self.can.score_policies is None:
            return np.array([self.scores(self.evaluate(one), episodes) for one in policies])
        states = self.problem.log.all_states()
        tables = np.array([policy(states) for policy in policies], dtype=np.float64)
        return self.can.score_policies(self.model, self.data, tables, episodes, self._table)

    def row_weights(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        """Each transition's weight in the score: its step weight times the ratio."""
        log, taken = self.problem.log, rows.actions if fitted.n_actions > 1 else 0
        states = rows.states if log.has_features else log.all_states()
        ratio, per_propensity = self._ratio(fitted, states)
        weights = ratio[np.arange(len(ratio)) if log.has_features else rows.states.codes, taken]
        if per_propensity:
            weights = weights / log.propensity[rows._rows]  # type: ignore[index]
        return weights * rows.weights

    def residuals(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        """Each transition's R + gamma V(S') - Q(S, A)."""
        log, taken = self.problem.log, rows.actions if fitted.n_actions > 1 else 0
        if log.has_features:
            q = checked_call(fitted.nuisances.q, rows.states, fitted.n_actions, "Q-function")
            q = q[np.arange(len(q)), taken]
            ahead = fitted.value(rows.next_states)
        else:
            at = fitted.at(log.all_states(), with_ratio=False)
            q, ahead = at.q[rows.states.codes, taken], at.value[rows.next_states.codes]
        if log.has_features and self.problem.graph.has_censored:
            follow_up = self._follow_up if fitted.n_actions > 1 else self._merged_follow_up
            ahead = follow_up.completed(fitted.value, rows, ahead)
        return rows.rewards + self.problem.gamma * np.where(rows.terminal, 0.0, ahead) - q

    def _ratio(self, fitted: FittedPolicy, states: States) -> tuple[Floats, bool]:
        """The ratio, or where it is to be divided by each row's propensity, its numerator."""
        nuisances, function = fitted.nuisances, fitted.nuisances.ratio
        balanced = self.problem.balances and fitted.n_actions == self.problem.log.n_actions > 1
        if balanced and hasattr(function, "numerator"):
            return function.numerator(states), True
        ratio = checked_call(function, states, fitted.n_actions, "ratio")
        if balanced and not nuisances.per_propensity:
            ratio *= self.data._mean_propensity(states)
        return ratio, balanced or nuisances.per_propensity

    @cached_property
    def _merged(self) -> tuple[TrainingData, FittedModel]:
        """With the actions merged, the score needs no behavior policy.

        An estimated one is not a fixed one: evaluating it as if it were would miss its error.
        """
        return self._fit_merged(None)

    def _fit_merged(self, earlier: Any) -> tuple[TrainingData, FittedModel]:
        data = TrainingData(self.problem, self.data._episodes, merged=True)
        if hasattr(self.model, "_expand"):
            data._share_states(self.data)
        return data, _fit(self._learner, data, earlier)

    @cached_property
    def _follow_up(self) -> FollowUp:
        return FollowUp(self.data)

    @cached_property
    def _merged_follow_up(self) -> FollowUp:
        return FollowUp(self._merged[0] if self.problem.log.behavior is None else self.data)

    @cached_property
    def _table(self) -> structs.ScoreTable:
        """The score terms, with the comparator's column filled in for good."""
        table = structs.blank_score_table(len(self.problem.graph.cell), self.data._initial)
        self._tabulate(self.comparator, 1, table)
        return table

    def _tabulate(self, fitted: FittedPolicy, column: int, table: structs.ScoreTable) -> None:
        problem, states, start = self.problem, self.problem.log.all_states(), self.data._initial
        sums = self.data._follow_up_sums(
            problem.balances and not (column and problem.baseline is None)
        )
        at = fitted.at(states, with_ratio=False)._replace(ratio=self._ratio(fitted, states)[0])
        tabulate_score(problem.graph.edges, sums, problem.gamma, start, at, column, table)

    def _to_score(self, episodes: Ints) -> TrainingData:
        scored = TrainingData(self.problem, episodes)
        merged = (self._merged[1],) if self.problem.merges_comparator else ()
        for model in (self.model, *merged):
            if hasattr(model, "_expand"):
                model._expand(scored)
        return scored

    def _score_rows(self, fitted: FittedPolicy, scored: TrainingData) -> Floats:
        """The score for continuous states, where there is no table of edges."""
        terms = self.row_weights(fitted, scored) * self.residuals(fitted, scored)
        if self.problem.start == structs.FIRST:
            start = fitted.value(scored.start_states)
        else:
            start = fitted.value(self.data.states).mean()
            terms += (fitted.value(scored.states) - start) * self.data._initial.visit_weight[0]
        return start + scored._by_episode(terms)


def require_transitions(problem: Problem, episodes: Ints) -> None:
    offsets = problem.log.offsets
    if not (offsets[episodes + 1] > offsets[episodes]).any():
        raise DataError(
            f"None of the {len(episodes)} episodes drawn for training has a transition: too many "
            "episodes hold only a first state. Give `next_state` or `terminal`, so that an "
            "episode's last row counts as a transition too."
        )


def _fit(learner: Learner, data: TrainingData, earlier: Any) -> FittedModel:
    """`earlier` is None, or the data and the model of a fit to the first of these episodes."""
    if earlier is None:
        return learner.fit(data)
    fitted_to, model = earlier
    data._carried = dict(fitted_to._carried)
    if getattr(model, "update", None) is None:
        return learner.fit(data)
    added = data._episodes[fitted_to.n_episodes :]
    return model.update(TrainingData(data._problem, added, merged=data._merged, whole=data))
