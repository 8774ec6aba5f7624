"""A policy or an outcome on which the data hardly bear gives a warning at the fit."""

import numpy as np
import pandas as pd
import pytest
from builders import drift
from builders.messages import printed, said
from builders.trials import from_labelled, labelled_frame

import pyopeinf as ope
from benchmarks.calibration import structured


def test_a_selection_names_the_candidate_that_leaves_the_data():
    mdp = structured.wear(seed=0)
    rules = {"early": (np.arange(40) > 8) * 1, "never": 0}
    with pytest.warns(ope.SupportWarning, match="Policy 'never' has poor overlap") as caught:
        ope.PolicySelection(
            mdp.sample(n_episodes=300, length=60), rules, gamma=0.97, n_repeats=1
        ).fit()
    assert "other" not in str(caught[0].message)


def test_a_reward_that_never_came_is_a_warning():
    data = from_labelled(labelled_frame().assign(steps=0.0))
    with pytest.warns(ope.SupportWarning, match="'steps' is 0 in all 540 .* 3 in 540"):
        ope.NSAVE(data, gamma=0.7).fit()


def machines(chance, seed=0):
    """Wear is a feature. It grows by about 1 a day until the part is replaced."""
    rng, days = np.random.default_rng(seed), []
    wear = rng.random(200)
    for day in range(20):
        replaced = rng.random(200) < chance(wear)
        columns = {"id": range(200), "day": day, "wear": wear, "message": 1 * replaced}
        days.append(pd.DataFrame(columns | {"steps": rng.normal(-0.1 * wear - replaced, 0.5)}))
        wear = np.where(replaced, 0, wear + 0.5) + rng.random(200)
    return from_labelled(pd.concat(days), state=None, features="wear")


@pytest.mark.parametrize("chance", [lambda wear: 0.7, lambda wear: np.where(wear > 4, 1, 0.5)])
def test_a_policy_that_leaves_the_logged_features_warns(chance):
    never, early = (
        "".join(said(ope.PolicyValue(machines(chance), policy, gamma=0.9, n_repeats=1))[1])
        for policy in (0, lambda rows: 1 * (rows["wear"] > 2))
    )
    assert "The policy has poor overlap" in never
    assert "action 0 in 'wear'" in never
    assert not early


def test_a_fixed_policy_on_a_rare_action_warns_with_features():
    rows = drift.frame(n_episodes=100)
    rows.loc[rows.index[:27:9], "action"] = 2
    results, messages = said(
        ope.PolicyValue(drift.episodes(rows, behavior=None), policy=2, gamma=0.7, n_repeats=1)
    )
    assert "The effective sample size is small for this policy" in "".join(messages)
    assert printed(results).count("The effective sample size is small") == 1


@pytest.mark.parametrize(("least", "warns"), [(1e-5, True), (0.05, False)])
def test_an_action_with_next_to_no_chance_in_many_rows_warns(least, warns):
    rng, shape = np.random.default_rng(0), (100, 15)
    chance = np.where(rng.random(shape) < 0.5, least, 0.5)
    sent = 1 * (rng.random(shape) < chance)
    states, rewards = rng.integers(3, size=(100, 16)), rng.normal(size=shape)
    data = ope.Episodes.from_arrays(
        states, sent, rewards, behavior=np.where(sent, chance, 1 - chance)
    )
    messages = said(ope.PolicyValue(data, policy=1, gamma=0.7, n_repeats=1))[1]
    assert ["Action 1 had a probability near 0" in message for message in messages] == [
        True
    ] * warns


@pytest.mark.parametrize("name", drift.WITH_SAVE)
@pytest.mark.parametrize("reward", [0.0, -2.5])
def test_a_constant_reward_has_an_exact_value(name, reward):
    with pytest.warns(ope.SupportWarning, match="the intervals have no width"):
        results = drift.WITH_SAVE[name](drift.episodes(drift.frame().assign(reward=reward))).fit()
    assert results.params.iloc[0] == pytest.approx(reward / (1 - drift.GAMMA))
    assert not results.bse.any()


@pytest.mark.parametrize("name", ["NSAVE", "GreedyValue", "SmoothedValue", "SAVE"])
def test_an_action_too_rare_to_learn_about_is_named(name):
    rows = drift.frame()
    rows.loc[rows.index[:45:9], "action"] = 2
    with pytest.warns(ope.OpeWarning) as caught:
        drift.WITH_SAVE[name](drift.episodes(rows, behavior=None)).fit()
    message, *_ = (str(one.message) for one in caught if one.category is ope.SupportWarning)
    assert "'action' has too few of an action to learn where it helps: 2 in 5 rows" in message


def queue(growth, as_feature, behavior, seed):
    """It starts empty, and grows by one with this chance, or else shrinks."""
    rng, length = np.random.default_rng(seed), np.zeros((200, 41), int)
    for t in range(40):
        length[:, t + 1] = np.maximum(length[:, t] + np.where(rng.random(200) < growth, 1, -1), 0)
    states = (length + rng.random(length.shape))[..., None] if as_feature else length
    rewards = rng.normal(-0.1 * length[:, :-1])
    return ope.Episodes.from_arrays(
        states, rng.integers(2, size=(200, 40)), rewards, behavior=behavior
    )


@pytest.mark.parametrize("as_feature", [False, True])
@pytest.mark.parametrize("behavior", [[0.5, 0.5], None])
@pytest.mark.parametrize(
    ("growth", "options", "warns"),
    [
        (0.65, {"gamma": 0.99}, True),
        (0.3, {"gamma": 0.99}, False),
        (0.65, {"gamma": 0.7}, False),
        (0.65, {"horizon": 2}, False),
    ],
    ids=["it grows", "it settles", "a smaller gamma", "a horizon"],
)
def test_a_behavior_that_outruns_the_episodes_warns(as_feature, behavior, growth, options, warns):
    data = queue(growth, as_feature, behavior, seed=0)
    messages = said(ope.PolicyValue(data, policy=1, n_repeats=1, **options))[1]
    assert any("The behavior's value is extrapolated" in message for message in messages) == warns
