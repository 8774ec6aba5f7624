"""Any scikit-learn model is checked, seeded and fitted, and the user's own is left as it was."""

import pickle
from functools import partial

import numpy as np
import pytest
import sklearn
from scipy import stats
from sklearn import ensemble, linear_model, multioutput
from sklearn import model_selection as search
from sklearn.cluster import KMeans
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import RFE, SelectFromModel, SelectKBest, mutual_info_regression
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import ExtraTreeRegressor

import pyopeinf as ope
from pyopeinf._learners.sklearn_models import (
    check_model,
    fit_clone,
    fit_regressor,
    seeded_clone,
    takes_weights,
)

rng = np.random.default_rng(0)
INPUTS = rng.normal(size=(120, 3))
MEANS = INPUTS[:, 0]
TARGETS = MEANS + 0.2 * rng.normal(size=120)
WEIGHTS = rng.uniform(0.5, 1.5, size=120)

SHUFFLED = search.KFold(2, shuffle=True)
MEMBERS = [("near", KNeighborsRegressor()), ("ridge", Ridge())]
NEIGHBORS = {"n_neighbors": [2, 3, 4, 5]}
EMPTY = Pipeline([("scale", StandardScaler()), ("model", "passthrough")])
FOREST = ensemble.ExtraTreesRegressor(8, min_samples_leaf=2, n_jobs=2)

REGRESSORS = {
    "stack": ensemble.StackingRegressor(MEMBERS, cv=SHUFFLED),
    "stack in a pipeline": make_pipeline(StandardScaler(), ensemble.StackingRegressor(MEMBERS)),
    "stack in a search": search.GridSearchCV(
        ensemble.StackingRegressor(MEMBERS, cv=2), {"cv": [SHUFFLED]}, cv=2
    ),
    "vote": ensemble.VotingRegressor([*MEMBERS, ("tree", ExtraTreeRegressor()), ("no", "drop")]),
    "bagging": ensemble.BaggingRegressor(KNeighborsRegressor(), n_estimators=3),
    "boosting": ensemble.GradientBoostingRegressor(n_estimators=3, init=KNeighborsRegressor()),
    "search": search.GridSearchCV(KNeighborsRegressor(), NEIGHBORS, cv=SHUFFLED),
    "search for the model": search.GridSearchCV(
        EMPTY, [{"model": [ExtraTreeRegressor()]}], cv=2, scoring="r2"
    ),
    "random search": search.RandomizedSearchCV(
        Ridge(), {"alpha": stats.uniform()}, n_iter=2, cv=search.ShuffleSplit(2)
    ),
    "own splitter": linear_model.LassoCV(cv=search.RepeatedKFold(n_splits=2, n_repeats=1)),
    "elimination": RFE(Ridge(), n_features_to_select=1),
    "selection": make_pipeline(SelectKBest(mutual_info_regression, k=1), Ridge()),
    "forest on threads": FOREST,
    "inner forest": ensemble.StackingRegressor([("forest", FOREST)], cv=2),
    "several outputs": multioutput.MultiOutputRegressor(KNeighborsRegressor()),
    "chain": multioutput.RegressorChain(Ridge()),
    "several tasks": make_pipeline(StandardScaler(), linear_model.MultiTaskLasso(alpha=0.01)),
    "poisson": linear_model.PoissonRegressor(alpha=0),
    "tweedie": linear_model.TweedieRegressor(power=1.5, alpha=0),
    "poisson tree": ExtraTreeRegressor(criterion="poisson"),
    "logarithm": TransformedTargetRegressor(Ridge(), func=np.log, inverse_func=np.exp),
}


@pytest.mark.parametrize("model", REGRESSORS.values(), ids=REGRESSORS)
def test_any_regressor_learns_the_mean_with_the_same_bits_and_is_left_as_it_was(model):
    before = pickle.dumps(model)
    check_model("regressor", model, "regressor")
    weights = WEIGHTS if takes_weights(model) else None
    first, second = (
        np.ravel(fit_regressor(model, INPUTS, TARGETS, weights, 3).predict(INPUTS))
        for _ in range(2)
    )
    assert first.tobytes() == second.tobytes()
    assert np.mean((first - MEANS) ** 2) < 0.2 * MEANS.var()
    assert pickle.dumps(model) == before


