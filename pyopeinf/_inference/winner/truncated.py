"""Confidence limits for the mean of a truncated normal, accurate however far into the tail."""

import math

import numpy as np
from scipy import special

from pyopeinf._arrays import Floats

_ROOT_2 = math.sqrt(2)


def truncation_points(estimates: Floats, cov: Floats, winner: int) -> tuple[float, float]:
    """Return how many standard errors the winner could fall, and rise, and still win.

    The others move with it, by their regression on it.
    """
    gaps = (estimates[winner] - estimates) / math.sqrt(cov[winner, winner])
    slopes = 1 - cov[winner] / cov[winner, winner]
    below = np.min(gaps[slopes > 0] / slopes[slopes > 0], initial=np.inf)
    above = np.min(gaps[slopes < 0] / -slopes[slopes < 0], initial=np.inf)
    return float(below), float(above)


def truncated_limits(
    below: float, above: float, alpha: float, band: float = math.inf
) -> tuple[float, float]:
    """Equal-tailed limits for the mean of a unit normal, relative to its observed value.

    It is truncated to `below` under and `above` over that value, and to `band` around its mean.
    """
    tail = alpha / 2
    return -_upper_limit(above, below, tail, band), _upper_limit(below, above, tail, band)


def _upper_limit(below: float, above: float, tail: float, band: float) -> float:
    from scipy.optimize import brentq

    def excess(mean: float) -> float:
        under = _log_mass(mean, min(below, band - mean))
        over = _log_mass(-mean, min(above, band + mean))
        return float(special.expit(under - over)) - tail

    low, high = -min(1.0, band), min(1.0, band)
    while excess(low) < 0:
        low, high = max(2 * low, -band), low
    while excess(high) > 0:
        low, high = high, min(2 * high, band)
    return float(brentq(excess, low, high, xtol=1e-13, maxiter=500))


def _log_mass(start: float, width: float) -> float:
    """The log of P(start < Z < start + width) / density(start), without forming either."""
    if width <= 0:
        return -math.inf
    end = start + width
    drop = width * (start + width / 2)  # The log density falls this much from start to end.
    if end <= 0:
        return _log_mass(-end, width) - drop
    if width < 1e-5:
        return math.log(width * special.exprel(-drop))
    if start < 0:
        mass = math.erf(end / _ROOT_2) - math.erf(start / _ROOT_2)
        return math.log(mass * math.sqrt(math.pi / 2)) + start * start / 2
    mills = special.erfcx(start / _ROOT_2) - math.exp(-drop) * special.erfcx(end / _ROOT_2)
    return math.log(mills * math.sqrt(math.pi / 2))
