"""NSAVE with the linear learner, on continuous features."""

import time
import warnings
from collections.abc import Iterator

import numpy as np

import pyopeinf as ope
from benchmarks.speed.timing import Row, compared

BEHAVIORS = {"known": [0.5, 0.5], "by-row": "chance", "unknown": None}
_LENGTH = 30


def drifting(n_episodes: int, n_features: int, behavior: str) -> ope.Episodes:
    """Features that the action pushes. Unless it is known, the behavior follows the first."""
    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(n_features)]
    x, days = rng.normal(size=(n_episodes, n_features)), []
    for day in range(_LENGTH + 1):
        chance = 0.5 + (behavior != "known") * 0.25 * np.tanh(x[:, 0])
        action = (rng.random(n_episodes) < chance).astype(int)
        days.append(
            {
                "id": np.arange(n_episodes),
                "day": np.full(n_episodes, day),
                "action": action,
                "chance": np.where(action, chance, 1 - chance),
                "reward": np.tanh(x[:, 0]) + action * (x[:, 1] - 0.2) + rng.normal(0, 0.5, len(x)),
                **dict(zip(names, x.T, strict=True)),
            }
        )
        x = 0.6 * x + 0.3 * (action[:, None] - 0.5) + rng.normal(0, 0.7, x.shape)
    rows = {name: np.concatenate([day[name] for day in days]) for name in days[0]}
    roles = {"id": "id", "time": "day", "action": "action", "reward": "reward"}
    return ope.Episodes.from_frame(rows, features=names, behavior=BEHAVIORS[behavior], **roles)


def _seconds(data: ope.Episodes) -> float:
    """Timed once, since its 20 orderings take seconds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ope.OpeWarning)
        started = time.perf_counter()
        ope.NSAVE(data, 0.8).fit(progress=False)
        return time.perf_counter() - started


def measure() -> Iterator[Row]:
    _, small, large = (_seconds(drifting(n, 8, "known")) for n in (50, 500, 5_000))
    work = "NSAVE at gamma 0.8, eight features, 5,000 episodes against 500"
    yield compared(work, large, small)
