"""The checks of the assumptions with continuous states, and the cures that a failed one names."""

from dataclasses import replace

import numpy as np
import pytest
from builders import drift
from builders.messages import printed, said

import pyopeinf as ope
from benchmarks.calibration import continuous_checks, history, non_markov
from pyopeinf._diagnostics.smoother import smooth_residuals
from pyopeinf._diagnostics.strata import Strata


def fit(data, **options):
    return said(ope.PolicyValue(data, [0.5, 0.5], 0.7, n_repeats=1, n_folds=2, **options))[0]


def failed(data, **options):
    checks = fit(data, **options).diagnostics().checks
    return set(checks["check"][checks["check_p_value"] < 0.01])


def test_the_statistics_are_standard_normal_on_a_markov_process_with_slow_curved_features():
    design = replace(continuous_checks.DESIGNS["two of three never change"], length=12)
    design = replace(design, persistence=(0.9, 1))
    tables = [
        fit(design.sample(np.random.default_rng(seed))).diagnostics().checks for seed in range(40)
    ]
    statistics = np.array([table["statistic"] for table in tables])
    assert statistics.shape == (40, 10)
    assert np.abs(statistics.mean(axis=0)).max() < 3.5 / np.sqrt(40)
    assert statistics.std() == pytest.approx(1, abs=0.15)


def markov_p_values(design, n_runs):
    return np.array([continuous_checks.p_values(design, [k])["markov"] for k in range(n_runs)])


@pytest.mark.parametrize("mean_reward", [continuous_checks.intricate, continuous_checks.three_way])
def test_what_splines_miss_is_not_taken_for_memory_but_memory_is_still_found(mean_reward):
    design = continuous_checks.Design(persistence=(0.9,) * 4, mean_reward=mean_reward)
    assert markov_p_values(design, 3).min() > 0.01
    assert markov_p_values(replace(design, spread=0.4), 1).max() < 0.01


def test_the_flexible_model_leaves_only_noise_whatever_the_units():
    design = continuous_checks.DESIGNS["four slow features, intricate"]
    log = design.sample(np.random.default_rng(0))._log
    noise = log.reward - continuous_checks.intricate(log.features.T, log.action)
    fitted, held_out = smooth_residuals(log, log.reward)
    assert fitted.std() < noise.std() < held_out.std() < 1.15 * noise.std()
    rescaled = smooth_residuals(
        replace(log, features=5 - 1e4 * log.features), 1e-6 * log.reward + 1
    )
    np.testing.assert_allclose(1e6 * np.array(rescaled), [fitted, held_out], atol=1e-3)


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        ({"trend": 0.3}, "time-homogeneity", "the reward rises over time"),
        ({"fatigue": 0.2}, "Markov property", "the previous 'action' (lags) would help most"),
        ({"spread": 0.5}, "Markov property", "running mean of 'reward' (means) would help most"),
    ],
)
def test_a_fault_is_found_with_continuous_states_and_both_cures_are_named(fault, check, words):
    data = continuous_checks.Design(n_episodes=200, **fault).sample(np.random.default_rng(0))
    assert failed(data) == {check}
    text = printed(fit(data))
    for part in (words, "horizon=", "add_history"):
        assert part in text
    assert "Warning" not in printed(fit(data, horizon=2))


def test_a_missing_lag_of_a_feature_is_named_and_adding_it_passes_the_check():
    rows = ope.add_history(drift.frame(n_episodes=200), id="id", time="day", lags={"y": 1}).dropna()
    rows["reward"] += 0.4 * rows["y_lag1"]
    assert "the previous 'y' (lags) would help most" in printed(fit(drift.episodes(rows)))
    assert not failed(drift.episodes(rows, features=["x", "y", "y_lag1"]))


def test_a_covariate_that_is_itself_a_feature_is_not_tested():
    rows = ope.add_history(drift.frame(n_episodes=100), id="id", time="day", lags={"reward": 1})
    data = drift.episodes(rows.dropna(), features=["x", "y", "reward_lag1", "day"])
    tested = set(fit(data).diagnostics().checks["covariate"])
    assert tested == {"mean earlier reward", "previous state's value", "previous action's rank"}


def test_endings_gaps_and_a_discrete_part_raise_no_alarm():
    rows = drift.frame(n_episodes=1500, length=5, ending=0.2, tilt=0.3)
    rows = rows[np.random.default_rng(0).random(len(rows)) > 0.1]
    with pytest.warns(ope.DataWarning, match="gaps"):
        data = drift.episodes(rows, state="place", behavior="chance", gaps="split")
    checks = fit(data).diagnostics().checks
    assert checks["check"].nunique() == 3
    assert checks["check_p_value"].min() > 0.01


def test_chances_that_were_estimated_as_steady_are_checked_with_continuous_states():
    rows = drift.frame(n_episodes=200, tilt=0.3)
    assert not failed(drift.episodes(rows, behavior=None))
    late = (rows["day"] > 3) & (np.random.default_rng(0).random(len(rows)) < 0.4)
    data = drift.episodes(rows.assign(action=rows["action"].mask(late, 0)), behavior=None)
    assert "were estimated as constant" in printed(fit(data, horizon=2))


def test_episodes_of_one_step_have_no_past_to_check():
    assert fit(drift.episodes(drift.frame(n_episodes=60, length=1))).diagnostics().checks.empty


def test_neighborhoods_are_small_and_hold_one_action_of_enough_episodes():
    log = drift.episodes(drift.frame(n_episodes=400))._log
    strata = Strata(log, slice(None))
    for group in np.unique(strata.groups):
        rows = strata.groups == group
        assert len(set(log.action[rows])) == 1
        assert 16 <= len(set(strata.unit[rows])) < 64
        assert log.features[rows].std(axis=0).prod() < 0.5 * log.features.std(axis=0).prod()


def test_a_large_log_is_regressed_in_pieces_to_the_same_residuals(monkeypatch):
    log = drift.episodes(drift.frame(n_episodes=100))._log
    whole = Strata(log, slice(None)).unexplained({"reward": log.reward})["reward"]
    monkeypatch.setattr("pyopeinf._diagnostics.strata._PIECE", 97)
    in_pieces = Strata(log, slice(None)).unexplained({"reward": log.reward})["reward"]
    np.testing.assert_allclose(in_pieces, whole, atol=1e-6)
    assert abs(whole @ log.features[:, 0]) < 1e-4


def test_hidden_fatigue_needs_three_lags_and_then_the_interval_is_right():
    mdp = non_markov.fatigue()
    rows = history.as_frame(mdp.sample(600, 31))
    truth = mdp.value("send") - mdp.behavior_value()
    for n_lags in range(4):
        results = ope.PolicyValue(history.with_lags(rows, n_lags), "send", 0.7, n_repeats=1).fit()
        lower, upper = results.conf_int().loc["improvement"]
        asked = "the last 3 values of 'message' (lags) would help most" in printed(results)
        assert asked == (n_lags < 3)
        if n_lags != 2:  # there the bias is about two standard errors
            assert (lower < truth < upper) == (n_lags == 3)


def test_a_missing_lag_of_a_discrete_column_is_named():
    rows = ope.add_history(drift.frame(n_episodes=300), id="id", time="day", lags={"place": 1})
    rows["reward"] = (
        (rows["place"] == "home") + 2.0 * (rows["place_lag1"] == "home") + rows["x"] / 9
    )
    rows["reward"] += np.random.default_rng(0).normal(0, 2, len(rows))
    data = drift.episodes(rows.assign(even=rows["id"] % 2), state=["even", "place"], features=None)
    assert "the previous 'place' (lags) would help most" in printed(fit(data))