def test_the_seed_fills_in_only_what_the_user_left_open():
    members = [("open", ExtraTreeRegressor()), ("given", ExtraTreeRegressor(random_state=1))]
    select = SelectKBest(partial(mutual_info_regression, n_neighbors=5))
    model = make_pipeline(select, ensemble.StackingRegressor(members, cv=SHUFFLED))
    select, stack = seeded_clone(model, 2**32 + 7)
    assert select.score_func.keywords == {"n_neighbors": 5, "random_state": 7}
    assert [tree.random_state for _, tree in stack.estimators] == [7, 1]
    assert stack.cv.random_state == 7
    given = linear_model.LassoCV(cv=search.KFold(2, shuffle=True, random_state=1))
    assert seeded_clone(given, 7).cv.random_state == 1


def test_a_frozen_step_is_not_changed():
    frozen = pytest.importorskip("sklearn.frozen")
    step = SelectFromModel(ensemble.ExtraTreesRegressor(3, n_jobs=2)).fit(INPUTS, TARGETS)
    fit_regressor(make_pipeline(frozen.FrozenEstimator(step), Ridge()), INPUTS, TARGETS, None, 0)
    assert (step.estimator.random_state, step.estimator.n_jobs) == (None, 2)


def test_a_forest_predicts_on_one_thread():
    assert fit_clone(FOREST, INPUTS, TARGETS, None, 0).n_jobs == 1
    stack = fit_clone(REGRESSORS["inner forest"], INPUTS, TARGETS, None, 0)
    assert stack.estimators_[0].n_jobs == 1


def test_weights_go_only_where_every_part_takes_them():
    bagged = ensemble.BaggingRegressor(Ridge())
    assert takes_weights(bagged)
    assert not takes_weights(REGRESSORS["bagging"])
    with sklearn.config_context(enable_metadata_routing=True):
        assert [takes_weights(Ridge()), takes_weights(bagged)] == [True, False]
    fitted = fit_regressor(Ridge(), INPUTS, TARGETS, WEIGHTS, 0)
    assert fitted.coef_.tolist() == Ridge().fit(INPUTS, TARGETS, WEIGHTS).coef_.tolist()


CLASSIFIERS = [
    LogisticRegression(),
    make_pipeline(StandardScaler(), LogisticRegression()),
    ensemble.StackingClassifier([("logistic", LogisticRegression())], cv=SHUFFLED),
    search.GridSearchCV(EMPTY, {"model": [LogisticRegression()]}, cv=SHUFFLED, scoring="accuracy"),
]
NEITHER = [
    None,
    Ridge,
    EMPTY,
    SVC(),
    KMeans(),
    make_pipeline(GaussianMixture()),
    ensemble.IsolationForest(),
    make_pipeline(SelectFromModel(Ridge())),
    search.GridSearchCV(KNeighborsRegressor(), NEIGHBORS, refit=False),
]


@pytest.mark.parametrize("model", CLASSIFIERS)
def test_a_classifier_gives_the_same_probabilities_twice(model):
    check_model("model", model, "classifier")
    first, second = (
        fit_clone(model, INPUTS, TARGETS > 0, None, 0).predict_proba(INPUTS) for _ in range(2)
    )
    assert first.tobytes() == second.tobytes()


@pytest.mark.parametrize(
    ("kind", "others"), [("regressor", CLASSIFIERS), ("classifier", REGRESSORS.values())]
)
def test_a_model_of_another_kind_is_refused(kind, others):
    for model in (*others, *NEITHER):
        with pytest.raises(ope.DataError, match=f"model must be a scikit-learn {kind}"):
            check_model("model", model, kind)


def test_a_model_that_cannot_be_cloned_is_refused_at_once():
    model = linear_model.LassoCV(cv=SHUFFLED.split(INPUTS))
    with pytest.raises(ope.DataError, match="cv must be a number or a splitter"):
        check_model("regressor", model, "regressor")
