"""What the adaptive table costs in width, where the hierarchical one is sound too."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import nsave, real_trials
from benchmarks.calibration._study import (
    select,
    simulate,
    stack,
)

N_RUNS = 100


def cells() -> Iterator[tuple[Any, ...]]:
    for name, *sizes in nsave.CELLS:
        if sizes[0] < 1000:
            yield name, nsave.design(name), sizes, {}, {}
    yield from real_trials.cells()


def run(n_runs: int, seed: int) -> pd.DataFrame:
    records = []
    for name, mdp, sizes, trial, options in cells():
        widths = []
        for smoother in ("adaptive", "hierarchical"):
            given = options | {"learner": ope.TabularLearner(smoother)}
            fixed = partial(ope.PolicyValue, policy=mdp.optimal_policy().to_numpy(), **given)
            study = partial(simulate, {name: mdp}, **trial)
            settings = (*sizes, n_runs, seed)
            learned = study(partial(ope.NSAVE, **given), *settings, optimum_interval=True)
            columns = {"NSAVE": learned["width"], "optimum": learned["width_optimum_interval"]}
            widths.append(pd.DataFrame(columns | {"fixed": study(fixed, *settings)["width"]}))
        ratios = (widths[0] / widths[1]).max().to_frame().T
        records.append(ratios.assign(design=name, n_episodes=sizes[0]))
    return stack(records)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {"design": "design", "n_episodes": "N", "NSAVE": "NSAVE's `conf_int`"}
    return select(frame, headings | {"optimum": "`optimum_interval`", "fixed": "`PolicyValue`"})
