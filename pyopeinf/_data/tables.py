"""Users' tables over states and actions, aligned with the codes."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.labels import Labels, distinct_name
from pyopeinf._data.values import Lookup, listing, show
from pyopeinf._errors import DataError

SUM_TOLERANCE = 1e-6


class StateSpace(NamedTuple):
    """One way to name the states: in full, or without availability."""

    columns: tuple[str, ...]
    states: Sequence[Hashable]
    position: Ints
    """(S,). Where each full state is in `states`."""


def state_spaces(labels: Labels) -> list[StateSpace]:
    """The full states, then those without availability where that leaves any."""
    columns = labels.state_columns
    spaces = [StateSpace(columns, labels.states, np.arange(len(labels.states)))]
    if labels.available_column in columns and len(columns) > 1:
        keep = [i for i, column in enumerate(columns) if column != labels.available_column]
        full: Any = labels.states
        short = [tuple(s[i] for i in keep) if len(keep) > 1 else s[keep[0]] for s in full]
        codes = {state: code for code, state in enumerate(dict.fromkeys(short))}
        position = np.array([codes[state] for state in short])
        spaces.append(StateSpace(tuple(columns[i] for i in keep), list(codes), position))
    return spaces


def keys_of(table: Any, labels: Labels) -> list[Any]:
    """The state labels of a mapping, Series or frame. Named levels may come in any order."""
    if isinstance(table, Mapping):
        return list(table)
    index = table.index
    if isinstance(index, pd.MultiIndex) and set(index.names) <= set(labels.state_columns):
        index = index.reorder_levels([c for c in labels.state_columns if c in index.names])
    return list(index)


def indexed_by_state(labels: Labels, table: pd.DataFrame) -> pd.DataFrame:
    """Move any state columns into the index. An action may have the name of one of them."""
    columns, places = list(table.columns), {}
    for name in labels.state_columns:
        # As written by `distinct_name`, where the name was taken.
        found = [c for c in (distinct_name(name, [name]), name) if c in columns]
        is_action = found == [name] and columns.count(name) == 1 and name in labels.actions
        if found and not (is_action and _has_states(labels, table, name)):
            places[name] = columns.index(found[0])
    if not places:
        return table
    rest = table.iloc[:, [j for j in range(len(columns)) if j not in places.values()]]
    levels = [table.iloc[:, j].rename(name) for name, j in places.items()]
    return rest.set_axis(
        pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
    )


def _has_states(labels: Labels, table: pd.DataFrame, name: Any) -> bool:
    """Whether the states must be in the index already."""
    return name in table.index.names or set(table.columns) == set(labels.actions)


def match_space(labels: Labels, keys: Sequence[Any]) -> tuple[StateSpace, Ints]:
    """The space in which these labels are written, and their codes there (-1 if unknown)."""
    matches = [(space, Lookup(space.states).find_all(keys)) for space in state_spaces(labels)]
    return max(matches, key=lambda match: int((match[1] >= 0).sum()))


def rows_by_label(labels: Labels, keys: Sequence[Any], needed: Bools, name: str) -> Ints:
    """For each state, the position of its label in `keys`; -1 only where it is not needed."""
    space, codes = match_space(labels, keys)
    known = np.flatnonzero(codes >= 0)
    repeated = np.flatnonzero(np.bincount(codes[known]) > 1)
    if len(repeated):
        raise DataError(
            f"{name} lists state {show(space.states[repeated[0]])} more than once. "
            "Give each state once."
        )
    rows = np.full(len(space.states), -1)
    rows[codes[known]] = known
    rows = rows[space.position]
    absent = np.unique(space.position[needed & (rows < 0)])
    if len(absent):
        raise DataError(
            f"{name} has no entry for state {listing(space.states[s] for s in absent)} of "
            f"{listing(space.columns)}. It has entries for {listing(keys) or 'nothing'}. "
            "Give one for every state in the data."
        )
    return rows


def rows_by_position(labels: Labels, n_rows: int, name: str) -> Ints:
    """For each state, its row in an unlabelled array."""
    spaces = state_spaces(labels)
    for space in spaces:
        if len(space.states) == n_rows:
            return space.position
    sizes = " or, without availability, ".join(str(len(space.states)) for space in spaces)
    raise DataError(
        f"{name} has {n_rows} entries, but the number of states is {sizes}. Give one for each "
        "state, in the order of state_labels, or label them."
    )


def as_floats(values: Any, name: str) -> Floats:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers in a regular shape ({error}).") from None


def unknown_action(labels: Labels, action: Any, name: str) -> DataError:
    return DataError(
        f"{name} names the action {show(action)}, which is not in the data. "
        f"The actions are {listing(labels.actions, 12)}."
    )


def by_action(
    labels: Labels, keys: Sequence[Any], values: Floats, name: str, *, probabilities: bool
) -> Floats:
    """Put the last axis in the order of the actions. An absent probability is zero."""
    codes = Lookup(labels.actions).find_all(keys)
    known = codes >= 0
    if len(set(codes[known])) < known.sum():
        raise DataError(f"{name} lists an action more than once: {listing(keys, 12)}.")
    if probabilities:
        for column in np.flatnonzero(~known).tolist():
            if np.any(values[..., column] != 0):
                raise unknown_action(labels, keys[column], name)
    elif known.sum() < len(labels.actions):
        absent = [a for code, a in enumerate(labels.actions) if code not in codes]
        raise DataError(f"{name} has no column for action {listing(absent)}. Give one for each.")
    aligned = np.zeros((*values.shape[:-1], len(labels.actions)))
    aligned[..., codes[known]] = values[..., known]
    return aligned


def action_vector(labels: Labels, vector: Any, name: str, *, probabilities: bool = True) -> Floats:
    """One number per action, from a mapping, a Series or a sequence."""
    if isinstance(vector, Mapping | pd.Series):
        items = list(vector.items())
        values = as_floats([value for _, value in items], name)
        if values.ndim == 1:
            keys = [key for key, _ in items]
            return by_action(labels, keys, values, name, probabilities=probabilities)
    else:
        values = as_floats(vector, name)
    if values.shape != (len(labels.actions),):
        raise DataError(
            f"{name} must give one number for each of the {len(labels.actions)} actions "
            f"({listing(labels.actions)}), not an array of shape {values.shape}."
        )
    return values


def align_table(
    labels: Labels, table: Any, needed: Bools, name: str, *, probabilities: bool
) -> Floats:
    """An (S, A) array from a frame, a mapping of rows or an array. Unneeded rows are arbitrary."""
    if isinstance(table, pd.DataFrame):
        table = indexed_by_state(labels, table)
        rows = rows_by_label(labels, keys_of(table, labels), needed, name)
        values = _take(as_floats(table, name), rows)
        return by_action(labels, list(table.columns), values, name, probabilities=probabilities)
    if isinstance(table, Mapping | pd.Series):
        rows = rows_by_label(labels, keys_of(table, labels), needed, name)
        entries = [entry for _, entry in table.items()]
        values = np.zeros((len(rows), len(labels.actions)))
        for state in np.flatnonzero(rows >= 0):
            entry = entries[rows[state]]
            values[state] = action_vector(labels, entry, name, probabilities=probabilities)
        return values
    values = as_floats(table, name)
    if values.ndim != 2 or values.shape[1] != len(labels.actions):
        raise DataError(
            f"{name} must be a table of {len(labels.states)} states by {len(labels.actions)} "
            f"actions, not an array of shape {values.shape}."
        )
    return values[rows_by_position(labels, len(values), name)]


def _take(values: Floats, rows: Ints) -> Floats:
    """These rows, with zeros for row -1."""
    return np.vstack([values, np.zeros(values.shape[1])])[rows]


def as_distributions(
    table: Floats, available: Bools, name: str, states: Sequence[Hashable] | None
) -> Floats:
    """Check rows of probabilities, after forcing the action wherever there is no choice."""
    table = np.where((available.sum(axis=1) > 1)[:, None], table, available)

    def where(row: Any) -> str:
        return "" if states is None else f" in state {show(states[row])}"

    invalid = ~((table >= 0) & (table <= 1e300))
    if invalid.any():
        row = invalid.any(axis=1).argmax()
        raise DataError(
            f"{name} has the probability {table[invalid][0]:g}{where(row)}. "
            "Give probabilities between 0 and 1."
        )
    sums = table.sum(axis=1)
    wrong = np.abs(sums - 1) > SUM_TOLERANCE
    if wrong.any():
        row = wrong.argmax()
        cure = "Divide percentages by 100." if abs(sums[row] - 100) < 1 else "Make them sum to 1."
        raise DataError(
            f"The probabilities of {name} sum to {sums[row]:.7g}{where(row)}, not 1. {cure}"
        )
    forbidden = ((table > 0) & ~available).any(axis=1)
    if forbidden.any():
        raise DataError(f"{name} takes an action that is not available{where(forbidden.argmax())}.")
    # Sums that are right to rounding error are left alone, so that 0.3 stays 0.3.
    return table / np.where(np.abs(sums - 1) > 1e-14, sums, 1.0)[:, None]
