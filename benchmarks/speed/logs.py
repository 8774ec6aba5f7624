"""The logs that the benchmarks fit. All but Drink Less are simulated."""

import os

import numpy as np
import pandas as pd

import pyopeinf as ope

_REAL = bool(os.environ.get("PYOPEINF_DRINKLESS"))
DRINKLESS = "Drink Less" if _REAL else "the synthetic Drink Less"
READER = "load_drinkless" if _REAL else "simulate_drinkless"


def drinkless() -> ope.Episodes:
    return ope.datasets.drinkless_episodes(getattr(ope.datasets, READER)())


def random_walks(
    n_episodes: int, length: int, n_states: int, n_actions: int, n_successors: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """States, actions and real rewards. Each state and action leads to a few random states."""
    rng = np.random.default_rng(0)
    successors = rng.integers(n_states, size=(n_states, n_actions, n_successors))
    if n_successors == n_states:
        successors[:] = np.arange(n_states)
    means = rng.random((n_states, n_actions))
    states = np.empty((n_episodes, length + 1), dtype=np.int32)
    states[:, 0] = rng.integers(n_states, size=n_episodes)
    actions = rng.integers(n_actions, size=(n_episodes, length), dtype=np.int32)
    for t in range(length):
        branch = rng.integers(n_successors, size=n_episodes)
        states[:, t + 1] = successors[states[:, t], actions[:, t], branch]
    return states, actions, means[states[:, :-1], actions] + rng.normal(size=actions.shape)


def neighbor_walks(
    n_episodes: int, length: int, n_states: int, n_actions: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same on a ring, where each step goes to one of the 21 nearest states."""
    rng = np.random.default_rng(0)
    actions = rng.integers(n_actions, size=(n_episodes, length), dtype=np.int32)
    steps = np.c_[rng.integers(n_states, size=n_episodes), rng.integers(-10, 11, actions.shape)]
    states = (np.cumsum(steps, axis=1) % n_states).astype(np.int32)
    means = rng.random((n_states, n_actions))
    return states, actions, means[states[:, :-1], actions] + rng.normal(size=actions.shape)


def many_features(n_episodes: int, length: int, n_features: int) -> ope.Episodes:
    """A trial whose treatment effect follows two of its numeric features."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n_episodes, length + 1, n_features))
    actions = rng.integers(2, size=(n_episodes, length))
    means = 0.5 * x[:, :-1, 0] + actions * (0.3 * x[:, :-1, 1] - 0.2 * x[:, :-1, 2])
    rewards = means + rng.normal(size=means.shape)
    return ope.Episodes.from_arrays(x, actions, rewards, behavior=[0.5, 0.5], simulated=True)


def decision_rows(n_episodes: int, length: int) -> pd.DataFrame:
    """Random walks over 18 states and 3 actions, as sorted rows with integer labels."""
    states, actions, rewards = random_walks(n_episodes, length, 18, 3, 18)
    return pd.DataFrame(
        {
            "id": np.repeat(np.arange(n_episodes), length),
            "time": np.tile(np.arange(length), n_episodes),
            "state": states[:, :-1].ravel().astype(np.int64),
            "action": actions.ravel().astype(np.int64),
            "reward": rewards.ravel(),
        }
    )


def from_rows(rows: pd.DataFrame) -> ope.Episodes:
    roles = {name: name for name in rows.columns}
    return ope.Episodes.from_frame(rows, **roles, behavior=[1 / 3] * 3, simulated=True)


def uniformly_logged(walks: tuple[np.ndarray, np.ndarray, np.ndarray]) -> ope.Episodes:
    n_actions = walks[1].max() + 1
    return ope.Episodes.from_arrays(
        *walks, behavior=np.full(n_actions, 1 / n_actions), simulated=True
    )


def ending_at_random(
    walks: tuple[np.ndarray, np.ndarray, np.ndarray], chance: float
) -> ope.Episodes:
    (n_episodes, length), n_actions = walks[1].shape, walks[1].max() + 1
    lasts = np.random.default_rng(1).geometric(chance, n_episodes)
    ends = {"lengths": np.minimum(lasts, length), "terminal": lasts <= length}
    behavior = np.full(n_actions, 1 / n_actions)
    return ope.Episodes.from_arrays(*walks, **ends, behavior=behavior, simulated=True)
