"""What a budget adds to the time of a fit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import pyopeinf as ope
from benchmarks.calibration.budgeted import Trial
from benchmarks.speed.timing import Row, best_times, duration

FITS: dict[str, tuple[Trial, dict[str, Any]]] = {
    "the pooled learner": (Trial(), {}),
    "a tree": (Trial(), {"policy_class": ope.Tree()}),
    "a table": (Trial(discrete=True), {"learner": ope.TabularLearner()}),
}


def _fit(data: ope.Episodes, **options: Any) -> None:
    ope.NSAVE(data, horizon=1, baseline="none", **options).fit(n_jobs=1, progress=False)


def measure() -> Iterator[Row]:
    added = []
    for trial, options in FITS.values():
        fit = partial(_fit, trial.episodes(trial.frame(np.random.default_rng(0))), **options)
        plain, budgeted = best_times(fit, partial(fit, budget=0.3), rounds=3)
        added.append(f"{budgeted / plain - 1:.0%} (of {duration(plain)})")
    work = f"What a budget adds to NSAVE at `horizon=1`, N=150, L=60, for {', '.join(FITS)}"
    yield Row(work, ", ".join(added))
