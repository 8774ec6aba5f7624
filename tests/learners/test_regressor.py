import numpy as np
import pytest
from builders import drift
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import ExtraTreesRegressor, StackingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import pyopeinf as ope


def always(states):
    return np.tile([0.0, 1.0], (len(states), 1))


@pytest.mark.parametrize(("gamma", "ending"), [(0.7, 0.0), (0.95, 0.0), (1.0, 0.2)])
def test_least_squares_reaches_the_linear_learners_fixed_points(gamma, ending):
    training = drift.training_data(
        drift.episodes(drift.frame(n_episodes=100, ending=ending)), gamma=gamma
    )
    linear = ope.LinearLearner(drift.quadratic, ridge=0)
    pipeline = make_pipeline(PolynomialFeatures(2), LinearRegression())
    answers = []
    for learner in (linear, ope.RegressorLearner(pipeline, ratio=linear, tolerance=1e-10)):
        model = learner.fit(training)
        nuisances = model.evaluate(always)
        functions = (model.optimal_q(), nuisances.q, nuisances.ratio)
        answers.append([function(training.states) for function in functions])
    assert_allclose(*answers, atol=1e-6)


def test_a_forest_reaches_the_true_value_reproducibly_and_is_left_unfitted():
    forest = ExtraTreesRegressor(3, min_samples_leaf=20)
    data, learner = (
        drift.episodes(drift.frame(n_episodes=400, length=6)),
        ope.RegressorLearner(forest),
    )
    model = drift.ESTIMATORS["PolicyValue"](data, learner=learner)
    results = model.fit()
    assert abs(results.params["value"] - drift.value(chance=1.0)) < 3 * results.bse["value"] < 0.8
    assert results.params.equals(model.fit().params)
    assert forest.random_state is None
    assert not hasattr(forest, "estimators_")


def test_a_stack_with_shuffled_folds_gives_the_same_bits_for_the_same_seed():
    stack = StackingRegressor([("line", LinearRegression())], cv=KFold(2, shuffle=True))
    training = drift.training_data(drift.episodes(), gamma=0.3)
    first, again, other = (
        ope.RegressorLearner(stack, seed=seed).fit(training).optimal_q()(training.states).tobytes()
        for seed in (0, 0, 1)
    )
    assert first == again != other


class Overshooting(RegressorMixin, BaseEstimator):
    def fit(self, inputs, targets):
        self.fit_ = LinearRegression().fit(inputs, targets)
        return self

    def predict(self, inputs):
        return 5 * self.fit_.predict(inputs)


def test_divergence_is_an_error():
    model = drift.ESTIMATORS["NSAVE"](
        drift.episodes(), learner=ope.RegressorLearner(Overshooting())
    )
    with pytest.raises(ope.ConvergenceError, match="Overshooting diverges"):
        model.fit()


@pytest.mark.parametrize("name", drift.ESTIMATORS)
def test_stopping_early_warns_once_in_each_fit_and_stays_in_the_summary(name):
    learner = ope.RegressorLearner(LinearRegression(), max_iterations=1)
    model = drift.ESTIMATORS[name](drift.episodes(), learner=learner)
    for _ in range(2):
        with pytest.warns(ope.ConditioningWarning, match="max_iterations=1") as caught:
            results = model.fit()
        assert [warning.filename for warning in caught] == [__file__]
    assert "max_iterations=1" in str(results.summary())


@pytest.mark.parametrize(
    ("regressor", "options"),
    [
        (LinearRegression, {}),
        (LogisticRegression(), {}),
        ("forest", {}),
        (LinearRegression(), {"ratio": ope.TabularLearner()}),
        (LinearRegression(), {"max_iterations": 0}),
        (LinearRegression(), {"tolerance": -1}),
    ],
)
def test_bad_options_are_refused(regressor, options):
    with pytest.raises(ope.DataError, match=next(iter(options), "scikit-learn regressor")):
        ope.RegressorLearner(regressor, **options)
