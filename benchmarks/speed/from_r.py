"""A million rows from R, against the same rows from Python."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.speed.logs import random_walks
from benchmarks.speed.timing import ROOT, Row, as_long, best_times

_EPISODES, _ROWS_EACH = 20_000, 50


def measure() -> Iterator[Row]:
    trial = _trial()

    def build() -> ope.Episodes:
        columns = {"state": "state", "action": "action", "reward": "reward"}
        return ope.Episodes.from_frame(
            trial, id="id", time="day", **columns, behavior=[1 / 3] * 3, simulated=True
        )

    def fit() -> ope.Results:
        return ope.NSAVE(build(), 0.7).fit(progress=False)

    with _r_session(trial) as in_r:
        np.testing.assert_allclose(in_r("analyze"), fit().params["value"], rtol=1e-12)
        r_all, python_all, python_fit, r_build, python_build = best_times(
            partial(in_r, "analyze"),
            lambda: fit().summary().as_text(),
            fit,
            partial(in_r, "build"),
            build,
        )
    work = "A million rows with text labels to NSAVE's summary, from R against from Python"
    yield as_long(work, r_all, python_all, 2)
    work = "The same against Python's `fit` alone, which defers the diagnostics that R works out"
    yield as_long(work, r_all, python_fit, None)
    yield as_long("Of that, building the episodes", r_build, python_build, None)


def _trial() -> pd.DataFrame:
    states, actions, rewards = random_walks(_EPISODES, _ROWS_EACH, 18, 3, 18)
    return pd.DataFrame(
        {
            "id": np.repeat(np.arange(_EPISODES), _ROWS_EACH),
            "day": np.tile(np.arange(_ROWS_EACH), _EPISODES),
            "state": np.array([f"s{code}" for code in range(18)])[states[:, :-1].ravel()],
            "action": np.array(["none", "new", "standard"])[actions.ravel()],
            "reward": rewards.ravel(),
        }
    )


@contextmanager
def _r_session(trial: pd.DataFrame) -> Iterator[Callable[[str], float]]:
    """An R process that holds these rows and runs tasks on request, so the two can take turns."""
    with tempfile.TemporaryDirectory() as folder:
        install = ["R", "CMD", "INSTALL", "--no-docs", f"--library={folder}", f"{ROOT}/rbridge"]
        subprocess.run(install, check=True, capture_output=True)
        trial.to_csv(table := Path(folder, "trial.csv"), index=False)
        libraries = os.pathsep.join(filter(None, [folder, os.environ.get("R_LIBS")]))
        with subprocess.Popen(
            ["Rscript", Path(__file__).with_suffix(".R"), table],
            env=os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as session:

            def run(task: str) -> float:
                assert session.stdout is not None
                print(task, file=session.stdin, flush=True)
                return float(session.stdout.readline())

            yield run
