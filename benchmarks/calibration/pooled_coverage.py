"""Coverage at horizon=1 on trials with many columns, and the width beside least squares."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import many_columns
from benchmarks.calibration._study import (
    repeat,
)
from benchmarks.calibration.many_columns import FEATURES, STATE

N_RUNS = 200
CELLS = [("a box", 100), ("all a little", 100), ("a tie", 100), ("a box", 40), ("a tie", 40)]


def least_squares_width(rows: pd.DataFrame, probability: float) -> float:
    """Return that of weighted and centered least squares (Boruvka et al. 2018), by statsmodels."""
    import statsmodels.api as sm

    controls = pd.get_dummies(rows[[*STATE, *FEATURES]], drop_first=True, dtype=float)
    x = sm.add_constant(controls.assign(centered=rows["sent"] - probability))
    fit = sm.OLS(rows["outcome"], x).fit(
        cov_type="cluster", cov_kwds={"groups": rows["id"]}, use_t=True
    )
    return float(np.ptp(fit.conf_int().loc["centered"]))


def one_trial(run: int, seed: int, name: str, n_people: int) -> list[dict[str, Any]]:
    trial = many_columns.Trial(many_columns.EFFECTS[name], n_people)
    rows = trial.frame(np.random.default_rng([seed, run]))
    data, (everyone, level, effect) = trial.episodes(rows), _population(name, trial.length)
    options = {"horizon": 1, "baseline": 0, "n_repeats": 2}
    learned, fixed = (
        ope.NSAVE(data, **options).fit(run, progress=False),
        ope.PolicyValue(data, 1, **options).fit(run, progress=False),
    )
    new = many_columns.in_the_data(data, everyone)
    own = effect[new.index]
    pairs = [learned.evaluated_policies(parameter) for parameter in ("value", "improvement")]
    gains = [np.mean(policy(new)[:, 1] * own) for _, policy in pairs[0]] if own.any() else None
    of_value, of_gain = (np.dot([w for w, _ in one], gains) if gains else 0.0 for one in pairs)
    truths = {
        "NSAVE": (level + of_value, of_gain),
        "PolicyValue": (level + effect.mean(), effect.mean()),
    }
    row: dict[str, Any] = {"effect": name, "N": n_people}
    for results in (learned, fixed):
        label, limits = results._study.estimator, results.conf_int()
        for parameter, truth in zip(("value", "improvement"), truths[label], strict=True):
            row[f"{label}, {parameter}"] = (
                limits.loc[parameter].min() <= truth <= limits.loc[parameter].max()
            )
    decided = rows[rows["day"] < trial.length]
    row["width"] = np.ptp(limits.loc["improvement"]) / least_squares_width(
        decided, trial.probability
    )
    return [row | {"warned": bool(learned._study.warnings or fixed._study.warnings)}]


@cache
def _population(name: str, length: int) -> tuple[pd.DataFrame, float, np.ndarray]:
    """Return some rows to apply rules to, the mean level, and the effects in many more."""
    rows = many_columns.columns(20_000, length, np.random.default_rng(12345))
    effect = np.asarray(many_columns.EFFECTS[name](rows))
    return rows.sample(15_000, random_state=0), float(many_columns.level(rows).mean()), effect


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows = pd.concat(repeat(one_trial, n_runs, seed, *cell) for cell in CELLS)
    return rows.groupby(["effect", "N"], sort=False).mean().reset_index()


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns={"width": "width over least squares"})


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    lowest = {name: frame.filter(like=name).min(axis=1) for name in ("NSAVE", "PolicyValue")}
    rest = {"relative width": frame["width"], "warned": frame["warned"].map("{:.2f}".format)}
    return frame[["effect", "N"]].assign(**lowest, **rest)
