"""Each form of PolicyValue for the optimal policy, and its variance against the bound."""

import zlib
from functools import partial

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import nsave
from benchmarks.calibration._study import (
    select,
    simulate,
    stack,
)

N_RUNS = 2000
CELLS = [
    ("unique", 100, 50),
    ("unique", 1000, 50),
    ("weak_overlap", 100, 50),
    ("weak_overlap", 1000, 50),
    ("rare_rewards", 349, 15),
    ("rare_rewards", 1000, 15),
    (nsave.FITTED, 349, 15),
]
N_TRANSITIONS, N_FIRST_STATES = 2000, 200


def point_level(
    data: ope.Episodes, gamma: float, *, policy: np.ndarray, start: np.ndarray
) -> ope.PolicyValue:
    """PolicyValue with an independent sample of first states, whose seed the trial supplies."""
    rng = np.random.default_rng(zlib.crc32(data._log.reward))
    first_states = rng.choice(len(start), N_FIRST_STATES, p=start)
    return ope.PolicyValue(data, policy, gamma, n_repeats=1, first_states=first_states)


def run(n_runs: int, seed: int) -> pd.DataFrame:
    frames = []
    for name, n_episodes, length in CELLS:
        mdp = nsave.design(name)
        policy = mdp.optimal_policy().to_numpy()
        fixed = partial(ope.PolicyValue, policy=policy, n_repeats=1)
        forms = {method: partial(fixed, method=method) for method in ("dr", "direct", "mis")}
        cell = ({name: mdp}, forms, n_episodes, length, n_runs, seed)
        frame = simulate(*cell, parameter="value")
        bound = mdp.efficiency_bound(policy, length)
        frames.append(frame.assign(over_bound=n_episodes * frame["sd"] ** 2 / bound))

    mdp = ope.designs.unique()
    policy, start = mdp.optimal_policy().to_numpy(), mdp.start.to_numpy()
    form = {"dr with first_states": partial(point_level, policy=policy, start=start)}
    cell = ({"unique": mdp}, form, N_TRANSITIONS, 1, n_runs, seed)
    return stack([*frames, simulate(*cell, parameter="value")])


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "design": "design",
        "n_episodes": "N",
        "length": "L",
        "estimator": "method",
        "bias": "bias",
        "sd": "sd",
        "std_error": "mean standard error",
        "coverage_evaluated": "coverage",
        "over_bound": "variance over the bound",
    }
    warned = frame["n_warned"] / frame["n_replications"]
    return select(frame, headings).assign(warned=warned)
