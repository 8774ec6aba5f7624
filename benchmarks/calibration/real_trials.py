"""The default NSAVE and a fixed policy on trials that are not tidy, all simulated."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import pyopeinf as ope
from benchmarks.calibration._study import (
    SILENT,
    WARNED,
    condense,
    coverages,
    simulate,
    stack,
)

N_RUNS = 300
SIX = ope.designs.unique()
TRANSITIONS, REWARDS = SIX.transitions, SIX.rewards.to_numpy()
# From 0 for the state of the lowest optimal value to 1 for that of the highest.
RANK = SIX.optimal_q().max(axis=1).rank().to_numpy() / 5 - 0.2
DROPOUT = 0.15 * (1 - RANK)


class Discouraged(ope.TabularMDP):
    """After each reward of 0, a participant leaves with probability 0.15."""

    def sample(
        self, n_episodes: int, length: int, *, seed: int = 0, **options: Any
    ) -> ope.Episodes:
        full = super().sample(n_episodes, length, seed=seed, **options)
        log, rng = full._log, np.random.default_rng([seed, 1])
        leaves = (log.reward == 0) & (rng.random(log.n_transitions) < 0.15)
        earlier = np.cumsum(leaves) - leaves
        kept = earlier == np.repeat(earlier[log.offsets[:-1]], log.lengths())
        names = ("state", "action", "reward", "next_state", "features", "next_features")
        columns = {name: getattr(log, name)[kept] for name in names}
        offsets = np.r_[0, np.cumsum(kept)][log.offsets]
        log = replace(log, offsets=offsets, **columns)
        return ope.Episodes(log, full._labels, full._ids, simulated=True)


def terminal(gamma: float) -> ope.TabularMDP:
    """Each decision ends the episode with a probability from 0.05 to 0.3."""
    ending = np.column_stack([0.05 + 0.15 * RANK, 0.3 - 0.15 * RANK])
    transitions = TRANSITIONS * (1 - ending)[:, :, None]
    return ope.TabularMDP(transitions, REWARDS, gamma, start=SIX.start, terminates=True)


def slow_start() -> ope.TabularMDP:
    """Everyone starts in the worst state, and stays put at 60% of decisions."""
    transitions = 0.4 * TRANSITIONS + 0.6 * np.eye(6)[:, None]
    return ope.TabularMDP(transitions, REWARDS, 0.7, start=np.eye(6)[RANK.argmin()])


def unavailable() -> ope.TabularMDP:
    """At each decision, a participant is unavailable with probability 0.2."""
    transitions = np.tile(np.concatenate([0.8 * TRANSITIONS, 0.2 * TRANSITIONS], axis=2), (2, 1, 1))
    rewards, available = np.tile(REWARDS, (2, 1)), np.arange(12) < 6
    return ope.TabularMDP(transitions, rewards, 0.7, available=available, default_action=0)


def step_counts() -> ope.TabularMDP:
    """Means from 4,000 to 6,000, and lognormal noise with a standard deviation near 4,300."""
    quantiles = ndtri((np.arange(100_000) + 0.5) / 100_000)
    noise = 1_200 * np.exp(1.2 * quantiles)
    return ope.TabularMDP(TRANSITIONS, 3_500 + 3_000 * REWARDS, 0.7, noise=noise)


def cells() -> Iterable[tuple[Any, ...]]:
    """Each design's name, MDP, sizes, options for the trial, and options for the estimators."""
    by_state = np.column_stack([0.25 + 0.5 * RANK, 0.75 - 0.5 * RANK])
    observational = ope.TabularMDP(TRANSITIONS, REWARDS, 0.7, behavior=by_state)
    leaving = {"dropout": DROPOUT}
    return [
        ("dropout by outcome", Discouraged(TRANSITIONS, REWARDS, 0.7), (100, 30), leaving, {}),
        ("terminal", terminal(0.9), (100, 30), {}, {}),
        ("terminal, gamma = 1", terminal(1.0), (100, 30), {}, {}),
        ("non-stationary start", slow_start(), (100, 10), {}, {}),
        ("20% unavailable", unavailable(), (100, 20), {}, {}),
        ("37 by 200, heavy tails", step_counts(), (37, 200), {}, {}),
        ("estimated behavior", observational, (100, 20), {"known_behavior": False}, {}),
        ("pooled start, dropout", slow_start(), (100, 30), leaving, {"start": "pooled"}),
    ]


def run_cell(
    name: str,
    mdp: ope.TabularMDP,
    sizes: tuple[int, ...],
    trial: dict[str, Any],
    options: dict[str, Any],
    n_runs: int,
    seed: int,
) -> pd.DataFrame:
    cell = partial(simulate, {name: mdp}, return_replications=True, **trial)
    settings = (*sizes, n_runs, seed)
    learned = cell(partial(ope.NSAVE, **options), *settings, optimum_interval=True)[1]
    fixed = partial(ope.PolicyValue, policy=mdp.optimal_policy().to_numpy(), **options)
    forms = {"`PolicyValue`": fixed, "with one split": partial(fixed, n_repeats=1)}
    return coverages(stack([learned, cell(forms, *settings)[1]]))


def run(n_runs: int, seed: int) -> pd.DataFrame:
    return stack(run_cell(*cell, n_runs, seed) for cell in cells())


def table(frame: pd.DataFrame) -> pd.DataFrame:
    return frame


def summary(frame: pd.DataFrame) -> pd.DataFrame:
    lowest = frame.assign(
        coverage=frame[["conf_int", "lower_bound", "optimum_interval"]].min(axis=1)
    )
    wide = lowest.pivot_table("coverage", "design", "estimator", aggfunc="min", sort=False)
    return wide.reset_index().merge(condense(frame, "design", WARNED | SILENT))
