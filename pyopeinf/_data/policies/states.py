"""Users' states and start laws, as codes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data import tables
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels, levels_of
from pyopeinf._data.log import TERMINAL, Log, States
from pyopeinf._data.sources import as_pandas, is_table, read_columns
from pyopeinf._data.values import Lookup, listing, plain
from pyopeinf._errors import DataError


def encode_states(labels: Labels, frame: Any) -> States:
    """The states in the rows of a table that has the state and feature columns."""
    wanted = dict.fromkeys(labels.state_columns, "state")
    columns = read_columns(frame, wanted | dict.fromkeys(labels.feature_columns, "features"))
    n_rows = len(next(iter(columns.values())))
    features = np.empty((n_rows, len(labels.feature_columns)))
    for j, name in enumerate(labels.feature_columns):
        features[:, j] = tables.as_floats(columns[name], f"Column {name!r}")
        if not np.isfinite(features[:, j]).all():
            raise DataError(f"Column {name!r} has missing or infinite values. Give finite numbers.")
    return States(_codes_of_rows(labels, columns, n_rows), features)


def state_frame(labels: Labels, states: States) -> pd.DataFrame:
    """The inverse of `encode_states`."""
    levels = zip(labels.state_columns, levels_of(labels.state_index()), strict=False)
    columns = {name: level.take(states.codes) for name, level in levels}
    features = dict(zip(labels.feature_columns, states.features.T, strict=True))
    return pd.DataFrame(columns | features, copy=True)


def state_codes(data: Episodes, sample: Any) -> Ints:
    """The codes of a sequence of state labels, or of a table with the state columns."""
    labels = data._labels
    if is_table(sample):
        if not labels.state_columns:
            return encode_states(labels, sample).codes
        columns = read_columns(sample, dict.fromkeys(labels.state_columns, "state"))
        return _codes_of_rows(labels, columns, len(next(iter(columns.values()))))
    if isinstance(sample, str) or not np.iterable(sample):
        raise DataError("Give the states as a sequence of labels, or a table of the state columns.")
    return _known(labels, [tuple(s) if isinstance(s, list | np.ndarray) else s for s in sample])


def start_law(data: Episodes, start: Any) -> tuple[Floats, Ints | None]:
    """The (S,) probabilities of a mapping, Series or vector. A state left out has none.

    A state given without availability is split as availability was observed in that state. Then
    each state's group comes too: a number for each that was given.
    """
    labels, start = data._labels, as_pandas(start)
    if isinstance(start, Mapping | pd.Series):
        keys = tables.keys_of(start, labels)
        given = _checked_law([value for _, value in start.items()])
        _, codes = tables.match_space(labels, keys)
        unknown = np.flatnonzero((codes < 0) & (given > 0))
        if len(unknown):
            raise _unknown_states(labels, [keys[i] for i in unknown])
        rows = tables.rows_by_label(labels, keys, np.zeros(len(labels.states), bool), "start")
    else:
        given = _checked_law(start)
        rows = tables.rows_by_position(labels, len(given), "start")
    law, listed = np.zeros(len(rows)), np.flatnonzero(rows >= 0)
    law[listed] = given[rows[listed]]
    if len(np.unique(rows[listed])) == len(listed):
        return law, None
    visits = np.maximum(_visits(data._log), 1)[listed]
    law[listed] *= visits / np.bincount(rows[listed], visits)[rows[listed]]
    return law, np.unique(rows, return_inverse=True)[1]


def _visits(log: Log) -> Ints:
    seen = np.concatenate([log.first_state, log.next_state[log.next_state != TERMINAL]])
    return np.bincount(seen, minlength=log.n_states)


def _checked_law(values: Any) -> Floats:
    law = tables.as_floats(values, "start")
    if law.ndim != 1 or not (law >= 0).all():
        raise DataError("start must give each state one probability between 0 and 1.")
    return normalized_start(law)


def normalized_start(law: Floats) -> Floats:
    if abs(law.sum() - 1) > tables.SUM_TOLERANCE:
        raise DataError(
            f"The probabilities of start sum to {law.sum():.7g}, not 1. Make them sum to 1."
        )
    return law / law.sum()


def _codes_of_rows(labels: Labels, columns: dict[Any, pd.Series], n_rows: int) -> Ints:
    if not labels.state_columns or not n_rows:
        return np.zeros(n_rows, np.int32)
    parts = [columns[name] for name in labels.state_columns]
    key = np.zeros(n_rows, np.int64)
    for part in parts:
        codes, distinct = pd.factorize(part, use_na_sentinel=False)
        key = pd.factorize(key * len(distinct) + codes)[0]
    first = np.unique(key, return_index=True)[1]
    return _known(labels, list(zip(*(part.iloc[first] for part in parts), strict=True)))[key]


def _known(labels: Labels, states: list[Any]) -> Ints:
    codes = Lookup(labels.states).find_all(states)
    if (codes < 0).any():
        unknown = [states[i] for i in np.flatnonzero(codes < 0)]
        raise _unknown_states(labels, unknown)
    return codes.astype(np.int32)


def _unknown_states(labels: Labels, unknown: list[Any]) -> DataError:
    unknown = [s[0] if isinstance(s, tuple) and len(s) == 1 else s for s in plain(tuple(unknown))]
    return DataError(
        f"State {listing(dict.fromkeys(unknown))} of {listing(labels.state_columns)} is not in "
        f"the data, so nothing is known about it. The states are {listing(labels.states)}."
    )
