"""The estimator, not the learner, ties the nuisances to the policy and keeps the scores apart."""

import numpy as np
import pytest
from builders import drift, trials
from numpy.testing import assert_allclose

import pyopeinf as ope
from pyopeinf._evaluation import question


class Recording:
    """A learner whose Q-function for its k-th model is the constant k, with a ratio of 0.

    Every score then equals the number of the model that made it.
    """

    def __init__(self, updates):
        self.seen, self.rewards, self.updates = [], [], updates

    def fit(self, data, episodes=(), rewards=()):
        self.seen.append([*episodes, *data.episodes])
        self.rewards.append([*rewards, *data.rewards])
        return Numbered(self, len(self.seen) - 1, data.n_actions)


class Numbered:
    def __init__(self, learner, number, n_actions):
        self.number, self.n_actions = number, n_actions
        if learner.updates:
            known = learner.seen[number], learner.rewards[number]
            self.update = lambda data: learner.fit(data, *known)

    def constant(self, value):
        return lambda states: np.full((len(states), self.n_actions), float(value))

    def optimal_q(self):
        return self.constant(self.number)

    def evaluate(self, policy):
        return ope.Nuisances(self.constant(self.number), self.constant(0))


@pytest.mark.filterwarnings(
    "ignore::pyopeinf.CoverageWarning", "ignore:The effective sample size is small"
)
@pytest.mark.parametrize("name", drift.ESTIMATORS)
@pytest.mark.parametrize("updates", [False, True])
@pytest.mark.parametrize("behavior", [[0.5, 0.5], None])
@pytest.mark.parametrize("roles", [{}, {"state": "place"}, {"state": "place", "features": None}])
def test_no_fit_sees_an_episode_that_it_scores(name, updates, behavior, roles):
    rows = drift.frame(length=3)
    rows["reward"] = (
        rows["id"] + rows["day"] / 4
    )  # so that the rows handed over tell whose they are
    learner = Recording(updates)
    data = drift.episodes(rows, behavior=behavior, **roles)
    results = drift.ESTIMATORS[name](data, learner=learner).fit()
    for seen, rewards in zip(learner.seen, learner.rewards, strict=True):
        assert np.floor(rewards).tolist() == np.repeat(seen, 3).tolist()
        assert len(set(seen)) == len(seen)

    scores = results.scores.drop(columns="improvement", errors="ignore").dropna()
    assert len(scores) == (30 if name == "NSAVE" else 40)
    assert_allclose(scores, scores.round(), atol=1e-9)
    for episode, numbers in scores.round().astype(int).iterrows():
        for number in numbers:
            assert episode not in learner.seen[number]
    if name == "NSAVE":
        history = results.history
        for position, number in enumerate(history["score_value"].round().astype(int)):
            assert not set(learner.seen[number]) & set(history["episode"][position:])


class Watching:
    """The linear learner, noting the episodes behind each policy that is evaluated."""

    def __init__(self):
        self.evaluated = []

    def fit(self, data):
        return Watched(self.evaluated, data)


class Watched:
    def __init__(self, evaluated, data):
        self.evaluated, self.data, self.model = evaluated, data, ope.LinearLearner().fit(data)
        self.optimal_q = self.model.optimal_q

    def evaluate(self, policy):
        self.evaluated.append((self, policy))
        return self.model.evaluate(policy)


@pytest.mark.parametrize("name", ["NSAVE", "GreedyValue", "SmoothedValue"])
def test_the_nuisances_belong_to_the_evaluated_policy(name):
    rows, learner = drift.frame(), Watching()
    results = drift.ESTIMATORS[name](drift.episodes(rows), learner=learner).fit()
    states = ope.States(np.zeros(len(rows), int), rows[drift.FEATURES].to_numpy())
    scored = results.history.groupby("fit")["episode"]
    for (_, policy), (_, episodes) in zip(results.evaluated_policies(), scored, strict=True):
        (model,) = [
            m for m, asked in learner.evaluated if np.array_equal(asked(states), policy(rows))
        ]
        assert np.array_equal(policy(rows).argmax(axis=1), model.optimal_q()(states).argmax(axis=1))
        assert not set(model.data.episodes) & set(episodes)


class Fixed:
    """Tables that were fixed in advance, looked up by the discrete state."""

    def __init__(self, per_propensity):
        self.q, self.ratio = np.random.default_rng(0).random((2, 3, 2))
        self.per_propensity = per_propensity

    def fit(self, data):
        return self

    def optimal_q(self):
        return lambda states: self.q[states.codes]

    def evaluate(self, policy):
        width = policy(self.states).shape[1]
        return ope.Nuisances(
            lambda states: self.q[states.codes, :width],
            lambda states: self.ratio[states.codes, :width],
            per_propensity=self.per_propensity and width > 1,
        )


@pytest.mark.parametrize("start", ["first", "pooled"])
@pytest.mark.parametrize("weighting", ["uniform", "discounted"])
@pytest.mark.parametrize("behavior", [[0.5, 0.5], "chance", None])
def test_a_feature_that_no_function_reads_leaves_the_scores_alone(
    start, weighting, behavior, monkeypatch
):
    # Cross-fitted probabilities would read the feature.
    monkeypatch.setattr(question, "with_fitted_behavior", lambda problem: problem)
    rows, scores = drift.frame(ending=0.1, tilt=0.1 * (behavior == "chance")), []
    for features in (None, ["x"]):
        learner = Fixed(per_propensity=behavior == "chance")
        learner.states = ope.States(np.arange(2), np.zeros((2, len(features or []))))
        data = drift.episodes(rows, state="place", features=features, behavior=behavior)
        model = drift.ESTIMATORS["NSAVE"](data, learner=learner, start=start, weighting=weighting)
        scores.append(model.fit().scores)
    assert_allclose(*scores, atol=1e-10)


class Faulty:
    def __init__(self, function):
        self.function = function

    def fit(self, data):
        return self

    def optimal_q(self):
        return self.function

    def evaluate(self, policy):
        return ope.Nuisances(self.function, self.function)


@pytest.mark.parametrize("name", drift.ESTIMATORS)
@pytest.mark.parametrize("data", [drift.episodes, trials.small_data])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda states: np.zeros(len(states)), "one column per action"),
        (lambda states: np.full((len(states), 2), np.nan), "NaN"),
    ],
)
def test_a_faulty_learner_is_named(name, data, function, message):
    with pytest.raises(ope.DataError, match=f"The learner's .*{message}"):
        drift.ESTIMATORS[name](data(), learner=Faulty(function)).fit()
