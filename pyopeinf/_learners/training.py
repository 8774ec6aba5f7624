"""One fit of a learner, and the scores of other episodes under it.

This is where the nuisances are tied to the evaluated policy, whatever the learner.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import States
from pyopeinf._errors import DataError
from pyopeinf._kernels import structs
from pyopeinf._kernels.candidates import score_policies
from pyopeinf._kernels.scores import VISIT, score_episodes, tabulate_score
from pyopeinf._learners.functions import LearnedPolicy, Table, checked_call
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import FittedModel, Learner, Nuisances, StateFunction
from pyopeinf._learners.tabular import TabularModel, require_converged
from pyopeinf._learners.training_data import TrainingData

_NO_RATIO = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class FittedPolicy:
    """A policy with its own nuisances."""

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

    def without(self, nuisance: str) -> "FittedPolicy":
        """The same with `q` or `ratio` set to 0."""
        return self.using(**{nuisance: lambda states: np.zeros((len(states), self.n_actions))})


class Training:
    """A learner's fit to some episodes. `previous`, if given, was fitted to the first of them."""

    def __init__(
        self,
        problem: Problem,
        learner: Learner,
        episodes: Ints,
        previous: "Training | None" = None,
    ) -> None:
        require_transitions(problem, episodes)
        self.problem = problem
        self.data = TrainingData(problem, episodes)
        earlier = (previous.model, previous._merged_model) if previous else (None, None)
        self.model: FittedModel = _fit(learner, self.data, earlier[0], previous)
        self._merged_model: FittedModel | None = None
        # An estimated behavior policy is not a fixed one: evaluating the estimate as if it were
        # would miss its error. With the actions merged, the score needs no behavior policy.
        if problem.log.behavior is None:
            merged = TrainingData(problem, episodes, merged=True)
            self._merged_model = _fit(learner, merged, earlier[1], previous)

    def learn_policy(self, beta: float | None = None) -> LearnedPolicy:
        return LearnedPolicy(self.model.optimal_q(), self.data._allowed, beta)

    def evaluate(self, policy: StateFunction) -> FittedPolicy:
        log = self.problem.log
        if not (log.has_features or isinstance(policy, Table)):
            policy = Table(policy(log.all_states()))
        return FittedPolicy(policy, self.model.evaluate(policy), log.n_actions)

    @cached_property
    def behavior(self) -> FittedPolicy:
        log = self.problem.log
        if log.behavior is not None:
            return self.evaluate(Table(log.behavior))
        assert self._merged_model is not None
        only_action = Table(np.ones((log.n_states, 1)))
        return FittedPolicy(only_action, self._merged_model.evaluate(only_action), 1)

    def scores(self, target: FittedPolicy, episodes: Ints) -> Floats:
        """The episodes' scores for the target and for the behavior policy, as (n, 2)."""
        if self.problem.log.has_features:
            scored = TrainingData(self.problem, episodes)
            pair = (target, self.behavior)
            return np.column_stack([self._score_rows(fitted, scored) for fitted in pair])
        out = np.empty((len(episodes), 2))
        self._tabulate(target, 0, self._table)
        walks = self.problem.walks(target.nuisances.per_propensity)
        score_episodes(walks, episodes, self._table, VISIT, self.data._counts, out)
        return out

    def candidate_scores(self, policies: Sequence[StateFunction], episodes: Ints) -> Floats:
        """The `scores` of each of these fixed policies, as (policies, n, 2)."""
        if type(self.model) is not TabularModel:
            return np.array([self.scores(self.evaluate(one), episodes) for one in policies])
        problem, model, states = self.problem, self.model.tables, self.problem.log.all_states()
        tables = np.array([policy(states) for policy in policies], dtype=np.float64)
        walks = problem.walks(model.behavior_kind == structs.BY_ROW)
        buffers = (self.data._counts, structs.blank_evaluation(*tables.shape[1:]), self._table)
        out = np.empty((len(policies), len(episodes), 2))
        solved = score_policies(tables, model, self._start, walks, episodes, *buffers, out)
        require_converged(solved, problem)
        return out

    @cached_property
    def _table(self) -> structs.ScoreTable:
        """The score terms, with the behavior's column filled in for good."""
        problem = self.problem
        table = structs.blank_score_table(
            len(problem.graph.cell), problem.log.n_states, problem.start
        )
        self._tabulate(self.behavior, 1, table)
        return table

    def _tabulate(self, fitted: FittedPolicy, column: int, table: structs.ScoreTable) -> None:
        problem, graph = self.problem, self.problem.graph
        at = fitted.at(problem.log.all_states())
        tabulate_score(
            graph.pointer, graph.successor, graph.continues, self._start, at, column, table
        )

    @cached_property
    def _start(self) -> structs.Start:
        problem, counts = self.problem, self.data._counts
        visits = problem.cell_totals(counts.edges[:, structs.COUNT]).sum(axis=1)
        law = (counts.first, visits, problem.given_start)[problem.start]
        mean_length = float(visits.sum()) / self.data.n_episodes
        return structs.Start(problem.start, law / law.sum(), mean_length, problem.gamma)

    def _score_rows(self, fitted: FittedPolicy, scored: TrainingData) -> Floats:
        """The score for continuous states, where there is no table of edges."""
        problem, rows = self.problem, np.arange(len(scored.rewards))
        here = fitted.at(scored.states)
        taken = scored.actions if fitted.n_actions > 1 else 0
        ahead = np.where(scored.terminal, 0.0, fitted.value(scored.next_states))
        residual = scored.rewards + problem.gamma * ahead - here.q[rows, taken]
        terms = scored.weights * here.ratio[rows, taken] * residual
        if fitted.nuisances.per_propensity:
            terms /= problem.log.propensity[scored._rows]  # type: ignore[index]
        if problem.start == structs.FIRST:
            start = fitted.value(scored.start_states)
        else:
            start = fitted.value(self.data.states).mean()
            terms += (here.value - start) / self._start.mean_length
        lengths = problem.log.lengths()[scored._episodes]
        owner = np.repeat(np.arange(scored.n_episodes), lengths)
        return start + np.bincount(owner, terms, scored.n_episodes)


def require_transitions(problem: Problem, episodes: Ints) -> None:
    offsets = problem.log.offsets
    if not (offsets[episodes + 1] > offsets[episodes]).any():
        raise DataError(
            f"None of the {len(episodes)} episodes drawn for training has a transition: too many "
            "episodes hold only a first state. Give `next_state` or `terminal`, so that an "
            "episode's last row counts as a transition too."
        )


def _fit(
    learner: Learner, data: TrainingData, earlier: FittedModel | None, previous: Training | None
) -> FittedModel:
    update = getattr(earlier, "update", None)
    if update is None or previous is None:
        return learner.fit(data)
    added = data._episodes[previous.data.n_episodes :]
    return update(TrainingData(data._problem, added, merged=data._merged))
