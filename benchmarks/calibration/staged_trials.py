"""A simulated two-stage trial, in which those who do not respond are randomized again.

A responder stays on the first treatment. For the others, D is better if they are severe, and C if
not. Only the end has an outcome.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope

WHOLE = {"gamma": 1, "horizon": 2, "start": "first"}
EMBEDDED = list(itertools.product("AB", "CD"))
RESPONSE = {"A": 0.3, "B": 0.45}


def mean_outcome(first: Any, severe: Any, responded: Any, second: Any) -> Any:
    gain_of_d = np.where(severe, 0.8, -0.5)
    return 0.3 * (first == "B") - 0.5 * severe + responded + gain_of_d * (second == "D")


def true_value(policy: Callable[[int, str, int], str]) -> float:
    """`policy` gives the action from the stage, the first treatment and the severity."""
    total = 0.0
    for severe in (0, 1):
        first = policy(1, "nothing", severe)
        stays = mean_outcome(first, severe, 1, "stay")
        goes_on = mean_outcome(first, severe, 0, policy(2, first, severe))
        total += (RESPONSE[first] * stays + (1 - RESPONSE[first]) * goes_on) / 2
    return float(total)


def rows(rng: np.random.Generator, n: int, origin: float = 0.0) -> pd.DataFrame:
    severe, first = rng.integers(2, size=n), rng.choice(["A", "B"], n)
    responded = rng.random(n) < np.where(first == "A", RESPONSE["A"], RESPONSE["B"])
    second = np.where(responded, "stay", rng.choice(["C", "D"], n))
    y = origin + mean_outcome(first, severe, responded, second) + rng.normal(size=n)
    stages = [
        {"stage": 1, "had": "nothing", "a": first, "y": 0.0, "free": True, "end": False},
        {"stage": 2, "had": first, "a": second, "y": y, "free": ~responded, "end": True},
    ]
    people = {"id": np.arange(n), "severe": severe}
    frame = pd.concat([pd.DataFrame(people | one) for one in stages], ignore_index=True)
    return frame.assign(p=np.where(frame["free"], 0.5, 1.0))


def read(frame: pd.DataFrame, **roles: Any) -> ope.Episodes:
    usual = {"id": "id", "time": "stage", "state": ["stage", "had", "severe"], "action": "a"}
    usual |= {"reward": "y", "terminal": "end", "behavior": "p"}
    usual |= {"available": "free", "default_action": "stay"}
    return ope.Episodes.from_frame(frame, **usual | roles)


def regime(first: str, second: str) -> Callable[[Any], str]:
    return lambda state: first if state.stage == 1 else second


def weighted_mean(frame: pd.DataFrame, first: str, second: str) -> tuple[float, float]:
    """Return the normalized inverse probability weighted estimate, and its standard error."""
    last = frame[frame["stage"] == 2]
    weights = ((last["had"] == first) & last["a"].isin([second, "stay"])) / last["p"]
    estimate = np.average(last["y"], weights=weights)
    influences = weights * (last["y"] - estimate) / weights.mean()
    return float(estimate), float(influences.sem())
