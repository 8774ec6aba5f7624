"""The default NSAVE in every design, beside the paper's protocol."""

import os
from functools import partial

import pandas as pd

import pyopeinf as ope
from benchmarks.calibration._study import (
    INTERVALS,
    OF_OPTIMUM,
    WARNED,
    condense,
    coverages,
    simulate,
    span,
    stack,
)

N_RUNS = 300
# `double_robustness` is the same MDP as `unique`.
PAPER_DESIGNS = ["unique", "tie", "near_tie", "strong_overlap", "weak_overlap"]
FITTED = "fitted to Drink Less"
CELLS = [(name, n_episodes, 50) for name in PAPER_DESIGNS for n_episodes in (100, 1000)]
CELLS += [("rare_rewards", 349, 15), (FITTED, 349, 15)]


def design(name: str) -> ope.TabularMDP:
    if name != FITTED:
        return getattr(ope.designs, name)()
    real = os.environ.get("PYOPEINF_DRINKLESS")
    trial = ope.datasets.load_drinkless() if real else ope.datasets.simulate_drinkless()
    data = ope.datasets.drinkless_episodes(trial)
    return ope.TabularMDP.from_results(ope.NSAVE(data, 0.7, n_repeats=1).fit())


def run_cell(name: str, n_episodes: int, length: int, n_runs: int, seed: int) -> pd.DataFrame:
    cell = partial(simulate, {name: design(name)}, return_replications=True)
    sizes = (n_episodes, length, n_runs, seed)
    ours = coverages(cell(ope.NSAVE, *sizes, optimum_interval=True)[1])
    preset = coverages(cell(partial(ope.NSAVE, preset="paper-simulation"), *sizes)[1])
    return ours.assign(preset=preset["conf_int"], width_ratio=preset["width"] / ours["width"])


def run(n_runs: int, seed: int) -> pd.DataFrame:
    return stack(run_cell(*cell, n_runs, seed) for cell in CELLS)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    preset = {"preset": ("preset", "min"), "its relative width": ("width_ratio", span)}
    return condense(frame, "design", INTERVALS | OF_OPTIMUM | WARNED | preset)
