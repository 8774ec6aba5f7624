"""Each candidate of a selection against the baseline."""

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope

ARMS = {"tip": 1, "joke": 2, "control": 0}


def three_arms(effect, n_episodes=80):
    """Simulate a trial with skewed outcomes, in which only the second arm has an effect."""
    rng = np.random.default_rng(0)
    actions = rng.integers(3, size=(n_episodes, 10))
    rewards = 5 + rng.normal(size=actions.shape) + (actions == 2) * effect(rng, actions.shape)
    states = np.zeros((n_episodes, 11), int)
    return ope.Episodes.from_arrays(states, actions, rewards, behavior=[1 / 3] * 3)


@pytest.fixture(scope="module")
def data():
    return three_arms(lambda rng, shape: rng.exponential(2, shape))


@pytest.mark.parametrize("baseline", [0, None])
@pytest.mark.parametrize("options", [{"horizon": 1}, {"horizon": 2}, {}])
def test_each_row_is_what_the_candidate_alone_would_give(data, baseline, options):
    options = options | {"gamma": 0.5, "baseline": baseline, "n_repeats": 1}
    table = ope.PolicySelection(data, ARMS, **options).fit().improvements
    for name in ("tip", "joke"):
        alone = ope.PolicyValue(data, ARMS[name], **options).fit().to_frame().loc["improvement"]
        assert list(table.columns) == list(alone.index)
        limits = ["estimate", "std_error", "lower", "upper", "lower_bound"]
        np.testing.assert_allclose(
            table.loc[name, limits], alone[limits], atol=0.01 * alone["std_error"]
        )
        assert table.loc[name, "p_value"] == pytest.approx(alone["p_value"], abs=0.005)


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
