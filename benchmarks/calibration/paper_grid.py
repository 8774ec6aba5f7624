"""How long the vignette of the paper's whole grid takes on two cores, start-up and figures too."""

import os
import subprocess
import sys

import pandas as pd

from benchmarks.calibration._study import Target, within
from benchmarks.pages import ROOT

MOST_SECONDS = 180


def run(n_replications: int = 2000, seed: int = 0) -> pd.DataFrame:
    """The grid has the paper's 500 replications and the vignette's seed, whatever is asked."""
    settings = {"PYOPEINF_QUICK": "0", "LOKY_MAX_CPU_COUNT": "2", "MPLBACKEND": "Agg"}
    command = [sys.executable, ROOT / "vignettes" / "paper_simulation.py"]
    before = os.times()
    subprocess.run(command, env=os.environ | settings, stdout=subprocess.DEVNULL, check=True)
    _, _, user, system, elapsed = (a - b for a, b in zip(os.times(), before, strict=True))
    return pd.DataFrame({"seconds": [round(elapsed)], "CPU seconds": [round(user + system)]})


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def targets(frame: pd.DataFrame) -> list[Target]:
    claim = "The paper's whole grid runs in under three minutes on two cores"
    return [within(claim, frame, "seconds", high=MOST_SECONDS)]
