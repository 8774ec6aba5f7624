"""The power of the primary analysis, in simulated trials of the size that `sample_size` gave."""

from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    condense,
    repeat,
)

N_RUNS = 1000
USUAL = {"probability": 0.5, "availability": 1, "effect_sd": 0, "noise_sd": 1, "power": 0.8}
PLANS = [
    {"effect": 0.1, "decisions": 60},
    {"effect": 0.17, "decisions": 60},
    {"effect": 0.15, "decisions": 200, "effect_sd": 0.2},
    {"effect": 0.3, "decisions": 5, "effect_sd": 0.3},
    {"effect": 0.2, "decisions": 40, "probability": 0.2, "availability": 0.6, "power": 0.9},
    {"effect": -1, "decisions": 30, "probability": 0.7, "effect_sd": 1, "noise_sd": 4},
    {"effect": 0.15, "decisions": 60, "availability": 0.5, "effect_sd": 0.1, "power": 0.6},
]


def one_trial(run: int, seed: int, plan: dict[str, Any], n: int) -> list[dict[str, Any]]:
    rng, shape = np.random.default_rng([seed, run]), (n, plan["decisions"])
    available = rng.random(shape) < plan["availability"]
    treated = available & (rng.random(shape) < plan["probability"])
    effects = rng.normal(plan["effect"], plan["effect_sd"], (n, 1))
    outcome = treated * effects + rng.normal(0, plan["noise_sd"], shape)
    columns = dict(zip(("id", "t"), np.indices(shape), strict=True))
    columns |= {"free": available, "a": treated * 1, "y": outcome}
    data = ope.Episodes.from_frame(
        {name: one.ravel() for name, one in columns.items()},
        id="id",
        time="t",
        action="a",
        reward="y",
        available="free",
        default_action=0,
        treatment_probability=plan["probability"],
        last_row="decision",
        simulated=True,
    )
    estimator = ope.PolicyValue(data, 1, baseline=0, horizon=1, among="free", n_repeats=1)
    return [{"rejects": estimator.fit(run, n_jobs=1, progress=False).pvalues["improvement"] < 0.05}]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows = []
    for given in PLANS:
        plan, n = given | USUAL | given, ope.sample_size(**given)
        found = repeat(one_trial, n_runs, seed, plan, n)
        rows.append(plan | {"participants": n, "power in simulation": found["rejects"].mean()})
    return pd.DataFrame(rows)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    given = frame[["effect", "decisions", *USUAL]].map("{:g}".format)
    return given.join(frame[["participants", "power in simulation"]])


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    rows = frame.assign(power=frame["power"].map("{:g}".format)).sort_values("power")
    columns = {"lowest simulated power": ("power in simulation", "min")}
    return condense(rows, "power", columns)
