"""What subgroups and moderators add to the time of a fit.

It is less than two runs of one fit differ by. So their own steps are timed within a single fit.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import pyopeinf as ope
from benchmarks.calibration.moderated import Trial
from benchmarks.speed.timing import Row
from pyopeinf._estimators import base
from pyopeinf._evaluation.further_tables import Tally

TABLES = {
    "six subgroups": {"subgroups": ["place", "woman"]},
    "six coefficients": {"moderators": "place + woman + day + age"},
    "those on the log scale": {"moderators": "place + woman + day + age", "link": "log"},
}
STEPS = [(base, "further_tables"), (Tally, "add"), (base.Estimator, "_infer_tables")]


def added_share(build: Callable[[], Any]) -> float:
    """Return the time in the tables' own steps, over that in the rest of the fit."""
    spent = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.process_time()
            answer = function(*arguments)
            spent.append(time.process_time() - began)
            return answer

        return call

    with ExitStack() as patches:
        for owner, name in STEPS:
            patches.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name))))
        timed(lambda: build().fit(n_jobs=1, progress=False))()
    whole = spent.pop()
    return sum(spent) / (whole - sum(spent))


def measure() -> Iterator[Row]:
    trial = Trial(349, 30, binary=True)
    data = trial.episodes(trial.frame(np.random.default_rng(0)))
    for name, estimator in {
        "PolicyValue": partial(ope.PolicyValue, policy=1),
        "NSAVE": ope.NSAVE,
    }.items():
        build = partial(estimator, data, horizon=1, baseline=0, among="free")
        shares = (
            np.median([added_share(partial(build, **one)) for _ in range(3)])
            for one in TABLES.values()
        )
        work = f"Time added to {name} at `horizon=1`, N=349, L=30, by {'; '.join(TABLES)}"
        yield Row(work, "; ".join(f"{share:.0%}" for share in shares))
