"""Intervals leave room for outcomes that are too rare to have been logged."""

from functools import partial

import numpy as np
import pytest
from builders.messages import said
from builders.trials import from_labelled

import pyopeinf as ope


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("build", "features"),
    [
        (ope.PolicyValue, False),
        (partial(ope.PolicyValue, method="direct"), False),
        (partial(ope.PolicyValue, method="mis"), False),
        (partial(ope.PolicyValue, learner=ope.TabularLearner("hierarchical")), False),
        (ope.SAVE, False),
        (ope.PolicyValue, True),
        (
            lambda data, policy, gamma, **k: ope.PolicySelection(data, {"value": 0}, gamma, **k),
            False,
        ),
    ],
)
def test_an_unseen_rare_outcome_leaves_room_for_the_rule_of_three(build, features, sign):
    """Action 0 was taken 300 times, and never paid. Its chance may well be 3 in 300."""
    rng, actions = np.random.default_rng(0), np.arange(3000)[:, None] % 10
    rewards = sign * (rng.random(actions.shape) < 0.005) * (actions > 0) * 1.0
    states = rng.normal(size=(3000, 2, 1)) if features else np.zeros((3000, 2), int)
    data = ope.Episodes.from_arrays(states, actions, rewards, behavior=[0.1] * 10)
    results, _ = said(build(data, policy=0, gamma=0, n_repeats=1))
    lower, upper = results.conf_int().loc["value"]
    assert lower < sign * 3 / 300 < upper
    assert upper - lower < 0.05


def test_an_unseen_rare_move_counts_as_a_rare_outcome():
    """Only a rare move leads to the state that pays."""
    moves = np.array([[[1, 0], [0.99, 0.01]], [[0.1, 0.9], [0.1, 0.9]]])
    mdp = ope.TabularMDP(moves, [[0, 0], [1, 1]], gamma=0.9, start=[1, 0], noise=0)
    results = ope.PolicyValue(
        mdp.sample(n_episodes=200, length=15), policy=0, gamma=0.9, n_repeats=2
    ).fit()
    moves[0, 0] = [0.998, 0.002]  # three in the 1,500 that were logged
    unrefuted = ope.TabularMDP(moves, [[0, 0], [1, 1]], gamma=0.9, start=[1, 0], noise=0).value(
        policy=0
    )
    assert results.conf_int().loc["value", "upper"] > unrefuted


@pytest.mark.parametrize("state", ["mood", None])
def test_a_selection_allows_for_unseen_outcomes_in_its_differences(state):
    """Nothing was paid to the tired, and only they are treated differently by the candidates."""
    rng, (ids, days) = np.random.default_rng(0), np.indices((100, 11)).reshape(2, -1)
    rows = {"id": ids, "day": days, "mood": ids % 2, "message": rng.integers(2, size=1100)}
    rows |= {"level": ids % 2 * 1.0, "steps": (ids % 2 == 0) * (rng.random(1100) < 0.3) * 1.0}
    data = from_labelled(
        rows, state=state, features=None if state else "level", behavior=[0.5, 0.5]
    )
    rules = {"rest": lambda mood: 1 - getattr(mood, "level", mood), "walk": 1}
    covariance = said(ope.PolicySelection(data, rules, gamma=0.7, n_repeats=2))[0].cov_params()
    one_reward = 0.5 / 0.3 / 250  # the tired hold half of the value, and 250 rows of each action
    difference = np.array([1, -1, 0])
    assert difference @ covariance @ difference > (0.1 * one_reward) ** 2
    assert np.linalg.eigvalsh(covariance).min() >= 0
