"""The joint distribution of the estimation errors, and the critical values that follow from it."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._inference.winner.tails import TailSampler, sidak, two_sided

# A difference with less than this share of the two variances is constant, to rounding error.
CONSTANT_DIFFERENCE = 1e-12

# Draws are handled in blocks of this many numbers, which stay in the processor's cache.
_BLOCK = 2**16


class Noise:
    """Errors with covariance `cov`: normal, or multivariate t if df is finite.

    No two errors may be identical. One of them may have zero variance.
    """

    def __init__(self, cov: Floats, df: float, seed: int) -> None:
        self.cov = cov
        self.se = np.sqrt(np.diag(cov))
        self.df = df
        self._seed = seed
        self._max_quantiles: dict[tuple[float, bytes], float] = {}
        self._pair_quantiles: dict[float, float] = {}

    def max_quantile(self, tail: float, among: Bools | None = None) -> float:
        """Return what the largest |error| / se exceeds with probability `tail`."""
        members = np.flatnonzero(self.se > 0 if among is None else among & (self.se > 0))
        key = (tail, members.tobytes())
        if key not in self._max_quantiles:
            independent = np.count_nonzero(self.cov[np.ix_(members, members)]) == len(members)
            if len(members) <= 1 or (independent and math.isinf(self.df)):
                self._max_quantiles[key] = sidak(tail, max(len(members), 1), self.df)
            else:
                self._max_quantiles[key] = self._simulate(
                    members, np.ones(len(members)), tail, tail, lambda _, sizes: sizes.max(axis=0)
                )
        return self._max_quantiles[key]

    def pair_quantile(self, tail: float) -> float:
        """Return what the largest standardized difference exceeds with probability `tail`."""
        if len(self.se) <= 2:
            return float(two_sided(tail, self.df))
        if tail not in self._pair_quantiles:
            self._pair_quantiles[tail] = self._simulate_pairs(tail)
        return self._pair_quantiles[tail]

    def contender_quantile(self, tail: float, leads: Floats, alpha: float) -> float:
        """Return `max_quantile` over the k with error[k] - error[l] + leads[k, l] >= 0 for all l.

        The leads must let some candidate qualify with probability 1 - alpha + tail or more, so
        that the answer is at least the naive critical value at alpha.
        """
        margins = leads / self.difference_se
        np.fill_diagonal(margins, np.inf)
        margin = margins.min(axis=1)
        # Those left out qualify, all together, with less than 1e-5 of the tail's probability.
        members = np.flatnonzero(margin > -two_sided(1e-5 * tail / len(margin), self.df))
        if len(members) == 1:
            return float(two_sided(tail, self.df))
        shares = np.ceil(256 * special.ndtr(np.maximum(margin[members], -5)))
        shares[self.se[members] == 0] = 0
        se, leads = self.se[members, None], leads[np.ix_(members, members)]
        floor = two_sided(alpha, self.df)
        return self._simulate(
            members,
            shares,
            tail,
            alpha,
            lambda draws, sizes: _largest_contender(draws * se, sizes, leads, floor),
        )

    @cached_property
    def difference_se(self) -> Floats:
        """The standard error of each difference. It is positive, even on the diagonal."""
        cov = self._correlation * self.se * self.se[:, None]
        total = np.diag(cov) + np.diag(cov)[:, None]
        variance = np.maximum(total - 2 * cov, CONSTANT_DIFFERENCE * total)
        return np.sqrt(np.maximum(variance, np.finfo(float).tiny))

    @cached_property
    def _factor(self) -> Floats:
        scale = np.where(self.se > 0, self.se, np.inf)
        return _to_grid(_pivoted_cholesky(self.cov / scale / scale[:, None]), 26)

    @cached_property
    def _correlation(self) -> Floats:
        return self._factor.T @ self._factor

    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        """Scrambled Sobol points, one a column: three uniforms, and a normal per factor."""
        from scipy.stats import qmc

        rank = len(self._factor)
        log_draws = _log_draws(min(2**23 / len(self.se), 2**22 / rank), 13, 15)
        points = qmc.Sobol(3 + rank, seed=self._seed).random_base2(log_draws).T.copy()
        points += 2.0**-31  # This is the middle of each cell, so it is never 0.
        return points[:3], _to_grid(special.ndtri(points[3:], out=points[3:]), 18)

    def _simulate(
        self,
        members: Ints,
        shares: Floats,
        tail: float,
        widest_tail: float,
        statistic_of: Callable[[Floats, Floats], Floats],
    ) -> float:
        """The quantile of a statistic of the members' standardized errors and their sizes."""
        uniforms, normals = self._points
        sampler = TailSampler(uniforms, shares, tail, widest_tail, self.df)
        loadings, correlation = self._factor.T[members], self._correlation[np.ix_(members, members)]
        statistic = np.empty(normals.shape[1])
        beyond = np.empty((len(sampler.thresholds), len(statistic)))
        step = max(_BLOCK // len(members), 256)
        for start in range(0, len(statistic), step):
            block = slice(start, start + step)
            draws, forced = loadings @ normals[:, block], sampler.forced[block]
            own = draws[forced, np.arange(len(forced))]
            sampler.force(draws, own, correlation.take(forced, axis=1), block)
            sizes = np.abs(draws)
            # The shares are whole numbers, so these products are exact.
            beyond[:, block] = [shares @ (sizes > threshold) for threshold in sampler.thresholds]
            statistic[block] = statistic_of(draws, sizes)
        return sampler.quantile(statistic, beyond)

    def _simulate_pairs(self, tail: float) -> float:
        first, second = np.triu_indices(len(self.se), 1)
        n_draws = 2 ** _log_draws(2**26 / len(first), 9, 15)
        uniforms, normals = (points[:, :n_draws] for points in self._points)
        sampler = TailSampler(uniforms, np.ones(len(first)), tail, tail, self.df)
        first, second = first[sampler.forced], second[sampler.forced]
        se, difference_se, each = self.se, self.difference_se, np.arange(len(first))
        cov, errors = self._correlation * se * se[:, None], self._factor.T @ normals * se[:, None]
        own = (errors[first, each] - errors[second, each]) / difference_se[first, second]
        slopes = (cov[:, first] - cov[:, second]) / difference_se[first, second]
        sampler.force(errors, own, slopes, slice(None))

        largest = np.zeros(len(each))
        beyond = np.zeros((len(sampler.thresholds), len(each)))
        block = _BLOCK // len(each)  # A byte can count these 128 pairs or fewer.
        for k in range(len(se) - 1):
            for start in range(k + 1, len(se), block):
                sizes = errors[start : start + block] - errors[k]
                sizes *= 1 / difference_se[k, start : start + block, None]
                np.abs(sizes, out=sizes)
                np.maximum(largest, sizes.max(axis=0), out=largest)
                for count, threshold in zip(beyond, sampler.thresholds, strict=True):
                    count += (sizes > threshold).view(np.uint8).sum(axis=0, dtype=np.uint8)
        return sampler.quantile(largest, beyond)


def _log_draws(affordable: float, least: int, most: int) -> int:
    return min(max(int(math.log2(affordable)), least), most)


def _to_grid(values: Floats, bits: int) -> Floats:
    """Round in place, so that matrix products are exact: the same for any BLAS or thread count."""
    values *= 2.0**bits
    np.rint(values, out=values)
    values /= 2.0**bits
    return values


def _pivoted_cholesky(correlation: Floats) -> Floats:
    """Return F of shape (rank, K) with F.T @ F = correlation, computed without BLAS."""
    left = np.diag(correlation).copy()
    factor = np.zeros_like(correlation)
    rank = 0
    while left.max() > CONSTANT_DIFFERENCE / 10:
        # Take the first of the large pivots, so that rounding does not choose between equal ones.
        pivot = np.argmax(left > 0.937 * left.max())
        row = correlation[pivot] - np.einsum("r,rk->k", factor[:rank, pivot], factor[:rank])
        limit = np.sqrt(left)
        factor[rank] = np.clip(row / limit[pivot], -limit, limit)
        left = np.maximum(left - factor[rank] ** 2, 0)
        left[pivot] = 0
        rank += 1
    return factor[:rank]


def _largest_contender(errors: Floats, sizes: Floats, leads: Floats, floor: float) -> Floats:
    """Return each column's largest size among the candidates that no rival beats.

    A size below `floor` may be given as 0. Rather than compare all pairs, try the largest. If a
    rival beats it, strike out all that this rival beats, and try again.
    """
    statistic = np.zeros(errors.shape[1])
    rows, errors, sizes = np.arange(len(statistic)), errors.T.copy(), sizes.T.copy()
    while len(rows):
        each = np.arange(len(rows))
        top = sizes.argmax(axis=1)
        advantage = errors - leads.take(top, axis=0)
        rival = advantage.argmax(axis=1)
        beaten = advantage[each, rival] > errors[each, top]
        size = sizes[each, top]
        statistic[rows[~beaten]] = size[~beaten]
        again = beaten & (size >= floor)
        rival_error, rival = errors[each, rival][again], rival[again]
        rows, errors, sizes = rows[again], errors[again], sizes[again]
        sizes[rival_error[:, None] - leads.T[rival] > errors] = 0
    return statistic
