"""Coverage where outcomes go missing and people leave, at horizons 1 and 3 and without one."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration.horizon import repeat
from benchmarks.calibration.missing_trials import LEAVING, MISSING, Trial, discounted_values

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


def run(n_replications: int = 2000, seed: int = 0) -> pd.DataFrame:
    rows = []
    for name, design in designs().items():
        for horizon in HORIZONS:
            trial = replace(design, markov=horizon is None)
            truth = trial.values_at(horizon) if horizon else discounted_values(GAMMA)
            found = repeat(one_trial, max(n_replications // 4, 2), seed, trial, horizon, truth)
            rows.append({"design": name, "horizon": horizon or "none"} | dict(found.mean()))
    return pd.DataFrame(rows)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    by_design = frame.groupby("design", sort=False)
    columns = {name: by_design[name].first().map("{:.0%}".format) for name in ("missing", "left")}
    for horizon, rows in frame.set_index("design").groupby("horizon", sort=False):
        pairs = rows["value"].map("{:.3f}, ".format) + rows["improvement"].map("{:.3f}".format)
        columns["no horizon" if horizon == "none" else f"H={horizon}"] = pairs
    return pd.DataFrame(columns | {"warns": by_design["warns"].mean()}).reset_index()
