"""Estimates, standard errors and skewness-corrected limits, from weighted scores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyopeinf._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Inference:
    """What is known of k parameters. Every field but the last has one entry for each."""

    estimate: Floats
    se: Floats
    skew: Floats  # of the estimate: that of its terms, over the root of their number
    df: Floats  # infinite for normal quantiles
    correlation: Floats

    def covariance(self) -> Floats:
        return self.correlation * np.outer(self.se, self.se)

    def limit(self, level: float | Floats) -> Floats:
        """Return the limit that lies below the parameter with this probability (Hall 1992).

        A column of levels gives a row of limits for each.
        """
        from scipy.special import ndtri, stdtrit

        z, finite = ndtri(level), np.isfinite(self.df)
        if finite.any():
            z = np.where(finite, stdtrit(np.where(finite, self.df, 1.0), level), z)
        shifted = z - self.skew / 6
        root = np.cbrt(1 + self.skew * shifted)
        # This is (3 / skew) * (root - 1), in a form that holds as the skewness goes to 0.
        return self.estimate - self.se * 3 * shifted / (root * root + root + 1)

    def t_statistic(self) -> Floats:
        certain = np.where(self.estimate == 0, 0.0, np.copysign(np.inf, self.estimate))
        return np.divide(self.estimate, self.se, out=certain, where=self.se > 0)

    def p_value(self) -> Floats:
        """Test against 0, on both sides. This inverts `limit`, so the two always agree."""
        return 2 * self._below(-np.abs(self._pivot()))

    def p_value_above(self) -> Floats:
        """Test against a parameter of 0 or less."""
        return np.where((self.se == 0) & (self.estimate == 0), 1.0, self._below(-self._pivot()))

    def _pivot(self) -> Floats:
        t, a = np.clip(self.t_statistic(), -1e50, 1e50), self.skew
        return t + a * t**2 / 3 + a**2 * t**3 / 27 + a / 6

    def _below(self, z: Floats) -> Floats:
        from scipy.special import ndtr, stdtr

        finite = np.isfinite(self.df)
        return np.where(finite, stdtr(np.where(finite, self.df, 1.0), z), ndtr(z))

    def rows(self, which: Ints) -> "Inference":
        """Return what is known of these parameters alone."""
        estimate, se, skew, df = np.array([self.estimate, self.se, self.skew, self.df])[:, which]
        return Inference(estimate, se, skew, df, self.correlation[np.ix_(which, which)])

    def normal(self) -> "Inference":
        """Return the same, with plain normal quantiles."""
        none = np.zeros(len(self.se))
        return Inference(self.estimate, self.se, none, none + np.inf, self.correlation)


def from_scores(scores: Floats, weights: Floats, rounding: Floats | float = 0.0) -> Inference:
    """Summarize (k, n) scores and their weights. Each row of weights sums to 1.

    A zero weight leaves a score out. Scores that differ by less than `rounding` count as equal.
    """
    return Inference(*_moments(scores, weights, rounding))


def each_from_scores(scores: Floats, weights: Floats, rounding: Floats | float) -> list[Inference]:
    """Do the same for several repeats, which lie along a first axis."""
    return [Inference(*one) for one in zip(*_moments(scores, weights, rounding), strict=True)]


def _moments(scores: Floats, weights: Floats, rounding: Floats | float) -> tuple[Floats, ...]:
    # We use einsum, since the sums of BLAS depend on the number of threads.
    estimate = np.einsum("...n,...n->...", weights, scores)
    n = np.zeros(estimate.shape) + (weights.shape[-1] if weights.all() else (weights > 0).sum(-1))
    terms = scores - estimate[..., None]
    terms *= weights
    products = np.einsum("...kn,...ln->...kl", terms, terms)
    root = np.sqrt(products.diagonal(0, -2, -1))
    varies = root * np.sqrt(n) > rounding
    scale = np.where(varies, root, np.inf)
    terms /= scale[..., None]
    correlation = products / scale[..., None, :] / scale[..., None]
    np.einsum("...kk->...k", correlation)[:] = 1.0
    return (
        np.where(varies | (np.abs(estimate) > rounding), estimate, 0.0),
        np.where(varies, root * np.sqrt(n / (n - 1)), 0.0),
        np.einsum("...n,...n,...n->...", terms, terms, terms),
        n - 1,
        (correlation + correlation.swapaxes(-1, -2)) / 2,
    )


def backfilled(scales: Floats, rounding: float) -> Floats:
    """Replace the scales of 0, along the last axis, by the first that is not.

    Only the ratios of weights matter, so this looks at nothing ahead: the weights are equal until
    the data vary, and relative to that first scale afterwards.
    """
    known = scales > rounding
    first = np.take_along_axis(scales, known.argmax(axis=-1)[..., None], axis=-1)
    return np.where(known, scales, np.maximum(first, rounding))


def average(repeats: Sequence[Inference]) -> Inference:
    """Combine repeats on the same data. The mean standard error bounds that of the mean."""
    fields = zip(*(vars(one).values() for one in repeats), strict=True)
    return Inference(*(np.add.reduce(values) / len(repeats) for values in fields))


def average_orderings(repeats: Sequence[Inference], share: float) -> Inference:
    """Combine orderings that each score this share of the units.

    One ordering's variance is that of the mean of all orderings, plus the variance between them,
    which averaging takes away. The floor is the variance from scoring every unit: where actions
    tie, the variance between orderings is too noisy to be taken off in full.
    """
    mean, n = average(repeats), len(repeats)
    if n == 1:
        return mean
    estimates = np.array([one.estimate for one in repeats]) - mean.estimate
    between = np.var(estimates / np.where(mean.se > 0, mean.se, np.inf), axis=0, ddof=1)
    left = np.maximum(1 - (1 - 1 / n) * between, share + (1 - share) / n)
    return replace(mean, se=mean.se * np.sqrt(left))


def with_covariance(inference: Inference, covariance: Floats) -> Inference:
    se = np.sqrt(np.diag(covariance))
    scale = np.where(se > 0, se, np.inf)
    correlation = covariance / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1.0)
    return replace(inference, se=se, correlation=correlation)


def with_fitting_error(inference: Inference, splits: Sequence[Floats], n_folds: int) -> Inference:
    """Add the covariance between folds, given each split's (k, n) scores in one order.

    An episode's score has an error from the fit to the others, and the spread of the scores counts
    that once. But each episode also enters the others' fits, which at most doubles it (Hoeffding
    1948, for the second-order part of a U-statistic). Two training sets differ in about 1 / n_folds
    of their episodes, so the variance of a score over splits is that share of the error's.
    """
    if len(splits) < 2:
        return inference
    mean = sum(splits[1:], splits[0]) / len(splits)
    products = sum(np.einsum("kn,ln->kl", one - mean, one - mean) for one in splits)
    extra = n_folds * products / (len(splits) - 1) / mean.shape[1] ** 2
    varies = inference.se > 0
    return with_covariance(inference, inference.covariance() + extra * np.outer(varies, varies))


def with_pseudo_terms(
    inference: Inference, terms: Floats, correlation: Floats, *, as_floor: bool
) -> Inference:
    """Add (k, m) terms to each estimate's variance and skewness, but not to the estimate.

    With `as_floor`, only so much of them is added that the variance is no less than theirs.
    """
    own, pseudo = inference.se**2, np.einsum("km,km->k", terms, terms)
    added = np.sqrt(np.maximum(pseudo - own, 0.0) if as_floor else pseudo)
    if not added.any():
        return inference
    extra = np.outer(added, added) * (correlation + correlation.T) / 2
    total = with_covariance(inference, inference.covariance() + extra)
    scale = np.where(total.se > 0, total.se, np.inf)
    shares = terms * (added / np.sqrt(np.where(pseudo > 0, pseudo, 1.0)) / scale)[:, None]
    return replace(total, skew=inference.skew * (inference.se / scale) ** 3 + (shares**3).sum(1))


def add_independent_error(inference: Inference, other: Inference) -> Inference:
    """Keep the estimate, and add the sampling error of an independent sample."""
    total = with_covariance(inference, inference.covariance() + other.covariance())
    scale = np.where(total.se > 0, total.se, np.inf)
    ours, theirs = inference.se / scale, other.se / scale
    spread = ours**4 / inference.df + theirs**4 / other.df  # Welch and Satterthwaite
    df = np.divide(1.0, spread, out=inference.df.copy(), where=spread > 0)
    return replace(total, skew=inference.skew * ours**3 + other.skew * theirs**3, df=df)
