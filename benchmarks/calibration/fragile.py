"""How often an interval misses with no warning on fragile trials, and how often sound ones warn."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import fragile_trials as trials
from benchmarks.calibration._study import (
    WARNED,
    condense,
    repeat,
)

N_RUNS = 300
Design = Callable[[np.random.Generator], trials.Trial]
FRAGILE: dict[str, tuple[Design, int]] = {
    "heavy users, spread 1.5": (partial(trials.heavy_users, spread=1.5), 30),
    "heavy users, spread 1": (partial(trials.heavy_users, spread=1.0), 40),
    "heavy users, spread 2": (partial(trials.heavy_users, spread=2.0, length=10), 100),
    "a subgroup of 5%": (partial(trials.small_subgroup, share=0.05), 60),
    "a subgroup of 4%": (partial(trials.small_subgroup, share=0.04, length=10), 200),
    "chances by risk, slope 3": (partial(trials.chance_follows_risk, slope=3.0), 100),
    "chances by risk, slope 2": (partial(trials.chance_follows_risk, slope=2.0), 300),
    "chances by risk, slope 1.5": (partial(trials.chance_follows_risk, slope=1.5), 100),
    "blocks of 4": (partial(trials.permuted_blocks, size=4), 40),
    "blocks of 10": (partial(trials.permuted_blocks, size=10), 100),
    "blocks of 20": (partial(trials.permuted_blocks, size=20), 60),
    "a biased coin": (partial(trials.urn, bias=2 / 3), 60),
    "kept at 0.55": (partial(trials.sticky, stay=0.55), 100),
    "randomized once": (partial(trials.sticky, stay=1.0), 100),
}
SOUND: dict[str, tuple[Design, int]] = {
    "sound": (trials.ordinary, 60),
    "sound, small": (trials.ordinary, 20),
    "sound, probability 0.2": (partial(trials.ordinary, chance=0.2), 60),
    "sound, events at 0.02": (partial(trials.rare_events, rate=0.02), 60),
    "sound, counts of spread 0.5": (partial(trials.heavy_users, spread=0.5), 100),
    "sound, chances from 0.1 to 0.9": (
        partial(trials.chance_follows_risk, slope=2.0, floor=0.1),
        60,
    ),
}


def one_trial(run: int, seed: int, design: Design, n: int) -> list[dict[str, Any]]:
    trial = design(np.random.default_rng([seed, run]), n)
    options = {"baseline": 0 if trial.parameter == "improvement" else None, "n_repeats": 2}
    model = ope.PolicyValue(trials.read(trial.rows), trial.policy, horizon=trial.horizon, **options)
    results = model.fit(run, n_jobs=1, progress=False)
    lower, upper = results.conf_int().loc[trial.parameter]
    covered, warned = lower <= trial.truth <= upper, bool(results._study.warnings)
    return [{"covered": covered, "warned": warned, "missed in silence": not (covered or warned)}]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    return pd.DataFrame(
        {"design": name, "N": n} | dict(repeat(one_trial, n_runs, seed, design, n).mean())
        for name, (design, n) in (FRAGILE | SOUND).items()
    )


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    """The variants of a design share a row."""
    rows = frame.assign(design=frame["design"].str.replace("(,| of) .*", "", regex=True))
    columns = {"coverage": ("covered", "min")} | WARNED
    return condense(rows, "design", columns | {"silent misses": ("missed in silence", "max")})
