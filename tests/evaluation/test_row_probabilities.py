"""Logged probabilities that vary within a state."""

import warnings
from functools import partial

import numpy as np
import pytest
from builders.estimators import LINES, always, assert_near, learned
from builders.moods import ROLES, stratified
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import pyopeinf as ope


class Borrowing:
    """A learner of the user's, which passes on the linear learner's functions in its own."""

    def fit(self, data):
        return Borrowed(LINES.fit(data))


class Borrowed:
    def __init__(self, model):
        self.optimal_q, self.model = model.optimal_q, model

    def evaluate(self, policy):
        found = self.model.evaluate(policy)
        return ope.Nuisances(found.q, lambda states: found.ratio(states))


ON_TABLES = {
    "dr": (always(), -0.2),
    "direct": (always("direct"), -0.2),
    "mis": (always("mis"), -0.2),
    "hierarchical": (learned(learner=ope.TabularLearner("hierarchical")), 0.2),
    "behavior estimated": (always(learner=ope.TabularLearner(estimate_behavior=True)), -0.2),
    "given ratio": (always(q=np.zeros((2, 2)), ratio=np.tile([0, 4 / 5], (2, 1))), -0.2),
    "NSAVE": (learned(), 0.2),
    "one-hot": (learned(learner=ope.LinearLearner("onehot")), 0.2),
    "SAVE": (ope.SAVE, 0.2),
}
ON_FEATURES = {
    "dr": (always(learner=LINES), -0.2),
    "direct": (always("direct", learner=LINES), -0.2),
    "NSAVE": (learned(learner=LINES), 0.2),
    "SAVE": (partial(ope.SAVE, learner=LINES), 0.2),
    "weighted regressor": (
        learned(learner=ope.RegressorLearner(LinearRegression(), ratio=LINES)),
        0.2,
    ),
    "resampled regressor": (
        learned(learner=ope.RegressorLearner(make_pipeline(LinearRegression()), ratio=LINES)),
        0.2,
    ),
    "wrapped": (always(learner=Borrowing()), -0.2),
}


@pytest.mark.parametrize(
    ("state", "build", "truth"),
    [pytest.param({"state": "mood"}, *case, id=name) for name, case in ON_TABLES.items()]
    + [
        pytest.param({"features": "level"}, *case, id=f"{name}, features")
        for name, case in ON_FEATURES.items()
    ],
)
def test_probabilities_that_vary_within_a_state_are_used(state, build, truth):
    data = ope.Episodes.from_frame(stratified(), **ROLES, **state, behavior="chance")
    assert_near(build(data, gamma=0.5).fit(progress=False), "improvement", truth, precision=0.3)


def test_the_optimums_bootstrap_uses_them_too():
    data = ope.Episodes.from_frame(stratified(), **ROLES, state="mood", behavior="chance")
    lower, upper = learned()(data, gamma=0.5).fit().optimum_interval(alpha=0.001).loc["improvement"]
    assert lower < 0.2 < upper < 0.35


@pytest.mark.parametrize("features", [False, True])
def test_rows_of_probability_one_warn_and_leave_the_standard_error_right(features):
    z, shape = [], (100, 10)
    for seed in range(80):
        rng = np.random.default_rng(seed)
        chance = np.where(rng.random(shape) < 0.5, 0.0, 0.5)
        sent = 1 * (rng.random(shape) < chance)
        states = rng.normal(size=(100, 11, 1)) if features else rng.integers(2, size=(100, 11))
        rewards = 1.0 * (rng.random(shape) < 0.3 + 0.3 * sent)
        data = ope.Episodes.from_arrays(
            states, sent, rewards, behavior=np.where(sent, chance, 1 - chance)
        )
        with pytest.warns(ope.DataWarning, match="probability 1, .* `available`"):
            results = always(n_folds=2, learner=LINES if features else None)(data, gamma=0.7).fit()
        z.append((results.params["value"] - 2) / results.bse["value"])
    assert np.mean(z) == pytest.approx(0, abs=3 / np.sqrt(80))
    assert np.std(z) == pytest.approx(1, abs=3 / np.sqrt(160))


def test_a_preset_takes_a_basis_of_your_own_with_row_probabilities():
    data = ope.Episodes.from_frame(
        stratified(n_episodes=200), **ROLES, state="mood", behavior="chance"
    )
    own, one_hot = (
        ope.PolicyValue(
            data,
            policy=1,
            gamma=0.5,
            preset="paper-simulation",
            learner=ope.LinearLearner(basis, ridge=0),
        )
        for basis in (lambda rows: rows["mood"], "onehot")
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ope.CoverageWarning)
        np.testing.assert_allclose(own.fit().conf_int(), one_hot.fit().conf_int())
