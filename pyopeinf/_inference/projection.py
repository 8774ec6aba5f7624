"""Scores that are kept by decision, projected on subgroups or on moderators.

The estimate solves the mean of the repeats' estimating equations, and each repeat's own estimate is
one Newton step from there. So an ordering may score few units of a small group, or none.

A unit's influence is the change from leaving it out (MacKinnon and White 1985). Its part in the
overall mean is taken out of that correction, so a constant gets the error of the main estimate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants.moderation import NEWTON_STEPS, NEWTON_TOLERANCE
from pyopeinf._errors import ConvergenceError


class Weighted(NamedTuple):
    """This is one repeat, for k parameters and U units."""

    sums: Floats  # (k, ...): the windows' scores, summed within the cells of a table
    weights: Floats  # (k, U): of one window in each unit, such that all windows' weights sum to 1
    inflation: Floats  # (U): what multiplies a unit's influence, or 0 where it was not scored


class Projection(NamedTuple):
    """These are R repeats' estimates of m quantities."""

    estimates: Floats  # (R, m)
    influences: Floats  # (R, m, U)


def scored_units(repeats: Sequence[Weighted]) -> Bools:
    """Mark the units that any repeat scored."""
    return np.sum([one.inflation for one in repeats], axis=0) > 0


def group_means(repeats: Sequence[Weighted], windows: Floats) -> Projection:
    """Return the mean of each parameter in each group, with the groups as the outer order.

    `windows` counts them by group and unit, as (G, U), and the sums are (k, G, U).
    """
    shares = np.mean([one.weights for one in repeats], axis=0)[:, None] * windows
    totals = shares.sum(axis=2, keepdims=True)
    n_held, n_scored = (
        np.count_nonzero(shares[0], axis=1)[:, None],
        np.count_nonzero(shares[0].sum(0)),
    )
    jackknife = np.sqrt((1 - 1 / n_held) / (1 - 1 / n_scored))
    per_weight = jackknife * (1 - shares.sum(axis=1, keepdims=True)) / (totals - shares)

    def mean(one: Weighted, sums: Floats) -> Floats:
        return np.einsum("ku,kgu->kg", one.weights, sums)[..., None] / totals

    pooled = sum(mean(one, one.sums) for one in repeats) / len(repeats)
    estimates, influences = [], []
    for one in repeats:
        own = pooled + mean(one, one.sums - pooled * windows)
        terms = (one.sums - own * windows) * per_weight * (one.weights * one.inflation)[:, None]
        estimates.append(own[..., 0].T.ravel())
        influences.append(terms.swapaxes(0, 1).reshape(-1, terms.shape[2]))
    return Projection(np.array(estimates), np.array(influences))


class Regressors:
    """These are p regressors at n windows, which lie in the order of their units."""

    def __init__(self, x: Floats, unit: Ints, n_units: int) -> None:
        self.x, self.unit, self._n_units = np.ascontiguousarray(x.T), unit, n_units
        self._firsts = np.flatnonzero(np.diff(unit, prepend=-1))
        self.windows = np.bincount(unit, minlength=n_units)
        self.grams = self.weighted_grams(np.ones(len(unit)))

    def at(self, coefficients: Floats) -> Floats:
        # We use einsum, since the sums of BLAS depend on the number of threads.
        return np.einsum("p,pn->n", coefficients, self.x)

    def moments(self, values: Floats) -> Floats:
        """Return each unit's sum of the regressors times these values, as (U, p)."""
        sums = np.zeros((self._n_units, len(self.x)))
        sums[self.unit[self._firsts]] = np.add.reduceat(self.x * values, self._firsts, axis=1).T
        return sums

    def weighted_grams(self, weights: Floats) -> Floats:
        return np.stack([self.moments(row * weights) for row in self.x], axis=1)


class Fit(NamedTuple):
    projection: Projection
    coefficients: Floats
    inverse: Floats  # of the derivative of the estimating equations


def linear_fit(repeats: Sequence[Weighted], x: Regressors) -> Fit:
    """Fit least squares to the scores, which are (1, n)."""
    weights, (scores,) = _pooled(repeats, x)
    gram = np.einsum("u,upq->pq", weights, x.grams)
    beta = np.linalg.solve(gram, np.einsum("u,up->p", weights, x.moments(scores)))
    fitted = x.at(beta)
    return _around(beta, [x.moments(one.sums[0] - fitted) for one in repeats], x.grams, repeats, x)


def log_fit(repeats: Sequence[Weighted], x: Regressors) -> Fit:
    """Solve the sum of x (G1 exp(-x'beta) - G0) = 0, where the scores are (G1, G0) as (2, n).

    This is the estimating equation of Qian, Yoo, Klasnja, Almirall and Murphy (2021).
    """
    weights, (top, bottom) = _pooled(repeats, x)
    beta = np.zeros(len(x.x))
    for _ in range(NEWTON_STEPS):
        factor = np.exp(-x.at(beta))
        grams = x.weighted_grams(top * factor)
        slope = np.einsum("u,upq->pq", weights, grams)
        if np.linalg.eigvalsh(slope)[0] <= NEWTON_TOLERANCE * np.trace(slope):
            break
        step = np.linalg.solve(
            slope, np.einsum("u,up->p", weights, x.moments(top * factor - bottom))
        )
        if (largest := np.abs(x.at(step)).max()) < NEWTON_TOLERANCE:
            moments = [x.moments(one.sums[0] * factor - one.sums[1]) for one in repeats]
            return _around(beta, moments, grams, repeats, x)
        beta = beta + step / max(largest, 1.0)
    raise ConvergenceError("The log ratio has no finite solution.")


def _pooled(repeats: Sequence[Weighted], x: Regressors) -> tuple[Floats, Floats]:
    """Return each unit's mean weight over the repeats, and each window's weighted mean scores."""
    total = np.sum([one.weights[0] for one in repeats], axis=0)
    scores = sum(one.sums * one.weights[0][x.unit] for one in repeats)
    return total / len(repeats), scores / np.where(total > 0, total, 1.0)[x.unit]


def _around(
    beta: Floats, moments: list[Floats], grams: Floats, repeats: Sequence[Weighted], x: Regressors
) -> Fit:
    """`moments` has each repeat's estimating equations by unit, and `grams` their derivatives."""
    weights = np.mean([one.weights[0] for one in repeats], axis=0)
    own = weights[:, None, None] * grams
    whole = own.sum(axis=0)
    inverse, without = np.linalg.inv(whole), np.linalg.inv(whole - own)
    without *= (1 - weights * x.windows)[:, None, None]
    estimates, influences = [], []
    for one, moment in zip(repeats, moments, strict=True):
        step = inverse @ np.einsum("u,up->p", one.weights[0], moment)
        left = moment - np.einsum("upq,q->up", grams, step)
        estimates.append(beta + step)
        influences.append(np.einsum("upq,uq->pu", without, left) * one.weights[0] * one.inflation)
    return Fit(Projection(np.array(estimates), np.array(influences)), beta, inverse)
