"""NSAVE on some of the gallery's processes, with missing outcomes and dropout."""

from functools import partial

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    condense,
    simulate,
    span,
    stack,
)
from benchmarks.calibration.gallery import DESIGNS

N_RUNS = 400
NAMES = ("line", "day in the state", "fixed groups", "rare rewards")
N_EPISODES, DROPOUT = 300, 0.03
ESTIMATORS = {"no horizon": ope.NSAVE, "H=3": partial(ope.NSAVE, horizon=3, n_repeats=1)}


def run(n_runs: int, seed: int) -> pd.DataFrame:
    frames = []
    for name in NAMES:
        mdp = DESIGNS[name].family(seed)
        rewards = mdp.rewards.to_numpy()
        # The worse a state and action, the more of its outcomes go missing.
        missing = 0.7 - 0.6 * (rewards - rewards.min()) / np.ptp(rewards)
        sizes = N_EPISODES, DESIGNS[name].length, n_runs, seed
        options = {"missing": missing, "dropout": DROPOUT, "return_replications": True}
        frames.append(simulate({name: mdp}, ESTIMATORS, *sizes, **options)[1])
    rows = stack(frames)
    rows = rows.assign(
        covers=rows.eval("lower <= evaluated <= upper"), warns=rows["warning"].notna()
    )
    return (
        rows.groupby(["design", "estimator", "parameter"], sort=False)[["covers", "warns"]]
        .mean()
        .reset_index()
    )


def table(frame: pd.DataFrame) -> pd.DataFrame:
    found = frame.pivot_table("covers", ["design", "estimator"], "parameter", sort=False)
    found["warns"] = frame.groupby(["design", "estimator"], sort=False)["warns"].first()
    return found.reset_index().rename(columns={"estimator": "question"}).rename_axis(columns=None)


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    return condense(frame, "design", {"coverage": ("covers", "min"), "warned": ("warns", span)})
