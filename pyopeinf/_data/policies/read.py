"""Users' policies, tables and start laws, as arrays over the codes."""

from collections import namedtuple
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data import tables
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.numerals import watch_comparisons
from pyopeinf._data.policies.rule import Rule
from pyopeinf._data.policies.states import state_frame
from pyopeinf._data.policies.tree import tree_policy
from pyopeinf._data.sources import as_pandas
from pyopeinf._data.values import Lookup, is_number, listing, show
from pyopeinf._errors import DataError, DataWarning, warn

_COLLECTIONS = (Mapping, pd.Series, list, tuple, range, np.ndarray, pd.Index, pd.Categorical)


def policy_table(labels: Labels, available: Bools, policy: Any, name: str = "policy") -> Floats:
    """The (S, A) probabilities of a policy that depends on the discrete state alone."""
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
    elif not _is_collection(policy) or _is_action_law(labels, policy, needed, name):
        table = np.tile(_choices(labels, [policy], name), (len(needed), 1))
    else:
        table = _from_entries(labels, policy, needed, name)
    return tables.as_distributions(table, available, name, labels.states)


def state_action_table(data: Episodes, table: Any, name: str) -> Floats:
    """A user's (S, A) table of finite numbers. An action that is not available may be missing."""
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


def _is_action_law(labels: Labels, policy: Any, needed: Bools, name: str) -> bool:
    """Whether this is one set of action probabilities, rather than an action for each state."""
    labelled = isinstance(policy, Mapping | pd.Series)
    values = [value for _, value in policy.items()] if labelled else list(policy)
    actions = Lookup(labels.actions)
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
    law = tables.action_vector(labels, policy, name)
    if floats and (by_state[needed] != law).any():
        _warn_of_two_readings(labels, values, law, name)
    return False


def _warn_of_two_readings(labels: Labels, values: list[Any], law: Floats, name: str) -> None:
    meaning, cure = "the same probabilities in every state", "a states-by-actions table"
    if law.max() == 1:
        action = show(labels.actions[law.argmax()])
        meaning, cure = f"probabilities that always give action {action}", f"just {action}"
    warn(
        f"{name} reads two ways. Its numbers ({listing(values)}) are taken as an action for each "
        f"state, not as {meaning}. For the probabilities, give {cure}. For the actions, write "
        "them as integers or text.",
        DataWarning,
    )


def _choices(labels: Labels, choices: list[Any], name: str) -> Floats:
    """A row of probabilities for each choice: an action, or probabilities of actions."""
    actions = Lookup(labels.actions)
    table = np.zeros((len(choices), len(labels.actions)))
    for row, choice in enumerate(choices):
        if _is_collection(choice):
            table[row] = tables.action_vector(labels, choice, name)
            continue
        code = actions.find(choice[()] if isinstance(choice, np.ndarray) else choice)
        if code < 0:
            raise tables.unknown_action(labels, choice, name)
        table[row, code] = 1.0
    return table


def _from_entries(labels: Labels, policy: Any, needed: Bools, name: str) -> Floats:
    if isinstance(policy, Mapping | pd.Series):
        entries = [entry for _, entry in policy.items()]
        rows = tables.rows_by_label(labels, tables.keys_of(policy, labels), needed, name)
    else:
        entries = list(policy)
        rows = tables.rows_by_position(labels, len(entries), name)
    table = np.zeros((len(needed), len(labels.actions)))
    table[needed] = _choices(labels, [entries[row] for row in rows[needed]], name)
    return table


def _from_frame(labels: Labels, frame: pd.DataFrame, needed: Bools, name: str) -> Floats:
    """A frame of probabilities, or one with a single column of actions."""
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
        states: list[Any] = [space.states[row] for row in space.position[needed]]
        compared: list[str] = []
        states = [watch_comparisons(state, compared) for state in states]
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
    """A named tuple that a column's name indexes too, since not every name is an identifier."""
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
    allowed = available[states.codes]
    answer = _answer_in_order(policy, state_frame(labels, states), name)
    if isinstance(answer, pd.DataFrame):
        values = tables.as_floats(answer, name)
        table = tables.by_action(labels, list(answer.columns), values, name, probabilities=True)
    elif np.ndim(answer) == 0:
        table = np.tile(_choices(labels, [answer], name), (len(states), 1))
    elif np.ndim(answer) == 1:
        table = _one_hot(labels, answer, name)
    else:
        table = tables.as_floats(answer, name)
    if table.shape != shape:
        raise DataError(
            f"{name} was given {shape[0]} states and returned the shape {np.shape(answer)}. "
            f"Return an action for each row, or a table of {shape[0]} by {shape[1]} probabilities."
        )
    return tables.as_distributions(table, allowed, name, None)


def _answer_in_order(policy: Callable[[Any], Any], frame: pd.DataFrame, name: str) -> Any:
    rows = frame.index
    try:
        answer = policy(frame)
    except ValueError as error:
        if "truth value" not in str(error):
            raise
        raise DataError(
            f"{name} treats a column as one value. With features, a function gets a frame of many "
            "states at once: write np.where(rows.x > 0, a, b) in place of `a if x > 0 else b`."
        ) from error
    if isinstance(answer, pd.Series | pd.DataFrame) and answer.index.sort_values().equals(rows):
        return answer.sort_index()  # the function may have sorted or grouped the rows
    return answer


def _one_hot(labels: Labels, actions: Any, name: str) -> Floats:
    codes: Ints
    codes, distinct = pd.factorize(pd.Series(actions), use_na_sentinel=False)
    return _choices(labels, list(distinct), name)[codes]
