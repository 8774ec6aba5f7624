"""What missing outcomes, a budget and further tables add to the time of a fit."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration.missing_trials import LEAVING, MISSING, Trial
from benchmarks.speed import trial
from benchmarks.speed.timing import Row, best_times, compared


def _on_the_trial() -> Row:
    rows = trial.frame().assign(other=lambda rows: rows["outcome"] ** 2)
    lost = np.random.default_rng(0).random(len(rows)) < 0.1
    holed = rows.assign(outcome=rows["outcome"].mask(lost))

    def fit(rows: pd.DataFrame, roles: dict[str, Any], **options: Any) -> None:
        ope.NSAVE(trial.episodes(rows, **roles), horizon=1, **options).fit(progress=False)

    fits = {
        "missing outcomes": partial(fit, holed, {"missing_outcomes": "adjust"}),
        "a second outcome": partial(fit, rows, {"outcomes": "other"}),
        "a budget": partial(fit, rows, {}, budget=0.3),
        "moderators": partial(fit, rows, {}, moderators="place + stress"),
    }
    plain, *times = best_times(partial(fit, rows, {}), *fits.values(), rounds=3)
    ratios = "; ".join(f"{seconds / plain:.2f}" for seconds in times)
    return Row(
        f"NSAVE at `horizon=1` on the trial with {'; '.join(fits)}", f"{ratios} times as long"
    )


def _without_the_fused_pass() -> Row:
    """Where the outcome explains both dropout and the next state, a table takes the slower loop."""
    whole = Trial(n_people=400)
    losses = {"missing": MISSING["in all those ways"], "leaving": LEAVING["after poor outcomes"]}

    def fit(rows: pd.DataFrame) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ope.CoverageWarning)
            ope.NSAVE(whole.episodes(rows), 0.7).fit(progress=False)

    trials = (replace(whole, markov=True, **losses), whole)
    tasks = [partial(fit, one.frame(np.random.default_rng(0))) for one in trials]
    work = "A table at gamma 0.7, with dropout after poor outcomes, against none"
    return compared(work, *best_times(*tasks, rounds=3))


def measure() -> Iterator[Row]:
    yield _on_the_trial()
    yield _without_the_fused_pass()
