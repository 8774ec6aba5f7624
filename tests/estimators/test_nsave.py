from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from builders.estimators import Unfused
from builders.trials import as_episodes, random_process, simulate, small_data
from hypothesis import given
from hypothesis import strategies as st
from references import tabular as reference

import pyopeinf as ope
from pyopeinf._estimators import nsave
from pyopeinf._estimators.presets import PRESETS
from pyopeinf._learners.tabular import fused

SCORES = ["score_value", "score_behavior", "score_improvement"]


@pytest.mark.parametrize("behavior", ["table", "unknown", "by row"])
def test_the_hierarchical_table_equals_the_reference(behavior):
    trial = simulate(
        random_process(seed=0, n_states=5, n_actions=3),
        n_episodes=700,
        length=12,
        seed=0,
        dropout=0.1,
        behavior=behavior,
    )
    results = ope.NSAVE(
        as_episodes(trial), gamma=0.8, learner=ope.TabularLearner("hierarchical")
    ).fit(shuffle=False)
    scores, scales = reference.sequential(trial, reference.Method(gamma=0.8), "default")
    estimate, se, lower, upper = reference.corrected_interval(scores, scales)
    np.testing.assert_allclose(results.history[SCORES].T, scores, atol=1e-10)
    np.testing.assert_allclose(results.params, estimate)
    np.testing.assert_allclose(results.bse, se)
    np.testing.assert_allclose(results.conf_int().T, [lower, upper])
    one_sided = reference.corrected_interval(scores, scales, alpha=0.1)[2]
    np.testing.assert_allclose(results.lower_bound(), one_sided)


@pytest.mark.parametrize(
    ("preset", "method", "rows"),
    [
        ("paper-simulation", reference.paper_simulation(gamma=0.7), [0, 1, 2]),
        ("paper-drinkless", reference.paper_drinkless(gamma=0.7), [0, 2]),
    ],
)
def test_presets_equal_the_reference(preset, method, rows):
    trial = simulate(
        random_process(seed=1, n_states=6, n_actions=2), n_episodes=203, length=15, seed=1
    )
    results = ope.NSAVE(as_episodes(trial), gamma=0.7, preset=preset).fit(shuffle=False)
    estimate, se = reference.paper_interval(*reference.sequential(trial, method, preset))
    np.testing.assert_allclose(results.params.iloc[rows], estimate[rows])
    np.testing.assert_allclose(results.bse.iloc[rows], se[rows])
    np.testing.assert_allclose(results.conf_int()["upper"], results.params + 1.959964 * results.bse)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@given(
    seed=st.integers(0, 10_000),
    n_states=st.sampled_from([1, 4, 45]),
    preset=st.sampled_from([None, *PRESETS]),
    start=st.sampled_from(["first", "pooled"]),
    behavior=st.sampled_from(["table", "unknown", "by row"]),
    ending=st.sampled_from([0.0, 0.1]),
)
def test_the_fused_kernel_equals_the_python_loop(seed, n_states, preset, start, behavior, ending):
    trial = simulate(
        random_process(seed=seed, n_states=n_states, n_actions=2, ending=ending),
        n_episodes=60,
        length=6,
        seed=seed,
        behavior=behavior,
    )
    learner = (preset and PRESETS[preset].options["learner"]) or ope.TabularLearner()
    fused, looped = (
        ope.NSAVE(
            as_episodes(trial), gamma=0.7, preset=preset, start=start, learner=each, n_repeats=2
        ).fit(seed)
        for each in (learner, Unfused(learner))
    )
    np.testing.assert_allclose(
        fused.history.astype(float), looped.history.astype(float), rtol=1e-6, atol=1e-8
    )
    np.testing.assert_array_equal(fused.policy_history, looped.policy_history)


