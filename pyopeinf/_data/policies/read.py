"""Users' policies and tables, as arrays over the codes."""

from collections import namedtuple
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data import tables
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.numerals import watch_comparisons
from pyopeinf._data.policies.rule import Rule, checksum
from pyopeinf._data.policies.states import state_frame
from pyopeinf._data.policies.tree import tree_policy
from pyopeinf._data.sources import as_pandas
from pyopeinf._data.values import Lookup, is_number, listing, show
from pyopeinf._errors import CoverageWarning, DataError, DataWarning, warn
from pyopeinf._messages import message

_COLLECTIONS = (Mapping, pd.Series, list, tuple, range, np.ndarray, pd.Index, pd.Categorical)


def read_policy(data: Episodes, policy: Any, name: str) -> Floats | Callable[[States], Floats]:
    """Read a user's policy as (S, A) probabilities, or as a function if it may read features."""
    labels, available = data._labels, data._log.available
    if isinstance(policy, Rule) and policy._learned_from == checksum(data._log):
        warn(
            f"{name} is a rule that was learned from these same episodes, so its estimate is "
            "optimistic and its interval may miss. Evaluate it on new episodes, or report the "
            "intervals of the fit that learned it.",
            CoverageWarning,
        )
    if isinstance(policy, Rule) and data._log.has_features:
        return tree_policy(policy._root, labels, available, name)
    if callable(policy) and data._log.has_features:
        return partial(call_on_frame, labels, available, policy, name)
    return np.ascontiguousarray(policy_table(labels, available, policy, name))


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
        table = tree_policy(policy._root, labels, available, name)(states)
    elif callable(policy):
        table = _tabulate(labels, policy, needed, name)
    elif isinstance(policy, pd.DataFrame):
        table = _from_frame(labels, policy, needed, name)
    elif isinstance(policy, np.ndarray) and policy.ndim > 1:
        table = tables.align_table(labels, policy, needed, name, probabilities=True)
    elif not _is_collection(policy) or _is_action_distribution(labels, policy, needed, name):
        table = np.tile(_choices(labels, [policy], name), (len(needed), 1))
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


def _is_collection(value: Any) -> bool:
    return isinstance(value, _COLLECTIONS) and getattr(value, "ndim", 1) > 0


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
        f"{name} reads two ways. Its numbers ({listing(values)}) are taken as an action for each "
        f"state, not as {meaning}. For the probabilities, give {cure}. For the actions, write "
        "them as integers or text.",
        DataWarning,
    )


def _choices(labels: Labels, choices: list[Any], name: str) -> Floats:
    """Make a row of probabilities from each choice, which is an action or its probabilities."""
    actions = Lookup(labels.actions)
    table = np.zeros((len(choices), len(labels.actions)))
    for row, choice in enumerate(choices):
        if _is_collection(choice):
            table[row] = tables.action_vector(labels, choice, name)
        elif (code := actions.find(choice[()] if isinstance(choice, np.ndarray) else choice)) >= 0:
            table[row, code] = 1.0
        else:
            raise tables.unknown_action(labels, choice, name)
    return table


def _from_entries(labels: Labels, policy: Any, needed: Bools, name: str) -> Floats:
    entries = tables.values_of(policy)
    if isinstance(policy, Mapping | pd.Series):
        rows = tables.rows_by_label(labels, tables.keys_of(policy, labels), needed, name)
    else:
        rows = tables.rows_by_position(labels, len(entries), name)
    table = np.zeros((len(needed), len(labels.actions)))
    table[needed] = _choices(labels, [entries[row] for row in rows[needed]], name)
    return table


def _from_frame(labels: Labels, frame: pd.DataFrame, needed: Bools, name: str) -> Floats:
    """Read a frame of probabilities, or one with a single column of actions."""
    frame = tables.indexed_by_state(labels, frame)
    if frame.shape[1] == 1 and Lookup(labels.actions).find(frame.columns[0]) < 0:
        return _from_entries(labels, frame.iloc[:, 0], needed, name)
    return tables.align_table(labels, frame, needed, name, probabilities=True)


def _tabulate(labels: Labels, policy: Callable[[Any], Any], needed: Bools, name: str) -> Floats:
    """Call a function on each state in which there is a choice.

    It gets the state as the user defined it. One that fails on that is tried on the other form,
    with availability or without.
    """
    spaces = tables.state_spaces(labels)
    failures = []
    for space in reversed(spaces) if labels.availability_added else spaces:
        compared: list[str] = []
        states = [watch_comparisons(space.states[row], compared) for row in space.position[needed]]
        if len(space.columns) > 1:
            named = _state_type(space.columns)
            states = [named(*state) for state in states]
        try:
            choices = [policy(state) for state in states]
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            failures.append(error)
            continue
        if compared:
            warn(
                f"{name} compares the state {compared[0]!r}, which is text, with a number, and "
                "the two are never equal. Convert that column to numbers, or compare with text.",
                DataWarning,
            )
        table = np.zeros((len(needed), len(labels.actions)))
        table[needed] = _choices(labels, choices, name)
        return table
    raise failures[0]


def _state_type(columns: tuple[str, ...]) -> Any:
    """Make a named tuple that a column's name indexes too, since it may be no identifier."""
    base: Any = namedtuple("State", columns, rename=True)  # type: ignore[misc]

    def get(state: tuple[Hashable, ...], key: Any) -> Any:
        if isinstance(key, str):
            key = {column: i for i, column in enumerate(columns)}[key]
        return tuple.__getitem__(state, key)

    return type("State", (base,), {"__getitem__": get, "__slots__": ()})


def call_on_frame(
    labels: Labels, available: Bools, policy: Callable[[Any], Any], name: str, states: States
) -> Floats:
    shape = (len(states), len(labels.actions))
    if not len(states):
        return np.zeros(shape)
    answer = _answer_in_order(policy, state_frame(labels, states), name)
    if isinstance(answer, pd.DataFrame):
        values = tables.as_floats(answer, name)
        table = tables.by_action(labels, list(answer.columns), values, name, probabilities=True)
    elif np.ndim(answer) == 0:
        table = np.tile(_choices(labels, [answer], name), (len(states), 1))
    elif np.ndim(answer) == 1:
        codes, distinct = pd.factorize(pd.Series(answer), use_na_sentinel=False)
        table = _choices(labels, list(distinct), name)[codes]
    else:
        table = tables.as_floats(answer, name)
    if table.shape != shape:
        raise DataError(
            message(
                "{name} was given {n} states and returned the {shape}. Return an action for each "
                "row, or a table of {n} by {n_actions} probabilities.",
                name=name,
                n=len(states),
                shape=tables.shape_in_words(np.shape(answer)),
                n_actions=len(labels.actions),
            )
        )
    return tables.as_distributions(table, available[states.codes], name, None)


def _answer_in_order(policy: Callable[[Any], Any], frame: pd.DataFrame, name: str) -> Any:
    rows = frame.index
    try:
        answer = policy(frame)
    except ValueError as error:
        if "truth value" not in str(error):
            raise
        raise DataError(
            message(
                "{name} treats a column as one value. With features, a function gets a frame of "
                "many states at once: write {cure}.",
                name=name,
                cure=message(
                    "np.where(rows.x > 0, a, b) in place of `a if x > 0 else b`",
                    in_r="ifelse(s$x > 0, a, b) in place of `if (s$x > 0) a else b`",
                ),
            )
        ) from error
    if isinstance(answer, pd.Series | pd.DataFrame) and answer.index.sort_values().equals(rows):
        return answer.sort_index()  # The function may have sorted or grouped the rows.
    return answer
