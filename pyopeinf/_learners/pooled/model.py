"""The pooled model of some episodes: of the reward, and of the value of what follows.

Q is the fitted reward, plus gamma times a second fit, of the next value. The two are kept apart
since they depend on other columns, and since the second is free of the reward's noise.
"""

from dataclasses import replace

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._constants import pooled
from pyopeinf._constants.tables import FEWEST_TO_CHOOSE
from pyopeinf._data.log import UNSEEN
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.pooled.interactions import find_interactions, no_interactions
from pyopeinf._learners.pooled.regression import (
    Fitted,
    Priors,
    Regression,
    Sample,
    Target,
    action_contrasts,
)
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.pooled import Interactions, PooledFunction


class PooledFit:
    """What it works out is kept in `data._carried`, for the next fit in the same ordering."""

    def __init__(self, data: TrainingData) -> None:
        self._data, self._problem, self._design = data, data._problem, design_of(data._problem)
        self._carried, self.points, n_rows = data._carried, data._decision_points, len(data._rows)
        self._x = self._design.at(data)
        # The two fits would shrink a final outcome's origin apart, so it is in neither.
        self._centered = data.rewards - self._problem.scale.final_origin * data.terminal
        self._has_choice = self._problem.has_choice[self._x.codes[:n_rows]]
        self._sample = self._carried["sample"] = self._summed(
            self._weights(), self._carried.get("sample")
        )
        self._stale: set[object] = set()  # the priors that are due to be chosen again
        if n_rows >= pooled.REGROWTH * self._carried.get("rows tuned on", 0):
            self._stale, self._carried["rows tuned on"] = set(self._carried), n_rows
            self._of_rewards = self._tune_reward()
        else:
            self._of_rewards = self._regression(self._sample, self._carried["interactions"])
        self._interactions: Interactions = self._carried["interactions"]
        self._rewards = self._of_rewards.target(self._centered)
        self._reward = self._of_rewards.fit(self._rewards, self._carried["reward"])
        self._last_q = self._function(self._reward)

    @cached_property
    def allowed(self) -> Bools:
        """By discrete state, the actions that had a chance there and enough rows anywhere."""
        possible = self._problem.possible
        counts = np.bincount(self._data.actions[self._has_choice], minlength=possible.shape[1])
        counts = np.where(possible, counts, -1)
        return counts >= np.minimum(counts.max(axis=1, keepdims=True), FEWEST_TO_CHOOSE)

    def q_by_step(self, policy: StateFunction, horizon: int, gamma: float) -> list[StateFunction]:
        found, states = [self._last_q], self.points.states
        chances = policy(states) if horizon > 1 else np.empty((0, 0))
        for step in range(horizon - 1):
            ahead = self._next_values(np.einsum("na,na->n", chances, found[-1](states)))
            priors = self._priors_ahead[min(step, pooled.TUNED_STEPS - 1)]
            later = self._of_values.fit(self._of_values.target(ahead), priors)
            found.append(self._function(self._reward, gamma, later))
        if origin := self._problem.scale.final_origin:
            constant = np.arange(len(self._reward.level)) == 0
            found = [replace(one, level=one.level + origin * constant) for one in found]
        return [*found[::-1]]

    def optimum(self, n_steps: int, gamma: float) -> tuple[PooledFunction, Floats]:
        """Return Q for the best sum of so many rewards, and each row's residual.

        The own past is left out of what follows. A treatment that raises an outcome would
        otherwise seem to raise the later ones, which that outcome only predicts.
        """
        rewards, reward, terms = self._centered, self._reward, self._design.not_of_past
        residuals = self._residuals(self._last_q, rewards)
        if n_steps == 1 or not gamma:
            return self._last_q, residuals
        if not terms.all():
            priors = self._priors("without past", self._of_rewards, self._rewards, terms)
            reward = reward._replace(level=self._of_rewards.fit(self._rewards, priors).level)
        q, regression, states = self._function(reward), self._of_values, self.points.states
        barred = np.where(self.allowed, 0.0, -np.inf).T.take(states.codes, axis=1)
        ends = bounds = np.array([rewards.min(), rewards.max()])
        for step in range(n_steps - 1):
            # No value lies beyond these bounds, and a linear fit could otherwise run away.
            ahead = self._next_values((q(states).T + barred).max(axis=0).clip(*bounds))
            target, key = regression.target(ahead), ("optimum", min(step, pooled.TUNED_STEPS - 1))
            later = regression.fit(target, self._priors(key, regression, target, terms))
            q = self._function(reward, gamma, later)
            bounds = ends + gamma * np.array([min(bounds[0], 0), max(bounds[1], 0)])
        seen = regression.sample.weight > 0
        return q, residuals + gamma * seen * self._residuals(self._function(later), ahead)

    def _tune_reward(self) -> Regression:
        """Choose the priors of an additive fit, then the interactions, and then their priors."""
        design, carried, sample = self._design, self._carried, self._sample
        additive = no_interactions(len(design.layout.column))
        first, guess = self._regression(sample, additive), carried.get("additive", (None, None))
        y = first.target(self._centered)
        level = first.tune_level(y, np.ones_like(design.not_of_past), guess[0])
        priors = Priors(
            level.ridge, first.tune_effects(y, level, design.in_effects, guess[1]).ridge
        )
        carried.update(additive=priors, reward=priors, interactions=additive)
        can_differ = (
            self._has_choice.any() and self._data.n_actions > 1 and len(design.layout.screened)
        )
        if not (self._problem.learns and can_differ):
            return first
        more = carried["interactions"] = self._suggested(first.fit(y, priors))
        second, found = self._regression(sample, more), []
        y, eligible = second.target(self._centered), self._in_effects(more)
        for with_box in (False, True)[: 1 + bool(len(more.cuts))]:
            eligible[len(design.in_effects) + len(more.left) :] = with_box
            tuned = second.tune_effects(y, level, eligible, priors.effect)
            found.append((tuned.log_evidence - with_box * pooled.BOX_EVIDENCE, tuned.ridge))
        carried["reward"] = priors._replace(effect=max(found, key=lambda one: one[0])[1])
        return second

    def _suggested(self, additive: Fitted) -> Interactions:
        sample, layout, rows = self._sample, self._design.layout, np.flatnonzero(self._has_choice)
        u, k = sample.factors[sample.group[rows]].T, len(layout.column)
        effects = sample.x.times(additive.effects)[:, rows]
        left = (self._centered - sample.x.times(additive.level[None])[0])[rows] - np.sum(
            u * effects, axis=0
        )
        weighted = u * sample.weight[rows]
        residuals = np.linalg.pinv(weighted @ u.T / len(rows)) @ weighted * left
        gram = sample.grams[:-1, :k, :k].sum(axis=0)
        lines = self._design.screened.rows(self._data._rows[rows])
        return find_interactions(
            layout, lines, gram / gram[0, 0], additive.effects, residuals, effects + residuals
        )

    def _regression(self, sample: Sample, more: Interactions) -> Regression:
        """Each product is a term of its own, and the leaves are one together."""
        design, known = self._design, self.points.states.known  # type: ignore[attr-defined]
        if more not in known:
            known[more] = more(self._x)
        further = len(design.in_effects) + np.minimum(np.arange(len(more)), len(more.left))
        terms = np.append(design.term[: len(design.layout.column)], further)
        return Regression(sample, design.term, known[more][:, : len(sample.group)], terms)

    def _in_effects(self, more: Interactions) -> Bools:
        return np.append(
            self._design.in_effects, np.ones(len(more.left) + bool(len(more.cuts)), np.bool_)
        )

    def _priors(self, key: object, regression: Regression, y: Target, terms: Bools) -> Priors:
        """The interactions were chosen for the reward, so they are left out of these fits."""
        if key not in self._carried or key in self._stale:
            eligible, guess = self._in_effects(self._interactions), self._carried.get(key)
            eligible[len(self._design.in_effects) :] = False
            level = regression.tune_level(y, terms, guess and guess.level)
            effects = regression.tune_effects(
                y, level, eligible, guess and guess.effect[: len(self._design.in_effects)]
            )
            self._carried[key] = Priors(level.ridge, effects.ridge)
            self._stale.discard(key)
        return self._carried[key]

    @cached_property
    def _priors_ahead(self) -> list[Priors]:
        """They suit the behavior's values, so that they are the same for every policy."""
        windows, level, found = self._problem.windows, self._reward.level, []
        assert windows is not None
        for step in range(min(windows.horizon - 1, pooled.TUNED_STEPS)):
            y = self._of_values.target(self._next_values(self._x.times(level[None])[0]))
            found.append(
                self._priors(
                    ("ahead", step), self._of_values, y, np.ones_like(self._design.not_of_past)
                )
            )
            level = self._reward.level + windows.gamma * self._of_values.fit(y, found[-1]).level
        return found

    @cached_property
    def _of_values(self) -> Regression:
        """The rows that show their next state stand in for those that do not."""
        seen, onward = (
            self._problem.log.next_state[self._data._rows] != UNSEEN,
            ~self._data.terminal,
        )
        if seen.all() or not seen.any():
            return self._of_rewards
        factor = np.where(onward, seen * onward.sum() / max((onward & seen).sum(), 1), 1.0)
        return self._regression(
            self._summed(self._sample.weight * factor, None), self._interactions
        )

    def _next_values(self, values: Floats) -> Floats:
        return values[self.points.ahead] * ~self._data.terminal

    def _residuals(self, function: PooledFunction, y: Floats) -> Floats:
        return y - function(self.points.states)[self.points.here, self._data.actions]

    def _function(
        self, first: Fitted, gamma: float = 0.0, second: Fitted | None = None
    ) -> PooledFunction:
        level, effects = first
        if second is not None:
            level, effects = level + gamma * second.level, effects + gamma * second.effects
        by_action = self._sample.factors[:-1] @ effects
        return PooledFunction(
            self._design.terms, self._interactions, level, by_action, self._problem.has_choice
        )

    def _summed(self, weight: Floats, earlier: Sample | None) -> Sample:
        data, n_actions = self._data, self._data.n_actions
        factors = action_contrasts(self._problem.action_shares if n_actions > 1 else np.ones(1))
        group = np.where(self._has_choice, data.actions, n_actions)
        return Sample.of(self._x.rows(slice(len(group))), group, weight, factors, earlier)

    def _weights(self) -> Floats:
        """Chances that vary by row may follow what x does not show, so the weights undo them."""
        data, propensity = self._data, self._problem.log.propensity
        if propensity is None or data._merged:
            return np.ones(len(data._rows))
        odds = self._problem.action_shares[data.actions] / propensity[data._rows]
        return np.where(self._has_choice, np.minimum(odds, pooled.HEAVIEST_WEIGHT), 1.0)
