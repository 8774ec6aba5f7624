"""The default fit at a horizon, against one causal forest of grf, and as its rows grow.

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
from benchmarks.speed.timing import Row, best_times, compared

_RUNS = 4


def _forest(trial: pd.DataFrame, new: pd.DataFrame) -> tuple[float, np.ndarray]:
    """Return the seconds that a forest of 500 trees took on every core, and its effects."""
    with tempfile.TemporaryDirectory() as folder:
        trial.to_csv(Path(folder, "trial.csv"), index=False)
        new.to_csv(Path(folder, "new.csv"), index=False)
        rscript = os.environ.get("PYOPEINF_GRF_RSCRIPT", "Rscript")
        subprocess.run([rscript, Path(__file__).with_suffix(".R"), folder], check=True)
        seconds, *effects = np.loadtxt(Path(folder, "found.txt"))
    return seconds, np.array(effects)


def _fit(trial: many_columns.Trial, rows: pd.DataFrame) -> None:
    ope.NSAVE(trial.episodes(rows), horizon=1).fit(progress=False)


def _gains(name: str, rng: np.random.Generator) -> list[float]:
    (x, actions, rewards), new = (
        many_columns.twenty_features(name, rng),
        rng.normal(size=(20_000, 20)),
    )
    frame, effect = pd.DataFrame(new).add_prefix("x"), many_columns.ON_TWENTY_FEATURES[name](new)
    data = ope.Episodes.from_arrays(x, actions, rewards, behavior=[0.5, 0.5], simulated=True)
    ours = ope.NSAVE(data, horizon=1, n_repeats=1).fit(progress=False).predict(frame).to_numpy()
    rows = pd.DataFrame(x[:, :-1].reshape(-1, 20), columns=frame.columns)
    theirs = _forest(rows.assign(sent=actions.ravel(), outcome=rewards.ravel()), frame)[1] > 0
    return [np.mean((treats - 0.5) * effect) for treats in (ours, theirs)]


def measure() -> Iterator[Row]:
    trials = [many_columns.Trial(many_columns.EFFECTS["a box"], n) for n in (100, 1000)]
    frames = [trial.frame(np.random.default_rng(0)) for trial in trials]
    small, large = best_times(
        *(partial(_fit, *one) for one in zip(trials, frames, strict=True)), rounds=1
    )
    decided = frames[0][frames[0]["day"] < trials[0].length]
    x = pd.get_dummies(decided[[*many_columns.STATE, *many_columns.FEATURES]], dtype=float)
    seconds = min(_forest(x.join(decided[["sent", "outcome"]]), x.head())[0] for _ in range(2))
    work = "Default NSAVE at `horizon=1`, 100 people, 60 decisions, 12 columns"
    yield compared(f"{work}, against one causal forest of 500 trees", small, seconds)
    yield compared("The same with ten times the people, against that fit", large, small)
    for name in many_columns.ON_TWENTY_FEATURES:
        ours, theirs = np.mean(
            [_gains(name, np.random.default_rng(k)) for k in range(_RUNS)], axis=0
        )
        work = f"The rule's gain over randomizing, 20 features, {name}, against the forest's"
        yield Row(work, f"{ours:.3f} against {theirs:.3f}")
