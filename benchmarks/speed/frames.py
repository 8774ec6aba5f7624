"""Building episodes, against the least that any reader of labelled columns must do."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.speed.logs import random_walks
from benchmarks.speed.timing import Row, as_long, best_times

_EPISODES, _ROWS_EACH = 200_000, 50


def _build(frame: pd.DataFrame) -> None:
    roles = {name: name for name in frame.columns}
    ope.Episodes.from_frame(frame, **roles, behavior=[1 / 3] * 3, simulated=True)


def _factorize(frame: pd.DataFrame) -> None:
    for name in ("id", "state", "action"):
        pd.factorize(frame[name])


def measure() -> Iterator[Row]:
    states, actions, rewards = random_walks(_EPISODES, _ROWS_EACH, 18, 3, 18)
    numbers = pd.DataFrame(
        {
            "id": np.repeat(np.arange(_EPISODES), _ROWS_EACH),
            "time": np.tile(np.arange(_ROWS_EACH), _EPISODES),
            "state": states[:, :-1].ravel().astype(np.int64),
            "action": actions.ravel().astype(np.int64),
            "reward": rewards.ravel(),
        }
    )
    text = numbers.assign(
        **{
            name: pd.Series([f"{name} {code:06}" for code in range(size)]).array.take(numbers[name])
            for name, size in {"id": _EPISODES, "state": 18, "action": 3}.items()
        }
    )
    for work, frame in {
        "`from_frame`, 10 million sorted rows with integer labels, against `factorize`": numbers,
        "The same with text labels": text,
    }.items():
        times = best_times(partial(_build, frame), partial(_factorize, frame), rounds=3)
        yield as_long(work, *times, 3)
