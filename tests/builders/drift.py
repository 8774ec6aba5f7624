"""A simulated linear process, whose values have closed forms, and the estimators to run on it.

The features follow x' = 0.5 x + PUSH a + noise, and the mean reward is SLOPE'x + a (x0 - 0.2).
"""

import numpy as np
import pandas as pd

import pyopeinf as ope

GAMMA = 0.7
FEATURES = ["x", "y"]
PUSH, SLOPE = np.array([0.3, -0.4]), np.array([1.0, 0.5])


def frame(*, n_episodes=40, length=8, seed=0, ending=0.0, tilt=0.0):
    """`ending` is each step's chance of being terminal; `tilt` ties the behavior to x."""
    rng = np.random.default_rng(seed)
    x, alive, days = rng.normal(size=(n_episodes, 2)), np.ones(n_episodes, bool), []
    for day in range(length + 1):
        chance = 0.5 + tilt * np.tanh(x[:, 0])
        action = (rng.random(n_episodes) < chance).astype(int)
        columns = {
            "id": np.arange(n_episodes),
            "day": day,
            "x": x[:, 0],
            "y": x[:, 1],
            "place": rng.choice(["home", "work"], n_episodes),
            "action": action,
            "chance": np.where(action, chance, 1 - chance),
            "reward": x @ SLOPE + action * (x[:, 0] - 0.2) + rng.normal(0, 0.5, n_episodes),
            "ends": (rng.random(n_episodes) < ending) & (day < length),
        }
        days.append(pd.DataFrame(columns)[alive])
        alive = alive & ~columns["ends"]
        x = 0.5 * x + np.outer(action, PUSH) + rng.normal(0, 0.8, x.shape)
    return pd.concat(days).sort_values(["id", "day"], ignore_index=True)


def episodes(rows=None, **options):
    roles = {"id": "id", "time": "day", "action": "action", "reward": "reward", "terminal": "ends"}
    roles |= {"features": FEATURES, "behavior": [0.5, 0.5], "simulated": True}
    return ope.Episodes.from_frame(frame() if rows is None else rows, **roles | options)


def value(*, chance, gamma=GAMMA, ending=0.0):
    """Of the policy that takes action 1 with this probability, whatever the state."""
    onward = gamma * (1 - ending)
    total_x = onward * chance * PUSH / ((1 - onward) * (1 - 0.5 * onward))
    return total_x @ SLOPE + chance * (total_x[0] - 0.2 / (1 - onward))


def if_x_is_high(states):
    return (states["x"] > 0).astype(int)


def quadratic(states):
    x, y = states["x"], states["y"]
    return np.column_stack([x, y, x * y, x**2, y**2])


def training_data(data, positions=None, *, gamma=GAMMA, **options):
    """Some episodes, as an estimator with these options would hand them to a learner."""
    problem = ope.GreedyValue(data, gamma, **options)._problem
    return ope.TrainingData(problem, problem.all_episodes() if positions is None else positions)


_FOLDS = {"n_repeats": 1, "n_folds": 2}
_RULES = {"never": 0, "always": 1}
ESTIMATORS = {
    "NSAVE": lambda data, **k: ope.NSAVE(data, GAMMA, n_repeats=1, refit_every=15, **k),
    "GreedyValue": lambda data, **k: ope.GreedyValue(data, GAMMA, **_FOLDS, **k),
    "SmoothedValue": lambda data, **k: ope.SmoothedValue(data, GAMMA, **_FOLDS, **k),
    "PolicyValue": lambda data, **k: ope.PolicyValue(data, policy=1, gamma=GAMMA, **_FOLDS, **k),
    "PolicySelection": lambda data, **k: ope.PolicySelection(data, _RULES, GAMMA, **_FOLDS, **k),
}
"""Those that take any learner, at small sizes."""

WITH_SAVE = ESTIMATORS | {"SAVE": lambda data, **k: ope.SAVE(data, GAMMA, n_blocks=2, **k)}
