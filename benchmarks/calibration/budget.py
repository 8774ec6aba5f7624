"""Rules within a budget: what they spend and gain on new people, and the intervals' coverage."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration.budgeted import Trial

N_RUNS = 200
BUDGET = 0.3


class Case(NamedTuple):
    name: str
    trial: Trial
    options: Mapping[str, Any] = {}
    estimator: Any = ope.NSAVE
    outcomes: str | None = None


CASES = [
    Case("pooled", Trial("a slope"), outcomes="mood"),
    Case("pooled", Trial("the same for all"), outcomes="mood"),
    Case("pooled", Trial("by person")),
    Case("pooled", Trial("mostly harm")),
    Case("tree", Trial("by place"), {"policy_class": ope.Tree()}),
    Case(
        "table, 8 orderings",
        Trial("the same for all", discrete=True),
        {"learner": ope.TabularLearner(), "n_repeats": 8, "refit_every": 25},
    ),
    Case("30 sites, a fifth missing", Trial("two treatments", n_sites=30, missing=0.2)),
    Case("`GreedyValue`", Trial("by place"), estimator=ope.GreedyValue),
]


def _once(case: Case, seed: int, replication: int) -> dict[str, Any]:
    trial, options = case.trial, {"horizon": 1, "baseline": "none", "n_repeats": 1, **case.options}
    rows = trial.frame(np.random.default_rng([seed, replication]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = case.estimator(
            trial.episodes(rows, outcomes=case.outcomes), budget=BUDGET, **options
        )
        results = model.fit(replication, n_jobs=1, progress=False)
    table, truth = results.to_frame().iloc[2:].copy(), trial.evaluated(results)
    if case.outcomes:
        table.loc["mood"] = results.to_frame(table="outcomes").loc[("mood", "improvement")]
    # Where every policy is the same random one, an interval is a point, up to rounding.
    covers = truth[table.index].between(table["lower"] - 1e-9, table["upper"] + 1e-9)
    rule = trial.truth(results.predict(trial.new_people, "probability").to_numpy())
    best = trial.best(BUDGET)
    return {
        "fit": case.name,
        "effect": trial.effect,
        "rule treats": rule["treated"],
        "within 0.03": abs(rule["treated"] - best["treated"]) <= 0.03,
        "of the best gain": rule["improvement"] / best["improvement"],
        **covers.astype(float).rename({"mood": "other outcome"}),
        "warns": bool(caught),
    }


def run(n_runs: int, seed: int) -> pd.DataFrame:
    runs = range(n_runs)
    tasks = (joblib.delayed(_once)(case, seed, k) for case in CASES for k in runs)
    return pd.DataFrame(joblib.Parallel()(tasks))


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.groupby(["fit", "effect"], sort=False).mean().reset_index()


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    rows = table(frame)
    lowest = rows[["improvement", "treated", "gain_over_random", "other outcome"]].min(axis=1)
    kept = rows[["fit", "effect", "within 0.03", "of the best gain"]]
    return kept.assign(coverage=lowest, warned=rows["warns"].map("{:.2f}".format))
