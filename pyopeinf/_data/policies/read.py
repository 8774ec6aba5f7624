"""Users' policies and tables, as arrays over the codes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data import tables
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.answers import from_choices, is_several
from pyopeinf._data.policies.functions import read_function, tabulate
from pyopeinf._data.policies.reuse import Assignments, shares_decisions
from pyopeinf._data.policies.rule import Rule, checksum
from pyopeinf._data.sources import as_pandas
from pyopeinf._data.values import Lookup, is_number, listing, show
from pyopeinf._errors import CoverageWarning, DataError, DataWarning, warn


def read_policy(data: Episodes, policy: Any, name: str) -> Floats | Callable[[States], Floats]:
    """Read a user's policy as (S, A) probabilities, or as a function if it may read more."""
    labels, available = data._labels, data._log.available
    if isinstance(policy, Rule) and _was_learned_from(policy, data):
        warn(
            f"{name} is a rule that was learned from these same episodes, or from some of their "
            "decisions, so its estimate is optimistic and its interval may miss. That holds for "
            "another outcome too. Evaluate it on new episodes, or report the intervals of the fit "
            "that learned it.",
            CoverageWarning,
        )
    if isinstance(policy, Rule) and data._log.has_features:
        return policy._as_policy(labels, available, name)
    if callable(policy):
        read = read_function(data, policy, name)
        return np.ascontiguousarray(read) if isinstance(read, np.ndarray) else read
    return np.ascontiguousarray(policy_table(labels, available, policy, name))


def _was_learned_from(rule: Rule, data: Episodes) -> bool:
    if rule._learned_from == checksum(data._log):
        return True
    codes = Lookup(data._labels.actions).find_all(rule._labels.actions)
    return bool(rule._assignments) and shares_decisions(
        Assignments(*rule._assignments), codes, data
    )


def policy_in_words(labels: Labels, available: Bools, policy: Any) -> str:
    """Describe what `read_policy` returned, for a summary."""
    if isinstance(policy, np.ndarray):
        always = (policy[available.sum(axis=1) > 1] == 1).all(axis=0)
        if always.any():
            return f"always {show(labels.actions[always.argmax()])}"
    return "your policy"


def policy_table(labels: Labels, available: Bools, policy: Any, name: str = "policy") -> Floats:
    """Return the (S, A) probabilities of a policy that depends on the discrete state alone."""
    needed, policy = available.sum(axis=1) > 1, as_pandas(policy)
    if isinstance(policy, Rule):
        states = States(np.arange(len(needed)), np.empty((len(needed), 0)))
        table = policy._as_policy(labels, available, name)(states)
    elif callable(policy):
        table = tabulate(labels, available, policy, name)
    elif isinstance(policy, pd.DataFrame):
        table = _from_frame(labels, policy, needed, name)
    elif isinstance(policy, np.ndarray) and policy.ndim > 1:
        table = tables.align_table(labels, policy, needed, name, probabilities=True)
    elif not is_several(labels, policy) or _is_action_distribution(labels, policy, needed, name):
        table = np.tile(from_choices(labels, [policy], name), (len(needed), 1))
    else:
        table = _from_entries(labels, policy, needed, name)
    return tables.as_distributions(table, available, name, labels.states)


def state_action_table(data: Episodes, table: Any, name: str) -> Floats:
    """Read an (S, A) table of finite numbers. An action that is not available may be missing."""
    labels, available = data._labels, data._log.available
    needed = np.ones(len(available), np.bool_)
    values = tables.align_table(labels, as_pandas(table), needed, name, probabilities=False)
    values[~np.isfinite(values) & ~available] = 0.0
    if not np.isfinite(values).all():
        state, action = np.argwhere(~np.isfinite(values))[0]
        raise DataError(
            f"{name} is {values[state, action]} for state {show(labels.states[state])} and "
            f"action {show(labels.actions[action])}. Give a finite number."
        )
    return values


def _is_action_distribution(labels: Labels, policy: Any, needed: Bools, name: str) -> bool:
    """Say whether this is one set of action probabilities, and not an action for each state."""
    labelled = isinstance(policy, Mapping | pd.Series)
    values, actions = tables.values_of(policy), Lookup(labels.actions)
    if not all(is_number(v) and 0 <= v <= 1 for v in values):
        return False
    keys = actions.find_all(policy.keys()) >= 0 if labelled else None
    fits = len(values) == len(labels.actions) if keys is None else bool(keys.any())
    if not fits or (actions.find_all(values) < 0).any():
        return fits
    # Every number is an action too, as 0 and 1 often are.
    if abs(float(sum(values)) - 1) > tables.SUM_TOLERANCE or (keys is not None and not keys.all()):
        return False
    index = policy.index.name if isinstance(policy, pd.Series) else None
    if index is not None and index in (labels.action_column, *labels.state_columns):
        return index == labels.action_column
    if not labels.state_columns:
        return True
    floats = any(isinstance(value, float | np.floating) for value in values)
    try:
        by_state = _from_entries(labels, policy, needed, name)
    except DataError:
        # Whole numbers for too few states are more likely an unfinished map.
        return floats or (
            labelled and bool((tables.match_space(labels, list(policy.keys()))[1] < 0).all())
        )
    probabilities = tables.action_vector(labels, policy, name)
    if floats and (by_state[needed] != probabilities).any():
        _warn_of_two_readings(labels, values, probabilities, name)
    return False


def _warn_of_two_readings(labels: Labels, values: list[Any], chances: Floats, name: str) -> None:
    meaning, cure = "the same probabilities in every state", "a states-by-actions table"
    if chances.max() == 1:
        action = show(labels.actions[chances.argmax()])
        meaning, cure = f"probabilities that always give action {action}", f"just {action}"
    warn(
        f"{name} is ambiguous. Its numbers ({listing(values)}) are taken as an action for each "
        f"state, not as {meaning}. For the probabilities, give {cure}. For the actions, write "
        "them as integers or text.",
        DataWarning,
    )


def _from_entries(labels: Labels, policy: Any, needed: Bools, name: str) -> Floats:
    entries = tables.values_of(policy)
    if isinstance(policy, Mapping | pd.Series):
        rows = tables.rows_by_label(labels, tables.keys_of(policy, labels), needed, name)
    else:
        rows = tables.rows_by_position(labels, len(entries), name)
    table = np.zeros((len(needed), len(labels.actions)))
    table[needed] = from_choices(labels, [entries[row] for row in rows[needed]], name)
    return table


def _from_frame(labels: Labels, frame: pd.DataFrame, needed: Bools, name: str) -> Floats:
    """Read a frame of probabilities, or one with a single column of actions."""
    frame = tables.indexed_by_state(labels, frame)
    if frame.shape[1] == 1 and Lookup(labels.actions).find(frame.columns[0]) < 0:
        return _from_entries(labels, frame.iloc[:, 0], needed, name)
    return tables.align_table(labels, frame, needed, name, probabilities=True)
