"""A million rows from R, against the same rows from Python."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.pages import ROOT
from benchmarks.speed.logs import decision_rows, from_rows
from benchmarks.speed.timing import Row, best_times, compared

_EPISODES, _ROWS_EACH = 20_000, 50


def measure() -> Iterator[Row]:
    trial = _trial()

    def fit() -> ope.Results:
        return ope.NSAVE(from_rows(trial), 0.7).fit(progress=False)

    with _r_session(trial) as in_r:
        np.testing.assert_allclose(in_r(), fit().params["value"], rtol=1e-12)
        times = best_times(in_r, lambda: fit().summary().as_text(), rounds=3)
    yield compared("A million rows to NSAVE's summary, from R against from Python", *times)


def _trial() -> pd.DataFrame:
    rows = decision_rows(_EPISODES, _ROWS_EACH)
    return rows.assign(
        state=np.array([f"s{code}" for code in range(18)])[rows["state"]],
        action=np.array(["none", "new", "standard"])[rows["action"]],
    )


@contextmanager
def _r_session(trial: pd.DataFrame) -> Iterator[Callable[[], float]]:
    """An R process that holds these rows and fits them on request, so the two can take turns."""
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

            def run() -> float:
                assert session.stdout is not None
                print(file=session.stdin, flush=True)
                return float(session.stdout.readline())

            yield run
