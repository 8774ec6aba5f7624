"""Ridge regressions and logits on the predictors, each of whose terms is shrunk by the evidence."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._constants import missing, pooled
from pyopeinf._errors import ConvergenceError
from pyopeinf._evaluation.missing.predictors import Predictors
from pyopeinf._learners.pooled.regression import Fitted, Priors, Regression, Sample
from pyopeinf._records.pooled import MatrixLike

_PIECE = 100_000  # rows that are predicted at once


class Ridges(NamedTuple):
    of_terms: Priors
    of_groups: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    predictors: Predictors
    linear: Fitted
    intercepts: tuple[Floats | None, ...] = ()  # of each state, cell and time, where they differ

    def __call__(self, rows: Ints, x: MatrixLike | None = None) -> Floats:
        """Giving the matrix at these rows only saves time."""
        if x is None:
            pieces = np.array_split(rows, len(rows) // _PIECE + 1)
            return np.concatenate([self(some, self.predictors.at(some)) for some in pieces])
        (level, effects), predictors = self.linear, self.predictors
        coefficients = np.zeros((1 + len(effects), len(level)))
        coefficients[0], coefficients[1:, : effects.shape[1]] = level, effects
        values, factors = x.times(coefficients), predictors.factors[predictors.action[rows]]
        return values[0] + np.einsum("cn,nc->n", values[1:], factors) + self.by_group(rows)

    def by_group(self, rows: Ints) -> Floats | float:
        groups = zip(self.intercepts, self.predictors.groups, strict=False)
        return sum((own[group[rows]] for own, group in groups if own is not None), 0.0)


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """Some decisions with weights, to which any target can be fitted."""

    predictors: Predictors
    rows: Ints
    sample: Sample

    @classmethod
    def of(
        cls, predictors: Predictors, rows: Ints, weight: Floats, x: MatrixLike | None = None
    ) -> "WeightedRows":
        x, action = x or predictors.at(rows), predictors.action[rows]
        return cls(predictors, rows, Sample.of(x, action, weight, predictors.factors))

    def without(self, left_out: Bools) -> "WeightedRows":
        if left_out.all():
            return self
        sample, some = self.sample, np.flatnonzero(left_out)
        part = self.of(self.predictors, self.rows[some], sample.weight[some], sample.x.rows(some))
        weight, grams = sample.weight * ~left_out, sample.grams - part.sample.grams
        return replace(self, sample=replace(sample, weight=weight, grams=grams))

    def fit(self, y: Floats, ridges: Ridges, earlier: Model | None = None) -> Model:
        """Fit the terms, given the intercepts of an earlier fit, and then the intercepts."""
        model = self._of_terms(y - (earlier.by_group(self.rows) if earlier else 0), ridges.of_terms)
        if not np.isfinite(ridges.of_groups).any():
            return model
        return self._with_intercepts(model, y, ridges.of_groups)[0]

    def tuned(self, y: Floats, guess: Ridges | None = None) -> Ridges:
        regression, every = self._regression, np.ones(self.predictors.term[-1] + 1, np.bool_)
        target, (level, effect) = regression.target(y), guess.of_terms if guess else (None, None)
        found = regression.tune_level(target, every, level)
        eligible = every[: self.predictors.effect_term[-1] + 1]
        priors = Priors(found.ridge, regression.tune_effects(target, found, eligible, effect).ridge)
        return Ridges(priors, self._with_intercepts(self._of_terms(y, priors), y, None)[1])

    @cached_property
    def even_ridges(self) -> Ridges:
        """With these, a fit is linear in its target, and the terms may explain about half of it."""
        term, effect_term = self.predictors.term, self.predictors.effect_term
        ridge = np.full(term[-1] + 1, len(term) * self.sample.weight.mean())
        ridge[0] = pooled.INTERCEPT_RIDGE
        return Ridges(Priors(ridge, np.full(effect_term[-1] + 1, ridge[-1] / 2 + 1)))

    @cached_property
    def _regression(self) -> Regression:
        return Regression(self.sample, self.predictors.term, self.predictors.effect_term)

    def _of_terms(self, y: Floats, priors: Priors) -> Model:
        return Model(self.predictors, self._regression.fit(self._regression.target(y), priors))

    def _with_intercepts(
        self, model: Model, y: Floats, given: tuple[float, ...] | None
    ) -> tuple[Model, tuple[float, ...]]:
        """Add random intercepts for each grouping in turn, and return their ridges too."""
        weight, left = self.sample.weight, y - model(self.rows, self.sample.x)
        intercepts, ridges = [], []
        for k, group in enumerate(self.predictors.groups):
            member, size = group[self.rows], int(group.max()) + 1
            sums, totals = (sum_by(member, one, size) for one in (weight * left, weight))
            ridge = given[k] if given else _ridge(sums, totals, float(np.mean(weight * left**2)))
            own = sums / (totals + ridge) if np.isfinite(ridge) else None
            left = left if own is None else left - own[member]
            intercepts.append(own)
            ridges.append(ridge)
        return replace(model, intercepts=tuple(intercepts)), tuple(ridges)


def _ridge(sums: Floats, totals: Floats, noise: float) -> float:
    """Return the noise's variance over that between groups, by the method of moments."""
    sums, totals = sums[totals > 0], totals[totals > 0]
    excess = float(np.sum(sums**2 / totals)) - len(sums) * noise
    is_clear = excess > missing.GROUP_Z * np.sqrt(2 * len(sums)) * noise > 0
    return noise * float(totals.sum()) / excess if is_clear else np.inf


