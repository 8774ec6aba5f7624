"""Size and power of the check of the model at a horizon, and coverage where windows are cut."""

from typing import Any

import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import non_markov, structured
from benchmarks.calibration._study import (
    repeat,
    select,
)

N_RUNS = 1000
HORIZON = 3
DROPOUT = {"dropout": 0.1}


def cells() -> list[tuple[Any, ...]]:
    """Each design's name, MDP, sizes, how it is sampled, and whether it is Markov."""
    fatigue = non_markov.fatigue()
    return [
        ("six states", ope.designs.unique(), (200, 30), {}, True),
        ("six states, dropout", ope.designs.unique(), (600, 30), DROPOUT, True),
        ("rare rewards", ope.designs.rare_rewards(), (349, 15), {}, True),
        ("a line of ten levels", structured.line(0), (100, 30), {}, True),
        ("the day in the state", structured.day_in_state(0), (200, 30), {}, True),
        ("hidden fatigue", fatigue, (100, 30), {}, False),
        ("hidden fatigue, dropout", fatigue, (1000, 30), DROPOUT, False),
        ("hidden fatigue, estimated", fatigue, (300, 30), {"known_behavior": False}, False),
    ]


def one_trial(
    run: int, seed: int, mdp: ope.TabularMDP, sizes: tuple[int, int], sampling: dict[str, Any]
) -> list[dict[str, Any]]:
    data = mdp.sample(*sizes, seed=100_000 * seed + run, **sampling)
    policy = mdp.action_labels[-1]
    estimator = ope.PolicyValue(data, policy, mdp.gamma, horizon=HORIZON, n_repeats=2)
    results = estimator.fit(run, n_jobs=1, progress=False)
    found, row = results.diagnostics(), {}
    question = {"horizon": HORIZON, "length": sizes[1], "dropout": sampling.get("dropout")}
    value, behavior = mdp.value(policy, **question), mdp.behavior_value(**question)
    for name, truth in {"value": value, "improvement": value - behavior}.items():
        lower, upper = results.conf_int().loc[name]
        row[name] = lower <= truth <= upper
    rejects = found.model_check.loc["improvement", "p_value"] < 0.05
    return [row | {"rejects": rejects, "completed": found.overlap["completed_share"]}]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows = [
        {"design": name, "n_episodes": sizes[0], "markov": markov}
        | dict(repeat(one_trial, n_runs, seed, mdp, sizes, sampling).mean())
        for name, mdp, sizes, sampling, markov in cells()
    ]
    return pd.DataFrame(rows)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {"design": "design", "n_episodes": "N", "markov": "Markov"}
    headings |= {"rejects": "check rejects at 0.05", "completed": "windows completed"}
    headings |= {"value": "value covered", "improvement": "improvement covered"}
    return select(frame.assign(markov=frame["markov"].map({True: "yes", False: "no"})), headings)
