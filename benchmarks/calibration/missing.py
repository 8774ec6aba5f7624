"""Coverage where outcomes go missing and people leave, at horizons 1 and 3 and without one."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    repeat,
    span,
)
from benchmarks.calibration.missing_trials import LEAVING, MISSING, Trial, discounted_values

N_RUNS = 500
GAMMA, HORIZONS = 0.7, (1, 3, None)


def designs() -> dict[str, Trial]:
    found = {f"missing {name}": Trial(missing=one) for name, one in MISSING.items()}
    found |= {
        f"leaving {name}": Trial(
            MISSING["in streaks" if name == "in streaks" else "at random"], one
        )
        for name, one in LEAVING.items()
    }
    both = Trial(MISSING["in all those ways"], LEAVING["after poor outcomes"])
    return found | {
        "missing in all ways, and leaving": both,
        "the same, 40 people, 12 covariates": replace(both, n_people=40, length=40, n_noise=12),
    }


def one_trial(
    run: int, seed: int, trial: Trial, horizon: int | None, truth: np.ndarray
) -> list[dict[str, Any]]:
    frame = trial.frame(np.random.default_rng([seed, run]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        question = {"horizon": horizon, "baseline": 0, "n_repeats": 1}
        estimator = ope.PolicyValue(trial.episodes(frame), 1, 1 if horizon else GAMMA, **question)
        table = estimator.fit(run, n_jobs=1, progress=False).to_frame()
    row = {"missing": frame["y"].isna().mean(), "warns": bool(caught)}
    row["left"] = 1 - (frame["t"] == trial.length - 1).sum() / trial.n_people
    for name, true in {"value": truth[0], "improvement": truth[0] - truth[1]}.items():
        found = table.loc[name]
        row[name] = found["lower"] <= true <= found["upper"]
        row[f"{name} z"] = (found["estimate"] - true) / found["std_error"]
    return [row]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows = []
    for name, design in designs().items():
        for horizon in HORIZONS:
            trial = replace(design, markov=horizon is None)
            truth = trial.values_at(horizon) if horizon else discounted_values(GAMMA)
            found = repeat(one_trial, n_runs, seed, trial, horizon, truth)
            rows.append({"design": name, "horizon": horizon or "none"} | dict(found.mean()))
    return pd.DataFrame(rows)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    by_design = frame.groupby("design", sort=False)
    columns = {name: by_design[name].first().map("{:.0%}".format) for name in ("missing", "left")}
    for horizon, rows in frame.set_index("design").groupby("horizon", sort=False):
        pairs = rows["value"].map("{:.3f}, ".format) + rows["improvement"].map("{:.3f}".format)
        columns["no horizon" if horizon == "none" else f"H={horizon}"] = pairs
    return pd.DataFrame(columns | {"warns": by_design["warns"].mean()}).reset_index()


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    """The mechanisms of missing outcomes share a row, and so do those of dropout."""
    kinds = {f"missing {name}": f"missing, in {len(MISSING)} ways" for name in MISSING}
    kinds |= {f"leaving {name}": f"dropout, in {len(LEAVING)} ways" for name in LEAVING}
    rows = frame.assign(
        design=frame["design"].replace(kinds), coverage=frame[["value", "improvement"]].min(axis=1)
    )
    wide = rows.pivot_table("coverage", "design", "horizon", aggfunc="min", sort=False)
    wide.columns = ["no horizon" if one == "none" else f"H={one}" for one in wide.columns]
    warned = rows.groupby(["design", frame["design"].rename("one")])["warns"].mean()
    return wide.assign(warned=warned.groupby("design").agg(span)).reset_index()
