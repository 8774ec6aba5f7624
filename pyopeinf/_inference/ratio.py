"""The ratio of two estimates."""

import math

import numpy as np

from pyopeinf._arrays import Floats

# Two estimates are the same, up to rounding, if their difference and its variance are below
# these shares of the denominator and of its variance.
ROUNDING_OF_VALUE, ROUNDING_OF_VARIANCE = 1e-9, 1e-12


def fieller_limits(
    estimates: Floats, covariance: Floats, quantile: float, *, nonnegative: bool = False
) -> tuple[float, float]:
    """Bound the ratios r for which top - r bottom is within `quantile` standard errors of 0.

    They are bounded only if the bottom is itself further than that from 0 (Fieller 1954). With
    `nonnegative`, neither estimate is below 0, and only ratios of 0 or more count. To leave out
    impossible ratios costs no coverage.
    """
    (top, bottom), spread = _rescaled(estimates, covariance)
    spread *= quantile**2
    leading = bottom**2 - spread[1, 1]
    if leading <= 0:
        return _positive_root(top, bottom, spread) if nonnegative else -math.inf, math.inf
    # The limits are counted from the ratio itself, so that narrow ones keep their digits.
    ratio = top / bottom
    lean = ratio * spread[1, 1] - spread[0, 1]
    root = math.sqrt(lean**2 + leading * _contrast_variance(spread, ratio))
    lower, upper = ratio + (lean - root) / leading, ratio + (lean + root) / leading
    return max(lower, 0.0) if nonnegative else lower, upper


def log_std_error(estimates: Floats, covariance: Floats) -> float:
    """Return the standard error of the ratio's log by the delta method, or NaN if it has no log."""
    (top, bottom), spread = _rescaled(estimates, covariance)
    if top * bottom <= 0:
        return math.nan
    return math.sqrt(_contrast_variance(spread, top / bottom)) / abs(top)


def statistic_against_one(estimates: Floats, covariance: Floats) -> float:
    """Return the t statistic that Fieller's interval compares with its quantile at a ratio of 1."""
    (top, bottom), spread = _rescaled(estimates, covariance)
    if (variance := _contrast_variance(spread, 1.0)) > ROUNDING_OF_VARIANCE * spread[1, 1]:
        return (top - bottom) / math.sqrt(variance)
    return 0.0 if abs(top - bottom) <= ROUNDING_OF_VALUE * abs(bottom) else math.inf


def _rescaled(estimates: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Change to a unit in which no square can overflow."""
    unit = math.hypot(*estimates, *np.sqrt(covariance.diagonal())) or 1.0
    return estimates / unit, covariance / unit / unit


def _contrast_variance(covariance: Floats, ratio: float) -> float:
    return max(covariance[0, 0] - 2 * ratio * covariance[0, 1] + ratio**2 * covariance[1, 1], 0.0)


def _positive_root(top: float, bottom: float, spread: Floats) -> float:
    """Find the lower limit where the bottom may be 0. It is positive if the top cannot be 0."""
    constant, half_slope = top**2 - spread[0, 0], top * bottom - spread[0, 1]
    if constant <= 0:
        return 0.0
    divisor = half_slope + math.sqrt(half_slope**2 - (bottom**2 - spread[1, 1]) * constant)
    return constant / divisor if divisor > 0 else 0.0
