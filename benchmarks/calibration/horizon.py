"""Coverage at a horizon where the recorded state is not Markov, beside that of the usual fit."""

from typing import Any

import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import non_markov
from benchmarks.calibration._study import SILENT, condense, repeat, stack

N_RUNS = 200
LENGTH, SIZES, HORIZONS = 30, (50, 349, 3000), (None, 1, 2, 4)
HORIZONS_OF_THE_LARGEST = (None, 2)  # Its fits at a horizon would take most of the time.
PARAMETERS = ["value", "improvement"]


def one_trial(run: int, seed: int, mdp: ope.TabularMDP, n_episodes: int) -> list[dict[str, Any]]:
    data, rows = mdp.sample(n_episodes, LENGTH, seed=100_000 * seed + run), []
    for horizon in HORIZONS_OF_THE_LARGEST if n_episodes == max(SIZES) else HORIZONS:
        options = {"gamma": mdp.gamma, "horizon": horizon, "n_repeats": 2}
        for estimator in (ope.PolicyValue(data, "send", **options), ope.NSAVE(data, **options)):
            results = estimator.fit(run, n_jobs=1, progress=False)
            # The checks that printing runs can warn only where the fit rests on the Markov model.
            warned = bool(
                results._study.warnings or (not horizon and results.diagnostics()._warnings)
            )
            row = {"estimator": type(estimator).__name__, "horizon": horizon or 0, "warned": warned}
            for name, (lower, upper) in results.conf_int().loc[PARAMETERS].iterrows():
                covered = lower <= mdp.evaluated_value(results, name, length=LENGTH) <= upper
                measures = {"coverage": covered, "silent": not (covered or warned)}
                rows.append(row | {"parameter": name} | measures)
    return rows


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows = stack(
        repeat(one_trial, n_runs, seed, design(), n).assign(design=name, N=n)
        for name, design in non_markov.DESIGNS.items()
        for n in SIZES
    )
    keys = ["design", "N", "estimator", "horizon", "parameter"]
    return rows.groupby(keys, sort=False, as_index=False).mean()


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    keys, at_horizon = ["design", "N"], frame["horizon"] > 0
    wide = frame[at_horizon].pivot_table("coverage", keys, "horizon", aggfunc="min", sort=False)
    without = condense(frame[~at_horizon], keys, {"no horizon": ("coverage", "min")} | SILENT)
    return wide.add_prefix("H=").reset_index().merge(without)
