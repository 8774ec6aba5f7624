"""The default intervals on processes with structure, each at two sizes.

The runs are shared among several members of each family, unless it is large.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import structured
from benchmarks.calibration._study import (
    INTERVALS,
    OF_OPTIMUM,
    SILENT,
    WARNED,
    condense,
    coverages,
    simulate,
    stack,
)

N_RUNS = 300
N_MEMBERS = 10
Policy = Callable[[ope.TabularMDP], Any]


def best(mdp: ope.TabularMDP) -> np.ndarray:
    return mdp.optimal_policy().to_numpy()


def commonest(mdp: ope.TabularMDP) -> np.ndarray:
    behavior = mdp.behavior.to_numpy()
    return np.eye(behavior.shape[1])[behavior.argmax(axis=1)]


class Design(NamedTuple):
    family: Callable[[int], ope.TabularMDP]
    sizes: tuple[int, int]
    length: int
    policies: dict[str, Policy] = {"best policy": best}  # noqa: RUF012
    leaving: tuple[str, ...] = ()
    """The policies that go where the trial (almost) never did."""
    large: bool = False
    optimum: bool = True
    """Whether its bootstrap is quick enough to be run each time."""
    one_run_in: int = 1
    """A slow design gets only one of so many runs."""


DESIGNS = {
    "line": Design(structured.line, (100, 400), 20),
    "grid": Design(structured.grid, (150, 400), 20),
    "day in the state": Design(structured.day_in_state, (100, 349), 30),
    "fixed groups": Design(structured.fixed_groups, (100, 400), 30),
    "sparse": Design(structured.sparse, (100, 400), 20),
    "wear": Design(
        structured.wear,
        (100, 300),
        60,
        {"best policy": best, "never replace": lambda mdp: 0},
        leaving=("never replace",),
    ),
    "final reward": Design(structured.final_reward, (400, 1200), 200),
    "random endings": Design(
        structured.random_endings, (400, 1200), 200, optimum=False, large=True
    ),
    "rare arm": Design(
        structured.rare_arm,
        (200, 600),
        12,
        {"commonest action": commonest, "always the rare arm": lambda mdp: 2},
        leaving=("always the rare arm",),
    ),
    "rare rewards": Design(structured.rare_rewards, (100, 400), 15),
    "ICU-Sepsis": Design(
        structured.icu_sepsis,
        (5_000, 17_000),
        300,
        {"commonest action": commonest, "best policy": best},
        leaving=("best policy",),
        large=True,
        one_run_in=15,
    ),
}


def replications(
    name: str, n_episodes: int, n_runs: int, seed: int, optimum: bool = True, **options: Any
) -> pd.DataFrame:
    """A row for each run, estimator and parameter. `options` go to the estimators."""
    design = DESIGNS[name]
    optimum &= design.optimum
    options = ({"n_repeats": 2} if design.large else {}) | options
    n_members = 1 if design.large else min(N_MEMBERS, n_runs)
    frames = []
    for member in range(n_members):
        mdp = design.family(N_MEMBERS * seed + member)
        fixed = {
            label: partial(ope.PolicyValue, policy=policy(mdp), **options)
            for label, policy in design.policies.items()
        }
        sizes = (n_episodes, design.length, n_runs // n_members, seed)
        study = partial(simulate, {f"{name} {member}": mdp}, n_jobs=1, return_replications=True)
        learned = {"NSAVE": partial(ope.NSAVE, **options)}
        frames.append(study(learned, *sizes, optimum_interval=optimum)[1])
        frames.append(study(fixed, *sizes)[1])
    return stack(frames).assign(design=name)


def cells(n_runs: int) -> Iterator[tuple[str, int, int]]:
    for name, design in DESIGNS.items():
        if design.family is structured.icu_sepsis and structured.icu_path() is None:
            print(f"Skipping {name}: set {structured.ICU_VARIABLE} to icu_sepsis_dynamics.npz.")
            continue
        for n_episodes in design.sizes:
            yield name, n_episodes, max(n_runs // design.one_run_in, 2)


def run(n_runs: int, seed: int) -> pd.DataFrame:
    # A cell for each worker, since ICU-Sepsis is too large to be sent for each run.
    tasks = [joblib.delayed(replications)(*cell, seed) for cell in cells(n_runs)]
    return stack(map(coverages, reversed(joblib.Parallel()(tasks[::-1]))))


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    """A policy that leaves the data has a row of its own."""
    is_learned = frame["estimator"] == "NSAVE"
    designs = [
        f"{name}: {policy}" if policy in DESIGNS[name].leaving else name
        for name, policy in zip(frame["design"], frame["estimator"], strict=True)
    ]
    of_nsave = INTERVALS | OF_OPTIMUM
    rows = frame.assign(
        design=designs,
        fixed=frame[["conf_int", "lower_bound"]].min(axis=1).mask(is_learned),
        **{name: frame[name].astype(float).where(is_learned) for name, _ in of_nsave.values()},
    )
    return condense(
        rows, "design", of_nsave | {"`PolicyValue`": ("fixed", "min")} | WARNED | SILENT
    )
