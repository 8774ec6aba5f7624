"""Tests of time-homogeneity and of the Markov property.

Under both, what follows a decision depends on its state and action alone. So within each such
cell, the reward and the next state's value should be unrelated to time and to the past.

Where no table gives the behavior policy, a third check asks whether it stayed the same over time.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.values import show
from pyopeinf._inference.clustered import slope_test, within_groups
from pyopeinf._kernels.counts import from_earlier_episodes

COLUMNS = ["check", "outcome", "covariate", "slope", "statistic", "p_value", "check_p_value"]
TIME, MARKOV, STEADY = "time-homogeneity", "Markov property", "steady behavior"

_ACTIONS_TESTED = 3
_IMAGINED = 1e-3  # so that the first episode in a cell is centered on all cells


def check_assumptions(
    log: Log, labels: Labels, state_value: Floats, next_values: Floats
) -> pd.DataFrame:
    """`next_values` has the value of each transition's next state."""
    episode = np.repeat(np.arange(log.n_episodes), log.lengths())
    cell = log.state.astype(np.int64) * log.n_actions + log.action
    outcomes = {"reward": log.reward, "next state's value": next_values}
    records = []
    for check, rows, covariates in _covariates(log, state_value, episode):
        groups, clusters = cell[rows], episode[rows]
        residuals = {name: _from_later(y[rows], groups, clusters) for name, y in outcomes.items()}
        for covariate, values in covariates.items():
            centered = _from_earlier(values, groups, clusters, imagined=_IMAGINED)
            for outcome, residual in residuals.items():
                if test := slope_test(residual, centered, clusters):
                    records.append((check, outcome, covariate, *test))
    if log.behavior is None:
        records += _behavior_trends(log, labels, episode)
    table = pd.DataFrame(records, columns=COLUMNS[:-1]).astype(dict.fromkeys(COLUMNS[3:-1], float))
    by_check = table.groupby("check")["p_value"]
    bonferroni = by_check.transform("min") * by_check.transform("size")
    return table.assign(check_p_value=np.minimum(bonferroni, 1.0))


def _from_earlier(values: Floats, groups: Ints, episodes: Ints, imagined: float) -> Floats:
    """Departures from the group's mean in earlier episodes. Rounding error becomes exactly 0.

    An episode's own outcomes are its later covariates, so a mean that held them would make the two
    look related wherever a cell belongs to few episodes (Nickell 1981). With covariates centered
    on earlier episodes and outcomes on later ones, the two errors are independent.
    """
    out = np.zeros(len(values))
    if len(values) and within_groups(values, groups).any():
        sums = np.zeros((groups.max() + 1, 2))
        from_earlier_episodes(values - values.mean(), groups, episodes, imagined, sums, out)
        out[np.abs(out) <= 1e-9 * np.abs(values).max()] = 0.0
    return out


def _from_later(values: Floats, groups: Ints, episodes: Ints) -> Floats:
    return _from_earlier(values[::-1], groups[::-1].copy(), episodes[::-1].copy(), 0.0)[::-1]


def _behavior_trends(log: Log, labels: Labels, episode: Ints) -> Iterator[tuple[Any, ...]]:
    time = within_groups(log.steps().astype(np.float64), log.state)
    commonest = np.argsort(-np.bincount(log.action), kind="stable")[:-1]
    for action in commonest[:_ACTIONS_TESTED]:
        taken = within_groups((log.action == action).astype(np.float64), log.state)
        if test := slope_test(taken, time, episode):
            yield (STEADY, f"chance of action {show(labels.actions[action])}", "time", *test)


def _covariates(
    log: Log, state_value: Floats, episode: Ints
) -> Iterator[tuple[str, Ints | slice, dict[str, Floats]]]:
    """Each check, the rows that it uses, and its covariates on those rows."""
    steps = log.steps()
    yield TIME, slice(None), {"time": steps.astype(np.float64)}

    follows = (episode[1:] == episode[:-1]) & (np.diff(steps) == 1)
    rows = np.flatnonzero(follows) + 1
    first = log.offsets[episode[rows]]
    earlier = np.concatenate([[0.0], np.cumsum(log.reward - log.reward.mean())])
    yield (
        MARKOV,
        rows,
        {
            "previous reward": log.reward[rows - 1],
            "mean earlier reward": (earlier[rows] - earlier[first]) / (rows - first),
            "previous state's value": state_value[log.state[rows - 1]],
            "previous action's rank": log.action[rows - 1].astype(np.float64),
        },
    )
