"""The winner's interval end to end: simulated trials, PolicySelection, then each method."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import simulate, stack
from pyopeinf._inference.winner import METHODS


def cells() -> Iterable[tuple[Any, ...]]:
    """Each design's name, MDP, candidates, sizes and parameters."""
    arms = {f"always {action}": action for action in range(10)}
    tied = ope.TabularMDP(np.ones((1, 10, 1)), np.full((1, 10), 0.5), 0.7)
    yield "ten tied", tied, arms, (100, 25), "value"

    six = ope.designs.unique()
    best = six.optimal_policy().to_numpy()
    rules = {"best": best, "worst": 1 - best, "uniform": [0.5, 0.5]}
    yield "clear winner", six, rules, (100, 50), "value"

    rare = ope.designs.rare_rewards()
    engaged, rested = np.array([(e > 0, b < 2) for _, e, b in rare.state_labels]).T
    rules = {action: action for action in rare.action_labels}
    rules["new if engaged"] = np.eye(3)[1 * engaged]
    rules["standard if rested"] = np.eye(3)[2 * rested]
    yield "rare rewards", rare, rules, (349, 15), ["value", "improvement"]


def run_cell(
    name: str,
    mdp: ope.TabularMDP,
    candidates: dict[str, Any],
    sizes: tuple[int, ...],
    parameter: str | list[str],
    n_runs: int,
    seed: int,
) -> pd.DataFrame:
    estimator = partial(ope.PolicySelection, policies=candidates, n_repeats=1)
    options = {"winner_method": ["naive", *METHODS], "return_replications": True}
    cell = ({name: mdp}, estimator, *sizes, n_runs, seed)
    frame, rows = simulate(*cell, parameter=parameter, **options)
    widths = rows.eval("width = upper - lower").pivot(
        index=["parameter", "replication"], columns="winner_method", values="width"
    )
    relative = widths.div(widths["naive"], axis=0).groupby("parameter").median().stack()
    frame = frame.join(relative.rename("relative_width"), on=["parameter", "winner_method"])
    frame = frame.rename(columns={"winner_method": "method", "coverage_evaluated": "coverage"})
    return frame[["design", "parameter", "method", "coverage", "relative_width"]]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    return stack(run_cell(*cell, n_runs, seed) for cell in cells())