class CrossFit:
    """It predicts each decision from the units of the other folds.

    Where a first fit leaves products of columns unexplained, a second fit has those too.
    """

    def __init__(self, predictors: Predictors, unit: Ints, *, is_second: bool = False) -> None:
        self._predictors, self._unit, self._is_second = predictors, unit, is_second

    def means(self, y: Floats, rows: Ints) -> Floats:
        """Return the fitted mean at these rows, in some of which y is NaN."""
        seen = self._sampled(rows[~np.isnan(y[rows])])
        origin, scale = y[seen[0]], np.ptp(y[seen])
        if not scale:
            return np.full(len(rows), origin)
        target = (y[seen] - origin) / scale
        data = WeightedRows.of(self._predictors, seen, np.ones(len(seen)))
        ridges = data.tuned(target)
        if second := self._second(data, target - data.fit(target, ridges)(seen, data.sample.x)):
            return second.means(y, rows)
        return origin + scale * self._held_out(data, target, ridges, None, rows)

    def chances(self, kept: Bools, rows: Ints) -> Floats:
        """Return the fitted chance of being kept at these rows, by iteratively reweighted steps.

        Each fold takes one more step from the fit to all units, without its own.
        """
        from scipy.special import expit, logit

        some, bound = self._sampled(rows), missing.LARGEST_LOG_ODDS
        y, x = kept[some], self._predictors.at(some)
        if min(np.count_nonzero(y), np.count_nonzero(~y)) < missing.FEWEST_LOSSES:
            return np.full(len(rows), kept[rows].mean())
        log_odds, ridges, model = np.full(len(y), logit(y.mean())), None, None
        for step in range(missing.MOST_ITERATIONS):
            chance = expit(log_odds)
            variance = chance * (1 - chance)
            target, unit = log_odds + (y - chance) / variance, float(variance.mean())
            data = WeightedRows.of(self._predictors, some, variance / unit, x)
            if ridges is None or step < missing.TUNED_ITERATIONS:
                ridges = data.tuned(target, ridges)
            model = data.fit(target, ridges, model)
            move = model(some, x).clip(-bound, bound) - log_odds
            log_odds += move.clip(-missing.LONGEST_STEP, missing.LONGEST_STEP) / (1 + step // 10)
            if np.sqrt(np.mean((expit(log_odds) - chance) ** 2) / unit) < missing.SETTLED_CHANCE:
                if second := self._second(data, y - expit(log_odds)):
                    return second.chances(kept, rows)
                return expit(self._held_out(data, target, ridges, model, rows))
        raise ConvergenceError(
            "The logit of missing outcomes, or of dropout, did not converge. Give fewer covariates."
        )

    def _second(self, data: WeightedRows, residuals: Floats) -> "CrossFit | None":
        if self._is_second:
            return None
        more = self._predictors.with_products(data.sample.x, residuals)
        return None if more is self._predictors else CrossFit(more, self._unit, is_second=True)

    def _held_out(
        self, data: WeightedRows, y: Floats, ridges: Ridges, whole: Model | None, rows: Ints
    ) -> Floats:
        found, fitted, scored = np.empty(len(rows)), self._unit[data.rows], self._unit[rows]
        for fold in range(missing.FOLDS):
            model = data.without(fitted % missing.FOLDS == fold).fit(y, ridges, whole)
            own = scored % missing.FOLDS == fold
            found[own] = model(rows[own])
        return found

    def _sampled(self, rows: Ints) -> Ints:
        stride = -(-len(rows) // missing.MOST_ROWS)
        some = rows[self._unit[rows] // missing.FOLDS % stride == 0] if stride > 1 else rows
        return some if len(some) else rows


def at_risk(lost: Bools, eligible: Bools, *strata: Ints) -> Ints:
    """Return the eligible rows, less any stratum in which plainly nothing is ever lost."""
    for stratum in strata:
        n, n_lost = (np.bincount(stratum, one) for one in (eligible, eligible & lost))
        is_safe = (n_lost == 0) & (n * n_lost.sum() / n[n_lost > 0].sum() > missing.CERTAIN_LOSSES)
        eligible = eligible & ~is_safe[stratum]
    return np.flatnonzero(eligible)
