"""PolicySelection."""

import numpy as np
import pytest
from builders.trials import (
    as_episodes,
    from_labelled,
    labelled_frame,
    random_process,
    simulate,
    small_data,
)
from references import tabular as reference

import pyopeinf as ope

PROVEN = ["projection", "locally_simultaneous", "hybrid", "two_step"]
CONDITIONAL = ["conditional", "conditional_hybrid"]


def select(policies, data=None, **options):
    return ope.PolicySelection(
        data or small_data(), policies, gamma=0.7, n_repeats=2, **options
    ).fit()


@pytest.mark.parametrize("behavior", ["table", "unknown", "by row"])
def test_each_candidate_is_scored_as_it_would_be_alone(behavior):
    data = as_episodes(
        simulate(random_process(seed=0), n_episodes=60, length=8, seed=0, behavior=behavior)
    )
    policies = {"first": 0, "second": 1, "coin": np.full((4, 2), 0.5)}
    options = {"n_repeats": 1, "learner": ope.TabularLearner("hierarchical")}
    joint = ope.PolicySelection(data, policies, gamma=0.7, **options).fit(seed=3)
    for name, policy in policies.items():
        alone = ope.PolicyValue(data, policy, gamma=0.7, **options).fit(seed=3)
        np.testing.assert_allclose(joint.conf_int().loc[name], alone.conf_int().loc["value"])
        gain = alone.to_frame().loc["improvement", ["estimate", "std_error"]]
        np.testing.assert_allclose(joint.improvements.loc[name, ["estimate", "std_error"]], gain)
    np.testing.assert_allclose(joint.cov_params(), joint.scores.cov() / 60)


def test_the_default_widens_each_candidate_as_it_would_alone():
    data, policies = small_data(), {"first": 0, "second": 1}
    joint = ope.PolicySelection(data, policies, gamma=0.7, n_repeats=3).fit()
    for name, policy in policies.items():
        alone = ope.PolicyValue(data, policy, gamma=0.7, n_repeats=3).fit()
        np.testing.assert_allclose(joint.conf_int().loc[name], alone.conf_int().loc["value"], 1e-4)
        gain_error = joint.improvements.loc[name, "std_error"]
        assert gain_error == pytest.approx(alone.bse["improvement"], rel=0.03)


def test_a_large_trial_picks_the_best_of_all_policies():
    process = random_process(seed=5, n_states=3)
    data = as_episodes(simulate(process, n_episodes=4000, length=20, seed=5))
    results = select(ope.all_policies(data), data)
    best = process.best_policy(gamma=0.7)
    np.testing.assert_array_equal(results.policy, best)
    assert results.winners[0] in results.plausibly_optimal()
    assert len(results.plausibly_optimal()) <= 2
    value = process.value(best, gamma=0.7)
    truths = {"value": value, "improvement": value - process.value(process.behavior, gamma=0.7)}
    for parameter, truth in truths.items():
        ((_, lower, upper),) = results.selected_conf_int(alpha=0.001, parameter=parameter).values
        assert lower < truth < upper < lower + 0.1
    q = reference.policy_values(process.transitions, process.rewards, gamma=0.7, policy=best)[1]
    np.testing.assert_allclose(results.q_values, q, atol=0.05)


@pytest.mark.parametrize("method", PROVEN + CONDITIONAL)
def test_intervals_are_those_of_winner_interval(method):
    data = small_data(n_episodes=3000, length=2)  # so many that t quantiles are normal ones
    results = select(ope.all_policies(data), data)
    names = results.params.index[:-1]
    expected = ope.winner_interval(
        results.params[names], results.cov_params().loc[names, names], method
    )
    difference = results.selected_conf_int(method) - expected
    assert np.abs(difference.to_numpy()).max() < 0.02 * np.ptp(expected[["lower", "upper"]].values)


@pytest.mark.parametrize("method", PROVEN + CONDITIONAL)
def test_identical_candidates_all_win_and_count_as_one(method):
    alone, twins = select({"a": 1}), select({"a": 1, "b": dict.fromkeys(range(4), 1)})
    assert twins.winners == twins.plausibly_optimal() == ["a", "b"]
    np.testing.assert_allclose(
        twins.selected_conf_int(method), [*alone.selected_conf_int(method).values] * 2
    )
    half_width = np.ptp(alone.selected_conf_int(method)[["lower", "upper"]].values) / 2
    assert 1.99 < half_width / alone.bse["a"] < 2.05  # the t quantile on 59 degrees is 2.001


def test_the_behavior_as_a_candidate_improves_by_exactly_nothing():
    results = select({"as logged": random_process(seed=0).behavior})
    assert results.selected_conf_int(parameter="improvement").values.tolist() == [[0, 0, 0]]


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
def test_a_constant_reward_makes_every_candidate_a_winner():
    results = select({"a": "rest", "b": "walk"}, from_labelled(labelled_frame().assign(steps=3.0)))
    np.testing.assert_allclose(results.selected_conf_int(), np.full((2, 3), 10))
    assert "standard error is 0" in str(results.summary())


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ({}, "one or more"),
        ([0, 1], "a name"),
        ({"behavior": 0}, "kept for the logging policy"),
        ({1: 0, "1": 1}, "distinct names"),
        ({"odd": 7}, "Policy 'odd'"),
        (dict.fromkeys(range(2049), 0), "limit is 2,048"),
    ],
)
def test_bad_candidates_are_named(policies, message):
    with pytest.raises(ope.DataError, match=message):
        select(policies)
