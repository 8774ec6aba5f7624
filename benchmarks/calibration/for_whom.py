"""Coverage of subgroups, moderators and later outcomes, and the size of the Wald tests."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    repeat,
)
from benchmarks.calibration.moderated import AVAILABLE, BASE_RISK, PLACES, Trial

N_RUNS = 400
GROUPS = ["place", "woman"]
QUESTION = {
    "horizon": 1,
    "among": "free",
    "subgroups": GROUPS,
    "moderators": [*GROUPS, "day", "age"],
}
UNEVEN = Trial(96, 15, n_sites=12, uneven_sites=True)
TRIALS = {
    "30 people": Trial(),
    "30 people, 5 of them women": Trial(n_women=5),
    "30 people, outcomes missing, dropout": Trial(missing=0.2, dropout=0.015),
    "30 people, binary, log link": Trial(length=100, binary=True),
    "30 people, 2 later outcomes": Trial(later=(-0.2, -0.1)),
    "12 sites": replace(UNEVEN, uneven_sites=False),
    "12 uneven sites": UNEVEN,
}
MAIN = ("30 people", "12 uneven sites")
TIES = {"NSAVE, 30 people": Trial(), "NSAVE, 24 uneven sites": replace(UNEVEN, n_sites=24)}
ARMS = {name: {place: int(place == name) for place in PLACES} for name in PLACES}


def one_trial(run: int, seed: int, name: str) -> list[dict[str, Any]]:
    """Three runs in four have no moderation, and give the tests' size too."""
    trial = replace(TRIALS[name], moderated=run % 4 == 0)
    data = trial.episodes(trial.frame(np.random.default_rng([seed, run])))
    options = {"link": "log" if trial.binary else None, "later_outcomes": len(trial.later) or None}
    results = ope.PolicyValue(data, 1, baseline=0, n_repeats=2, **QUESTION, **options).fit(run)
    (whole, groups), terms = _mean_effects(trial), trial.coefficients()
    terms["Intercept"] += (later := sum(trial.later))
    found = _measures(results, whole + later, groups + later, terms, is_null=not trial.moderated)
    if trial.later:
        lags = results.to_frame(table="outcomes").xs("improvement", level="parameter")
        found |= {
            f"lag: {k}": _holds(lags.iloc[k], one) for k, one in enumerate([whole, *trial.later])
        }
    return [{"trial": name, **found}]


def one_tie(run: int, seed: int, name: str) -> list[dict[str, Any]]:
    """Treating helps some people and harms others, so every rule of the state gains 0."""
    trial = replace(TIES[name], moderated=False)
    rows = trial.frame(np.random.default_rng([seed, run]))
    rows["y"] -= rows["sent"] * trial.effect(rows)
    results = ope.NSAVE(trial.episodes(rows), n_repeats=5, **QUESTION).fit(run, progress=False)
    groups, terms = _mean_effects(trial)[1], trial.coefficients()
    return [{"trial": name, **_measures(results, 0.0, 0 * groups, 0 * terms, is_null=True)}]


def one_long_run(run: int, seed: int) -> list[dict[str, Any]]:
    trial, name = replace(UNEVEN, moderated=False), "12 uneven sites, no horizon"
    data = trial.episodes(trial.frame(np.random.default_rng([seed, run])))
    results = ope.PolicyValue(data, 1, 0.5, baseline=0, start="pooled", n_repeats=2).fit(run)
    truth = _mean_effects(trial)[0] * AVAILABLE / (1 - 0.5)
    covered = _holds(results.to_frame().loc["improvement"], truth)
    return [{"trial": name, "whole": covered, "warned": bool(results._study.warnings)}]


def _holds(row: pd.Series, truth: float) -> bool:
    return bool(row["lower"] <= truth <= row["upper"])


