"""Coverage of the intervals for a baseline, the improvement over it, and the ratio to it."""

from typing import Any

import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import non_markov, structured, tailoring
from benchmarks.calibration._study import (
    condense,
    repeat,
    select,
)

N_RUNS = 300
MEASURES = ["baseline", "improvement", "ratio"]


def cells() -> list[tuple[Any, ...]]:
    """Each design's name, MDP, sizes and horizon."""
    return [
        ("six states", ope.designs.unique(), (100, 25), None),
        ("rare rewards", ope.designs.rare_rewards(), (349, 15), None),
        ("a line of ten levels", structured.line(0), (200, 30), None),
        ("no effect", tailoring.three_columns((0, 0)), (200, 12), None),
        ("hidden fatigue", non_markov.fatigue(), (100, 30), 3),
        ("participants differ", non_markov.participants_differ(), (349, 15), 2),
        ("trend", non_markov.trend(), (50, 30), 1),
    ]


def one_trial(
    run: int, seed: int, mdp: ope.TabularMDP, sizes: tuple[int, int], horizon: int | None
) -> list[dict[str, Any]]:
    data, rows = mdp.sample(*sizes, seed=100_000 * seed + run), []
    first, last = mdp.action_labels[0], mdp.action_labels[-1]
    question = {"horizon": horizon, "length": sizes[1]}
    options = {"gamma": mdp.gamma, "horizon": horizon, "baseline": first, "n_repeats": 2}
    baseline = mdp.value(first, **question)
    for estimator in (ope.PolicyValue(data, last, **options), ope.NSAVE(data, **options)):
        results = estimator.fit(run, n_jobs=1, progress=False)
        value, paired = (
            sum(weight * mdp.value(policy, **question) for weight, policy in policies)
            for policies in map(results.evaluated_policies, ("value", "improvement"))
        )
        limits = results.conf_int()
        limits.loc["ratio"] = results.ratio()
        truths = pd.Series([baseline, paired - baseline, value / baseline], MEASURES)
        covered = truths.between(limits["lower"][MEASURES] - 1e-9, limits["upper"][MEASURES] + 1e-9)
        rows.append({"estimator": type(estimator).__name__, **covered})
    return rows


def run(n_runs: int, seed: int) -> pd.DataFrame:
    found = [
        repeat(one_trial, n_runs, seed, mdp, sizes, horizon).assign(
            design=name, n_episodes=sizes[0], method=str(horizon or "none")
        )
        for name, mdp, sizes, horizon in cells()
    ]
    keys = ["design", "n_episodes", "method", "estimator"]
    return pd.concat(found).groupby(keys, sort=False).mean().reset_index()


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {"design": "design", "n_episodes": "N", "method": "horizon"}
    return select(frame, headings | {name: name for name in ("estimator", *MEASURES)})


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    rows = frame.assign(horizon=frame["method"].where(frame["method"] == "none", "1 to 3"))
    return condense(rows, "horizon", {name: (name, "min") for name in MEASURES})
