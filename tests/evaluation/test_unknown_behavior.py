"""Where nobody logged the probabilities, flexible models supply them. The effect is 0.2."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders.messages import said
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.svm import LinearSVC
from threadpoolctl import threadpool_limits

import pyopeinf as ope
from benchmarks.calibration import confounding
from benchmarks.calibration.confounding import Design
from pyopeinf._learners.behavior.cross_fit import stacked_chances

ROLES = {"id": "id", "time": "t", "action": "action", "reward": "reward"}
SMALL = Design(n_episodes=60, n_columns=3)
DEPENDS = "The answer depends on the model"


def rows_of(design):
    return design.frame(np.random.default_rng(0))


def episodes(rows, **roles):
    return ope.Episodes.from_frame(rows, **ROLES, **(roles or {"features": ["x0", "x1", "x2"]}))


def contrast(data, **options):
    """Return the results of always against never treating, and their warnings."""
    options = {"n_repeats": 1} | ({} if "gamma" in options else {"horizon": 1}) | options
    results, messages = said(ope.PolicyValue(data, 1, baseline=0, **options))
    return results, " ".join(messages)


@pytest.mark.parametrize(
    "design",
    [
        Design(confounding.product),
        Design(confounding.three_way, role="covariates", moderation=0.5),
        Design(confounding.protocol, n_actions=3, availability=0.7),
        Design(confounding.product, horizon=2, persistence=0.8),
        Design(confounding.product, horizon=None),
        Design(confounding.gap, role="covariates", horizon=None),
    ],
)
def test_joint_confounding_is_removed_and_the_dependence_on_the_model_is_named(design):
    design = replace(design, n_episodes=400, n_columns=4)
    results, messages = contrast(design.sample(np.random.default_rng(0)), **design.options)
    error = results.bse["improvement"]
    assert results.params["improvement"] == pytest.approx(design.truth, abs=3 * error)
    assert error < 0.4 * design.truth  # Additive models are off by more than the truth.
    assert DEPENDS in messages
    assert results.options["behavior"] == "estimated"


@pytest.mark.parametrize("sickness", [confounding.nothing, confounding.additive])
@pytest.mark.parametrize("options", [{"horizon": 1}, {"gamma": 0.5}])
def test_where_additive_models_suffice_there_is_no_warning(sickness, options):
    results, messages = contrast(episodes(rows_of(Design(sickness, 200, 3))), **options)
    assert not messages
    assert "cross-fitted by boosted trees" in " ".join(str(results.summary()).split())


def test_a_learned_rule_is_not_misled():
    """The sick fare worse and are treated more, so additive models find that treating harms."""
    data = Design(n_episodes=300, n_columns=3).sample(np.random.default_rng(0))
    results = said(ope.NSAVE(data, horizon=1, baseline=0, n_repeats=1))[0]
    assert results.policy[1].mean() > 0.8
    assert results.params["improvement"] == pytest.approx(0.2, abs=0.08)


def test_a_strict_protocol_leaves_no_overlap_and_marking_it_is_the_cure():
    rows = rows_of(Design(confounding.nothing, 200, 3)).assign(free=lambda rows: rows["x0"] < 0.5)
    rows["action"] *= rows["free"]
    assert "mostly 1, whose fitted probability there is near 0" in contrast(episodes(rows))[1]
    marked = episodes(rows, features=["x0", "x1"], available="free", default_action=0)
    assert not contrast(marked)[1]


class Recorder(ClassifierMixin, BaseEstimator):
    """It reads the true probability from its first input, and records whom it saw."""

    calls = []  # noqa: RUF012

    def fit(self, x, y):
        self.classes_, self.seen_ = np.unique(y), set(x[:, 1])
        self.share_ = y[x[:, 0] > 0].mean() > 0.5
        return self

    def predict_proba(self, x):
        self.calls.append((self.seen_, set(x[:, 1])))
        second = np.where((x[:, 0] > 0) == self.share_, 0.8, 0.2)
        return np.column_stack([1 - second, second])


def test_a_classifier_s_probabilities_are_used_as_they_are_and_never_on_its_own_episodes():
    rng, rows = np.random.default_rng(1), rows_of(SMALL)
    chance = np.where(rows["x0"] > 0, 0.8, 0.2)
    rows = rows.assign(high=rows["x0"] > 0, who=rows["id"] + 0.5)
    rows["action"] = 1 * (rng.random(len(rows)) < chance)
    rows["chance"] = np.where(rows["action"] == 1, chance, 1 - chance)
    Recorder.calls.clear()
    options = {"learner": ope.TabularLearner()}
    columns = {"state": "high", "covariates": "who"}
    fitted = contrast(episodes(rows, **columns), behavior_learner=Recorder(), **options)[0]
    known = contrast(episodes(rows, **columns, behavior="chance"), **options)[0]
    np.testing.assert_allclose(fitted.params, known.params)
    assert len(Recorder.calls) == 5
    # The inputs are clipped at their ends, where a few episodes then look alike.
    assert all(len(seen & scored) <= 2 < len(scored) for seen, scored in Recorder.calls)
    assert fitted.options["behavior_learner"] == "Recorder()"


def test_labels_blanks_and_an_action_of_one_episode_reach_any_classifier():
    rows = rows_of(SMALL)
    rows = rows.assign(
        site=np.array(["a", "b", None])[rows["id"] % 3], x1=rows["x1"].mask(rows["t"] == 2)
    )
    rows.loc[0, "action"] = 2
    data, classifier = episodes(rows, covariates=["site", "x0", "x1"]), LogisticRegression()
    for one in (None, classifier):
        assert np.isfinite(contrast(data, behavior_learner=one)[0].bse).all()
    assert not hasattr(classifier, "coef_")


def test_very_many_covariates_are_still_used():
    design = replace(SMALL, n_columns=110, role="covariates")
    estimator = ope.PolicyValue(design.sample(np.random.default_rng(0)), 1, 0.5)
    chance = estimator._problem.log.propensity
    assert -np.log(chance).mean() < np.log(2) - 0.02


@pytest.mark.parametrize("classifier", [None, RandomForestClassifier(8, max_depth=3, n_jobs=2)])
def test_the_bits_depend_on_neither_the_threads_nor_the_order_of_the_rows(classifier):
    rows, found = rows_of(SMALL), []
    for n_threads, frame in ((1, rows), (3, rows.sample(frac=1, random_state=0))):
        with threadpool_limits(n_threads, user_api="openmp"):
            found.append(contrast(episodes(frame), behavior_learner=classifier)[0].to_frame())
    pd.testing.assert_frame_equal(*found, check_exact=True)


def test_neither_units_nor_the_names_of_actions_matter():
    rows = rows_of(SMALL)
    other = rows.assign(
        x0=1e4 * rows["x0"] + 7, reward=1e-3 * rows["reward"] + 1, action=1 - rows["action"]
    )
    first, second = (contrast(episodes(one))[0].params["improvement"] for one in (rows, other))
    assert first == pytest.approx(-1e3 * second, rel=1e-4)


@pytest.mark.parametrize(
    ("roles", "options", "words"),
    [
        ({"state": "high", "behavior": [0.5, 0.5]}, {}, "the data give the probabilities"),
        ({"state": "high"}, {"preset": "paper-drinkless"}, "the paper's protocols"),
        ({"state": "high"}, {"method": "direct"}, "only method='dr'"),
        ({"state": None}, {}, "features and covariates make 0"),
        ({"state": "high"}, {"behavior_learner": LinearRegression()}, "must be a scikit-learn"),
        ({"state": "high"}, {"behavior_learner": LinearSVC()}, "that gives probabilities"),
    ],
)
def test_a_classifier_that_cannot_serve_is_refused(roles, options, words):
    data = episodes(
        rows_of(replace(SMALL, sickness=confounding.nothing)).eval("high = x0 > 0"), **roles
    )
    with pytest.raises(ope.DataError, match=words):
        ope.PolicyValue(data, 1, 0.5, **{"behavior_learner": DummyClassifier()} | options)


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), n_actions=st.integers(2, 4))
def test_stacking_recovers_true_probabilities_from_a_timid_model_and_a_useless_one(seed, n_actions):
    rng = np.random.default_rng(seed)
    logits, noise = rng.normal(size=(2, 4000, n_actions))
    possible = rng.random(logits.shape) < [1, *[0.8] * (n_actions - 1)]
    truth = softmax(np.where(possible, logits, -np.inf), axis=1)
    actions = (rng.random((4000, 1)) > truth.cumsum(axis=1)).sum(axis=1)
    found = stacked_chances(
        [softmax(logits / 2, axis=1), softmax(noise, axis=1)], possible, actions
    )
    assert not found[~possible].any()
    assert np.abs(found - truth).mean() < 0.025


def test_importing_the_package_does_not_import_scikit_learn():
    code = "import sys, pyopeinf; assert not {'sklearn', 'threadpoolctl'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
