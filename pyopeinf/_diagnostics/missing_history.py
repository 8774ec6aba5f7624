"""Which of the columns that `add_history` can make the state lacks most."""

import re

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import thresholds
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._diagnostics.assumptions import mean_earlier_reward, outcomes_of, rows_with_past
from pyopeinf._diagnostics.dependence import slope_tests

_MADE_BY_HISTORY = re.compile(r".*_(lag\d+|sum\d+|mean)")


def most_helpful(log: Log, labels: Labels, values: Floats, next_values: Floats) -> str | None:
    """Name the history that explains most of an outcome, given the state and action."""
    outcomes, reward = outcomes_of(log, next_values), repr(labels.reward_column)
    explained: dict[str, float] = {}
    lags: dict[int, float] = {}
    for depth in range(1, thresholds.DEEPEST_LAG + 1):
        rows = rows_with_past(log, depth)
        candidates = {"action": log.action[rows - depth].astype(np.float64)}
        if depth == 1:
            candidates[f"the previous {reward} (lags)"] = log.reward[rows - 1]
            candidates[f"the running mean of {reward} (means)"] = mean_earlier_reward(log, rows)
            for name, column in _state_columns(log, labels, values).items():
                candidates[f"the previous {name!r} (lags)"] = column[rows - 1]
        if depth == thresholds.HISTORY_SUMMED:
            recent = np.sum([log.reward[rows - lag] for lag in range(1, depth + 1)], axis=0)
            candidates[f"the sum of the last {depth} values of {reward} (sums)"] = recent
        for _, name, test, share in slope_tests(log, rows, outcomes, candidates):
            if abs(test.statistic) > thresholds.HISTORY_EVIDENT_ERRORS:
                explained[name] = max(explained.get(name, 0.0), share)
        if "action" in explained:
            lags[depth] = explained.pop("action")
    if lags:
        depth, action = max(lags), repr(labels.action_column)
        which = f"last {depth} values of {action}" if depth > 1 else f"previous {action}"
        # Randomized actions are nearly independent, so the shares of their lags add up.
        explained[f"the {which} (lags)"] = sum(lags.values())
    return max(explained, key=lambda name: explained[name], default=None)


def _state_columns(log: Log, labels: Labels, values: Floats) -> dict[str, Floats]:
    """Return the state's columns, by transition. A label stands for its states' mean value."""
    columns = dict(zip(labels.feature_columns, log.features.T, strict=True))
    levels = {name: x.astype(np.intp) for name, x in columns.items() if labels.coded_levels(name)}
    for j, name in enumerate(labels.state_columns):
        column = labels.state_index().get_level_values(j)
        levels[name] = column.factorize(use_na_sentinel=False)[0][log.state]
    for name, level in levels.items():
        columns[name] = (np.bincount(level, values) / np.maximum(np.bincount(level), 1))[level]
    # A lag of a lag is better named as a deeper lag.
    return {name: x for name, x in columns.items() if not _MADE_BY_HISTORY.fullmatch(str(name))}
