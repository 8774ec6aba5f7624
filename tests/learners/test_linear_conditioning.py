"""Trouble in the linear equations gives a named warning or error, never a wild number."""

import warnings

import numpy as np
import pytest
from builders import drift, trials
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

import pyopeinf as ope


def doubling():
    """Each step doubles x, so a Q-function that is linear in x grows with every iteration."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 1, 1)) * np.array([1.0, 2.0])[:, None]
    actions = np.arange(60)[:, None] % 2
    return ope.Episodes.from_arrays(x, actions, np.tanh(x[:, :1, 0]), behavior=[0.5, 0.5])


@pytest.mark.filterwarnings("ignore:Actions tie")
@pytest.mark.parametrize("name", drift.WITH_SAVE)
def test_divergent_equations_warn_and_stay_in_range(name):
    learner = ope.LinearLearner(lambda states: states["x0"], ridge=0)
    with pytest.warns(ope.ConditioningWarning, match="unstable") as caught:
        results = drift.WITH_SAVE[name](doubling(), learner=learner).fit()
    assert [one.category for one in caught].count(ope.ConditioningWarning) == 1
    assert "larger ridge" in " ".join(str(results.summary()).split())
    assert abs(results.params.iloc[0]) < 1 / (1 - drift.GAMMA)


@pytest.mark.parametrize("distance", [1e-3, 1e-9, 0.0])
def test_equations_at_the_edge_of_singularity_warn(distance):
    learner = ope.LinearLearner(lambda states: states["x0"], ridge=0)
    with pytest.warns(ope.ConditioningWarning, match="close to singular"):
        results = ope.SAVE(doubling(), 0.5 - distance, policy=[0.5, 0.5], learner=learner).fit()
    assert abs(results.params["value"]) < 2
    assert results.options["condition_number"] < 100


def test_a_direction_that_no_transition_informs_warns():
    rows = drift.frame()
    rows.loc[rows["day"] == 8, "place"] = "away"  # only ever a last state
    data = drift.episodes(rows, state="place", features=None)
    with pytest.warns(ope.OpeWarning) as caught:
        ope.SAVE(data, 0.7, policy=1, learner=ope.LinearLearner("onehot", ridge=0)).fit()
    ours = [str(w.message) for w in caught if w.category is ope.ConditioningWarning]
    assert any("no training transition informs" in message for message in ours)


@pytest.mark.parametrize("learner", [ope.LinearLearner(), ope.RegressorLearner(LinearRegression())])
def test_undiscounted_training_episodes_that_never_end_are_an_error(learner):
    rows = drift.frame()
    rows.loc[rows.index[-1], "ends"] = True
    with pytest.raises(ope.ConvergenceError, match="episodes must end"):
        ope.NSAVE(drift.episodes(rows), 1, learner=learner).fit(shuffle=False)


@given(
    seed=st.integers(0, 1000),
    gamma=st.sampled_from([0.0, 0.5, 0.99]),
    basis=st.sampled_from(["bspline", "polynomial"]),
    ridge=st.sampled_from([0.0, 1e-6, 1.0]),
    name=st.sampled_from(["NSAVE", "SAVE"]),
)
def test_a_basis_far_too_large_gives_no_wild_number(seed, gamma, basis, ridge, name):
    rng = np.random.default_rng(seed)
    states, actions = rng.standard_cauchy((24, 4, 2)), rng.integers(2, size=(24, 3))
    data = ope.Episodes.from_arrays(states, actions, rng.random((24, 3)))
    learner = ope.LinearLearner(basis, degree=3, interactions=True, ridge=ridge)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ope.OpeWarning)
        results = getattr(ope, name)(data, gamma, learner=learner, n_repeats=1).fit()
    error = abs(results.params["value"] * (1 - gamma) - 0.5)  # the rewards' range is 1
    assert error < (4 if any(w.category is ope.ConditioningWarning for w in caught) else 1)


@pytest.mark.parametrize("name", drift.WITH_SAVE)
@pytest.mark.parametrize("reward", [0.0, -2.5])
def test_a_constant_reward_has_an_exact_value(name, reward):
    with pytest.warns(ope.SupportWarning, match="the intervals have no width"):
        results = drift.WITH_SAVE[name](drift.episodes(drift.frame().assign(reward=reward))).fit()
    assert results.params.iloc[0] == pytest.approx(reward / (1 - drift.GAMMA))
    assert not results.bse.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": "fourier"}, "basis must be"),
        ({"ridge": -1}, "ridge"),
        ({"degree": 1.5}, "degree"),
        ({"basis": "polynomial", "n_knots": 2}, "no meaning"),
        ({"basis": drift.quadratic, "degree": 2}, "no meaning"),
        ({"basis": "onehot"}, "would ignore the continuous features"),
        ({"n_knots": 100, "interactions": True}, "the limit is 2,000"),
        ({"basis": lambda states: np.ones((3, 2))}, "one row for each state"),
        ({"basis": lambda states: states["x"] * np.nan}, "NaN"),
        ({"basis": lambda states: ["high"] * len(states)}, "table of numbers"),
    ],
)
def test_bad_options_are_refused_before_any_fit(options, message):
    with pytest.raises(ope.DataError, match=message):
        ope.NSAVE(drift.episodes(), 0.7, learner=ope.LinearLearner(**options))


@pytest.mark.parametrize(
    "options", [{"learner": ope.TabularLearner()}, {"preset": "paper-simulation"}]
)
def test_a_table_refuses_features(options):
    with pytest.raises(ope.DataError, match="Use LinearLearner"):
        ope.NSAVE(drift.episodes(), 0.7, **options)


def test_the_default_learner_follows_the_kind_of_state():
    for data, name in (
        (drift.episodes(), "LinearLearner"),
        (trials.small_data(), "TabularLearner"),
    ):
        assert drift.ESTIMATORS["NSAVE"](data).fit().options["learner"].startswith(name)


@pytest.mark.parametrize("name", ["NSAVE", "GreedyValue", "SmoothedValue", "SAVE"])
def test_an_action_too_rare_to_learn_about_is_named(name):
    rows = drift.frame()
    rows.loc[rows.index[:45:9], "action"] = 2
    with pytest.warns(ope.OpeWarning) as caught:
        drift.WITH_SAVE[name](drift.episodes(rows, behavior=None)).fit()
    message, *_ = (str(one.message) for one in caught if one.category is ope.SupportWarning)
    assert "'action' has too few of an action to learn where it helps: 2 in 5 rows" in message
