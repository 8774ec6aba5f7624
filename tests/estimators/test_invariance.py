"""What must not change a result, for every estimator."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders.estimators import ESTIMATORS, VALUES
from builders.trials import as_episodes, from_labelled, labelled_frame, random_process, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf._evaluation import repeats


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_same_seed_same_bits_for_any_row_order_and_thread_count(estimator, monkeypatch):
    monkeypatch.setattr(repeats, "_WORK_FOR_THREADS", 0)
    frame = labelled_frame().assign(steps=lambda f: f["steps"] + np.sin(f.index))
    shuffled = frame.sample(frac=1, random_state=0)
    first = estimator(from_labelled(frame), gamma=0.7, n_repeats=6).fit(seed=7, n_jobs=1)
    second = estimator(from_labelled(shuffled), gamma=0.7, n_repeats=6).fit(seed=7, n_jobs=4)
    assert first.to_frame().equals(second.to_frame())
    assert first.scores.equals(second.scores)
    assert not first.bse.equals(
        estimator(from_labelled(frame), gamma=0.7, n_repeats=6).fit(seed=8).bse
    )


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("estimator", VALUES)
@settings(max_examples=8)
@given(
    seed=st.integers(0, 1000),
    n_states=st.sampled_from([3, 18, 50]),
    behavior=st.sampled_from(["table", "unknown"]),
    unit=st.sampled_from([(1000.0, 50.0), (1e-6, 0.0), (2.0, -300.0)]),
)
def test_results_follow_the_unit_of_reward(estimator, seed, n_states, behavior, unit):
    trial = simulate(
        random_process(seed=seed, n_states=n_states, n_actions=3),
        n_episodes=60,
        length=8,
        seed=seed,
        dropout=0.1,
        behavior=behavior,
    )
    scale, shift = unit
    plain, moved = (
        estimator(as_episodes(replace(trial, rewards=rewards)), gamma=0.7, n_repeats=2).fit()
        for rewards in (trial.rewards, scale * trial.rewards + shift)
    )
    offset = pd.Series([shift / 0.3, shift / 0.3, 0.0], index=plain.params.index)
    np.testing.assert_allclose(moved.bse / scale, plain.bse, rtol=1e-6)
    intervals = ["conf_int"] + ["optimum_interval"] * (n_states == 3)
    for name in intervals:
        back = getattr(moved, name)().sub(offset, axis=0).dropna() / scale
        expected = getattr(plain, name)()
        np.testing.assert_allclose(back.loc[expected.index], expected, atol=1e-6)
    np.testing.assert_allclose(moved.policy, plain.policy, atol=1e-6)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("estimator", VALUES)
@pytest.mark.parametrize("reward", [1.0, 0.0, -0.1])
@pytest.mark.parametrize("n_states", [4, 50])
def test_a_constant_reward_gives_its_exact_value(estimator, reward, n_states):
    trial = simulate(random_process(seed=0, n_states=n_states), n_episodes=40, length=6, seed=0)
    data = as_episodes(replace(trial, rewards=np.full(trial.rewards.shape, reward)))
    results = estimator(data, gamma=0.9, n_repeats=2).fit()
    expected = np.array([[10 * reward] * 2, [10 * reward] * 2, [0, 0]])
    np.testing.assert_allclose(results.conf_int(), expected, atol=1e-9)
    assert results.bse.tolist() == [0, 0, 0]
    assert results.pvalues["improvement"] == 1
    assert "A standard error is 0" in str(results.summary())


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("method", ["direct", "mis"])
@settings(max_examples=8)
@given(seed=st.integers(0, 1000), behavior=st.sampled_from(["table", "unknown", "by row"]))
def test_plug_ins_follow_the_origin_though_cells_are_unlogged(method, seed, behavior):
    process = random_process(seed=seed, n_states=30, n_actions=3)
    trial = simulate(process, n_episodes=30, length=5, seed=seed, behavior=behavior)
    plain, moved = (
        ope.PolicyValue(
            as_episodes(replace(trial, rewards=r)), policy=0, gamma=0.7, method=method, n_repeats=1
        ).fit()
        for r in (trial.rewards, trial.rewards + 100)
    )
    np.testing.assert_allclose(moved.params - plain.params, [100 / 0.3, 100 / 0.3, 0], atol=1e-7)


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("quiet_start", [0, 40])
def test_no_reward_shapes_its_own_policy_or_an_earlier_weight(quiet_start):
    trial = simulate(random_process(seed=0), n_episodes=100, length=10, seed=0)
    rewards = trial.rewards * (np.arange(100) >= quiet_start)[:, None]
    changed, found = rewards + 100 * (np.arange(100) == 99)[:, None], []
    for data in (as_episodes(replace(trial, rewards=r)) for r in (rewards, changed)):
        smoothed = ope.SmoothedValue(data, gamma=0.7, n_repeats=1).fit()
        fold = smoothed.history.query("episode == 99")["fit"].item()
        weights = ope.NSAVE(data, gamma=0.7).fit(shuffle=False).history["weight_value"]
        found.append(
            np.r_[smoothed.policy_history.loc[(0, fold)].values.ravel(), weights / weights[0]]
        )
    np.testing.assert_allclose(*found)
