"""The pooled model of the reward, which an ordering carries from each fit to the next."""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import pooled
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.pooled.evidence import Tuned
from pyopeinf._learners.pooled.interactions import find_interactions, no_interactions
from pyopeinf._learners.pooled.regression import (
    Fitted,
    Further,
    Priors,
    Regression,
    Sample,
    action_contrasts,
)
from pyopeinf._learners.pooled.terms import sampled
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.pooled import Interactions


class _Carried(NamedTuple):
    sample: Sample  # whose further entries are the reward less its origin, and the interactions
    origin: float
    interactions: Interactions
    additive: Priors  # of the fit that suggested them
    priors: Priors
    n_tuned: int  # the rows when the priors were last chosen
    n_searched: float  # the same for the interactions, or infinity once a sample of rows sufficed


class RewardFit:
    """A later fit sums only its new rows, unless it chooses the interactions again."""

    def __init__(self, data: TrainingData) -> None:
        self._data, self._problem, self._design = data, data._problem, design_of(data._problem)
        n_rows, earlier = len(data._rows), data._carried.get("reward")
        self.x = self._design.at(data)
        # The two fits would shrink a final outcome's origin apart, so it is in neither.
        self.rewards, origin = data.rewards, self._problem.scale.final_origin
        if origin:
            self.rewards = self.rewards - origin * data.terminal
        self.has_choice = self._problem.has_choice[self.x.codes[:n_rows]]
        self.group = np.where(self.has_choice, data.actions, data.n_actions)
        self._origin = earlier.origin if earlier else float(self.rewards.mean())
        carried = data._carried["reward"] = self._continued(earlier)
        self.sample, self.priors = carried.sample, carried.priors
        self.regression = self._regression(self.sample, carried.interactions)
        self.target = self.regression.summed_target(self._origin)
        level, effects = self.regression.fit(self.target, self.priors)
        used = effects.any(axis=0) | (np.arange(effects.shape[1]) < len(self._design.layout.column))
        self.fitted = Fitted(level, effects[:, used])
        self.interactions = carried.interactions.only(used[len(self._design.layout.column) :])

    def _continued(self, earlier: _Carried | None) -> _Carried:
        n_rows = len(self.rewards)
        if earlier is None or n_rows >= pooled.REGROWTH * earlier.n_searched:
            return self._searched(earlier)
        sample = self._summed(earlier.interactions, earlier.sample)
        if n_rows < pooled.REGROWTH * earlier.n_tuned:
            return earlier._replace(sample=sample)
        priors = self._tuned(sample, earlier.interactions, earlier.priors, None)
        return earlier._replace(sample=sample, priors=priors, n_tuned=n_rows)

    def _searched(self, earlier: _Carried | None) -> _Carried:
        """Choose the priors of an additive fit, then the interactions, and then their priors."""
        design, n_rows = self._design, len(self.rewards)
        can_differ = self.has_choice.any() and self._data.n_actions > 1
        searches = self._problem.learns and can_differ and len(design.layout.screened)
        more, free = no_interactions(len(design.layout.column)), np.flatnonzero(self.has_choice)
        guess = earlier.additive if earlier else (None, None)
        if has_all := not searches or len(free) <= pooled.MOST_SEARCHED_ROWS:
            sample = self._summed(more, earlier.sample if earlier else None)
        else:
            free = free[sampled(len(free), pooled.MOST_SEARCHED_ROWS)]
            sample = self._summed(more, rows=free)
        first = self._regression(sample, more)
        y = first.summed_target(self._origin)
        level = first.tune_level(y, np.ones_like(design.not_of_past), guess[0])
        effects = first.tune_effects(y, level, design.in_effects, guess[1])
        additive = priors = Priors(level.ridge, effects.ridge)
        if searches:
            more = self._suggested(sample, free, first.fit(y, additive))
            sample = sample.with_further(self._further(more)) if has_all else self._summed(more)
            priors = self._tuned(sample, more, additive, level if has_all else None)
        n_searched = n_rows if has_all else np.inf
        return _Carried(sample, self._origin, more, additive, priors, n_rows, n_searched)

    def _tuned(
        self, sample: Sample, more: Interactions, guess: Priors, level: Tuned | None
    ) -> Priors:
        design, regression, found = self._design, self._regression(sample, more), []
        y = regression.summed_target(self._origin)
        level = level or regression.tune_level(y, np.ones_like(design.not_of_past), guess.level)
        has_box = bool(len(more.cuts))
        eligible = np.append(design.in_effects, np.ones(len(more.left) + has_box, np.bool_))
        for with_box in (False, True)[: 1 + has_box]:
            eligible[len(design.in_effects) + len(more.left) :] = with_box
            tuned = regression.tune_effects(y, level, eligible, guess.effect)
            found.append((tuned.log_evidence - with_box * pooled.BOX_EVIDENCE, tuned.ridge))
        return Priors(level.ridge, max(found, key=lambda one: one[0])[1])

    def _suggested(self, sample: Sample, rows: Ints, additive: Fitted) -> Interactions:
        """`rows` are the sample's rows that have a choice, by their place among all."""
        layout, free = self._design.layout, np.flatnonzero(sample.group < self._data.n_actions)
        u, k = sample.factors.T.take(self.group[rows], axis=1), len(layout.column)
        coefficients = np.zeros((1 + len(u), len(additive.level)))
        coefficients[0], coefficients[1:, :k] = additive
        values = sample.x.times(coefficients).take(free, axis=1)
        effects = values[1:]
        left = self.rewards[rows] - values[0] - np.einsum("cn,cn->n", u, effects)
        weighted = u * self.weights[rows]
        residuals = np.linalg.pinv(weighted @ u.T / len(rows), hermitian=True) @ weighted * left
        gram = sample.grams[:-1, :k, :k].sum(axis=0)
        lines = self._design.screened(self._data._rows[rows])
        return find_interactions(
            layout, lines, gram / gram[0, 0], additive.effects, residuals, effects + residuals
        )

    def _regression(self, sample: Sample, more: Interactions) -> Regression:
        """Each product is a term of its own, and the leaves are one together."""
        design = self._design
        further = len(design.in_effects) + np.minimum(np.arange(len(more)), len(more.left))
        terms = np.append(design.term[: len(design.layout.column)], further)
        return Regression(sample, design.term, terms, len(more))

    def _summed(
        self, more: Interactions, earlier: Sample | None = None, rows: Ints | None = None
    ) -> Sample:
        some = slice(len(self.rewards)) if rows is None else rows
        x, group, weights = self.x.rows(some), self.group[some], self.weights[some]
        return Sample.of(x, group, weights, self.factors, earlier, self._further(more, some))

    def _further(self, more: Interactions, rows: Ints | slice = slice(None)) -> Further:
        y = self.rewards[None, rows] - self._origin
        return lambda x, at: np.concatenate([y.take(at, axis=1), more(x)])

    @cached_property
    def factors(self) -> Floats:
        return action_contrasts(
            self._problem.action_shares if self._data.n_actions > 1 else np.ones(1)
        )

    @cached_property
    def weights(self) -> Floats:
        """Chances that vary by row may follow what x does not show, so the weights undo them."""
        data, propensity = self._data, self._problem.log.propensity
        if propensity is None or data._merged:
            return np.ones(len(data._rows))
        odds = self._problem.action_shares[data.actions] / propensity[data._rows]
        return np.where(self.has_choice, np.minimum(odds, pooled.HEAVIEST_WEIGHT), 1.0)
