"""The ratio's test, and its limits where no reward is negative."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf._inference.ratio import fieller_limits


def fit(treated, control, n_episodes=40, shift=0.0):
    """Fit a simulated trial whose outcome has these chances."""
    rng = np.random.default_rng(0)
    sent = rng.integers(2, size=(n_episodes, 6))
    rewards = (rng.random(sent.shape) < np.where(sent, treated, control)) + shift
    states = np.zeros((n_episodes, 7), int)
    data = ope.Episodes.from_arrays(states, sent, rewards, behavior=[0.5, 0.5])
    return ope.PolicyValue(data, 1, 1, horizon=1, baseline=0).fit()


@pytest.fixture(scope="module")
def common():
    return fit(0.5, 0.35, n_episodes=100)


def test_the_ratio_still_has_three_entries(common):
    ratio = common.ratio()
    estimate, lower, upper = ratio
    assert ratio.to_dict() == {"estimate": estimate, "lower": lower, "upper": upper}
    assert list(pd.DataFrame({"a": ratio}).index) == ["estimate", "lower", "upper"]
    assert np.log(ratio)["lower"] == np.log(lower)
    assert "p_value" not in repr(np.log(ratio))


def test_the_test_is_read_by_name_and_printed(common):
    ratio = common.ratio()
    for one in (ratio, pickle.loads(pickle.dumps(ratio))):
        assert one["p_value"] == one.p_value == one.get("p_value") == ratio.p_value
        assert one[["upper", "log_std_error"]].tolist() == [ratio["upper"], ratio.log_std_error]
        assert "p_value" in one
        assert "log_std_error" in repr(one)


def test_the_standard_error_of_the_log_is_the_delta_methods(common):
    names = ["value", "baseline"]
    gradient = np.array([1, -1]) / common.params[names]
    variance = gradient @ common.cov_params().loc[names, names] @ gradient
    assert common.ratio()["log_std_error"] == pytest.approx(np.sqrt(variance))


def test_a_limit_is_one_at_the_p_value(common):
    assert common.ratio(common.ratio()["p_value"])["lower"] == pytest.approx(1)


def test_a_policy_over_itself_has_a_p_value_of_one():
    ratio = ope.PolicyValue(ope.designs.unique().sample(50, 10), 1, 0.7, baseline=1).fit().ratio()
    assert ratio[["p_value", "log_std_error"]].tolist() == pytest.approx([1, 0], abs=1e-7)


def test_only_rewards_that_are_never_negative_bound_the_ratio_at_zero(tmp_path):
    results, signed = fit(0.02, 0.3), fit(0.02, 0.3, shift=-1e-9)
    assert signed.ratio()["lower"] < 0
    assert results.ratio()["lower"] == 0
    results.save(tmp_path / "results.json")
    assert ope.load(tmp_path / "results.json").ratio().equals(results.ratio())


def test_a_rare_value_reaches_its_own_upper_limit(common):
    rare = {"estimate": np.array([0.01, 0.5, -0.49]), "se": np.array([0.01, 0.0, 0.01])}
    results = replace(common, _inference=replace(common._inference, skew=np.full(3, 0.5), **rare))
    assert results.ratio()["upper"] == pytest.approx(results.conf_int().loc["value", "upper"] / 0.5)


def test_the_test_and_the_limits_agree_where_outcomes_are_rare():
    results = fit(0.02, 0.3)
    assert results.ratio(results.ratio()["p_value"])["upper"] == pytest.approx(1)


def test_a_rare_denominator_leaves_a_lower_limit():
    with pytest.warns(ope.CoverageWarning, match="may be zero.*unbounded"):
        ratio = fit(0.5, 0.02).ratio()
    assert 1 < ratio["lower"] < 0.5 / 0.02 < ratio["upper"] == np.inf
    assert ratio["p_value"] < 0.05


def test_a_negative_estimate_of_a_value_that_cannot_be_negative_counts_as_zero(common):
    inference = replace(common._inference, estimate=np.array([-0.2, 0.35, -0.55]))
    with pytest.warns(ope.CoverageWarning, match="takes it as 0"):
        ratio = replace(common, _inference=inference).ratio()
    assert ratio["estimate"] == ratio["lower"] == 0 < ratio["upper"]
    assert np.isnan(ratio["log_std_error"])


@given(
    estimates=st.tuples(st.floats(0, 3), st.floats(0, 3)),
    errors=st.tuples(st.floats(0.05, 1), st.floats(0.05, 1)),
    correlation=st.floats(-0.95, 0.95),
)
def test_the_limits_enclose_just_the_nonnegative_ratios_that_the_test_keeps(
    estimates, errors, correlation
):
    covariance = np.outer(errors, errors) * [[1, correlation], [correlation, 1]]
    lower, upper = fieller_limits(np.array(estimates), covariance, 2.0, nonnegative=True)

    def statistic(ratio):
        contrast = np.array([1, -ratio])
        return abs(contrast @ estimates) / np.sqrt(contrast @ covariance @ contrast)

    assert lower >= 0
    assert statistic(lower) == pytest.approx(2) if lower else statistic(0) <= 2 + 1e-9
    outside = [r for r in np.geomspace(1e-3, 1e3, 40) if not lower <= r <= upper]
    assert all(statistic(r) > 2 - 1e-6 for r in outside)