def _measures(
    results: ope.Results, whole: float, groups: pd.Series, terms: pd.Series, *, is_null: bool
) -> dict[str, bool]:
    found = {"whole": _holds(results.to_frame().loc["improvement"], whole)}
    table = results.to_frame(table="moderation")
    found |= {f"term: {name}": _holds(table.loc[name], truth) for name, truth in terms.items()}
    table = results.to_frame(table="subgroups").xs("improvement", level="parameter")
    found |= {f"group: {key}": _holds(table.loc[key], truth) for key, truth in groups.items()}
    for name in ("subgroups", "moderation") if is_null else ():
        found[f"rejects: {name}"] = results.wald_test(name).pvalue < 0.05
    return found | {"warned": bool(results._study.warnings)}


@cache
def _mean_effects(trial: Trial) -> tuple[float, pd.Series]:
    """Return that over the available decisions of a huge trial, and those in its groups."""
    n = 1_200_000 // trial.length
    women = (trial.n_women or math.ceil(0.4 * trial.n_people)) * n // trial.n_people
    rows = replace(trial, n_people=n, n_sites=0, n_women=women).frame(np.random.default_rng(12345))
    rows = rows[rows["free"] & (rows["day"] < trial.length - len(trial.later))]
    effect = trial.effect(rows.assign(age=rows["age"] - rows["age"].mean()))
    rows = rows.assign(gain=BASE_RISK * np.expm1(effect) if trial.binary else effect)
    return float(rows["gain"].mean()), rows.groupby(GROUPS)["gain"].mean()


def one_selection(run: int, seed: int) -> list[dict[str, Any]]:
    """Each candidate treats in one place, and the outcome is made so that all three are equal."""
    trial, rng = Trial(moderated=False), np.random.default_rng([seed, run])
    rows = trial.frame(rng)
    own = rng.normal(0, 0.3, (trial.n_people, 3))[rows["id"], pd.Categorical(rows["place"]).codes]
    rows["y"] += rows["sent"] * (own - trial.coefficients()["Intercept"])
    results = ope.PolicySelection(trial.episodes(rows), ARMS, horizon=1, n_repeats=2).fit(run)
    pairs = results.to_frame(table="pairwise")
    together = ((pairs["simultaneous_lower"] <= 0) & (pairs["simultaneous_upper"] >= 0)).all()
    rejects = results.wald_test("pairwise").pvalue < 0.05
    name, warned = "30 people, 3 candidates: all pairs at once", bool(results._study.warnings)
    return [{"trial": name, "whole": together, "rejects: pairwise": rejects, "warned": warned}]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    """The two main trials get two and a half times the runs."""
    n, more = n_runs, 5 * n_runs // 2
    parts = [repeat(one_trial, more if name in MAIN else n, seed, name) for name in TRIALS]
    parts += [repeat(one_long_run, n, seed), *(repeat(one_tie, n, seed, name) for name in TIES)]
    rows = pd.concat([*parts, repeat(one_selection, n, seed)])
    return rows.set_index("trial").astype(float).groupby("trial", sort=False).mean()


def table(frame: pd.DataFrame) -> pd.DataFrame:
    def of(kind: str) -> pd.DataFrame:
        return frame.filter(regex=f"^({kind}):")

    columns = {
        "improvement": frame["whole"],
        "worst subgroup or lag": of("group|lag").min(axis=1),
        "worst coefficient": of("term").min(axis=1),
        "mean of those": of("group|lag|term").mean(axis=1),
        "Wald test rejects, at most": of("rejects").max(axis=1),
        "warned": frame["warned"],
    }
    return pd.DataFrame(columns).reset_index()


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    rows = table(frame)
    lowest = rows[["worst subgroup or lag", "worst coefficient"]].min(axis=1)
    rest = {
        "subgroups, lags, coefficients": lowest,
        "Wald test's size": rows["Wald test rejects, at most"],
        "warned": rows["warned"].map("{:.2f}".format),
    }
    return rows[["trial", "improvement"]].assign(**rest)
