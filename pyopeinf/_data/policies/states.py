"""Users' states and initial distributions, as codes."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data import tables
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames import dated
from pyopeinf._data.frames.coding import factorize
from pyopeinf._data.labels import Labels, levels_of
from pyopeinf._data.log import States
from pyopeinf._data.policies.numbers import finite_numbers, missing_values
from pyopeinf._data.sources import as_pandas, count_rows, is_table, read_columns
from pyopeinf._data.values import Lookup, listing, plain
from pyopeinf._errors import DataError


def encode_states(labels: Labels, frame: Any) -> States:
    """Read the states in the rows of a table that has the state and feature columns."""
    wanted = dict.fromkeys(labels.state_columns, "state")
    columns = read_columns(frame, wanted | dict.fromkeys(labels.feature_columns, "features"))
    n_rows = len(next(iter(columns.values()))) if columns else count_rows(frame)
    features = np.empty((n_rows, len(labels.feature_columns)))
    for j, name in enumerate(labels.feature_columns):
        features[:, j] = _feature_values(labels, name, columns[name])
    return States(_codes_of_rows(labels, columns, n_rows), features)


def state_frame(labels: Labels, states: States) -> pd.DataFrame:
    """Write states as a frame. This is the inverse of `encode_states`."""
    levels = zip(labels.state_columns, levels_of(labels.state_index()), strict=False)
    columns = {name: level.take(states.codes) for name, level in levels}
    for name, values in zip(labels.feature_columns, states.features.T, strict=True):
        columns[name] = decoded(labels, name, values)
    return pd.DataFrame(columns, pd.RangeIndex(len(states)), copy=True)


def decoded(labels: Labels, name: Any, values: Floats) -> Any:
    """Return the array of labels, dates or numbers that a feature or a covariate holds."""
    if levels := labels.coded_levels(name):
        known = pd.Series(levels, dtype=object if np.isnan(values).any() else None)
        return known.array.take(np.nan_to_num(values, nan=-1).astype(np.intp), allow_fill=True)
    return dated.from_days(values, kind) if (kind := labels.dated_kind(name)) else values


def _feature_values(labels: Labels, name: Any, column: pd.Series) -> Floats:
    if labels.holds_numbers(name):
        # A feature that was float32 in the fit is widened exactly as it was there.
        return finite_numbers(column, name, exact=labels.type_of(name).is_float32)
    if column.hasnans:
        raise missing_values(name)
    if levels := labels.coded_levels(name):
        codes, distinct = factorize(column, name)
        found = Lookup(levels).find_all(distinct.array)[codes]
        if (found < 0).any():
            raise DataError(
                f"Column {name!r} has {listing(column[found < 0].unique())}, which is not in the "
                f"data, so nothing is known about it. Its labels are {listing(levels, 12)}. "
                "Recode it, or leave those rows out."
            )
        return found.astype(np.float64)
    if not len(column):
        return np.empty(0)
    times, kind = dated.as_times(column), labels.dated_kind(name)
    if times is None or times.hasnans or dated.kind_of_times(times) != kind:
        zone = "with" if kind == dated.UTC else "without"
        raise DataError(
            f"Column {name!r} must hold dates {zone} a time zone, as it did in the data. Convert "
            "it, or write dates as 2024-01-31."
        )
    return dated.to_days(times)


def state_codes(data: Episodes, sample: Any) -> Ints:
    """Code a sequence of state labels, or a table with the state columns."""
    labels = data._labels
    if is_table(sample):
        discrete = replace(labels, feature_columns=()) if labels.state_columns else labels
        return encode_states(discrete, sample).codes
    if isinstance(sample, str) or not np.iterable(sample):
        raise DataError("Give the states as a sequence of labels, or a table of the state columns.")
    return _known(labels, [tuple(s) if isinstance(s, list | np.ndarray) else s for s in sample])


def start_law(data: Episodes, start: Any) -> tuple[Floats, Ints | None]:
    """Read the initial distribution from a mapping, Series or vector. Absent states get 0.

    A state that is given without availability is split as availability was observed in that state.
    The second result then says which given state each full state belongs to.
    """
    labels, log, start = data._labels, data._log, as_pandas(start)
    labelled = isinstance(start, Mapping | pd.Series)
    given = tables.as_floats(tables.values_of(start) if labelled else start, "start")
    if given.ndim != 1 or not (given >= 0).all():
        raise DataError("start must give each state one probability between 0 and 1.")
    given = normalized_start(given)
    if labelled:
        keys = tables.keys_of(start, labels)
        if unknown := list(compress(keys, (tables.match_space(labels, keys)[1] < 0) & (given > 0))):
            raise _unknown_states(labels, unknown)
        rows = tables.rows_by_label(labels, keys, np.zeros(len(labels.states), bool), "start")
    else:
        rows = tables.rows_by_position(labels, len(given), "start")
    initial, listed = np.append(given, 0.0)[rows], np.flatnonzero(rows >= 0)
    if len(np.unique(rows[listed])) == len(listed):
        return initial, None
    seen = np.concatenate([log.first_state, log.next_state[log.next_state >= 0]])
    visits = np.maximum(np.bincount(seen, minlength=log.n_states), 1)[listed]
    initial[listed] *= visits / np.bincount(rows[listed], visits)[rows[listed]]
    return initial, np.unique(rows, return_inverse=True)[1]


def normalized_start(initial: Floats) -> Floats:
    if abs(initial.sum() - 1) > tables.SUM_TOLERANCE:
        raise DataError(
            f"The probabilities of start sum to {initial.sum():.7g}, not 1. Make them sum to 1."
        )
    return initial / initial.sum()


def _codes_of_rows(labels: Labels, columns: dict[Any, pd.Series], n_rows: int) -> Ints:
    if not labels.state_columns or not n_rows:
        return np.zeros(n_rows, np.int32)
    parts = [columns[name] for name in labels.state_columns]
    key = np.zeros(n_rows, np.int64)
    for name, part in zip(labels.state_columns, parts, strict=True):
        if part.hasnans:  # Its text could pass for a label such as "None".
            raise missing_values(name)
        codes, distinct = pd.factorize(part, use_na_sentinel=False)
        key = pd.factorize(key * len(distinct) + codes)[0]
    first = np.unique(key, return_index=True)[1]
    return _known(labels, list(zip(*(part.array[first] for part in parts), strict=True)))[key]


def _known(labels: Labels, states: list[Any]) -> Ints:
    codes = Lookup(labels.states).find_all(states)
    if unknown := list(compress(states, codes < 0)):
        raise _unknown_states(labels, unknown)
    return codes.astype(np.int32)


def _unknown_states(labels: Labels, unknown: list[Any]) -> DataError:
    unknown = [s[0] if isinstance(s, tuple) and len(s) == 1 else s for s in plain(tuple(unknown))]
    return DataError(
        f"State {listing(dict.fromkeys(unknown))} of {listing(labels.state_columns)} is not in "
        f"the data, so nothing is known about it. The states are {listing(labels.states)}."
    )
