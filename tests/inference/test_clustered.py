"""Tests of a slope, clustered by episode."""

import numpy as np
import pytest

from pyopeinf._inference.clustered import slope_test, within_groups


def test_the_slope_is_that_of_a_regression_on_the_groups():
    rng = np.random.default_rng(0)
    groups, x = rng.integers(4, size=300), rng.normal(size=300)
    y = groups + 0.3 * (x + groups) + rng.normal(size=300)
    slope = np.linalg.lstsq(np.column_stack([x, np.eye(4)[groups]]), y, rcond=None)[0][0]
    centered = (within_groups(y, groups), within_groups(x, groups))
    test = slope_test(*centered, np.arange(300) // 10)
    assert test.slope == pytest.approx(slope)
    # Copies of a cluster's rows add no evidence.
    copied = slope_test(*(np.repeat(values, 5) for values in centered), np.arange(1500) // 50)
    assert copied.p_value == pytest.approx(test.p_value)