@pytest.mark.parametrize("behavior", ["table", "unknown"])
@pytest.mark.parametrize("preset", [None, "paper-simulation"])
def test_long_episodes_get_the_same_scales_from_their_sums(preset, behavior, monkeypatch):
    process = random_process(seed=4, n_states=3, n_actions=2, ending=0.01)
    trial = simulate(process, n_episodes=300, length=40, seed=4, dropout=0.01, behavior=behavior)
    data = as_episodes(trial)
    from_sums = ope.NSAVE(data, gamma=0.8, preset=preset, n_repeats=2).fit()
    assert "episode sums" in data._log.cache
    monkeypatch.setattr(fused, "_MOST_SUMS", 0)
    from_rows = ope.NSAVE(data, gamma=0.8, preset=preset, n_repeats=2).fit()
    histories = [one.history.astype(float) for one in (from_sums, from_rows)]
    np.testing.assert_allclose(*histories, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("n_states", [4, 45])
@pytest.mark.parametrize(
    "options", [{}, {"horizon": 2}, *({"preset": name} for name in PRESETS)], ids=str
)
def test_orderings_that_run_together_share_nothing(n_states, options, monkeypatch):
    process = random_process(seed=5, n_states=n_states, n_actions=2)
    trial = simulate(process, n_episodes=130, length=6, seed=5, behavior="by row")
    model = ope.NSAVE(as_episodes(trial), gamma=0.7, n_repeats=3, **options)
    together = model.fit()
    monkeypatch.setattr(nsave, "_BATCH", 1)
    alone = model.fit()
    scores = [one.history[SCORES].to_numpy() for one in (together, alone)]
    np.testing.assert_array_equal(*scores)
    np.testing.assert_allclose(together.conf_int(), alone.conf_int(), rtol=1e-12)


def test_what_a_log_keeps_of_one_fit_never_reaches_another():
    trial = simulate(random_process(seed=6, n_states=3), n_episodes=200, length=30, seed=6)
    shared = as_episodes(trial)
    for gamma, weighting in product([0.5, 0.9, 0.5], ["discounted", "uniform"]):
        again, fresh = (
            ope.NSAVE(data, gamma, weighting=weighting, n_repeats=1).fit()
            for data in (shared, as_episodes(trial))
        )
        assert again.conf_int().equals(fresh.conf_int())


def test_pausing_the_kernel_changes_no_bit(monkeypatch):
    model = ope.NSAVE(small_data(n_episodes=200), gamma=0.7, n_repeats=2)
    whole = model.fit()
    monkeypatch.setattr(fused, "_WORK_PER_CALL", 1)
    assert model.fit().history.equals(whole.history)


def test_a_score_does_not_depend_on_later_episodes():
    trial = simulate(random_process(seed=2), n_episodes=100, length=8, seed=2)
    changed = replace(trial, rewards=np.where(np.arange(100)[:, None] < 72, trial.rewards, 0.5))
    before, after = (
        ope.NSAVE(as_episodes(t), gamma=0.7).fit(shuffle=False) for t in (trial, changed)
    )
    earlier = before.history["episode"] < 72
    assert before.history[SCORES][earlier].equals(after.history[SCORES][earlier])
    assert not before.history[SCORES].equals(after.history[SCORES])


def test_the_history_rebuilds_the_estimates():
    results = ope.NSAVE(small_data(), gamma=0.7, n_repeats=3).fit()
    history = results.history
    for name, estimate in results.params.items():
        terms = history[f"score_{name}"] * history[f"weight_{name}"]
        alone = results.by_repeat.query("parameter == @name")
        np.testing.assert_allclose(terms.groupby(history["repeat"]).sum(), alone["estimate"])
        assert estimate == pytest.approx(alone["estimate"].mean())
        assert 0.8 < results.bse[name] / alone["std_error"].mean() < 1
    evaluated = set(map(tuple, history[["repeat", "fit"]].to_numpy()))
    assert {key[:2] for key in results.policy_history.index} == evaluated
    assert sum(weight for weight, _ in results.evaluated_policies()) == pytest.approx(1)


def test_a_run_of_equal_scores_does_not_take_all_the_weight():
    trial = simulate(random_process(seed=3), n_episodes=200, length=10, seed=3)
    silent = replace(trial, rewards=trial.rewards * (np.arange(200) >= 45)[:, None])
    weights = ope.NSAVE(as_episodes(silent), gamma=0.7).fit(shuffle=False).history["weight_value"]
    assert weights.max() < 10 * weights.median()


def test_an_explicit_option_overrides_the_preset():
    data = small_data(n_episodes=150)
    options = {"n_initial": 70, "refit_every": 10, "scale_window": 20, "weighting": "uniform"}
    results = ope.NSAVE(data, gamma=0.7, preset="paper-drinkless", n_repeats=2, **options).fit()
    assert options.items() <= results.options.items()
    assert results.history.groupby(["repeat", "fit"]).size().tolist() == [10] * 16


def test_large_problems_are_refitted_less_often():
    def n_refits(n_states):
        states, steps = np.zeros((20_000, 2), int), np.zeros((20_000, 1), int)
        data = ope.Episodes.from_arrays(states, steps, steps, n_states=n_states, n_actions=5)
        return len(ope.NSAVE(data, gamma=0.7)._schedule.start)

    assert n_refits(n_states=10_000) <= 11
    assert n_refits(n_states=250) > 60


@pytest.mark.parametrize("behavior", ["table", "unknown", "by row"])
def test_a_large_trial_finds_the_truth(behavior):
    process = random_process(seed=5, n_states=5, n_actions=3, ending=0.02)
    trial = simulate(process, n_episodes=8000, length=20, seed=5, dropout=0.1, behavior=behavior)
    results = ope.NSAVE(as_episodes(trial), gamma=0.9, n_repeats=2).fit()
    logged = 0.5 * process.behavior + 0.5 / 3 if behavior == "by row" else process.behavior
    best, baseline = (
        process.value(process.best_policy(gamma=0.9), gamma=0.9),
        process.value(logged, gamma=0.9),
    )
    lower, upper = results.optimum_interval(alpha=0.001).T.to_numpy()
    assert (lower < [best, best - baseline]).all()
    assert (upper > [best, best - baseline]).all()
    assert abs(results.params["behavior"] - baseline) < 3.3 * results.bse["behavior"]
    assert (upper - lower < 0.1 * best).all()
