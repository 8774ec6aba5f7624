"""A simulated process with two continuous features, and its true values from long rollouts.

A coaching app may send a prompt each day. A prompt raises activity, but less so in a tired user,
and it adds to fatigue. It pays at once only for a rested user of middling activity.

A rule maps arrays of activity and fatigue to the probability of a prompt.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy import ndimage

import pyopeinf as ope

Rule = Callable[[np.ndarray, np.ndarray], np.ndarray | float]
Seed = int | list[int] | np.random.Generator

GAMMA = 0.7
FEATURES = ["activity", "fatigue"]
ACTIONS = ["none", "prompt"]

_NOISE = 0.6
_HORIZON = 25  # later rewards weigh 0.013% of the whole
_GRID = np.linspace(-5, 5, 201)
_SPACING = _GRID[1] - _GRID[0]


def mean_reward(activity: np.ndarray, fatigue: np.ndarray, prompt: np.ndarray) -> np.ndarray:
    effect = 0.8 * np.exp(-(activity**2)) - 0.3 - 0.2 * fatigue
    return np.tanh(activity) - 0.25 * np.logaddexp(0, 2 * fatigue) + prompt * effect


def mean_next_state(activity: np.ndarray, fatigue: np.ndarray, prompt: np.ndarray) -> np.ndarray:
    push = prompt * 0.6 / (1 + np.exp(2 * fatigue))
    return np.array([0.6 * activity + push - 0.15, 0.6 * fatigue + 0.5 * (prompt - 0.5)])


def _days(rule: Rule, n_users: int, n_days: int, seed: Seed) -> Iterator[tuple[np.ndarray, ...]]:
    """Each day's states, prompts and mean rewards. One seed gives every rule the same noise."""
    rng = np.random.default_rng(seed)
    state = 0.75 * rng.standard_normal((2, n_users))
    for _ in range(n_days):
        prompt = rng.random(n_users) < rule(*state)
        yield *state, prompt, mean_reward(*state, prompt)
        state = mean_next_state(*state, prompt) + _NOISE * rng.standard_normal(state.shape)


def coin(activity: np.ndarray, fatigue: np.ndarray) -> float:
    return 0.5


def simulate_trial(n_users: int, n_days: int, seed: Seed) -> pd.DataFrame:
    """A row for each user and day, with prompts sent at random. The last day only gives a state."""
    rng = np.random.default_rng(seed)
    activity, fatigue, prompt, mean = np.hstack(list(_days(coin, n_users, n_days + 1, rng)))
    columns = {
        "user": np.tile(np.arange(n_users), n_days + 1),
        "day": np.repeat(np.arange(n_days + 1), n_users),
        "activity": activity,
        "fatigue": fatigue,
        "message": np.where(prompt, "prompt", "none"),
        "reward": mean + 0.5 * rng.standard_normal(len(mean)),
        "simulated": True,
    }
    return pd.DataFrame(columns).sort_values(["user", "day"], ignore_index=True)


def as_episodes(trial: pd.DataFrame) -> ope.Episodes:
    roles = {"id": "user", "time": "day", "action": "message", "reward": "reward"}
    return ope.Episodes.from_frame(trial, features=FEATURES, behavior=[0.5, 0.5], **roles)


def _look_up(table: np.ndarray, state: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(table, (state - _GRID[0]) / _SPACING, order=1, mode="nearest")


@cache
def _best_gain() -> np.ndarray:
    """The optimal Q of a prompt less that of none, by value iteration on a grid."""
    states = np.meshgrid(_GRID, _GRID, indexing="ij")
    steps = [(mean_reward(*states, a), mean_next_state(*states, a)) for a in (0, 1)]
    value = np.zeros_like(states[0])
    for _ in range(_HORIZON):
        expected = ndimage.gaussian_filter(value, _NOISE / _SPACING, mode="nearest")
        q = [reward + GAMMA * _look_up(expected, following) for reward, following in steps]
        value = np.maximum(*q)
    return q[1] - q[0]


def best_rule(activity: np.ndarray, fatigue: np.ndarray) -> np.ndarray:
    return _look_up(_best_gain(), np.array([activity, fatigue])) > 0


def rollouts(rule: Rule, n_paths: int, seed: Seed) -> np.ndarray:
    """The discounted sum of mean rewards on each path."""
    days = _days(rule, n_paths, _HORIZON, seed)
    return sum(GAMMA**day * reward for day, (*_, reward) in enumerate(days))


def regret(rule: Rule, n_paths: int, seed: Seed) -> float:
    """How far a rule falls short of the best. Sharing the noise makes this precise."""
    return np.mean(rollouts(best_rule, n_paths, seed) - rollouts(rule, n_paths, seed))


def best_value(n_paths: int, seed: Seed) -> float:
    return rollouts(best_rule, n_paths, seed).mean()


def as_rule(policy: Callable[[pd.DataFrame], np.ndarray]) -> Rule:
    """From a function of a frame of states, which returns the actions' probabilities."""
    return lambda *state: policy(pd.DataFrame(dict(zip(FEATURES, state, strict=True))))[:, 1]
