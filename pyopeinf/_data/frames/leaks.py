"""Columns that cannot help to predict: they name the rows, or they follow from the decision."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants.pooled import MOST_LABELS
from pyopeinf._data.betting import FALSE_ALARM
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.values import is_number
from pyopeinf._errors import DataError, DataWarning, warn

_MANY_LABELS = 1_000
"""No trial can learn an effect for each of so many labels."""
_FEWEST_NAMES = 50
"""In a smaller table, a sound column may have a label for every other row."""
_ROWS_TO_A_STATE = 100
"""With so many rows for each of its labels, a large table of states is sound."""
_ROWS = 2_000
"""A function that holds in so many rows, spread over the log, is plain enough."""
_FEWEST_ROWS = 40
"""A strong baseline may put fewer rewards than this in exactly their order."""
_SAME_RANKS = 0.99
"""A rounded copy keeps this rank correlation, and a feature that a reward merely jumps at not."""


def check_many_labels(labels: Labels, n_rows: int) -> None:
    """Refuse such a feature, and warn of such a state column or covariate."""

    def fault(name: Any, levels: Sequence[Any], option: str) -> str:
        names_rows = len(levels) > max(_FEWEST_NAMES, n_rows / 2)
        if not names_rows and len(levels) < _MANY_LABELS:
            return ""
        return (
            f"Column {name!r}, given as {option}, has {len(levels):,} labels in {n_rows:,} rows, "
            + ("so it nearly identifies the rows" if names_rows else "which is too many")
            + ". Little can be learned about each label. Group them into a few, give numbers if "
            "they measure something, or leave the column out."
        )

    for name in labels.feature_columns:
        if text := fault(name, labels.coded_levels(name), "features"):
            raise DataError(text)
    for name in labels.covariate_columns:
        levels = labels.coded_levels(name)
        text = fault(name, levels, "covariates")
        if len(levels) > MOST_LABELS:
            text = (
                f"Column {name!r}, given as covariates, has {len(levels):,} labels, and the limit "
                f"is {MOST_LABELS}, so the fitted models leave it out and do not adjust for it. "
                "Group the labels into a few, or give numbers if they measure something."
            )
        if text and not labels.type_of(name).ordered:
            warn(text, DataWarning)
    for name in labels.state_columns:
        levels = tuple(set(labels.state_values(name)))
        is_sparse = n_rows < _ROWS_TO_A_STATE * len(levels) and not all(map(is_number, levels))
        if is_sparse and (text := fault(name, levels, "state")):
            warn(text, DataWarning)


def warn_of_leaks(log: Log, labels: Labels) -> None:
    """Warn of a feature or a covariate that is a function of the row's own reward or action."""
    if not (labels.feature_columns or labels.covariate_columns):
        return
    has_choice = log.has_choice[log.state]
    steps, every = log.steps(), np.arange(log.n_transitions)
    for option, names, matrix in (
        ("features", labels.feature_columns, log.features),
        ("covariates", labels.covariate_columns, log.covariates),
    ):
        for name, x in zip(names, matrix.T, strict=True):
            blank = np.isnan(x)
            seen, chosen = _some(every[~blank]), _some(every[~blank & has_choice])
            if name == labels.reward_column or _is_function(x[seen], steps[seen]):
                continue  # The first has its own warning, and the schedule is known beforehand.
            is_label, free = bool(labels.coded_levels(name)), _some(every[has_choice])
            seen = _some(every[~blank & ~np.isnan(log.reward)])
            if _recodes(x[chosen], log.action[chosen]) or _recodes(blank[free], log.action[free]):
                _warn(name, option, "action", labels.action_column)
            elif _is_outcome(x[seen], log.reward[seen], is_label, option == "features"):
                _warn(name, option, "reward", labels.reward_column)


def _warn(name: Any, option: str, role: str, column: Any) -> None:
    warn(
        f"Column {name!r}, given as {option}, is a copy or a function of the {role} {column!r} in "
        "the same row. Unless it really was known before the decision, it biases the estimates, "
        "and the intervals may miss. Leave it out, or give its value at the previous decision.",
        DataWarning,
    )


def _some(rows: Ints) -> Ints:
    return rows[:: len(rows) // _ROWS + 1]


def _is_function(values: Any, of: Any) -> bool:
    order = np.argsort(of, kind="stable")
    values, of = values[order], of[order]
    return not ((values[1:] != values[:-1]) & (of[1:] == of[:-1])).any() and (
        # Where few values repeat, anything is a function of them.
        2 * int(np.count_nonzero(of[1:] != of[:-1])) < len(of)
    )


def _starts_a_run(x: Any, y: Any) -> Bools:
    return np.append(True, (x[1:] != x[:-1]) | (y[1:] != y[:-1]))[: len(x)]


def _is_beyond_chance(x: Any, y: Any) -> bool:
    """Say whether a shuffled x could hardly line up with y. A run of equal rows counts once."""
    x = x[_starts_a_run(x, y)]
    counts = np.unique(x, return_counts=True)[1]
    # The shares are estimated and a recoding may take many forms, so the bar is doubled.
    return bool(np.sum(counts * np.log(counts / max(len(x), 1))) < 2 * np.log(FALSE_ALARM))


def _recodes(x: Any, y: Any) -> bool:
    return _is_function(x, y) and _is_beyond_chance(x, y)


def _is_outcome(x: Floats, reward: Floats, is_label: bool, is_feature: bool) -> bool:
    """A reward may well be a function of the state, so a feature must match it one to one."""
    if len(x) < _FEWEST_ROWS or not (_is_beyond_chance(x, reward) and _is_beyond_chance(reward, x)):
        return False
    # One stage at which both are 0, as in a trial with a final outcome, is no evidence.
    values, counts = np.unique(reward, return_counts=True)
    others = reward != values[counts.argmax()]
    # Every trait is a function of an end-of-study outcome that only its own episode repeats.
    runs = _starts_a_run(x, reward)
    is_function = _is_function(x[runs], reward[runs]) and _is_function(x[others], reward[others])
    if is_function and (not is_feature or _is_function(reward, x)):
        return True
    if is_label and 2 * len(np.unique(x)) > len(x):
        return False  # Labels that hardly repeat can be put in any order.
    if is_label:  # Labels that cut the reward into ranges are put in the order of those ranges.
        x = pd.Series(reward).groupby(x).transform("mean").to_numpy()
    for signed in (x, -x):
        order = np.lexsort((signed, reward))
        dx, dy = np.diff(signed[order]), np.diff(reward[order])
        if (dx < 0).any():
            continue
        if is_feature and not is_label:
            ranks = pd.DataFrame({"x": signed, "y": reward}).corr("spearman")
            return bool(ranks.iloc[0, 1] > _SAME_RANKS)
        # Two flags are in order whenever one implies the other, as sound ones may.
        return not dx[dy == 0].any() or not (is_feature or dy[dx == 0].any())
    return False
