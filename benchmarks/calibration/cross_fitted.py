"""GreedyValue and SmoothedValue at their defaults, with a clear best action and without."""

from functools import partial

import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    OF_OPTIMUM,
    WARNED,
    condense,
    coverages,
    simulate,
    stack,
)

N_RUNS = 500
CELLS = [("unique", 100, 50), ("tie", 100, 50), ("rare_rewards", 349, 15)]
ESTIMATORS = {"GreedyValue": ope.GreedyValue, "SmoothedValue": ope.SmoothedValue}


def run(n_runs: int, seed: int) -> pd.DataFrame:
    study = partial(simulate, return_replications=True)
    return stack(
        coverages(study({name: getattr(ope.designs, name)()}, ESTIMATORS, *sizes, n_runs, seed)[1])
        for name, *sizes in CELLS
    )


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="optimum_interval")


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    intervals = {f"`{name}`": (name, "min") for name in ("conf_int", "lower_bound")}
    return condense(frame, ["design", "estimator"], intervals | OF_OPTIMUM | WARNED)
