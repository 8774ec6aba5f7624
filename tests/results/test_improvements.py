"""Each candidate of a selection against the baseline."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyopeinf as ope

ARMS = {"tip": 1, "joke": 2, "control": 0}


@pytest.fixture(scope="module")
def data():
    """Simulate a trial in which only the last arm has an effect, which is skewed."""
    rng = np.random.default_rng(0)
    actions = rng.integers(3, size=(80, 10))
    rewards = rng.normal(5, 1, actions.shape) + (actions == 2) * rng.exponential(2, actions.shape)
    return ope.Episodes.from_arrays(np.zeros((80, 11), int), actions, rewards, behavior=[1 / 3] * 3)


@pytest.mark.parametrize("baseline", [0, None])
@pytest.mark.parametrize("options", [{"horizon": 1}, {"horizon": 2}, {}])
def test_the_limits_and_tests_follow_from_the_paired_scores(data, baseline, options):
    options = options | {"gamma": 0.5, "baseline": baseline, "n_repeats": 1}
    results = ope.PolicySelection(data, ARMS, **options).fit()
    assert list(results.improvements.columns) == list(results.to_frame().columns)
    other, n = results.params.index[-1], results.nobs
    for name in ("tip", "joke"):
        row = results.improvements.loc[name]
        alone = ope.PolicyValue(data, ARMS[name], **options).fit()
        assert row["estimate"] == pytest.approx(alone.params["improvement"])
        paired = results.scores[name] - results.scores[other]
        skew = stats.moment(paired, 3) / n**2 / row["std_error"] ** 3
        student = stats.t(min(n - 1, 2 * n / (stats.kurtosis(paired, fisher=False) - 1)))
        # Hall's (1992) transformation of the t statistic has Student's distribution.
        t = (row["estimate"] - np.array([*row[["lower", "upper", "lower_bound"]], 0])) / row[
            "std_error"
        ]
        *at_limits, at_zero = t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6
        np.testing.assert_allclose(student.cdf(at_limits), [0.975, 0.025, 0.95])
        assert row["p_value"] == pytest.approx(2 * student.sf(abs(at_zero)))


def test_a_candidate_that_is_the_baseline_has_no_gain(data):
    table = ope.PolicySelection(data, ARMS, 1, horizon=1, baseline=0).fit().improvements
    assert table.loc["control"].drop("p_value").eq(0).all()
    assert table.loc["control", "p_value"] == 1
    assert (table["p_value"] < 0.05).equals((table["lower"] > 0) | (table["upper"] < 0))


def test_the_summary_shows_the_comparisons_at_its_level(data, tmp_path):
    results = ope.PolicySelection(data, ARMS, 1, horizon=1, baseline=0).fit()
    (shown,) = (t for t in results.summary(0.1).tables if "against the baseline" in t.title)
    table = results.improvements
    for name, estimate, _, lower, *_ in shown.data[1:]:
        expected = table.loc[name, ["estimate", "lower_bound"]].tolist()
        assert [float(estimate), float(lower)] == pytest.approx(expected, abs=1e-3)
    results.save(tmp_path / "results.json")
    pd.testing.assert_frame_equal(ope.load(tmp_path / "results.json").improvements, table)


def test_candidates_may_be_named_like_parameters(data):
    names = {"improvement": 1, "value": 2}
    results = ope.PolicySelection(data, names, 1, horizon=1, baseline=0).fit()
    assert results.winners == ["value"]
    assert list(results.improvements.index) == list(names)
    assert "for the winner" in str(results.summary())
