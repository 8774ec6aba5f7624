"""Counts, smoothers, ratios and scores, against the NumPy reference."""

import numpy as np
import pytest
from builders.problems import DISTRIBUTIONS, by_either_path, pose
from builders.trials import as_episodes, random_process, simulate
from hypothesis import given, settings
from hypothesis import strategies as st
from references import tabular as reference

import pyopeinf as ope
from pyopeinf._evaluation.splits import train
from pyopeinf._kernels import structs
from pyopeinf._learners.tabular import bootstrap
from pyopeinf._records.functions import Table


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10_000),
    n_states=st.sampled_from([1, 3, 12, 45]),
    smoother=st.sampled_from(
        [("hierarchical", 8, 5), ("hierarchical", 0, 0), ("pseudocount", 1, 0.25)]
    ),
    discounted=st.booleans(),
    distribution=st.sampled_from(DISTRIBUTIONS),
    start=st.sampled_from(["first", "pooled", "given"]),
    behavior=st.sampled_from(["table", "unknown", "by row"]),
    estimate_behavior=st.booleans(),
    gamma=st.sampled_from([0.0, 0.7, 0.95, 1.0]),
    ends=st.booleans(),
)
def test_scores_equal_the_reference(
    seed,
    n_states,
    smoother,
    discounted,
    distribution,
    start,
    behavior,
    estimate_behavior,
    gamma,
    ends,
):
    name, reward_shrinkage, transition_shrinkage = smoother
    if not transition_shrinkage:  # raw counts may give a chain that is reducible or endless
        distribution, gamma = "empirical", min(gamma, 0.95)
    if distribution == "stationary":
        ends, gamma = False, min(gamma, 0.95)
    process = random_process(
        seed=seed, n_states=n_states, n_actions=3, ending=0.1 * (ends or gamma == 1)
    )
    trial = simulate(process, n_episodes=50, length=7, seed=seed, dropout=0.2, behavior=behavior)
    start = process.start if start == "given" else start
    logged = reference.Fit(trial, reference.Method(gamma=0.7)).count > 0
    method = reference.Method(
        gamma,
        *smoother,
        discounted,
        distribution,
        start,
        estimate_behavior,
        trial.ends.any(),
        logged,
    )
    learner = ope.TabularLearner(
        name,
        reward_shrinkage=reward_shrinkage,
        transition_shrinkage=transition_shrinkage,
        estimate_behavior=estimate_behavior,
    )
    training = train(pose(as_episodes(trial), method), learner, np.arange(35))
    stochastic = np.random.default_rng(seed).dirichlet(np.ones(3), n_states)
    for ours, choose in [
        (training.learn_policy(), reference.greedy),
        (training.learn_policy(3.0), lambda fit: reference.softmax(fit, beta=3.0)),
        (Table(stochastic), lambda fit: stochastic),
    ]:
        expected = reference.paired_scores(trial[:35], trial[35:], method, choose)
        for scores in by_either_path(training, ours, np.arange(35, 50)):
            np.testing.assert_allclose(scores, expected[:2], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("lookup_limit", [0, 1 << 20])
def test_counts_equal_the_reference_with_either_index(lookup_limit, monkeypatch):
    monkeypatch.setattr("pyopeinf._learners.graph._LARGEST_LOOKUP", lookup_limit)
    trial = simulate(
        random_process(seed=0, n_states=5, n_actions=2, ending=0.01),
        n_episodes=8000,
        length=20,
        seed=0,
    )
    method = reference.Method(gamma=0.8, discounted=True, can_end=True)
    problem = pose(as_episodes(trial), method)
    episodes = np.random.default_rng(0).permutation(8000)[:5000]
    counts, expected = problem.count(episodes), reference.Fit(trial[episodes], method)
    centered = trial[episodes].rewards - problem.scale.origin
    sums = [expected.count, *(expected.by_cell(centered**k) for k in (1, 2)), expected.mass]
    np.testing.assert_allclose([problem.cell_totals(column) for column in counts.edges.T], sums)
    np.testing.assert_allclose(counts.first / 5000, expected.start)
    edges = problem.graph
    outcome = np.where(edges.edges.kind == structs.OBSERVED, edges.edges.successor, 5)
    by_edge = expected.moves.reshape(10, 6)[edges.cell, outcome]
    np.testing.assert_array_equal(counts.edges[:, structs.COUNT], by_edge)


@pytest.mark.filterwarnings("ignore::pyopeinf.DataWarning")
@given(st.lists(st.floats(-1e3, 1e3), min_size=1), st.sampled_from([0.0, 1e9]))
def test_moments_equal_numpy(values, offset):
    rewards = np.array([values]) + offset
    zeros = np.zeros((1, len(values) + 1), int)
    data = ope.Episodes.from_arrays(zeros, zeros[:, 1:], rewards)
    scale = pose(data, reference.Method(gamma=0.7)).scale
    np.testing.assert_allclose((scale.mean, scale.sd), (rewards.mean(), rewards.std()), atol=1e-4)


@pytest.mark.parametrize("behavior", ["table", "unknown"])
def test_bootstrap_draws_are_plug_in_optima_of_reweighted_episodes(behavior):
    trial = simulate(random_process(seed=4), n_episodes=30, length=10, seed=4, behavior=behavior)
    method = reference.Method(gamma=0.7, reward_shrinkage=0.5, transition_shrinkage=0.5)
    copies = np.random.default_rng(0).integers(1, 4, 30)

    class WholeWeights:
        permutation = staticmethod(np.arange)

        def standard_exponential(self, shape):
            return np.repeat(copies[:, None], shape[1], axis=1).astype(float)

    draws = bootstrap.optimum_draws(
        ope.TabularLearner("hierarchical"), pose(as_episodes(trial), method), WholeWeights(), False
    )
    repeated = trial[np.repeat(np.arange(30), copies)]
    fit = reference.Fit(repeated, method)
    best = fit.start @ fit.nuisances(reference.greedy(fit))[0]
    if behavior == "table":
        baseline = fit.start @ fit.nuisances(trial.behavior)[0]
    else:
        baseline = (
            fit.start @ reference.Fit(repeated.merged(), method).nuisances(np.ones((4, 1)))[0]
        )
    np.testing.assert_allclose(draws, np.tile([best, best - baseline], (1000, 1)))


@pytest.mark.parametrize(
    "options",
    [{"smoother": "laplace"}, {"reward_shrinkage": -1}, {"transition_shrinkage": np.nan}],
)
def test_bad_learner_options_are_named(options):
    with pytest.raises(ope.DataError, match=next(iter(options))):
        ope.TabularLearner(**options)
