"""The lab's truth at a horizon, and with part of the state hidden."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from references import paths

import pyopeinf as ope
from benchmarks.calibration import non_markov

STATES = pd.MultiIndex.from_product([["low", "high"], [0, 1]], names=["mood", "tired"])
MOOD = [0, 0, 1, 1]


def partly_hidden(seed=0, gamma=0.8, ending=0.0, **options):
    rng = np.random.default_rng(seed)
    transitions = rng.dirichlet(np.ones(4), (4, 2)) * (1 - ending * rng.random((4, 2, 1)))
    options = {"hidden": "tired", "behavior": rng.dirichlet([3, 3], 2)[MOOD]} | options
    start = rng.dirichlet(np.ones(4))
    given = {"start": start, "terminates": True, "state_labels": STATES} | options
    return ope.TabularMDP(transitions, rng.random((4, 2)), gamma, **given)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    gamma=st.sampled_from([0, 0.6, 1]),
    ending=st.sampled_from([0, 0.5]),
    horizon=st.integers(1, 3),
    spare=st.integers(0, 3),
)
def test_values_at_a_horizon_are_those_of_every_path(seed, gamma, ending, horizon, spare):
    mdp, rng = partly_hidden(seed, gamma, ending), np.random.default_rng(seed + 1)
    policy, dropout = rng.dirichlet([1, 1], 2), 0.5 * rng.random(4)
    behavior, first = mdp.behavior.to_numpy(), mdp.start.to_numpy()
    window = partial(paths.window_value, mdp.transitions, mdp.rewards.to_numpy(), gamma)
    ours, usual = ([window(p, s, horizon) for s in range(4)] for p in (policy[MOOD], behavior))
    visits = paths.expected_starts(mdp.transitions, behavior, first, dropout, spare + 1)
    trial = {"horizon": horizon, "length": horizon + spare, "dropout": dropout}
    assert mdp.value(policy, **trial) == pytest.approx(np.average(ours, weights=visits))
    assert mdp.behavior_value(**trial) == pytest.approx(np.average(usual, weights=visits))
    assert mdp.value(policy, horizon=horizon, start="first") == pytest.approx(first @ ours)


def test_a_long_horizon_from_the_first_decision_is_the_usual_value():
    mdp, rule = partly_hidden(ending=0.2), {"low": 1, "high": 0}
    assert mdp.value(rule, horizon=10**9, start="first") == pytest.approx(mdp.value(rule))
    assert mdp.value(rule) == partly_hidden(ending=0.2, hidden=None).value([1, 1, 0, 0])
    assert mdp.value(mdp.optimal_policy()) == pytest.approx(mdp.optimal_value())


def test_the_pooled_truth_is_the_mean_of_a_trials_windows():
    mdp = partly_hidden(gamma=1, ending=0.4)
    log = mdp.sample(40_000, 5, seed=1)._log
    rewards = np.zeros((log.n_episodes, 5))
    running = np.arange(5) < log.lengths()[:, None]
    rewards[running] = log.reward
    windows = (rewards[:, :-1] + rewards[:, 1:])[running[:, :-1]]
    assert windows.mean() == pytest.approx(mdp.behavior_value(horizon=2, length=5), abs=0.01)


def test_a_sample_is_the_full_one_without_the_hidden_columns():
    options = {"ending": 0.3, "available": [1, 1, 0, 0], "default_action": 0}
    data = partly_hidden(**options).sample(30, 6)
    seen, full = data._log, partly_hidden(hidden=None, **options).sample(30, 6)._log
    assert data.state_labels == ["low", "high"]
    for name in ("first_state", "state", "next_state"):
        assert np.array_equal(getattr(seen, name), getattr(full, name) // 2)
    assert np.array_equal(seen.behavior, full.behavior[::2])
    assert seen.available.tolist() == [[True, True], [True, False]]


def test_a_behavior_that_sees_the_hidden_part_is_known_by_row():
    behavior = np.array([[0.2, 0.8], [0.7, 0.3]] * 2)
    seen = partly_hidden(behavior=behavior).sample(30, 6)._log
    full = partly_hidden(behavior=behavior, hidden=None).sample(30, 6)._log
    assert seen.behavior is None
    assert np.array_equal(seen.propensity, behavior[full.state, full.action])


def test_everything_can_be_hidden():
    mdp = partly_hidden(hidden=["mood", "tired"], behavior=None)
    results = ope.PolicyValue(mdp.sample(50, 10), 1, gamma=0.8, n_repeats=1).fit()
    assert mdp.evaluated_value(results) == pytest.approx(partly_hidden(hidden=None).value(1))


def test_the_usual_estimate_has_the_wrong_sign_under_hidden_fatigue():
    mdp = non_markov.fatigue()
    always = partial(ope.PolicyValue, policy="send", n_repeats=1)
    sizes = {"n_episodes": 300, "length": 30, "n_replications": 5, "parameter": "improvement"}
    table = ope.monte_carlo(mdp, {"always": always, "learned": ope.NSAVE}, **sizes)
    effect, costs = 0.105, np.array([0.11, 0.09, 0.07]) @ 0.7 ** np.arange(1, 4)
    assert table["truth"][0] == pytest.approx(0.5 * (effect - costs) / 0.3)
    assert (table["truth"] < 0).all()
    assert (table["truth"] + table["bias"] > 0.1).all()
    assert (table["coverage_evaluated"] == 0).all()
    assert table[["coverage_optimum", "regret"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: partly_hidden(hidden="sleepy"), "'sleepy'.*'mood', 'tired'"),
        (lambda: partly_hidden(available=[1, 0, 1, 1], default_action=0), "depends on the hidden"),
        (lambda: partly_hidden().value(0, horizon=2), "as length"),
        (lambda: partly_hidden().value(0, horizon=4, length=3), "longer than the episodes"),
        (lambda: partly_hidden().value(0, horizon=1.5, length=3), "whole number"),
        (lambda: partly_hidden().value(0, start="last"), "'first', 'pooled'"),
        (lambda: partly_hidden().value([0, 1, 0, 1]), "4 entries"),
        (lambda: partly_hidden(gamma=1).value(0), "go on forever.*horizon"),
        (lambda: partly_hidden(gamma=1).optimal_value(), "go on forever"),
    ],
)
def test_questions_without_an_answer_are_refused(call, message):
    with pytest.raises(ope.DataError, match=message):
        call()


def test_what_needs_the_whole_state_is_refused():
    mdp = partly_hidden()
    for call in (mdp.regularity, partial(mdp.ratio, 0, 5), partial(mdp.efficiency_bound, 0, 5)):
        with pytest.raises(ope.NotAvailableError, match="'tired' is hidden"):
            call()


def test_one_policy_that_never_ends_is_enough_to_need_a_horizon():
    mdp = ope.TabularMDP([[[0.5], [1]]], [[0.2, 0.6]], 1, start=[1], terminates=True)
    assert mdp.value(0, horizon=2, start="first") == pytest.approx(0.3)
    with pytest.raises(ope.DataError, match="go on forever"):
        mdp.value(0)


RULE = {"low": 1, "high": 0}


@pytest.mark.parametrize("horizon", [None, 2])
def test_a_study_with_a_baseline_measures_the_improvement_over_it(horizon):
    mdp = partly_hidden(hidden=None, ending=0.3)
    options = {"baseline": 0, "horizon": horizon, "n_repeats": 1}
    estimators = {
        "fixed": partial(ope.PolicyValue, policy=1, **options),
        "winner": partial(ope.PolicySelection, policies={"only": 1}, **options),
        "learned": partial(ope.NSAVE, **options),
    }
    trial = {"length": 8, "dropout": 0.1}
    table = ope.monte_carlo(mdp, estimators, n_episodes=200, n_replications=2, **trial)
    truth = table.set_index(["estimator", "parameter"])["truth"]
    always, never = (mdp.value(action, horizon=horizon, **trial) for action in (1, 0))
    for name in ("fixed", "winner"):
        assert truth[name].tolist() == pytest.approx([always, always - never])
    if horizon is None:
        assert truth["learned", "improvement"] == pytest.approx(mdp.optimal_value() - never)


@pytest.mark.parametrize("start", ["pooled", "first"])
def test_estimates_at_a_horizon_meet_the_labs_truth(start, tmp_path):
    mdp = partly_hidden(gamma=1, ending=0.3)
    data = mdp.sample(20_000, 5, dropout=0.05)
    options = {"horizon": 3, "start": start, "baseline": RULE, "n_repeats": 1}
    ope.NSAVE(data, gamma=1, **options).fit().save(tmp_path / "fit.json")
    results = ope.load(tmp_path / "fit.json")
    for name in ("value", "improvement"):
        truth = mdp.evaluated_value(results, name, length=5, dropout=0.05)
        assert results.params[name] == pytest.approx(truth, abs=3.5 * results.bse[name])
    baseline = mdp.value(RULE, horizon=3, start=start, length=5, dropout=0.05)
    assert results.params["baseline"] == pytest.approx(baseline, abs=3.5 * results.bse["baseline"])


def test_a_study_at_a_horizon_gives_the_pooled_default_its_designs_gamma():
    mdp = ope.designs.unique()
    table, rows = ope.monte_carlo(
        mdp,
        partial(ope.NSAVE, horizon=2, n_repeats=1),
        n_episodes=60,
        length=8,
        n_replications=4,
        record=lambda fit: {name: fit.options[name] for name in ("learner", "gamma")},
        return_replications=True,
    )
    assert (table["n_failed"] == 0).all()
    assert set(zip(rows["learner"], rows["gamma"], strict=True)) == {("PooledLearner()", mdp.gamma)}
    assert ((rows["estimate"] - rows["truth"]).abs() < 4 * rows["std_error"]).all()
