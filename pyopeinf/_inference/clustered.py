"""A test of association within groups, robust to dependence within clusters."""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints

_FEWEST_CLUSTERS = 10  # With fewer, the sandwich variance is too noisy for a test.


class SlopeTest(NamedTuple):
    slope: float
    statistic: float
    p_value: float


def within_groups(values: Floats, groups: Ints) -> Floats:
    """Subtract each group's mean. Mere rounding error becomes exactly 0."""
    sizes = np.maximum(np.bincount(groups), 1)
    centered = values - (np.bincount(groups, values) / sizes)[groups]
    if np.abs(centered).max(initial=0) <= 1e-9 * np.abs(values).max(initial=0):
        return np.zeros_like(centered)
    return centered


def slope_test(outcome: Floats, covariate: Floats, clusters: Ints) -> SlopeTest | None:
    """Test for a zero slope by the score test. Both variables are centered within groups.

    Return None where too few clusters carry any information.
    """
    from scipy.special import stdtr

    units = [np.abs(values).max(initial=0) or 1.0 for values in (outcome, covariate)]
    outcome, covariate = outcome / units[0], covariate / units[1]  # Squares could overflow.
    sums = np.bincount(clusters, outcome * covariate)
    sums = sums[sums != 0]
    if len(sums) < _FEWEST_CLUSTERS:
        return None
    # The variance is taken under the null, which guards the size against a few large clusters.
    statistic = float(sums.sum() / np.sqrt(np.sum(sums**2)))
    slope = float(sums.sum() / np.sum(covariate**2) * units[0] / units[1])
    return SlopeTest(slope, statistic, float(2 * stdtr(len(sums) - 1, -abs(statistic))))
