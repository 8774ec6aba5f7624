"""What missing outcomes, dropout and a further outcome add to a first fit."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration.missing_trials import LEAVING, MISSING, Trial
from benchmarks.speed.timing import Row, best_times, compared

_WHOLE = Trial(n_people=400)
_LOSSES = replace(
    _WHOLE, missing=MISSING["in all those ways"], leaving=LEAVING["after poor outcomes"]
)
_QUESTIONS: dict[str, dict[str, Any]] = {"`horizon=3`": {"horizon": 3}, "gamma 0.7": {"gamma": 0.7}}


def _fit(frame: pd.DataFrame, question: dict[str, Any], **roles: Any) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ope.CoverageWarning)
        ope.NSAVE(_WHOLE.episodes(frame, **roles), **question).fit(n_jobs=1, progress=False)


def measure() -> Iterator[Row]:
    whole, lossy, markov = (
        one.frame(np.random.default_rng(0))
        for one in (_WHOLE, _LOSSES, replace(_LOSSES, markov=True))
    )
    whole["other"] = whole["y"] ** 2
    for name, question in _QUESTIONS.items():
        tasks = [partial(_fit, one, question) for one in (whole, lossy)]
        plain, adjusted, two = best_times(*tasks, partial(tasks[0], outcomes="other"), rounds=3)
        work = f"Reading and NSAVE at {name}, 400 people and 20 decisions"
        yield compared(f"{work}: with missing outcomes and dropout, against none", adjusted, plain)
        yield compared("The same with a further outcome, against none", two, plain)
    times = best_times(*(partial(_fit, one, {"gamma": 0.7}) for one in (markov, whole)), rounds=3)
    yield compared("At gamma 0.7, where the outcome explains dropout and the next state", *times)
