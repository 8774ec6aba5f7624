"""At a horizon a model's own `q_by_step` fits Q, and the default learner stands in without one."""

from types import SimpleNamespace

import numpy as np
import pytest
from builders import drift, trials
from numpy.testing import assert_allclose

import pyopeinf as ope

pytestmark = pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
NOTE = "has no method q_by_step, so at this horizon the default learner fitted the Q-functions"
DATA = {ope.TabularLearner: trials.small_data, ope.LinearLearner: drift.episodes}


class Released:
    """A learner whose models have only the two methods that every model needs."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, data):
        model = self.inner.fit(data)
        return SimpleNamespace(optimal_q=model.optimal_q, evaluate=model.evaluate)


class Stepwise:
    """A learner whose Q after h steps is whatever `answer(n_actions, horizon)[h]` gives."""

    def __init__(self, answer):
        self.answer, self.asked = answer, set()

    def fit(self, data):
        def q_by_step(policy, horizon, gamma):
            self.asked.add((horizon, gamma))
            return self.answer(data.n_actions, horizon)

        return SimpleNamespace(q_by_step=q_by_step)


def constant(value, n_actions):
    return lambda states: np.full((len(states), n_actions), value)


def said(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize("horizon", [None, 3])
@pytest.mark.parametrize("default", DATA)
@pytest.mark.parametrize("name", ["GreedyValue", "PolicyValue", "PolicySelection"])
def test_a_learner_without_optional_methods_works(name, default, horizon):
    ours, theirs = (
        drift.ESTIMATORS[name](DATA[default](), learner=learner, horizon=horizon).fit()
        for learner in (default(), Released(default()))
    )
    assert_allclose(theirs.scores, ours.scores, atol=1e-8)
    assert (f"The model of Released {NOTE}" in said(theirs)) == (horizon is not None)
    assert NOTE not in said(ours)


@pytest.mark.parametrize("horizon", [None, 3])
def test_such_a_learner_works_in_orderings_too(horizon):
    ours, theirs = (
        drift.ESTIMATORS["NSAVE"](trials.small_data(), learner=learner, horizon=horizon).fit()
        for learner in (ope.TabularLearner(), Released(ope.TabularLearner()))
    )
    assert_allclose(theirs.scores, ours.scores, atol=1e-8)
    assert (NOTE in said(theirs)) == (horizon is not None)


@pytest.mark.parametrize("features", [False, True])
def test_a_models_own_q_by_step_enters_the_score(features):
    rng = np.random.default_rng(0)
    states = rng.normal(size=(60, 3, 1)) if features else rng.integers(2, size=(60, 3))
    actions, rewards = rng.integers(2, size=(60, 2)), rng.normal(size=(60, 2))
    data = ope.Episodes.from_arrays(states, actions, rewards, behavior=[0.5, 0.5], simulated=True)
    learner = Stepwise(lambda n_actions, _: [constant(7.0, n_actions), constant(3.0, n_actions)])
    results = ope.PolicyValue(data, 1, 0.5, horizon=2, learner=learner, n_repeats=1).fit()
    odds = 2 * actions
    later = 3 + odds[:, 1] * (rewards[:, 1] - 3)
    assert_allclose(results.scores["value"], 7 + odds[:, 0] * (rewards[:, 0] + 0.5 * later - 7))
    assert learner.asked == {(2, 0.5)}
    assert NOTE not in said(results)


@pytest.mark.parametrize("data", DATA.values())
@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda n, h: [constant(0.0, n)] * (h - 1), "q_by_step returned 2 functions at horizon=3"),
        (lambda n, h: [constant(0.0, n)] * (h + 1), "q_by_step returned 4 functions at horizon=3"),
        (lambda n, h: [constant(0.0, n)] * (h - 1) + [constant(np.nan, n)], "NaN"),
        (lambda n, h: [constant(0.0, n + 1)] * h, "one column per action"),
    ],
)
def test_a_wrong_q_by_step_is_refused(data, answer, message):
    with pytest.raises(ope.DataError, match=f"The learner's .*{message}"):
        drift.ESTIMATORS["PolicyValue"](data(), learner=Stepwise(answer), horizon=3).fit()
