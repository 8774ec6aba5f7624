"""With hidden fatigue: what the last few actions in the state do for the usual interval."""

import warnings
from typing import Any

import joblib
import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import non_markov
from benchmarks.calibration._study import (
    select,
)

N_RUNS = 500
N_EPISODES, LENGTH, DEEPEST = 100, 30, 3


def as_frame(data: ope.Episodes) -> pd.DataFrame:
    """A row per decision, as a trial would record it. Each episode's last only supplies a state."""
    log = data._log
    columns = {
        "user": np.repeat(np.arange(log.n_episodes), log.lengths()),
        "day": log.steps(),
        "active": log.state,
        "message": np.array(data.action_labels)[log.action],
        "opened": log.reward,
    }
    return pd.DataFrame(columns)


def with_lags(rows: pd.DataFrame, n_lags: int) -> ope.Episodes:
    """The trial is stationary from the start, so leaving out its first rows keeps the truth."""
    keys = {"id": "user", "time": "day"}
    if n_lags:
        rows = ope.add_history(rows, **keys, lags={"message": n_lags}).dropna()
    state = ["active", *(f"message_lag{lag + 1}" for lag in range(n_lags))]
    roles = {"state": state, "action": "message", "reward": "opened", "behavior": [0.5, 0.5]}
    return ope.Episodes.from_frame(rows, **keys, **roles, simulated=True)


def replicate(mdp: ope.TabularMDP, seed: int, index: int) -> list[dict[str, Any]]:
    data_seed = int(np.random.SeedSequence([seed, index]).generate_state(1)[0])
    rows = as_frame(mdp.sample(N_EPISODES, LENGTH + 1, seed=data_seed))
    truth, found = mdp.value("send") - mdp.behavior_value(), []
    for n_lags in range(DEEPEST + 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ope.OpeWarning)
            always = ope.PolicyValue(with_lags(rows, n_lags), "send", mdp.gamma, n_repeats=2)
            results = always.fit(index, n_jobs=1, progress=False)
        lower, upper = results.conf_int().loc["improvement"]
        notes = " ".join(results.diagnostics().notes)
        measures = {
            "estimate": results.params["improvement"],
            "coverage": lower <= truth <= upper,
            "width": upper - lower,
            "fails": "still depends on" in notes,
            "names": f"the last {DEEPEST} values of 'message'" in notes,
        }
        found.append({"n_lags": n_lags, "truth": truth, **measures})
    return found


def run(n_runs: int, seed: int) -> pd.DataFrame:
    mdp, runs = non_markov.fatigue(), range(n_runs)
    done = joblib.Parallel()(joblib.delayed(replicate)(mdp, seed, index) for index in runs)
    rows = pd.DataFrame([row for one in done for row in one])
    return rows.groupby("n_lags", as_index=False).mean()


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {"n_lags": "actions in the state", "truth": "truth", "estimate": "mean estimate"}
    headings |= {"coverage": "coverage", "width": "width", "fails": "Markov check fails"}
    return select(frame, headings | {"names": "its note asks for three lags"})


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    return table(frame)[["actions in the state", "coverage", "Markov check fails"]]
