"""A table's sorted rows as arrays."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames import coding
from pyopeinf._data.frames.coding import MISSING, Coded
from pyopeinf._data.frames.markers import NO_VALUE, as_numbers, fold
from pyopeinf._data.frames.measures import flags_of_labels, read_flags, read_numbers
from pyopeinf._data.frames.predictors import Predictor, read_predictor, read_with_next
from pyopeinf._data.frames.roles import Roles
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.values import Lookup, count, listing, show
from pyopeinf._errors import DataError


@dataclass
class Rows:
    """Each array has an entry for each sorted row. Only explicit next states are filled in."""

    state: list[Coded]
    next_state: list[Coded]
    features: Floats
    next_features: Floats
    action: Coded
    reward: Floats
    propensity: Floats | None
    ends: Ints
    """The terminal rows."""
    unknown_ends: Ints
    """The rows whose terminal flag is missing."""
    covariates: Floats
    predictors: dict[Any, Predictor]
    """These are the features, their next values and the covariates, as they were read."""
    further: Floats | None = None
    """These are the further outcomes, if there are any."""
    available_flags: Any = None
    """Each label of the availability column has a 1 or a 0 here."""
    default_action: int | None = None
    markers: dict[Any, tuple[str, ...]] = field(default_factory=dict)
    """In each column of labels, these texts were read as missing."""

    def state_parts(self, roles: Roles) -> list[tuple[Any, Coded]]:
        """Return the name and the codes of each column of the state, and then of the next state."""
        names = roles.state_columns + roles.next_state_columns
        return list(zip(names, self.state + self.next_state, strict=True))


def read_rows(
    roles: Roles,
    labelled: dict[Any, pd.Series],
    others: dict[Any, pd.Series],
    line: Timeline,
    default_action: Any,
    named_actions: Collection[Any],
) -> Rows:
    markers = {}

    def labels(name: Any, option: str, named: Collection[Any] = ()) -> Coded:
        if name is None:
            return Coded(np.full(line.n_rows, MISSING, np.int32), [])
        coded = coding.encode(line.sort(labelled[name]), name, option, named)
        markers[name] = coded.markers
        return coded

    def next_labels(name: Any, now: Coded) -> Coded:
        """A marker in one of the two columns must not leave text here and numbers there."""
        later = labels(name, "next_state", now.labels)
        is_text = [isinstance(label, str) for label in now.labels]
        if is_text and all(is_text) and later.markers:
            spelled = dict(zip(as_numbers(now.labels), now.labels, strict=True))
            values = [spelled.get(label, str(label)) for label in later.labels]
            return coding.relabel(later.codes, values, later.own_order)
        if now.markers and not any(is_text):
            return coding.relabel(later.codes, as_numbers(later.labels), later.own_order)
        return later

    def numbers(name: Any, option: str) -> Floats:
        return read_numbers(line.sort(others[name]), name, option, line.where)

    predictors = _read_predictors(roles, others, line)
    markers |= {name: one.markers for name, one in predictors.items()}

    def matrix(names: tuple[Any, ...]) -> Floats:
        return np.column_stack([np.empty((line.n_rows, 0)), *(predictors[n].values for n in names)])

    state = [labels(name, "state") for name in roles.state_columns]
    later = []
    for j, name in enumerate(roles.next_state_columns):
        state[j], shared = coding.share_labels(state[j], next_labels(name, state[j]))
        later.append(shared)
    ends = unknown_ends = np.zeros(0, np.int64)
    if roles.terminal is not None:
        flags = read_flags(
            line.sort(others[roles.terminal]), roles.terminal, "terminal", line.where
        )
        ends, unknown_ends = np.flatnonzero(flags[0]), np.flatnonzero(flags[1])
        if len(early := np.setdiff1d(ends, line.last_rows)):
            raise DataError(
                f"Rows follow a row that column {roles.terminal!r} marks as terminal "
                f"({line.where(early)}). Mark only the decision that ends the episode, and "
                "remove the later rows or give them a new id."
            )
    rows = Rows(
        state,
        later,
        matrix(roles.features),
        matrix(roles.next_features),
        labels(roles.action, "action", named_actions),
        numbers(roles.reward, "reward"),
        None if roles.propensity is None else numbers(roles.propensity, roles.propensity_option),
        ends,
        unknown_ends,
        matrix(roles.covariates),
        predictors,
        markers=markers,
    )
    if roles.outcomes:
        rows.further = np.column_stack([numbers(name, "outcomes") for name in roles.outcomes])
    for part in later:
        part.codes[ends] = MISSING  # nothing follows a terminal row, whatever is written there
    rows.next_features[ends] = np.nan
    if default_action is not None:
        rows.default_action = find_default_action(rows.action.labels, default_action, roles.action)
    if roles.available is not None:
        _read_availability(rows, roles, line)
    return rows


def _read_predictors(
    roles: Roles, columns: dict[Any, pd.Series], line: Timeline
) -> dict[Any, Predictor]:
    read, next_of = {}, dict(zip(roles.features, roles.next_features, strict=False))
    for name in roles.features + roles.covariates:
        is_time, option = (
            name == roles.time[0],
            "features" if name in roles.features else "covariates",
        )
        if name in next_of:
            pair = read_with_next(columns, name, next_of[name], line, is_time=is_time)
            read[name], read[next_of[name]] = pair
        else:
            read[name] = read_predictor(columns[name], name, option, line, is_time=is_time)
    for name in roles.covariates:
        check_finite(read[name].values, np.arange(line.n_rows), name, line)
    return read


def find_default_action(actions: list[Any], default_action: Any, column: Any) -> int:
    if (code := Lookup(actions).find(default_action)) < 0:
        raise DataError(
            f"default_action is {show(default_action)}, which is not in column {column!r}. "
            f"The actions are {listing(actions, 12)}."
        )
    return code


def blank_actions(action: Coded) -> Bools:
    """Mark the actions that stand for the default one, if their row had no choice."""
    blank = [fold(label) in NO_VALUE - {"none", "null"} for label in action.labels]
    return np.array([*blank, True])[action.codes] if any(blank) else action.codes < 0


def unavailable_error(
    available: Any, action: Any, default_action: Any, taken: list[Any], wrong: Bools, where: Where
) -> DataError:
    return DataError(
        f"Column {available!r} says that only {show(default_action)} could be taken, but column "
        f"{action!r} has {listing(taken)} in {count(int(wrong.sum()), 'such row')} "
        f"({where(wrong)}). Correct one of the columns, or default_action. Availability must be "
        "true where there was a choice."
    )


def _read_availability(rows: Rows, roles: Roles, line: Timeline) -> None:
    j = roles.state_columns.index(roles.available)
    for name, part in rows.state_parts(roles)[j :: len(rows.state)]:
        rows.available_flags = flags_of_labels(
            part.labels, part.codes, name, "available", line.where
        )
        if (rows.available_flags[:-1] < 0).any():
            part.codes[rows.available_flags[part.codes] < 0] = MISSING
    assert rows.default_action is not None
    # Where there was no choice, a blank action and a blank probability are both known.
    closed = (rows.available_flags == 0)[rows.state[j].codes]
    rows.action.codes[closed & blank_actions(rows.action)] = rows.default_action
    if rows.propensity is not None and roles.of_treatment:
        # Trials write 0 there, or the probability that would have applied.
        rows.propensity = np.where(closed, 0.0, rows.propensity)
    elif rows.propensity is not None:
        rows.propensity = np.where(closed & np.isnan(rows.propensity), 1.0, rows.propensity)


def check_finite(values: Floats, rows: Ints, name: Any, line: Timeline) -> None:
    if len(infinite := rows[np.isinf(values[rows])]):
        raise DataError(
            f"Column {name!r} is infinite ({line.where(infinite)}). Give finite numbers."
        )
