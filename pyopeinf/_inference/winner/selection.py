"""The seven methods, and the plausibly optimal set, on arrays."""

import math

import numpy as np
from scipy import special

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._errors import CoverageWarning, DataError, warn
from pyopeinf._inference.winner.noise import CONSTANT_DIFFERENCE, Noise
from pyopeinf._inference.winner.tails import two_sided
from pyopeinf._inference.winner.truncated import truncated_limits, truncation_points
from pyopeinf._options import check_alpha, check_choice, check_count

METHODS = (
    "two_step",
    "projection",
    "locally_simultaneous",
    "plausible_set",
    "hybrid",
    "conditional",
    "conditional_hybrid",
)

# The two-stage methods spend this share of alpha on their first stage. A small share keeps a clear
# winner's interval close to the usual one.
_FIRST_STAGE = 0.1


class Selection:
    """Inference on the largest of jointly normal estimates with covariance `cov`.

    `cov` is trusted to be a finite covariance matrix. If it was estimated, a finite `df` widens
    the intervals: the errors are then taken as multivariate t. Critical values are cached, and
    no answer depends on what was asked before.
    """

    def __init__(self, cov: Floats, *, df: float = math.inf, seed: int = 0) -> None:
        if not df >= 1:
            raise DataError(f"The degrees of freedom must be at least 1, not {df!r}.")
        noisy = np.diag(cov) > 0
        cov = np.where(noisy & noisy[:, None], (cov + cov.T) / 2, 0.0)
        self.se = np.sqrt(np.diag(cov))
        # Candidates with the same error count once: only the largest of them can ever win.
        distinct, self._group = np.unique(_first_duplicate(cov), return_inverse=True)
        seed = check_count("seed", seed, low=0)
        self._noise = Noise(cov[np.ix_(distinct, distinct)], df, seed)

    def winners(self, estimates: Floats) -> Ints:
        """The positions of the largest estimates, with ties to rounding error."""
        return np.flatnonzero(estimates >= estimates.max() - self._rounding(estimates))

    def interval(
        self, estimates: Floats, method: str = "two_step", alpha: float = 0.05
    ) -> tuple[Ints, Floats, Floats]:
        """The winners' positions, their lower limits and their upper limits."""
        check_choice("method", method, METHODS)
        alpha = check_alpha(alpha)
        winners = self.winners(estimates)
        values = self._group_values(estimates)
        if not self.se[winners].any():
            lower = upper = 0.0
        elif len(values) == 1:  # Nothing was chosen, so no alpha need go to a first stage.
            upper = float(two_sided(alpha, self._noise.df))
            lower = -upper
        elif method.startswith("conditional"):
            lower, upper = self._conditional_limits(values, winners, method, alpha)
        else:
            upper = self._critical_value(values, method, alpha)
            lower = -upper
        if method == "plausible_set":
            warn(
                "The coverage of method='plausible_set' is not proven. "
                "'locally_simultaneous' and 'two_step' are its proven counterparts.",
                CoverageWarning,
            )
        estimate, se = estimates[winners], self.se[winners]
        return winners, estimate + lower * se, estimate + upper * se

    def plausibly_optimal(self, estimates: Floats, alpha: float = 0.05) -> Bools:
        """A mask that holds every truly best candidate with probability 1 - alpha or more.

        It keeps those that no rival beats significantly, over all pairwise comparisons at once.
        """
        values, rounding = self._group_values(estimates), self._rounding(estimates)
        slack = self._leads(values, check_alpha(alpha)).min(axis=1)
        return slack[self._group] + (estimates - estimates.max() - values[self._group]) >= -rounding

    def pair_tail(self, alpha: float) -> float:
        """The tail to leave on each side of each difference, for all to hold with 1 - alpha."""
        quantile, df = self._noise.pair_quantile(alpha), min(self._noise.df, 1e12)
        return min(float(special.stdtr(df, -quantile)), alpha / 2)

    def _rounding(self, estimates: Floats) -> float:
        return float(8 * np.finfo(float).eps * abs(estimates.max()) + 1e-10 * self.se.max())

    def _group_values(self, estimates: Floats) -> Floats:
        """Return the largest estimate of each group of duplicates, less the largest of all."""
        values = np.full(len(self._noise.se), -np.inf)
        np.maximum.at(values, self._group, estimates - estimates.max())
        return values

    def _leads(self, values: Floats, tail: float) -> Floats:
        """Simultaneous upper bounds on the true value of k minus that of l."""
        noise = self._noise
        leads = values[:, None] - values + noise.pair_quantile(tail) * noise.difference_se
        np.fill_diagonal(leads, 0)
        return leads

    def _critical_value(self, values: Floats, method: str, alpha: float) -> float:
        noise, delta = self._noise, _FIRST_STAGE * alpha
        if method == "projection":
            return noise.max_quantile(alpha)
        if method == "two_step":
            return noise.contender_quantile(alpha - delta, self._leads(values, delta), alpha)
        margin = (1 if method == "plausible_set" else 2) * noise.max_quantile(delta) * noise.se
        local = noise.max_quantile(alpha - delta, values + margin >= (values - margin).max())
        if method == "plausible_set":
            return local
        # The hybrid's own cap, the projection at delta, lies above this one and never binds.
        return min(local, noise.max_quantile(alpha))

    def _conditional_limits(
        self, values: Floats, winners: Ints, method: str, alpha: float
    ) -> tuple[float, float]:
        noise, delta = self._noise, _FIRST_STAGE * alpha
        groups = np.unique(self._group[winners])
        if len(groups) > 1:
            raise DataError(
                f"method={method!r} needs a single winner, but {len(groups)} different candidates "
                "tie for the largest estimate. Use 'two_step' or 'projection', which allow ties."
            )
        band = math.inf
        if method == "conditional_hybrid":
            band, alpha = noise.max_quantile(delta), (alpha - delta) / (1 - delta)
        # Inflate the standard error so that a clear winner gets Student's interval.
        inflation = float(two_sided(alpha, noise.df) / two_sided(alpha, math.inf))
        below, above = truncation_points(values, noise.cov, groups[0])
        lower, upper = truncated_limits(
            below / inflation, above / inflation, alpha, band / inflation
        )
        return lower * inflation, upper * inflation


def _first_duplicate(cov: Floats) -> Ints:
    """Return for each candidate the first one from which it differs by a constant."""
    total = np.diag(cov) + np.diag(cov)[:, None]
    first = np.argmax(total - 2 * cov <= CONSTANT_DIFFERENCE * total, axis=1)
    while (first[first] != first).any():
        first = first[first]
    return first
