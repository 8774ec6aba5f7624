"""How much of the best rule's gain the final rule gets, on trials with many columns."""

from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import many_columns
from benchmarks.calibration._study import (
    repeat,
)

N_RUNS = 20
FITS: dict[str, dict[str, Any]] = {
    "default": {},
    "`Tree(2)`": {"policy_class": ope.Tree(2)},
    "`LinearLearner()`": {"learner": ope.LinearLearner()},
}


def one_trial(run: int, seed: int, name: str) -> list[dict[str, Any]]:
    trial, rng = many_columns.Trial(many_columns.EFFECTS[name]), np.random.default_rng([seed, run])
    data = trial.episodes(trial.frame(rng))
    new = many_columns.in_the_data(data, many_columns.columns(200, trial.length, rng))
    row: dict[str, Any] = {"effect": name}
    for label, options in FITS.items():  # The final rule does not depend on the orderings.
        estimator = ope.NSAVE(data, horizon=1, n_repeats=1, refit_every=100, **options)
        results = estimator.fit(run, progress=False)
        row[label] = trial.share_of_gain(results.predict(new).to_numpy(), new)
    return [row]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    names = [name for name in many_columns.EFFECTS if name != "a tie"]
    rows = pd.concat(repeat(one_trial, n_runs, seed, name) for name in names)
    return rows.groupby("effect", sort=False).mean().reset_index()


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


summary = table
