"""The pooled model's Q-functions, from its fit of the reward and fits of what follows.

Q is the fitted reward, plus gamma times a second fit, of the next value. The two are kept apart
since they depend on other columns, and since the second is free of the reward's noise.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._constants import pooled
from pyopeinf._constants.tables import FEWEST_TO_CHOOSE
from pyopeinf._data.log import UNSEEN
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.pooled.regression import Fitted, Priors, Regression, Sample, Target
from pyopeinf._learners.pooled.reward import RewardFit
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.pooled import PooledFunction


class Optimum(NamedTuple):
    q: PooledFunction
    residuals: Callable[[], Floats]  # of each row; only trees and budgets ask for them


class _Chosen(NamedTuple):
    priors: Priors
    n_rows: int


class PooledFit:
    """What it works out is kept in `data._carried`, for the next fit in the same ordering."""

    def __init__(self, data: TrainingData) -> None:
        self._data, self._problem, self._design = data, data._problem, design_of(data._problem)
        self.points, self._reward = data._decision_points, RewardFit(data)
        self._last_q = self._function(self._reward.fitted)

    @cached_property
    def allowed(self) -> Bools:
        """By discrete state, the actions that had a chance there and enough rows anywhere."""
        possible = self._problem.possible
        counts = np.bincount(self._reward.group, minlength=possible.shape[1] + 1)
        counts = np.where(possible, counts[:-1], -1)
        return counts >= np.minimum(counts.max(axis=1, keepdims=True), FEWEST_TO_CHOOSE)

    def q_by_step(self, policy: StateFunction, horizon: int, gamma: float) -> list[StateFunction]:
        found, states = [self._last_q], self.points.states
        chances = policy(states) if horizon > 1 else np.empty((0, 0))
        for step in range(horizon - 1):
            ahead = self._next_values(np.einsum("na,na->n", chances, found[-1](states)))
            priors = self._priors_ahead(min(step, pooled.TUNED_STEPS - 1))
            later = self._of_values.fit(self._of_values.target(ahead), priors)
            found.append(self._function(self._reward.fitted, gamma, later))
        if origin := self._problem.scale.final_origin:
            constant = np.arange(len(self._last_q.level)) == 0
            found = [replace(one, level=one.level + origin * constant) for one in found]
        return [*found[::-1]]

    def optimum(self, n_steps: int, gamma: float) -> Optimum:
        """Return Q for the best sum of so many rewards.

        The own past is left out of what follows. A treatment that raises an outcome would
        otherwise seem to raise the later ones, which that outcome only predicts.
        """
        rewards, reward, terms = self._reward.rewards, self._reward.fitted, self._design.not_of_past
        if n_steps == 1 or not gamma:
            return Optimum(self._last_q, lambda: self._residuals(self._last_q, rewards))
        if not terms.all():
            reward = reward._replace(level=self._level_without_past())
        q, regression, states = self._function(reward), self._of_values, self.points.states
        barred = np.where(self.allowed, 0.0, -np.inf).T.take(states.codes, axis=1)
        ends = bounds = np.array([rewards.min(), rewards.max()])
        for step in range(n_steps - 1):
            # No value lies beyond these bounds, and a linear fit could otherwise run away.
            ahead = self._next_values((q(states).T + barred).max(axis=0).clip(*bounds))
            target, key = regression.target(ahead), ("optimum", min(step, pooled.TUNED_STEPS - 1))
            if self._is_due(key, pooled.REGROWTH):
                self._tune(key, target, terms)
            later = regression.fit(target, self._data._carried[key].priors)
            q = self._function(reward, gamma, later)
            bounds = ends + gamma * np.array([min(bounds[0], 0), max(bounds[1], 0)])

        def residuals() -> Floats:
            nothing = Fitted(*map(np.zeros_like, reward))
            of_next = self._residuals(self._function(nothing, 1.0, later), ahead)
            seen = regression.sample.weight > 0
            return self._residuals(self._last_q, rewards) + gamma * seen * of_next

        return Optimum(q, residuals)

    def _level_without_past(self) -> Floats:
        reward, terms = self._reward, self._design.not_of_past
        level = reward.regression.tune_level(reward.target, terms, reward.priors.level).ridge
        return reward.regression.fit(reward.target, reward.priors._replace(level=level)).level

    def _is_due(self, key: object, regrowth: float) -> bool:
        earlier = self._data._carried.get(key)
        return earlier is None or len(self._data._rows) >= regrowth * earlier.n_rows

    def _tune(self, key: object, y: Target, terms: Bools) -> None:
        """Choose the priors for a next value, starting from the last ones."""
        regression, earlier = self._of_values, self._data._carried.get(key)
        guess = earlier.priors if earlier else (None, None)
        level = regression.tune_level(y, terms, guess[0])
        effects = regression.tune_effects(y, level, self._design.in_effects, guess[1])
        self._data._carried[key] = _Chosen(
            Priors(level.ridge, effects.ridge), len(self._data._rows)
        )

    def _priors_ahead(self, step: int) -> Priors:
        """They suit the behavior's values, so that they are the same for every policy."""
        if self._is_due(key := ("ahead", step), pooled.SCORE_REGROWTH):
            self._tune(key, self._behavior_ahead(step), np.ones_like(self._design.not_of_past))
        return self._data._carried[key].priors

    def _behavior_ahead(self, step: int) -> Target:
        level, windows = self._reward.fitted.level, self._problem.windows
        assert windows is not None
        if step:
            later = self._of_values.fit(
                self._behavior_ahead(step - 1), self._priors_ahead(step - 1)
            )
            level = level + windows.gamma * later.level
        return self._of_values.target(self._next_values(self._reward.x.times(level[None])[0]))

    @cached_property
    def _of_values(self) -> Regression:
        """The rows that show their next state stand in for those that do not.

        The interactions were chosen for the reward, so they are left out of these fits.
        """
        design, sample, onward = self._design, self._reward.sample, ~self._data.terminal
        seen = self._problem.log.next_state[self._data._rows] != UNSEEN
        if seen.any() and not seen.all():
            factor = np.where(onward, seen * onward.sum() / max((onward & seen).sum(), 1), 1.0)
            sample = Sample.of(sample.x, sample.group, sample.weight * factor, sample.factors)
        return Regression(sample, design.term, design.term[: len(design.layout.column)])

    def _next_values(self, values: Floats) -> Floats:
        return values[self.points.ahead] * ~self._data.terminal

    def _residuals(self, function: PooledFunction, y: Floats) -> Floats:
        return y - function(self.points.states)[self.points.here, self._data.actions]

    def _function(
        self, first: Fitted, gamma: float = 0.0, second: Fitted | None = None
    ) -> PooledFunction:
        level, effects = first
        if second is not None:
            level, effects = level + gamma * second.level, effects.copy()
            effects[:, : second.effects.shape[1]] += gamma * second.effects
        by_action, interactions = self._reward.factors[:-1] @ effects, self._reward.interactions
        return PooledFunction(
            self._design.terms, interactions, level, by_action, self._problem.has_choice
        )
