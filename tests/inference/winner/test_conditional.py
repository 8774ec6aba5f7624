"""Reference values, and the conditional limits against a slow search and quadrature."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from pyopeinf._inference.winner import winner_interval
from pyopeinf._inference.winner.truncated import truncated_limits


@pytest.mark.parametrize(
    ("estimates", "method", "expected", "digits"),
    [
        ([0, 1, 2, 3, 4], "projection", [1.431, 6.569], 3),
        ([0, 1, 2, 3, 4], "conditional", [0.0674, 5.9327], 4),
        ([0, 1, 2, 3, 4], "conditional_hybrid", [0.865, 5.977], 3),
        ([0, 1], "conditional", [-2.9326, 2.9327], 4),
        ([0, 0.01], "conditional", [-368.880, -2.173], 3),
    ],
)
def test_reference_values(estimates, method, expected, digits):
    found = winner_interval(estimates, np.eye(len(estimates)), method)
    assert found.index.tolist() == [len(estimates) - 1]
    assert found.columns.tolist() == ["estimate", "lower", "upper"]
    assert found.iloc[0, 1:].tolist() == pytest.approx(expected, abs=0.5 * 10**-digits)


@pytest.mark.parametrize("gap", [1e-4, 1e-6, 1e-9])
def test_a_very_near_tie_reaches_the_exponential_limit(gap):
    found = winner_interval([-gap, 0], np.eye(2), "conditional").iloc[0]
    assert [found.lower, found.upper] == pytest.approx(np.log([0.025, 0.975]) / gap, rel=1e-4)


@pytest.mark.parametrize("below", [1e-7, 1e-3, 0.3, 8.0])
@pytest.mark.parametrize("above", [1e-6, 0.5, 40.0])
@pytest.mark.parametrize("band", [np.inf, 3.2])
def test_limits_leave_the_right_tails(below, above, band):
    for mean, expected in zip(truncated_limits(below, above, 0.1, band), [0.95, 0.05], strict=True):
        ends = max(-below, mean - band), min(above, mean + band)
        # The density is negligible beyond 50 of its own scale lengths.
        reach = 50 / max(abs(mean), 1)
        under, over = (
            integrate.quad(lambda t, m=mean: np.exp(m * t - t * t / 2), *span, epsabs=0)[0]
            for span in [(max(ends[0], -reach), 0), (0, min(ends[1], reach))]
        )
        assert under / (under + over) == pytest.approx(expected, abs=1e-5)


def test_a_noisier_correlated_rival_truncates_from_above():
    y, cov = np.array([1.0, 0.2, 0.1]), np.array([[1, 1.6, 0.2], [1.6, 4, 0], [0.2, 0, 2]])

    def lead(value):
        moved = y + cov[0] / cov[0, 0] * (value - y[0])
        return moved[0] - moved[1:].max()

    low, high = optimize.brentq(lead, -50, 1), optimize.brentq(lead, 1, 50)
    found = winner_interval(y, cov, "conditional").iloc[0]
    tails = [stats.truncnorm.cdf(1, low - m, high - m, loc=m) for m in (found.lower, found.upper)]
    assert tails == pytest.approx([0.975, 0.025], abs=1e-8)
