"""Trouble in the linear equations gives a named warning or error, never a wild number."""

import warnings

import numpy as np
import pytest
from builders import drift
from hypothesis import given
from hypothesis import strategies as st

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
        ope.SAVE(data, gamma=0.7, policy=1, learner=ope.LinearLearner("onehot", ridge=0)).fit()
    ours = [str(w.message) for w in caught if w.category is ope.ConditioningWarning]
    assert any("no training transition informs" in message for message in ours)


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
