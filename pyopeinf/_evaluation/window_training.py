"""A fit that judges policies at a horizon. `_kernels.windows` states the score."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._data.log import UNSEEN, States
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._kernels import structs
from pyopeinf._kernels import windows as kernels
from pyopeinf._learners.default import default_learner
from pyopeinf._learners.logit import fit_behavior
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, Nuisances
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._learners.windows import Windows
from pyopeinf._records.functions import StateFunction, Table


@dataclass(frozen=True, eq=False)
class InducedPolicy(FittedPolicy):
    """Its nuisances are the Q-function of a whole window, and the odds of one decision."""

    by_step: tuple[StateFunction, ...]  # Q after 0, 1, ... steps


def train(
    problem: Problem, learner: Learner, episodes: Ints, previous: Training | None = None
) -> Training:
    kind = Training if problem.windows is None else WindowTraining
    return kind(problem, learner, episodes, previous)


class WindowTraining(Training):
    @property
    def windows(self) -> Windows:
        assert self.problem.windows is not None
        return self.problem.windows

    def evaluate(self, policy: StateFunction) -> InducedPolicy:
        log = self.problem.log
        if not (log.has_features or isinstance(policy, Table)):
            policy = Table(policy(log.all_states()))
        by_step = self._induce(policy, self.windows.horizon, self.windows.gamma)

        def odds(states: States) -> Floats:
            return policy(states) * self._inverse_chances(states)

        nuisances = Nuisances(by_step[0], odds, per_propensity=log.propensity is not None)
        return InducedPolicy(policy, nuisances, log.n_actions, tuple(by_step))

    @cached_property
    def behavior(self) -> InducedPolicy:
        log = self.problem.log
        if log.behavior is not None:
            return self.evaluate(Table(log.behavior))
        one = Table(np.ones((log.n_states, 1)))
        by_step = _induction(*self._merged)(one, self.windows.horizon, self.windows.gamma)
        return InducedPolicy(one, Nuisances(by_step[0], one), 1, tuple(by_step))

    def scores(self, target: FittedPolicy, episodes: Ints) -> Floats:
        """Sums over each episode's windows, which `Windows.per_window` turns into scores."""
        if self.problem.log.has_features:
            scored = self._to_score(episodes)
            sums = [self._sum_rows(fitted, scored) for fitted in (target, self.comparator)]
            return np.column_stack(sums) / self.windows.rows.mean_number
        out = np.empty((len(episodes), 2))
        self._tabulate(target, 0, self._table)
        kernels.score_windows(self.problem.rows(), self.windows.rows, episodes, self._table, out)
        return out

    def row_odds(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        """pi(A|S) / b for each transition."""
        log = self.problem.log
        if fitted.n_actions < log.n_actions:
            return np.ones(len(rows._rows))
        odds = self._taken(fitted.nuisances.ratio, rows)
        return odds if log.propensity is None else odds / log.propensity[rows._rows]

    def row_weights(self, fitted: FittedPolicy, rows: TrainingData) -> Floats:
        """The weight of each transition's reward in its episode's score."""
        weights = np.zeros(len(rows._rows))
        for stage in self.windows.stretch(rows._episodes).stages(self.row_odds(fitted, rows)):
            weights[stage.rows] += self.windows.gamma**stage.h * stage.weight
        return weights / self.windows.rows.mean_number

    def residuals(self, fitted: Any, rows: TrainingData) -> Floats:
        return self.residuals_by_step(fitted, rows)(0)

    def residuals_by_step(
        self, fitted: InducedPolicy, rows: TrainingData
    ) -> Callable[[int], Floats]:
        """From h to each transition's R + gamma V_h+1(S') - Q_h(S, A)."""
        log, windows = self.problem.log, self.windows
        places = rows.next_states if log.has_features else log.all_states()
        next_policy = fitted.policy(places)
        seen_weight = windows.rows.seen_weight

        def at_step(h: int) -> Floats:
            residuals = rows.rewards - self._taken(fitted.by_step[h], rows)
            if h + 1 == windows.horizon:
                return residuals
            ahead = np.einsum("na,na->n", next_policy, fitted.by_step[h + 1](places))
            mean = None
            if len(seen_weight) and log.has_features:
                mean = self._follow_up.mean(partial(_value, fitted, h + 1), rows)
            elif len(seen_weight):
                mean = self._mean_next(ahead)[rows.states.codes, rows.actions]
            if not log.has_features:
                ahead = ahead[log.next_state[rows._rows].clip(0)]
            if mean is not None:
                seen = seen_weight[rows._rows] * (log.next_state[rows._rows] != UNSEEN)
                ahead = mean + seen * (ahead - mean)
            return residuals + windows.gamma * np.where(rows.terminal, 0.0, ahead)

        return at_step

    def _sum_rows(self, fitted: Any, scored: TrainingData) -> Floats:
        stretch = self.windows.stretch(scored._episodes)
        residuals, terms = self.residuals_by_step(fitted, scored), np.zeros(len(stretch.rows))
        terms[stretch.starts] = fitted.value(scored.states)[stretch.starts]
        for stage in stretch.stages(self.row_odds(fitted, scored)):
            if len(stage.rows):
                weight = self.windows.gamma**stage.h * stage.weight
                terms[stage.rows] += weight * residuals(stage.h)[stage.rows]
        return sum_by(stretch.episode, terms, scored.n_episodes)

    def _taken(self, function: StateFunction, rows: TrainingData) -> Floats:
        """A function's value for each transition's state and action."""
        log = self.problem.log
        table = function(rows.states if log.has_features else log.all_states())
        places = np.arange(len(table)) if log.has_features else rows.states.codes
        return table[places, rows.actions if table.shape[1] > 1 else 0]

    def _mean_next(self, value: Floats) -> Floats:
        """(S, A): m, as `tabulate_windows` finds it."""
        problem, edges = self.problem, self.problem.graph.edges
        count = self.data._counts.edges[:, structs.COUNT] * (edges.kind == structs.OBSERVED)
        total, counts = (problem.cell_totals(x) for x in (count * value[edges.successor], count))
        return np.where(counts > 0, total / np.maximum(counts, 1), value[:, None])

    @cached_property
    def _induce(self) -> Callable[..., list[StateFunction]]:
        return _induction(self.data, self.model)

    @cached_property
    def _inverse_chances(self) -> StateFunction:
        """1 / b, or 1 where the rows give b."""
        problem, data = self.problem, self.data
        if not (problem.log.has_features and problem.log.behavior_source == "estimated"):
            return Table(self._blank_table.inverse_chance)
        chances = fit_behavior(data._default_basis, data.states, data.actions, problem.randomized)

        def inverse(states: States) -> Floats:
            found = chances(states)
            return np.divide(1.0, found, out=np.zeros_like(found), where=found > 0)

        return inverse

    @cached_property
    def _blank_table(self) -> kernels.WindowTable:
        problem, table = self.problem, self.problem.blank_window_table()
        if problem.log.behavior_source == "estimated":
            counted = (problem.graph.edges.pointer, self.data._counts.edges, problem.randomized)
            kernels.estimate_inverse_chances(*counted, table.inverse_chance)
        return table

    @cached_property
    def _table(self) -> Any:
        self._tabulate(self.comparator, 1, self._blank_table)
        return self._blank_table

    def _tabulate(self, fitted: Any, column: int, table: Any) -> None:
        states, windows = self.problem.log.all_states(), self.windows
        policy = np.ascontiguousarray(fitted.policy(states), dtype=np.float64)
        induction = kernels.blank_induction(windows.horizon, *policy.shape)
        induction.q[:] = [q(states) for q in fitted.by_step]
        np.einsum("sa,hsa->hs", policy, induction.q, out=induction.value[:-1])
        counted = (self.problem.graph.edges, self.data._counts.edges)
        kernels.tabulate_windows(*counted, windows.gamma, policy, induction, column, table)


def _induction(data: TrainingData, model: Any) -> Callable[..., list[StateFunction]]:
    """A user's model knows no horizon. Any model leaves the score unbiased, so ours stands in."""
    if not hasattr(model, "_induce"):
        model = default_learner(data._problem).fit(data)
    return model._induce


def _value(fitted: InducedPolicy, h: int, states: States) -> Floats:
    return np.einsum("na,na->n", fitted.policy(states), fitted.by_step[h](states))
