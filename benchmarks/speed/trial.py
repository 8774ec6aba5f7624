"""The default fits of a simulated micro-randomized trial, against statsmodels' GEE of its rows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.speed.timing import Row, best_times, compared

STATE = ["place", "slot"]
FEATURES = ["steps", "stress", "sleep", "heat", "screen", "craving"]
FITS: dict[str, dict[str, Any]] = {
    "NSAVE at `horizon=1`": {"horizon": 1},
    "NSAVE at `horizon=1` with `Tree(2)`": {"horizon": 1, "policy_class": ope.Tree(2)},
    "NSAVE at gamma 0.7": {"gamma": 0.7},
}


def frame(n_people: int = 200, n_decisions: int = 50, seed: int = 0) -> pd.DataFrame:
    """A prompt helps the stressed, harms those at work, and lowers the next decision's stress."""
    rng = np.random.default_rng(seed)
    x, steps = rng.normal(size=(n_people, len(FEATURES))), []
    for step in range(n_decisions + 1):
        place = rng.choice(["home", "work", "out"], n_people)
        slot = rng.choice(["day", "evening"], n_people)
        free = rng.random(n_people) < 0.8
        sent = (free & (rng.random(n_people) < 0.5)).astype(int)
        level = 0.4 * x[:, 0] - 0.3 * x[:, 1] + 0.3 * np.tanh(x[:, 2]) + 0.3 * (slot == "evening")
        effect = 0.1 + 0.3 * x[:, 1] - 0.4 * (place == "work")
        known = {"id": np.arange(n_people), "step": step, "place": place, "slot": slot}
        known |= dict(zip(FEATURES, x.T, strict=True))
        outcome = level + sent * effect + rng.normal(size=n_people)
        steps.append(pd.DataFrame(known | {"free": free, "sent": sent, "outcome": outcome}))
        x = 0.6 * x + rng.normal(0, 0.8, x.shape)
        x[:, 1] -= 0.2 * sent
    return pd.concat(steps).sort_values(["id", "step"], ignore_index=True)


def episodes(rows: pd.DataFrame, **roles: Any) -> ope.Episodes:
    usual = {"id": "id", "time": "step", "state": STATE, "features": FEATURES, "action": "sent"}
    usual |= {"reward": "outcome", "available": "free", "default_action": 0}
    return ope.Episodes.from_frame(
        rows, simulated=True, **usual | {"treatment_probability": 0.5} | roles
    )


def nsave(rows: pd.DataFrame, **options: Any) -> ope.Results:
    """Like the GEE, it starts from the data frame, so that no fit reuses the work of another."""
    return ope.NSAVE(episodes(rows), **options).fit(progress=False)


def gee(rows: pd.DataFrame) -> Any:
    """A participant's last row only supplies a state, so the GEE leaves it out too."""
    from statsmodels.genmod.generalized_estimating_equations import GEE

    decisions = rows[rows["step"] < rows["step"].max()]
    formula = f"outcome ~ sent * ({' + '.join(STATE + FEATURES)})"
    return GEE.from_formula(formula, "id", decisions).fit()


def measure() -> Iterator[Row]:
    rows = frame()
    fits = [partial(nsave, rows, **options) for options in FITS.values()]
    theirs, *ours = best_times(partial(gee, rows), *fits, rounds=7)
    for work, seconds in zip(FITS, ours, strict=True):
        yield compared(f"{work} on the trial, against GEE", seconds, theirs)
