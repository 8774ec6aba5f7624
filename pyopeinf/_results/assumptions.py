"""Tests of time-homogeneity and of the Markov property.

Under both, what follows a decision depends on its state and action alone. So within each such
cell, the reward and the next state's value should be unrelated to time and to the past.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._inference.clustered import slope_test, within_groups

COLUMNS = ["check", "outcome", "covariate", "slope", "statistic", "p_value", "check_p_value"]
TIME, MARKOV = "time-homogeneity", "Markov property"


def check_assumptions(log: Log, state_value: Floats) -> pd.DataFrame:
    episode = np.repeat(np.arange(log.n_episodes), log.lengths())
    cell = log.state.astype(np.int64) * log.n_actions + log.action
    outcomes = {
        "reward": log.reward,
        "next state's value": np.where(
            log.next_state == TERMINAL, 0.0, state_value[log.next_state]
        ),
    }
    records = []
    for check, rows, covariates in _covariates(log, state_value, episode):
        groups, clusters = cell[rows], episode[rows]
        residuals = {name: within_groups(y[rows], groups) for name, y in outcomes.items()}
        for covariate, values in covariates.items():
            centered = within_groups(values, groups)
            for outcome, residual in residuals.items():
                if test := slope_test(residual, centered, clusters):
                    records.append((check, outcome, covariate, *test))
    table = pd.DataFrame(records, columns=COLUMNS[:-1]).astype(dict.fromkeys(COLUMNS[3:-1], float))
    by_check = table.groupby("check")["p_value"]
    bonferroni = by_check.transform("min") * by_check.transform("size")
    return table.assign(check_p_value=np.minimum(bonferroni, 1.0))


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
