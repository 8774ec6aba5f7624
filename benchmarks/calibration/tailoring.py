"""Size and power of `tailoring_gain`."""

from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import non_markov, structured
from benchmarks.calibration._study import (
    condense,
    repeat,
    select,
)

N_RUNS = 300


def three_columns(effects: tuple[float, float]) -> ope.TabularMDP:
    """Three binary columns, drawn anew at each step. The first sets the effect of action 1."""
    states = pd.MultiIndex.from_product([[0, 1]] * 3, names=["u", "v", "w"])
    u, v = (states.get_level_values(name).to_numpy() for name in "uv")
    rewards = (0.35 + 0.1 * v)[:, None] + np.outer(np.take(effects, u), [0, 1])
    return ope.TabularMDP(np.full((8, 2, 8), 1 / 8), rewards, 0.7, state_labels=states)


def moderated() -> ope.TabularMDP:
    return three_columns((-0.15, 0.15))


def all_tied(mdp: ope.TabularMDP) -> ope.TabularMDP:
    """The same process, in which every action does what the first does."""
    same = [0] * len(mdp.action_labels)
    rewards = np.asarray(mdp.rewards)[:, same]
    return ope.TabularMDP(mdp.transitions[:, same], rewards, mdp.gamma, start=mdp.start.to_numpy())


def cells() -> list[tuple[Any, ...]]:
    """Each design's name, MDP, sizes and horizon, and whether tailoring helps."""
    return [
        ("no effect", three_columns((0, 0)), (200, 12), None, False),
        ("no effect", three_columns((0, 0)), (200, 12), 2, False),
        ("an effect in half the states", three_columns((0, 0.15)), (200, 12), None, False),
        ("an effect in half the states", three_columns((0, 0.15)), (200, 12), 1, False),
        ("a small effect everywhere", three_columns((0.02, 0.02)), (200, 12), None, False),
        ("six states, all tied", all_tied(ope.designs.unique()), (100, 25), None, False),
        ("a line of ten levels, all tied", all_tied(structured.line(0)), (100, 30), None, False),
        ("hidden fatigue", non_markov.fatigue(), (100, 30), 1, False),
        ("participants differ", non_markov.participants_differ(), (349, 15), 2, False),
        ("trend", non_markov.trend(), (50, 30), 3, False),
        ("an effect of -0.15 or 0.15", moderated(), (200, 12), None, True),
        ("an effect of -0.15 or 0.15", moderated(), (200, 12), 1, True),
    ]


def one_trial(
    run: int, seed: int, mdp: ope.TabularMDP, sizes: tuple[int, int], horizon: int | None
) -> list[dict[str, Any]]:
    data = mdp.sample(*sizes, seed=100_000 * seed + run)
    options = {"horizon": horizon, "n_repeats": 1, "n_jobs": 1, "progress": False}
    table = ope.tailoring_gain(data, mdp.gamma, seed=run, **options)
    return [{"rejects": table.loc["all", "p_value"] < 0.05}]


def run(n_runs: int, seed: int) -> pd.DataFrame:
    rows = [
        {"design": name, "n_episodes": sizes[0], "length": sizes[1], "helps": helps}
        | {"method": str(horizon or "none")}
        | dict(repeat(one_trial, n_runs, seed, mdp, sizes, horizon).mean())
        for name, mdp, sizes, horizon, helps in cells()
    ]
    return pd.DataFrame(rows)


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {"design": "design", "n_episodes": "N", "length": "L", "method": "horizon"}
    headings |= {"helps": "tailoring helps", "rejects": "rejects at 0.05"}
    return select(frame.assign(helps=frame["helps"].map({True: "yes", False: "no"})), headings)


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    """The test's highest size, and its lowest power."""
    rows = frame.assign(
        horizon=np.where(frame["method"] == "none", "none", "1 to 3"),
        size=frame["rejects"].mask(frame["helps"]),
        power=frame["rejects"].where(frame["helps"]),
    )
    return condense(rows, "horizon", {"size": ("size", "max"), "power": ("power", "min")})
