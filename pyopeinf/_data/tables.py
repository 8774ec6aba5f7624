"""Users' tables over states and actions, aligned with the codes."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.labels import Labels, distinct_name
from pyopeinf._data.values import Lookup, listing, show
from pyopeinf._errors import DataError
from pyopeinf._messages import Message, message

SUM_TOLERANCE = 1e-6
"""Probabilities may miss a sum of 1 by this much, as float32 and seven printed digits do."""


class StateSpace(NamedTuple):
    """The states can be named in two ways: in full, or without availability."""

    columns: tuple[str, ...]
    states: Sequence[Hashable]
    position: Ints
    """This gives the position in `states` of each full state."""


def state_spaces(labels: Labels) -> list[StateSpace]:
    """Return the full states, and then those without availability if any column remains."""
    spaces = [StateSpace(labels.state_columns, labels.states, np.arange(len(labels.states)))]
    kept = tuple(name for name in labels.state_columns if name != labels.available_column)
    if 0 < len(kept) < len(labels.state_columns):
        parts = [labels.state_values(name) for name in kept]
        short = list(zip(*parts, strict=True)) if len(kept) > 1 else parts[0]
        codes = {state: code for code, state in enumerate(dict.fromkeys(short))}
        spaces.append(StateSpace(kept, list(codes), np.array([codes[state] for state in short])))
    return spaces


def keys_of(table: Any, labels: Labels) -> list[Any]:
    """List the states of a mapping, Series or frame. Named levels may come in any order."""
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
        # Our own tables rename a state column whose name was taken.
        found = [c for c in (distinct_name(name, [name]), name) if c in columns]
        is_action = found == [name] and columns.count(name) == 1 and name in labels.actions
        is_indexed = name in table.index.names or set(columns) == set(labels.actions)
        if found and not (is_action and is_indexed):
            places[name] = columns.index(found[0])
    if not places:
        return table
    rest = table.iloc[:, [j for j in range(len(columns)) if j not in places.values()]]
    levels = [table.iloc[:, j].rename(name) for name, j in places.items()]
    return rest.set_axis(
        pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
    )


def match_space(labels: Labels, keys: Sequence[Any]) -> tuple[StateSpace, Ints]:
    """Find the space in which these labels are written, and their codes there (-1 if unknown)."""
    matches = [(space, Lookup(space.states).find_all(keys)) for space in state_spaces(labels)]
    return max(matches, key=lambda match: int((match[1] >= 0).sum()))


def rows_by_label(labels: Labels, keys: Sequence[Any], needed: Bools, name: str) -> Ints:
    """Find each state's position in `keys`. It may be -1 only if the state is not needed."""
    space, codes = match_space(labels, keys)
    known = np.flatnonzero(codes >= 0)
    if len(repeated := np.flatnonzero(np.bincount(codes[known]) > 1)):
        raise DataError(
            f"{name} lists state {show(space.states[repeated[0]])} more than once. "
            "Give each state once."
        )
    rows = np.full(len(space.states), -1)
    rows[codes[known]] = known
    rows = rows[space.position]
    if len(absent := np.unique(space.position[needed & (rows < 0)])):
        raise DataError(
            f"{name} has no entry for state {listing(space.states[s] for s in absent)} of "
            f"{listing(space.columns)}. It has entries for {listing(keys) or 'nothing'}. "
            "Give one for every state in the data."
        )
    return rows


def rows_by_position(labels: Labels, n_rows: int, name: str) -> Ints:
    """Find each state's row in an unlabelled array."""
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
    """Read one number for each action from a mapping, a Series or a sequence."""
    labelled = isinstance(vector, Mapping | pd.Series)
    values = as_floats(values_of(vector) if labelled else vector, name)
    if labelled and values.ndim == 1:
        return by_action(labels, list(vector.keys()), values, name, probabilities=probabilities)
    if values.shape != (len(labels.actions),):
        raise DataError(
            message(
                "{name} must give one number for each of the {n} actions ({actions}), not an "
                "array of {shape}.",
                name=name,
                n=len(labels.actions),
                actions=listing(labels.actions),
                shape=shape_in_words(values.shape),
            )
        )
    return values


def values_of(entries: Any) -> list[Any]:
    """List the values of a mapping, a Series or a sequence."""
    return list(entries.values() if isinstance(entries, Mapping) else entries)


def shape_in_words(shape: tuple[int, ...]) -> Message:
    in_r = "dimensions {shape!r}" if len(shape) > 1 else "length {length}"
    return message("shape {shape}", in_r=in_r, shape=shape, length=shape[0] if shape else 1)


def align_table(
    labels: Labels, table: Any, needed: Bools, name: str, *, probabilities: bool
) -> Floats:
    """Read a frame, a mapping of rows or an array as (S, A). Unneeded rows are arbitrary."""
    if isinstance(table, pd.DataFrame):
        table = indexed_by_state(labels, table)
        rows = rows_by_label(labels, keys_of(table, labels), needed, name)
        values = np.pad(as_floats(table, name), ((0, 1), (0, 0)))[rows]  # Row -1 holds zeros.
        return by_action(labels, list(table.columns), values, name, probabilities=probabilities)
    if isinstance(table, Mapping | pd.Series):
        rows = rows_by_label(labels, keys_of(table, labels), needed, name)
        entries, values = values_of(table), np.zeros((len(rows), len(labels.actions)))
        for state in np.flatnonzero(rows >= 0):
            entry = entries[rows[state]]
            values[state] = action_vector(labels, entry, name, probabilities=probabilities)
        return values
    values = as_floats(table, name)
    if values.ndim != 2 or values.shape[1] != len(labels.actions):
        raise DataError(
            message(
                "{name} must be a table of {n_states} states by {n_actions} actions, not an array "
                "of {shape}.",
                name=name,
                n_states=len(labels.states),
                n_actions=len(labels.actions),
                shape=shape_in_words(values.shape),
            )
        )
    return values[rows_by_position(labels, len(values), name)]


def as_distributions(
    table: Floats, available: Bools, name: str, states: Sequence[Hashable] | None
) -> Floats:
    """Check rows of probabilities, after forcing the action wherever there is no choice."""
    table = np.where((available.sum(axis=1) > 1)[:, None], table, available)

    def where(row: Any) -> str:
        return "" if states is None else f" in state {show(states[row])}"

    invalid = ~((table >= 0) & (table <= 1e300))  # Larger numbers would overflow in the sum.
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
