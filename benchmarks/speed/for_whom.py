"""What subgroups and moderators add to the time of a fit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import pyopeinf as ope
from benchmarks.calibration.moderated import Trial
from benchmarks.speed.timing import Row, best_times, duration

TABLES = {
    "six subgroups": {"subgroups": ["place", "woman"]},
    "six coefficients": {"moderators": "place + woman + day + age"},
    "those on the log scale": {"moderators": "place + woman + day + age", "link": "log"},
}


def measure() -> Iterator[Row]:
    trial = Trial(349, 30, binary=True)
    data = trial.episodes(trial.frame(np.random.default_rng(0)))
    for name, estimator in {
        "`PolicyValue`": partial(ope.PolicyValue, policy=1),
        "NSAVE": ope.NSAVE,
    }.items():

        def fit(estimator: Any = estimator, **options: Any) -> None:
            model = estimator(data, horizon=1, baseline=0, among="free", **options)
            model.fit(n_jobs=1, progress=False)

        tasks = [partial(fit, **options) for options in ({}, *TABLES.values())]
        plain, *others = best_times(*tasks, rounds=5)
        added = ", ".join(f"{one / plain - 1:.0%}" for one in others)
        work = f"What {name} at `horizon=1`, N=349, L=30, adds for {', '.join(TABLES)}"
        yield Row(work, f"{added} (of {duration(plain)})")
