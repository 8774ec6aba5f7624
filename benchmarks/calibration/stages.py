"""A two-stage trial: its embedded regimes against plain weighting, and the learned regime."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import staged_trials as trials
from benchmarks.calibration._study import (
    repeat,
    select,
)

N_RUNS = 100
SIZES = (150, 400, 1000)
VALUES = {
    one: trials.true_value(lambda stage, had, severe, one=one: one[stage - 1])
    for one in trials.EMBEDDED
}
BEHAVIOR = np.mean([*VALUES.values()])
BEST = trials.true_value(lambda stage, had, severe: "B" if stage == 1 else "CD"[severe])


def value_of(policy: pd.DataFrame) -> float:
    """Return the true value of a table of probabilities, in which no action may be impossible."""
    total = 0.0
    for severe, (first, second) in itertools.product((0, 1), trials.EMBEDDED):
        chance = policy.loc[(1, "nothing", severe, True), first]
        chance *= policy.loc[(2, first, severe, True), second]
        outcomes = [trials.mean_outcome(first, severe, *one) for one in ((1, "stay"), (0, second))]
        total += chance * np.dot([trials.RESPONSE[first], 1 - trials.RESPONSE[first]], outcomes) / 2
    return total


def one_trial(run: int, seed: int, n: int) -> list[dict[str, Any]]:
    rows = trials.rows(np.random.default_rng([seed, run]), n, origin=100)
    data, options = trials.read(rows), trials.WHOLE | {"n_repeats": 2}
    regimes = {str(one): trials.regime(*one) for one in trials.EMBEDDED}
    fixed = ope.PolicySelection(data, regimes, **options).fit(run, n_jobs=1, progress=False)
    table, truths = fixed.to_frame().loc[[*regimes]], 100 + np.array([*VALUES.values()])
    weighted, errors = np.transpose([trials.weighted_mean(rows, *one) for one in trials.EMBEDDED])
    learned = ope.NSAVE(data, **options).fit(run, n_jobs=1, progress=False)
    evaluated = 100 + sum(w * value_of(policy) for w, policy in learned.evaluated_policies())
    lower, upper = learned.conf_int().loc["value"]
    best_embedded, final = max(VALUES.values()), value_of(learned.policy)
    return [
        {
            "regimes covered": np.mean((table["lower"] <= truths) & (truths <= table["upper"])),
            "within one error of weighting": np.mean(abs(table["estimate"] - weighted) < errors),
            "error over weighting's": table["std_error"].mean() / errors.mean(),
            "NSAVE covered": lower <= evaluated <= upper,
            "gain over randomizing": (final - BEHAVIOR) / (BEST - BEHAVIOR),
            "over the best embedded": (final - best_embedded) / (BEST - best_embedded),
            "warned": bool(fixed._study.warnings + learned._study.warnings),
        }
    ]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    return pd.DataFrame({"N": n} | dict(repeat(one_trial, n_runs, seed, n).mean()) for n in SIZES)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "N": "N",
        "regimes covered": "embedded regimes",
        "error over weighting's": "relative error",
        "NSAVE covered": "NSAVE",
        "over the best embedded": "gain",
    }
    return select(frame, headings).assign(warned=frame["warned"].map("{:.2f}".format))
