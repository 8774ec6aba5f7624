"""The default table against its NumPy twin, and against the truth of processes with structure."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from builders.problems import by_either_path, pose
from builders.trials import as_episodes, random_process, simulate, small_data, with_unseen
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from references import adaptive as adaptive_reference
from references import tabular as reference

import pyopeinf as ope
from benchmarks.calibration import gallery, structured
from benchmarks.calibration._study import coverages
from pyopeinf._data.frames.unfollowed import with_unfollowed
from pyopeinf._evaluation.splits import train
from pyopeinf._records.functions import Table

OLD_DEFAULT = ope.TabularLearner("hierarchical")


def local(process):
    """The same, but moving at most one state up or down."""
    places = np.arange(len(process.start))
    near = process.transitions * (abs(places[:, None, None] - places) <= 1)
    scale = process.transitions.sum(axis=2, keepdims=True) / near.sum(axis=2, keepdims=True)
    return replace(process, transitions=near * scale)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10_000),
    n_states=st.sampled_from([1, 3, 12, 45]),
    is_local=st.booleans(),
    discounted=st.booleans(),
    start=st.sampled_from(["first", "pooled", "given"]),
    behavior=st.sampled_from(["table", "unknown", "by row"]),
    gamma=st.sampled_from([0.7, 0.95, 1.0]),
    last_rows=st.sampled_from(["whole", "some terminal", "terminal or unfollowed"]),
)
def test_scores_equal_the_reference(
    seed, n_states, is_local, discounted, start, behavior, gamma, last_rows
):
    ending = 0.05 * (last_rows != "whole" or gamma == 1)
    process = random_process(seed=seed, n_states=n_states, n_actions=3, ending=ending)
    process = local(process) if is_local else process
    trial = simulate(process, n_episodes=70, length=7, seed=seed, dropout=0.2, behavior=behavior)
    data = as_episodes(trial)
    if last_rows == "terminal or unfollowed":
        trial, data = with_unseen(trial)
    method = reference.Method(
        gamma,
        discounted=discounted,
        start=process.start if start == "given" else start,
        logged=reference.Fit(trial, reference.Method(gamma=0.7)).count > 0,
    )
    problem = replace(pose(data, method), log=with_unfollowed(data._log))
    training = train(problem, ope.TabularLearner(), np.arange(50))
    sparse = training.model._settings.is_sparse
    kind = adaptive_reference.SparseFit if sparse else adaptive_reference.Fit
    expected = kind(trial[:50], method)
    # Where the likelihood is all but flat, the climb may stop a step from the grid's maximum.
    chosen, raw = training.model.tables.shrinkage, expected.outcomes(np.ones((50, 7)))
    for axis in (0, 1):
        found = adaptive_reference.log_likelihoods(raw, axis)
        assert found[chosen[axis, 1] == adaptive_reference.GRID].item() > found.max() - 0.02
    np.testing.assert_allclose(chosen[:, 0], expected.shrinkages[:, 0])
    assume((chosen[:, 1] == expected.shrinkages[:, 1]).all())
    stochastic = np.random.default_rng(seed).dirichlet(np.ones(3), n_states)
    for ours, choose in [
        (training.learn_policy(3.0), lambda fit: reference.softmax(fit, beta=3.0)),
        (Table(stochastic), lambda fit: stochastic),
    ]:
        theirs = reference.paired_scores(trial[:50], trial[50:], method, choose, kind)
        for scores in by_either_path(training, ours, np.arange(50, 70)):
            np.testing.assert_allclose(scores, theirs[:2], rtol=1e-6, atol=1e-7)


def test_what_each_spelling_of_the_learner_means():
    assert ope.TabularLearner() == ope.TabularLearner("adaptive")
    assert ope.TabularLearner(estimate_behavior=True).smoother == "adaptive"
    assert ope.TabularLearner(reward_shrinkage=8) == OLD_DEFAULT
    assert ope.TabularLearner(transition_shrinkage=5) == OLD_DEFAULT
    assert "'adaptive'" in ope.NSAVE(small_data(), gamma=0.7).fit().options["learner"]


def test_the_fitted_process_makes_no_move_that_the_data_never_show():
    mdp = structured.line(seed=0)
    fitted = ope.TabularMDP.from_results(
        ope.NSAVE(mdp.sample(n_episodes=400, length=20), gamma=0.9, n_repeats=1).fit()
    )
    assert not fitted.transitions[mdp.transitions == 0].any()
    assert fitted.optimal_value() == pytest.approx(mdp.optimal_value(), abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_a_learned_policy_takes_no_action_on_under_five_transitions(seed):
    trial = simulate(random_process(seed=seed, n_states=2), n_episodes=60, length=8, seed=seed)
    for times, is_taken in ((4, False), (5, True)):
        actions, rewards = trial.actions.copy(), trial.rewards.copy()
        lucky = tuple(np.argwhere(trial.states[:, :-1] == 0)[:times].T)
        actions[lucky], rewards[lucky] = 2, 3.0
        stray = replace(trial, actions=actions, rewards=rewards, n_actions=3, behavior=None)
        training = train(
            pose(as_episodes(stray), reference.Method(gamma=0.7)),
            ope.TabularLearner(),
            np.arange(60),
        )
        assert training.learn_policy()(training.problem.log.all_states())[0, 2] == is_taken


# In few runs, a wide error allowance still parts 0.95 from the old default's 0.6 and less.
N_RUNS, LEAST = 40, 0.95 - 3 * np.sqrt(0.95 * 0.05 / 40)


def quick_gallery(name, **options):
    n_episodes = gallery.DESIGNS[name].sizes[0]
    rows = gallery.replications(name, n_episodes, N_RUNS, seed=1, n_repeats=2, **options)
    return coverages(rows)


@pytest.mark.parametrize("name", [name for name, d in gallery.DESIGNS.items() if not d.large])
def test_the_gallery_covers(name):
    found = quick_gallery(name, optimum=name != "day in the state")
    leaves = found["estimator"].isin(gallery.DESIGNS[name].leaving)
    assert not found["n_failed"].any()
    intervals = ["conf_int", "lower_bound", "optimum_interval"]
    assert found.loc[~leaves, intervals].min(axis=None) >= LEAST
    assert (found.loc[leaves, "warned"] >= 0.9).all()


@pytest.mark.parametrize("name", ["line", "day in the state", "fixed groups"])
def test_the_old_default_fails_the_gallery(name):
    found = quick_gallery(name, optimum=False, learner=OLD_DEFAULT)
    assert found["conf_int"].min() < LEAST


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
def test_icu_sepsis():
    if structured.icu_path() is None:
        pytest.skip(f"needs the ICU-Sepsis MDP: set {structured.ICU_VARIABLE} to its path")
    mdp = structured.icu_sepsis(seed=0)
    assert (mdp.behavior_value(), mdp.optimal_value()) == pytest.approx((0.782, 0.875), abs=5e-4)
    results = ope.NSAVE(mdp.sample(n_episodes=17_000, length=300), gamma=1, n_repeats=2).fit()
    truth, (lower, upper) = mdp.evaluated_value(results), results.conf_int().loc["value"]
    assert truth > 0.795
    assert abs(results.params["value"] - truth) < 3 * results.bse["value"]
    assert upper - lower < 0.06


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("estimator", [ope.NSAVE, partial(ope.PolicyValue, policy=0)])
def test_a_final_reward_is_not_overpaid_in_a_sparse_table(estimator):
    """Every policy is worth 0.8, though most cells never end in training."""
    moves = structured.final_reward(seed=0, n_states=300, n_actions=12)
    mdp = structured.PaidAtTheEnd(
        moves.transitions, np.full((300, 12), 0.8), behavior=moves.behavior, start=moves.start
    )
    fits = [
        estimator(mdp.sample(n_episodes=6000, length=200, seed=k), gamma=1, n_repeats=1).fit()
        for k in range(4)
    ]
    z = [(fit.params["value"] - 0.8) / fit.bse["value"] for fit in fits]
    assert abs(np.mean(z)) < 3 / np.sqrt(4)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("known_behavior", [True, False])
def test_strata_that_training_never_saw_keep_their_effect(known_behavior):
    """One in five scored episodes is from such a stratum, whose ratio must not be 0."""
    stays = np.repeat(np.eye(1000)[:, None], 2, axis=1)
    mdp = ope.TabularMDP(
        stays, np.tile([0.2, 0.6], (1000, 1)), gamma=0.8, start=np.full(1000, 0.001)
    )
    data = mdp.sample(n_episodes=2000, length=20, known_behavior=known_behavior)
    results = ope.PolicyValue(data, policy=1, gamma=0.8, n_repeats=1).fit()
    assert abs(results.params["improvement"] - 1) < 3 * results.bse["improvement"] < 0.07


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
def test_the_optimum_allows_for_an_arm_that_was_hardly_tried():
    mdp = ope.TabularMDP(
        np.ones((1, 3, 1)), [[0.2, 0.3, 0.7]], gamma=0.7, behavior=[0.4995, 0.4995, 0.001]
    )
    for seed in range(10):
        results = ope.NSAVE(
            mdp.sample(n_episodes=200, length=12, seed=seed), gamma=0.7, n_repeats=1
        ).fit()
        assert results.optimum_interval(alpha=0.001).loc["value", "upper"] > mdp.optimal_value()


@pytest.mark.parametrize(("gamma", "n_states"), [(1.0, 100), (0.97, 300)])
@pytest.mark.parametrize("behavior", [True, False])
def test_a_policy_that_avoids_chance_endings_is_not_believed(gamma, n_states, behavior):
    mdp = structured.random_endings(seed=0, n_states=n_states, gamma=gamma)
    errors = []
    for seed in range(4):
        data = mdp.sample(10 * n_states, 150, seed=seed, known_behavior=behavior)
        results = ope.NSAVE(data, gamma, n_repeats=1).fit(seed, progress=False)
        errors.append(
            (results.params["value"] - mdp.evaluated_value(results)) / results.bse["value"]
        )
        assert results.bse["value"] < 0.15 * results.params["value"]
    assert abs(np.mean(errors)) < 1.5


def test_a_large_tables_few_draws_bound_the_optimum_on_any_number_of_threads():
    mdp = structured.random_endings(seed=0, n_states=520, gamma=0.7)
    estimator = ope.NSAVE(mdp.sample(4000, 60), 0.7, n_repeats=1)
    one, two = (estimator.fit(n_jobs=n, progress=False).optimum_interval() for n in (1, 2))
    assert one.equals(two)
    assert one.loc["value", "lower"] < mdp.optimal_value() < one.loc["value", "upper"]


def test_only_the_table_that_evaluates_a_learned_policy_shrinks_endings_apart():
    data = structured.random_endings(seed=0, n_states=12).sample(60, 100)
    estimators = (ope.NSAVE(data, 1), ope.PolicyValue(data, 0, 1))
    fits = [train(one._problem, one._learner, np.arange(60)) for one in estimators]
    assert [fit.model._settings.is_sparse for fit in fits] == [True, False]
