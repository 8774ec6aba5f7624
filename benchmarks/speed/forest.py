"""The default fit at a horizon, against one causal forest of grf: its time, and its rule.

PYOPEINF_GRF_RSCRIPT names an Rscript that has grf. `make bench` gets one from conda-forge.
"""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import many_columns
from benchmarks.speed import trial
from benchmarks.speed.timing import Row, best_times, compared

_RUNS = 4


def _forest(rows: pd.DataFrame, new: pd.DataFrame) -> tuple[float, np.ndarray]:
    """Return the seconds that a forest of 500 trees took on every core, and its effects."""
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(Path(folder, "trial.csv"), index=False)
        new.to_csv(Path(folder, "new.csv"), index=False)
        rscript = os.environ.get("PYOPEINF_GRF_RSCRIPT", "Rscript")
        subprocess.run([rscript, Path(__file__).with_suffix(".R"), folder], check=True)
        seconds, *effects = np.loadtxt(Path(folder, "found.txt"))
    return seconds, np.array(effects)


def _gains(name: str, rng: np.random.Generator) -> list[float]:
    (x, actions, rewards), new = (
        many_columns.twenty_features(name, rng),
        rng.normal(size=(5_000, 20)),
    )
    frame, effect = pd.DataFrame(new).add_prefix("x"), many_columns.ON_TWENTY_FEATURES[name](new)
    data = ope.Episodes.from_arrays(x, actions, rewards, behavior=[0.5, 0.5], simulated=True)
    ours = ope.NSAVE(data, horizon=1, n_repeats=1).fit(progress=False).predict(frame).to_numpy()
    rows = pd.DataFrame(x[:, :-1].reshape(-1, 20), columns=frame.columns)
    theirs = _forest(rows.assign(sent=actions.ravel(), outcome=rewards.ravel()), frame)[1] > 0
    return [np.mean((treats - 0.5) * effect) for treats in (ours, theirs)]


def measure() -> Iterator[Row]:
    rows = trial.frame()
    (ours,) = best_times(partial(trial.nsave, rows, horizon=1), rounds=3)
    decided = rows[rows["free"] & (rows["step"] < rows["step"].max())]
    x = pd.get_dummies(decided[[*trial.STATE, *trial.FEATURES]], dtype=float)
    theirs = min(_forest(x.join(decided[["sent", "outcome"]]), x.head())[0] for _ in range(2))
    work = "NSAVE at `horizon=1` on the trial, against one causal forest of 500 trees in grf"
    yield compared(work, ours, theirs)
    effects, gains = many_columns.ON_TWENTY_FEATURES, []
    for name in effects:
        runs = [_gains(name, np.random.default_rng(k)) for k in range(_RUNS)]
        gains.append("{:.3f} against {:.3f}".format(*np.mean(runs, axis=0)))
    work = f"The rule's gain over randomizing against the forest's, {_RUNS} trials, 20 features"
    yield Row(f"{work}, where the effect is {'; '.join(effects)}", "; ".join(gains))
