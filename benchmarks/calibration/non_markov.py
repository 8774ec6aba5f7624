"""Simulated trials that are not Markov in what they record, and whose truth is known exactly.

Each records whether the participant was ``active`` before the decision, and hides the rest of its
state. The actions are ``"none"`` and ``"send"``, and rewards are 0 or 1.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

import pyopeinf as ope

ACTIONS = ["none", "send"]
SENT = np.array([0, 1])
STAYS_ACTIVE = np.array([[0.7, 0.3], [0.3, 0.7]])


def fatigue(gamma: float = 0.7) -> ope.TabularMDP:
    """A message helps at once, and costs more than that over the next three decisions."""
    states, (active, *recent) = _states(active=2, lag1=2, lag2=2, lag3=2)
    lag1, lag2, lag3 = recent
    base = 0.35 + 0.2 * active - (0.11 * lag1 + 0.09 * lag2 + 0.07 * lag3)
    rewards = base[:, None] + (0.12 - 0.03 * active)[:, None] * SENT
    shifted = (lag2 == lag1[:, None]) & (lag3 == lag2[:, None])
    transitions = (STAYS_ACTIVE[active][:, active] * shifted)[:, None] * (SENT[:, None] == lag1)
    return _trial(states, transitions, rewards, gamma)


def participants_differ(gamma: float = 0.7) -> ope.TabularMDP:
    """Ten lasting kinds of participant, whose rewards differ about as much as in Drink Less."""
    states, (active, kind) = _states(active=2, kind=10)
    keenness = 1.3 * ndtri((kind + 0.5) / 10)
    rewards = expit((-3.9 + keenness + 0.3 * active)[:, None] + 1.4 * SENT)
    chance = expit((-1.5 + keenness + 0.5 * active)[:, None] + 0.2 * SENT)[:, :, None]
    transitions = np.where(active == 1, chance, 1 - chance) * (kind[:, None, None] == kind)
    first = expit(-1.2 + keenness)
    start = np.where(active == 1, first, 1 - first) / 10
    return _trial(states, transitions, rewards, gamma, start=start, behavior=[0.4, 0.6])


def trend(gamma: float = 0.7) -> ope.TabularMDP:
    """Over 30 days the rewards fall, and a message's effect fades from 0.2 to nothing."""
    states, (active, day) = _states(active=2, day=30)
    left = 1 - day / 29
    rewards = (0.15 + 0.25 * left + 0.15 * active)[:, None] + 0.2 * left[:, None] * SENT
    chance = ((0.15 + 0.2 * left + 0.4 * active)[:, None] + 0.1 * SENT)[:, :, None]
    tomorrow = np.minimum(day + 1, 29)[:, None, None] == day
    transitions = np.where(active == 1, chance, 1 - chance) * tomorrow
    return _trial(states, transitions, rewards, gamma, start=(day == 0) / 2)


DESIGNS = {"hidden fatigue": fatigue, "participants differ": participants_differ, "trend": trend}


def _states(**sizes: int) -> tuple[pd.MultiIndex, list[np.ndarray]]:
    states = pd.MultiIndex.from_product([range(n) for n in sizes.values()], names=list(sizes))
    return states, [states.get_level_values(name).to_numpy() for name in sizes]


def _trial(
    states: pd.MultiIndex, transitions: Any, rewards: Any, gamma: float, **options: Any
) -> ope.TabularMDP:
    labels = {"state_labels": states, "action_labels": ACTIONS, "hidden": states.names[1:]}
    return ope.TabularMDP(transitions, rewards, gamma, **labels, **options)
