"""Bad descriptions of an MDP get an error that names the fault."""

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope

GOOD = {
    "transitions": np.full((2, 2, 2), 0.5),
    "rewards": [[0.1, 0.2], [0.3, 0.4]],
    "gamma": 0.7,
    "state_labels": ["low", "high"],
    "action_labels": ["wait", "send"],
}
CELL = "action 'send' in state 'low'"


def with_row(row):
    transitions = GOOD["transitions"].copy()
    transitions[0, 1] = row
    return transitions


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transitions": np.eye(2)}, r"shape \(states, actions, next states\)"),
        ({"transitions": np.ones((2, 2, 3)) / 3}, r"not \(2, 2, 3\)"),
        ({"transitions": [[[1], [1, 0]]]}, "transitions"),
        ({"transitions": np.broadcast_to(0.0, (5000, 2, 5000))}, "Use fewer states"),
        ({"transitions": with_row([0.5, 0.4])}, f"{CELL} sum to 0.9.*terminates=True"),
        ({"transitions": with_row([0.5, 0.6]), "terminates": True}, f"{CELL} sum to 1.1"),
        ({"transitions": with_row([1.5, -0.5])}, f"{CELL} include a negative"),
        ({"transitions": with_row([np.nan, 1])}, f"{CELL} include a negative or missing"),
        ({"transitions": with_row([0.5, 0.4]), "terminates": True}, "Give start"),
        ({"transitions": np.tile(np.eye(2)[:, None], (1, 2, 1))}, "Give start"),
        ({"rewards": [[0, 2], [0, 0]]}, f"{CELL} is 2.*noise"),
        ({"rewards": [[0, np.inf], [0, 0]], "noise": 1}, "finite"),
        ({"rewards": np.zeros((3, 2))}, "rewards"),
        ({"noise": -1}, "noise"),
        ({"noise": []}, "noise"),
        ({"noise": [0, np.nan]}, "finite residuals"),
        ({"gamma": 1.1}, "gamma"),
        ({"gamma": np.nan}, "gamma"),
        ({"behavior": [0.5, 0.6]}, "behavior"),
        ({"start": [0.5, 0.6]}, "sum to 1.1"),
        ({"start": [1.5, -0.5]}, "from 0 to 1"),
        ({"start": [1, 0, 0]}, "start"),
        ({"start": {"middle": 1}}, "names the state 'middle'"),
        ({"available": [True, False]}, "together"),
        ({"available": [1, 0.5], "default_action": "wait"}, "true or false"),
        ({"available": [1, 0], "default_action": "call"}, "'call'"),
        ({"state_labels": ["low", "low"]}, "each of the 2 states once"),
        ({"state_labels": ["low", ("high", 1)]}, "all single values"),
        ({"action_labels": "ab"}, "each of the 2 actions once"),
    ],
)
def test_a_bad_description(change, message):
    with pytest.raises(ope.DataError, match=message):
        ope.TabularMDP(**GOOD | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda mdp: mdp.sample(n_episodes=0, length=5), "n_episodes"),
        (lambda mdp: mdp.sample(n_episodes=5, length=2.5), "length"),
        (lambda mdp: mdp.sample(n_episodes=10**6, length=10**6), "Ask for fewer"),
        (lambda mdp: mdp.sample(n_episodes=5, length=5, seed=-1), "seed"),
        (lambda mdp: mdp.sample(n_episodes=5, length=5, dropout=20), "dropout"),
        (lambda mdp: mdp.value("call"), "'call'"),
        (lambda mdp: mdp.optimal_q(method="newton"), "policy_iteration"),
        (lambda mdp: mdp.ratio("send", length=5, weighting="flat"), "weighting"),
        (lambda mdp: mdp.efficiency_bound("send", length=0), "length"),
    ],
)
def test_a_bad_call(call, message):
    with pytest.raises(ope.DataError, match=message):
        call(ope.TabularMDP(**GOOD))


def test_labelled_tables_are_matched_by_label():
    rewards = pd.DataFrame(GOOD["rewards"], GOOD["state_labels"], GOOD["action_labels"])
    tables = {
        "rewards": rewards.iloc[::-1, ::-1],
        "start": pd.Series({"high": 0.9, "low": 0.1}),
        "behavior": {"send": 0.2, "wait": 0.8},
    }
    mdp = ope.TabularMDP(**GOOD | tables)
    assert mdp.rewards.to_numpy().tolist() == GOOD["rewards"]
    assert mdp.start.tolist() == [0.1, 0.9]
    assert mdp.behavior["send"].tolist() == [0.2, 0.2]
