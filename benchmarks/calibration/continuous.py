"""NSAVE and SAVE on two continuous features, with a good basis and with too poor a one.

The truth is that of the very policies that each run evaluated, from rollouts.
"""

import warnings
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

import pyopeinf as ope
from benchmarks.calibration._study import (
    SILENT,
    WARNED,
    condense,
)
from vignettes import _continuous as process

N_RUNS = 100
N_EPISODES, LENGTH = 200, 30
PARAMETERS = ("value", "improvement")
PATHS_ONCE, PATHS_EACH = 500_000, 2_000

LINES = ope.LinearLearner("polynomial", degree=1)
CUBICS = ope.LinearLearner("polynomial", degree=3)
LINES_FOR_Q = ope.RegressorLearner(LinearRegression())


def fixed_rule(activity: np.ndarray, fatigue: np.ndarray) -> np.ndarray:
    return (abs(activity) < 0.75) & (fatigue < 0.5)


def fixed_policy(states: pd.DataFrame) -> np.ndarray:
    return np.eye(2)[fixed_rule(*states.to_numpy().T).astype(int)]


_nsave = partial(ope.NSAVE, n_repeats=1)
_dr = partial(ope.PolicyValue, policy=fixed_policy, n_repeats=1)
_save = partial(ope.SAVE, policy=fixed_policy)
FITS = {
    ("splines", "learned", "NSAVE"): _nsave,
    ("splines", "learned", "SAVE"): ope.SAVE,
    ("splines", "fixed", "PolicyValue"): _dr,
    ("splines", "fixed", "SAVE"): _save,
    ("cubics", "fixed", "PolicyValue"): partial(_dr, learner=CUBICS),
    ("lines", "learned", "NSAVE"): partial(_nsave, learner=LINES, refit_every=25),
    ("lines", "learned", "SAVE"): partial(ope.SAVE, learner=LINES),
    ("lines", "fixed", "PolicyValue"): partial(_dr, learner=LINES),
    ("lines", "fixed", "SAVE"): partial(_save, learner=LINES),
    ("lines for Q only", "learned", "NSAVE"): partial(_nsave, learner=LINES_FOR_Q, refit_every=50),
    ("lines for Q only", "fixed", "PolicyValue"): partial(_dr, learner=LINES_FOR_Q, n_folds=2),
}


def mean_regrets(results: ope.Results, seed: list[int]) -> np.ndarray:
    """Of the evaluated policies, as each parameter weights them. Each gets its own paths."""
    weights = [[weight for weight, _ in results.evaluated_policies(name)] for name in PARAMETERS]
    # The public form of these takes frames, which would cost more than the fits.
    policies = results._runs[0].policies.functions
    each = PATHS_EACH // len(policies)
    codes = np.zeros(each, dtype=int)

    def rule(activity: np.ndarray, fatigue: np.ndarray) -> np.ndarray:
        shares = np.split(np.column_stack([activity, fatigue]), len(policies))
        pairs = zip(policies, shares, strict=True)
        return np.concatenate([policy(ope.States(codes, share))[:, 1] for policy, share in pairs])

    best, ours = (
        process.rollouts(r, each * len(policies), seed) for r in (process.best_rule, rule)
    )
    return weights @ (best - ours).reshape(len(policies), each).mean(axis=1)


def replicate(seed: list[int], best: np.ndarray, fixed_regret: float) -> list[tuple[Any, ...]]:
    data = process.as_episodes(process.simulate_trial(N_EPISODES, LENGTH, [*seed, 0]))
    records = []
    for (design, policy, estimator), build in FITS.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ope.OpeWarning)
            results = build(data, gamma=process.GAMMA).fit(progress=False)
        truth = best - (fixed_regret if policy == "fixed" else mean_regrets(results, [*seed, 1]))
        for (name, row), true in zip(
            results.to_frame().loc[list(PARAMETERS)].iterrows(), truth, strict=True
        ):
            covered = row["lower"] <= true <= row["upper"]
            measures = (row["estimate"] - true, row["std_error"], covered, bool(caught))
            records.append((design, policy, estimator, name, *measures))
    return records


def run(n_runs: int, seed: int) -> pd.DataFrame:
    n_paths = min(PATHS_ONCE, 5_000 * n_runs)
    best, fixed, behavior = (
        process.rollouts(rule, n_paths, [seed, 0]).mean()
        for rule in (process.best_rule, fixed_rule, process.coin)
    )
    task = partial(replicate, best=np.array([best, best - behavior]), fixed_regret=best - fixed)
    runs = joblib.Parallel()(joblib.delayed(task)([seed, 1, index]) for index in range(n_runs))
    keys = ["design", "policy", "estimator", "parameter"]
    records = pd.DataFrame(
        [record for one in runs for record in one],
        columns=[*keys, "error", "std_error", "covered", "warned"],
    )
    records["silent"] = ~(records["covered"] | records["warned"])
    return records.groupby(keys, sort=False, as_index=False).agg(
        bias=("error", "mean"),
        bias_error=("error", "sem"),
        sd=("error", "std"),
        std_error=("std_error", "mean"),
        coverage=("covered", "mean"),
        warned=("warned", "mean"),
        silent=("silent", "mean"),
    )


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {"coverage": ("coverage", "min")} | WARNED | SILENT
    return condense(frame.rename(columns={"design": "basis"}), ["basis", "estimator"], columns)
