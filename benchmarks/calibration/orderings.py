"""The default NSAVE's standard error, over its true error."""

import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    simulate,
    stack,
)

N_RUNS = 1000
CELLS = [("unique", 100), ("unique", 400), ("tie", 100), ("tie", 400), ("weak_overlap", 100)]
LENGTH = 50


def run(n_runs: int, seed: int) -> pd.DataFrame:
    sizes = LENGTH, n_runs, seed
    return stack(
        simulate(
            {name: getattr(ope.designs, name)()}, ope.NSAVE, n, *sizes, return_replications=True
        )[1]
        for name, n in CELLS
    )


def table(frame: pd.DataFrame) -> pd.DataFrame:
    rows = frame.assign(
        squared_error=(frame["estimate"] - frame["evaluated"]) ** 2,
        covers=frame.eval("lower <= evaluated <= upper"),
        holds=frame.eval("lower_bound <= truth"),
        warned=frame["warning"].notna(),
    )
    groups = rows.groupby(["design", "n_episodes", "parameter"], sort=False, as_index=False)
    means = groups[["std_error", "squared_error", "covers", "holds", "warned"]].mean()
    means["std_error"] /= means.pop("squared_error") ** 0.5
    headings = {"n_episodes": "N", "std_error": "standard error over true error"}
    return means.rename(columns=headings | {"covers": "`conf_int`", "holds": "`lower_bound`"})
