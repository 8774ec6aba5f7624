"""Size and power of the checks of time-homogeneity and of the Markov property."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyopeinf as ope
from benchmarks.calibration import real_trials
from benchmarks.calibration._study import (
    select,
    simulate,
    stack,
)

N_RUNS = 500
CHECKS = {"time-homogeneity": "time", "Markov property": "markov"}


class Shifted(ope.TabularMDP):
    """The six-state MDP, with each reward drawn again after `shift` is added to its mean."""

    def __init__(self, shift: Callable[[np.ndarray, np.random.Generator], np.ndarray]) -> None:
        super().__init__(real_trials.TRANSITIONS, real_trials.REWARDS, 0.7)
        self.shift = shift

    def sample(
        self, n_episodes: int, length: int, *, seed: int = 0, **options: Any
    ) -> ope.Episodes:
        data = super().sample(n_episodes, length, seed=seed, **options)
        log, rng = data._log, np.random.default_rng([seed, 1])
        states = log.state.reshape(n_episodes, length)
        means = real_trials.REWARDS[log.state, log.action] + self.shift(states, rng).ravel()
        log = replace(log, reward=(rng.random(len(means)) < means).astype(np.float64))
        return ope.Episodes(log, data._labels, data._ids, simulated=True)


def trend(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mean falls by 0.15 from the first decision to the last."""
    return np.tile(np.linspace(0.075, -0.075, states.shape[1]), (len(states), 1))


def hidden_lag(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mean is 0.15 higher after the best state than after the worst."""
    shift = np.zeros(states.shape)
    shift[:, 1:] = 0.15 * (real_trials.RANK[states[:, :-1]] - 0.5)
    return shift


def heterogeneity(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Half of the participants have means 0.1 higher, and half 0.1 lower."""
    return np.tile(rng.choice([-0.1, 0.1], (len(states), 1)), (1, states.shape[1]))


def strata() -> ope.TabularMDP:
    """A state that never changes, and that about two participants share."""
    stays = np.repeat(np.eye(100)[:, None], 2, axis=1)
    return ope.TabularMDP(stays, np.full((100, 2), 0.4), 0.7, start=np.full(100, 0.01))


def cells() -> Iterable[tuple[Any, ...]]:
    """Each design's name, MDP, sizes and options, and the check that should find fault."""
    leaving = real_trials.Discouraged(real_trials.TRANSITIONS, real_trials.REWARDS, 0.7)
    return [
        ("six states", ope.designs.unique(), (100, 25), {}, "none"),
        ("rare rewards", ope.designs.rare_rewards(), (349, 15), {}, "none"),
        ("non-stationary start", real_trials.slow_start(), (100, 10), {}, "none"),
        ("dropout by outcome", leaving, (100, 30), {"dropout": real_trials.DROPOUT}, "none"),
        ("37 by 200, heavy tails", real_trials.step_counts(), (37, 200), {}, "none"),
        ("100 strata", strata(), (200, 30), {}, "none"),
        ("trend", Shifted(trend), (100, 25), {}, "time"),
        ("hidden lag", Shifted(hidden_lag), (100, 25), {}, "markov"),
        ("participants differ", Shifted(heterogeneity), (100, 25), {}, "markov"),
    ]


def p_values(results: ope.Results) -> dict[str, float]:
    checks = results.diagnostics().checks
    found = dict(zip(checks["check"], checks["check_p_value"], strict=True))
    return {short: found[name] for name, short in CHECKS.items()}


def run_cell(
    name: str,
    mdp: ope.TabularMDP,
    sizes: tuple[int, ...],
    trial: dict[str, Any],
    false: str,
    n_runs: int,
    seed: int,
) -> pd.DataFrame:
    # The checks do not depend on the estimator, so this is the cheapest.
    fit = partial(ope.PolicyValue, policy=mdp.behavior.to_numpy(), n_repeats=1, n_folds=2)
    options = {"parameter": "value", "record": p_values, "return_replications": True, **trial}
    frame, rows = simulate({name: mdp}, fit, *sizes, n_runs, seed, **options)
    rates = {
        f"{check}_{percent}": np.mean(rows[check] < percent / 100)
        for check in CHECKS.values()
        for percent in (5, 1)
    }
    kept = frame[["design", "n_episodes", "length"]]
    return kept.assign(false=false, **rates)


def run(n_runs: int, seed: int) -> pd.DataFrame:
    return stack(run_cell(*cell, n_runs, seed) for cell in cells())


def table(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {"design": "design", "n_episodes": "N", "length": "L", "false": "what is false"}
    headings |= {"time_5": "time, at 0.05", "time_1": "time, at 0.01"}
    headings |= {"markov_5": "Markov, at 0.05", "markov_1": "Markov, at 0.01"}
    words = {"none": "nothing"} | {short: name for name, short in CHECKS.items()}
    return select(frame.assign(false=frame["false"].map(words)), headings)


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    """The sound designs share a row, which has their highest rates."""
    is_sound = frame["false"] == "none"
    rows = table(frame).drop(columns=["N", "L", "what is false"])
    rows["design"] = frame["design"].mask(is_sound, f"{is_sound.sum()} sound designs")
    return rows.groupby("design", sort=False).max().reset_index()
