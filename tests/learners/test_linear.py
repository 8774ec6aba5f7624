from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from builders import drift, trials
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from references import sieve

import pyopeinf as ope
from pyopeinf._constants import linear as constants

UNSHRUNK = ope.TabularLearner(reward_shrinkage=0, transition_shrinkage=0, estimate_behavior=True)
ONE_HOT = ope.LinearLearner("onehot", ridge=0)


def logistic(states):
    return sieve.logistic(pd.DataFrame(states.features, columns=drift.FEATURES))


def functions_of(model, states):
    nuisances = model.evaluate(logistic)
    return [model.optimal_q()(states), nuisances.q(states), nuisances.ratio(states)]


@pytest.mark.parametrize("weighting", ["uniform", "discounted"])
@pytest.mark.parametrize("start", ["first", "pooled", [0.1, 0.2, 0.3, 0.4]])
@pytest.mark.parametrize(("gamma", "ending"), [(0.0, 0.0), (0.9, 0.0), (0.7, 0.1), (1.0, 0.1)])
def test_one_hot_equals_the_table(gamma, ending, start, weighting):
    process = trials.random_process(seed=1, n_states=4, n_actions=3, ending=ending)
    data = trials.as_episodes(
        trials.simulate(process, n_episodes=600, length=6, seed=1, dropout=0.1)
    )
    training = drift.training_data(data, gamma=gamma, start=start, weighting=weighting)
    states, table = data._log.all_states(), np.random.default_rng(0).dirichlet(np.ones(3), 4)
    answers = []
    for learner in (ONE_HOT, UNSHRUNK):
        model = learner.fit(training)
        nuisances = model.evaluate(lambda at: table[at.codes])
        answers.append([model.optimal_q()(states), nuisances.q(states), nuisances.ratio(states)])
    assert_allclose(*answers, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", drift.ESTIMATORS)
@pytest.mark.parametrize("behavior", ["table", "unknown"])
def test_one_hot_gives_every_estimator_the_tabular_results(name, behavior):
    trial = trials.simulate(
        trials.random_process(seed=2, n_states=3),
        n_episodes=60,
        length=30,
        seed=2,
        behavior=behavior,
    )
    data, build = trials.as_episodes(trial), drift.ESTIMATORS[name]
    frames = [build(data, learner=learner).fit().to_frame() for learner in (ONE_HOT, UNSHRUNK)]
    assert_allclose(*frames, rtol=0, atol=1e-8)


@pytest.mark.parametrize("ending", [0.0, 0.1])
@pytest.mark.parametrize(
    "learner",
    [
        ope.LinearLearner(drift.quadratic, ridge=0),
        ope.LinearLearner("polynomial", degree=2, interactions=True, ridge=0),
    ],
)
def test_functions_equal_the_closed_forms(learner, ending):
    rows = drift.frame(n_episodes=60, ending=ending)
    rows[drift.FEATURES] = rows[drift.FEATURES].clip(-1.5, 1.5)  # where no basis is flat
    plain, training = sieve.Sieve(rows, drift.GAMMA), drift.training_data(drift.episodes(rows))
    coefficients = [plain.fitted_q_iteration(), plain.solve(sieve.logistic)[0]]
    expected = [sieve.by_action(each, plain.here) for each in coefficients]
    expected.append(plain.factored_ratio(sieve.logistic))
    assert_allclose(functions_of(learner.fit(training), training.states), expected, atol=1e-8)


@given(
    cuts=st.sets(st.integers(10, 39), min_size=1, max_size=4),
    start=st.sampled_from(["first", "pooled"]),
    weighting=st.sampled_from(["uniform", "discounted"]),
    ridge=st.sampled_from([0.0, 1.0]),
)
@patch.object(constants, "SMALL_GAIN", 0.0)  # Each search then runs to its end.
def test_updates_equal_a_refit(cuts, start, weighting, ridge):
    rows = drift.frame(ending=0.05)
    # Every batch then has the same range, and so places the same polynomials.
    rows[drift.FEATURES] = rows[drift.FEATURES].clip(-1, 1)
    data, order = drift.episodes(rows, state="place"), np.random.default_rng(0).permutation(40)
    learner = ope.LinearLearner("polynomial", degree=2, interactions=True, ridge=ridge)
    first, *later, whole = (
        drift.training_data(data, part, start=start, weighting=weighting)
        for part in [*np.split(order, sorted(cuts)), order]
    )
    model = oldest = learner.fit(first)
    for batch in later:
        before = functions_of(model, whole.states)  # fills whatever an update reuses
        model, earlier = model.update(batch), model
        assert_allclose(functions_of(earlier, whole.states), before, atol=1e-8)
    for updated, part in ((model, whole), (oldest, first)):
        refitted = functions_of(learner.fit(part), whole.states)
        assert_allclose(functions_of(updated, whole.states), refitted, atol=1e-8)


def test_a_basis_placed_on_few_episodes_is_replaced_as_they_grow():
    data, learner = drift.episodes(drift.frame(n_episodes=200)), ope.LinearLearner()
    few, rest, whole = (
        drift.training_data(data, np.arange(*ends)) for ends in [(0, 5), (5, 200), (0, 200)]
    )
    grown = functions_of(learner.fit(few).update(rest), whole.states)
    assert_allclose(grown, functions_of(learner.fit(whole), whole.states), atol=1e-10)


@pytest.mark.parametrize("ridge", [0.0, 1.0, 1e4])
def test_the_ratio_adds_up_to_the_horizon_at_any_ridge(ridge):
    training = drift.training_data(drift.episodes())
    ratio = ope.LinearLearner(ridge=ridge).fit(training).evaluate(logistic).ratio(training.states)
    total = np.take_along_axis(ratio, training.actions[:, None], axis=1).sum()
    assert total / training.n_episodes == pytest.approx(1 / (1 - drift.GAMMA))


@pytest.mark.parametrize(
    ("behavior", "tilt", "gamma", "ending"),
    [
        ([0.5, 0.5], 0, 0.7, 0),
        ([0.5, 0.5], 0, 1, 0.25),
        ("chance", 0.3, 0.7, 0),
        (None, 0.3, 0.7, 0),
    ],
)
def test_estimates_reach_the_true_value(behavior, tilt, gamma, ending):
    data = drift.episodes(
        drift.frame(n_episodes=4000, length=6, ending=ending, tilt=tilt), behavior=behavior
    )
    truth = drift.value(chance=1.0, gamma=gamma, ending=ending)
    for model in (
        ope.PolicyValue(data, policy=1, gamma=gamma, n_repeats=1),
        ope.SAVE(data, gamma, policy=1),
    ):
        results = model.fit()
        assert abs(results.params["value"] - truth) < 3 * results.bse["value"] < 0.5
        if not tilt:
            gain = truth - drift.value(chance=0.5, gamma=gamma, ending=ending)
            assert abs(results.params["improvement"] - gain) < 3 * results.bse["improvement"] < 0.5


@pytest.mark.parametrize("basis", ["bspline", "polynomial"])
def test_functions_are_flat_beyond_the_training_states(basis):
    q = ope.LinearLearner(basis).fit(drift.training_data(drift.episodes())).optimal_q()
    values = q(ope.States(np.zeros(2, int), np.array([[50.0, -50.0], [1e12, -1e12]])))
    assert_allclose(values[0], values[1])


@pytest.mark.parametrize("basis", ["bspline", "polynomial"])
@pytest.mark.parametrize("extra", ["constant", "binary", "copy", "outlier"])
def test_awkward_features_do_no_harm(basis, extra):
    rows = drift.frame(n_episodes=100, length=10)
    noise = np.random.default_rng(0).normal(size=len(rows))
    rows["z"] = {
        "constant": 3.0,
        "binary": (noise > 0) * 1.0,
        "copy": rows["x"],
        "outlier": np.where(rows.index == 5, 1e12, noise),
    }[extra]
    plain, awkward = (
        drift.ESTIMATORS["PolicyValue"](data, learner=ope.LinearLearner(basis)).fit()
        for data in (drift.episodes(rows), drift.episodes(rows, features=["x", "y", "z"]))
    )
    assert (abs(awkward.params - plain.params) < plain.bse).all()
    assert_allclose(awkward.bse, plain.bse, rtol=0.3)


def test_many_features_get_a_basis_of_bounded_size():
    rng = np.random.default_rng(0)
    states, actions = rng.normal(size=(60, 11, 30)), rng.integers(2, size=(60, 10))
    data = ope.Episodes.from_arrays(states, actions, actions + 0.1 * states[:, :-1, 0])
    results = drift.ESTIMATORS["NSAVE"](data).fit()
    assert results.params["value"] == pytest.approx(1 / (1 - drift.GAMMA), abs=0.2)
