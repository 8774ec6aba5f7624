"""What must not change a result, for every estimator."""

import threading
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders.trials import (
    as_episodes,
    from_labelled,
    labelled_frame,
    random_process,
    simulate,
    small_data,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf import _jobs
from pyopeinf._estimators import base


def fixed(data, gamma, method="dr", **options):
    return ope.PolicyValue(data, data.action_labels[1], gamma, method, **options)


def direct(data, gamma, **options):
    return fixed(data, gamma, "direct", **options)


def selection(data, gamma, **options):
    return ope.PolicySelection(data, {a: a for a in data.action_labels}, gamma, **options)


VALUES = [ope.NSAVE, ope.GreedyValue, ope.SmoothedValue, fixed, direct]
ESTIMATORS = [*VALUES, selection]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_same_seed_same_bits_for_any_row_order_and_thread_count(estimator, monkeypatch):
    monkeypatch.setattr(base, "_WORK_FOR_THREADS", 0)
    frame = labelled_frame().assign(steps=lambda f: f["steps"] + np.sin(f.index))
    shuffled = frame.sample(frac=1, random_state=0)
    first = estimator(from_labelled(frame), 0.7, n_repeats=6).fit(7, n_jobs=1)
    second = estimator(from_labelled(shuffled), 0.7, n_repeats=6).fit(7, n_jobs=4)
    assert first.to_frame().equals(second.to_frame())
    assert first.scores.equals(second.scores)
    assert not first.bse.equals(estimator(from_labelled(frame), 0.7, n_repeats=6).fit(8).bse)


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
    trial = simulate(random_process(seed, n_states, 3), 60, 8, seed, dropout=0.1, behavior=behavior)
    scale, shift = unit
    plain, moved = (
        estimator(as_episodes(replace(trial, rewards=rewards)), 0.7, n_repeats=2).fit()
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
    trial = simulate(random_process(0, n_states), 40, 6, 0)
    data = as_episodes(replace(trial, rewards=np.full(trial.rewards.shape, reward)))
    results = estimator(data, 0.9, n_repeats=2).fit()
    expected = np.array([[10 * reward] * 2, [10 * reward] * 2, [0, 0]])
    np.testing.assert_allclose(results.conf_int(), expected, atol=1e-9)
    assert results.bse.tolist() == [0, 0, 0]
    assert results.pvalues["improvement"] == 1
    assert "A standard error is 0" in str(results.summary())


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 1.2}, "gamma must be a number from 0 to 1, not 1.2"),
        ({"gamma": -0.1}, "gamma must be a number from 0 to 1"),
        ({"gamma": np.nan}, "gamma must be a number from 0 to 1"),
        ({"gamma": "0.7"}, "gamma must be a number"),
        ({"gamma": 1}, "none is marked as terminal. Give a `terminal` column"),
        ({"preset": "paper"}, "preset must be one of 'paper-simulation'"),
        ({"weighting": "flat"}, "weighting must be one of"),
        ({"start": "last"}, "start must be one of"),
        ({"start": [0.5, 0.1, 0.1, 0.1]}, "sum to 0.8"),
        ({"n_repeats": 0}, "n_repeats must be a whole number"),
        ({"n_repeats": 10**7}, "the limit is 500,000,000"),
        ({"learner": ope.TabularLearner}, "such as TabularLearner()"),
        ({"data": small_data(n_episodes=5)}, "needs at least .0 episodes, but column 'episode'"),
    ],
)
def test_bad_options_are_named(estimator, options, message):
    with pytest.raises(ope.DataError, match=message):
        estimator(**{"data": small_data(), "gamma": 0.7, **options})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ope.NSAVE(labelled_frame(), 0.7), "not a DataFrame. Build them first"),
        (lambda: ope.NSAVE(small_data(), 0.7, n_initial=55), "Use at most 50"),
        (lambda: ope.NSAVE(small_data(), 0.7, n_repeats=3).fit(shuffle=False), "one ordering"),
        (lambda: ope.NSAVE(small_data(), 0.7).fit(-1), "seed must be a whole number"),
        (lambda: ope.NSAVE(small_data(), 0.7).fit(n_jobs=0), "n_jobs must be a whole number"),
    ],
)
def test_bad_calls_of_nsave_are_named(build, message):
    with pytest.raises(ope.DataError, match=message):
        build()


@pytest.mark.parametrize("n_threads", [0, 2])
def test_an_interrupt_stops_every_job(n_threads, monkeypatch):
    stopped, started = threading.Event(), []

    def endless(index, report):
        started.append(index)
        try:
            for _ in range(5_000):
                time.sleep(0.002)
                report(0.5)
        except BaseException:
            stopped.set()
            raise

    def interrupt(progress):
        if started:
            raise KeyboardInterrupt

    monkeypatch.setattr(_jobs._Progress, "draw", interrupt)
    with pytest.raises(KeyboardInterrupt):
        _jobs.run_jobs(endless, 50, n_threads=n_threads, show=False, title="")
    assert stopped.wait(10)
    assert len(started) < 50


@pytest.mark.parametrize("progress", [True, False])
def test_progress_shows_on_request(progress, capsys):
    ope.NSAVE(small_data(), 0.7).fit(progress=progress)
    assert ("NSAVE:" in capsys.readouterr().err) == progress
