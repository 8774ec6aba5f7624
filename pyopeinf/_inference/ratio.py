"""The ratio of two estimates."""

import math

from pyopeinf._arrays import Floats


def fieller_limits(estimates: Floats, covariance: Floats, quantile: float) -> tuple[float, float]:
    """The ratios r for which top - r bottom is within `quantile` standard errors of 0.

    They are bounded only if the bottom is itself further than that from 0 (Fieller 1954).
    """
    unit = math.hypot(*estimates, *covariance.diagonal() ** 0.5) or 1.0  # Squares could overflow.
    (top, bottom), spread = estimates / unit, quantile**2 * (covariance / unit / unit)
    leading = bottom**2 - spread[1, 1]
    if leading <= 0:
        return -math.inf, math.inf
    # Counted from the ratio itself, so that narrow limits keep their digits.
    ratio = top / bottom
    variance = max(spread[0, 0] - 2 * ratio * spread[0, 1] + ratio**2 * spread[1, 1], 0.0)
    lean = ratio * spread[1, 1] - spread[0, 1]
    root = math.sqrt(lean**2 + leading * variance)
    return ratio + (lean - root) / leading, ratio + (lean + root) / leading
