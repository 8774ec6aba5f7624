"""Intervals for the best of several candidates: on Gaussian estimates, and end to end on MDPs."""

import pandas as pd

from benchmarks.calibration import gaussian_winners, mdp_winners
from benchmarks.calibration._study import condense, stack

N_RUNS = 500


def run(n_runs: int, seed: int) -> pd.DataFrame:
    gaussian = gaussian_winners.run(n_runs, seed).assign(source="Gaussian")
    return stack([gaussian, mdp_winners.run(n_runs, seed).assign(source="MDP")])


def table(frame: pd.DataFrame) -> pd.DataFrame:
    """Experiments by methods: the coverage, and the median width over the naive one."""
    suffix = (", " + frame["parameter"]).fillna("")
    cells = frame.assign(
        experiment=frame["source"] + ": " + frame["design"] + suffix,
        method="`" + frame["method"] + "`",
        text=frame.apply(lambda row: f"{row.coverage:.3f} ({row.relative_width:.2f})", axis=1),
    )
    wide = cells.pivot(index="experiment", columns="method", values="text")
    return wide.loc[cells["experiment"].unique(), cells["method"].unique()].reset_index()


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    rows = frame.assign(method="`" + frame["method"] + "`")
    gaussian = rows[rows["source"] == "Gaussian"]
    widths = gaussian.pivot(index="method", columns="design", values="relative_width")
    widths = widths[["all tied", "clear winner"]].map("{:.2f}".format).add_prefix("width, ")
    return condense(rows, "method", {"coverage": ("coverage", "min")}).join(widths, on="method")
