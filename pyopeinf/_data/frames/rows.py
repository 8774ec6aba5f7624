"""A table's sorted rows as arrays, and which of them are complete transitions."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames import coding
from pyopeinf._data.frames.coding import MISSING, Coded
from pyopeinf._data.frames.incomplete import ADJUST, Allowed, after_the_last_outcome, check_stages
from pyopeinf._data.frames.markers import NO_VALUE, as_numbers, fold
from pyopeinf._data.frames.measures import flags_of_labels, read_flags, read_numbers
from pyopeinf._data.frames.predictors import Predictor, read_predictor, read_with_next
from pyopeinf._data.frames.roles import Roles
from pyopeinf._data.frames.timeline import SPLIT, Timeline
from pyopeinf._data.values import Lookup, count, listing, show
from pyopeinf._errors import DataError


class MissingValues(NamedTuple):
    """A column's missing values that a transition needs."""

    column: Any
    rows: Ints
    markers: tuple[str, ...] = ()
    n_unneeded: int = 0
    """The column's other missing values, in rows that only supply a state."""

    def __str__(self) -> str:
        written = f" written as {listing(self.markers, 3)}" if self.markers else ""
        return count(len(self.rows), "missing value") + written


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


class Transitions(NamedTuple):
    keep: Bools
    """These rows are the log's decisions."""
    unseen: Bools
    """These rows have no known next state, and are not terminal."""
    stateless: Ints
    missing: list[MissingValues]
    """These blanks keep their rows out of the log."""


def find_transitions(rows: Rows, roles: Roles, line: Timeline, allowed: Allowed) -> Transitions:
    followed = np.ones(line.n_rows, np.bool_)
    followed[line.last_rows] = followed[line.gaps] = False
    ends = np.zeros(line.n_rows, np.bool_)
    ends[rows.ends] = True
    unseen = np.zeros_like(ends) if roles.explicit else ~(followed | ends)
    keep = ~unseen | allowed.last_decisions

    def missing_labels(name: Any, part: Coded) -> MissingValues:
        return MissingValues(name, np.flatnonzero(part.codes < 0))

    def missing_numbers(name: Any, values: Floats, needed: Bools | None = None) -> MissingValues:
        blank = np.flatnonzero(~np.isfinite(values))
        check_finite(values, blank if needed is None else blank[needed[blank]], name, line)
        return MissingValues(name, blank)

    in_state = [*map(missing_labels, roles.state_columns, rows.state)]
    in_state += map(missing_numbers, roles.features, rows.features.T)
    in_step = [missing_labels(roles.action, rows.action)]
    no_outcome = missing_numbers(roles.reward, rows.reward, keep)
    if len(no_outcome.rows):
        closing = after_the_last_outcome(rows.reward, line) & allowed.outcomes_implied
        in_step.append(MissingValues(roles.reward, np.flatnonzero(closing)))
        decided = keep & ~closing & (rows.action.codes >= 0)
        check_stages(rows.reward, decided, ends, line, roles.reward)
    in_step += [] if allowed.blank_outcomes else [no_outcome]
    if rows.propensity is not None:
        in_step.append(missing_numbers(roles.propensity, rows.propensity, keep))
    if roles.explicit:
        _join_next_states(rows, roles, line, followed)
        later = [*map(missing_labels, roles.next_state_columns, rows.next_state)]
        later += map(missing_numbers, roles.next_features, rows.next_features.T, repeat(keep))
        for name, blank, *_ in later:
            unseen[blank] = ~ends[blank]
            is_needed = ~ends[blank] & (
                not allowed.last_decisions or followed[blank] & (not allowed.gaps)
            )
            in_step.append(MissingValues(name, blank[is_needed]))
    in_step = [
        MissingValues(name, blank[keep[blank]], n_unneeded=int((~keep[blank]).sum()))
        for name, blank, *_ in in_step
    ]
    # A last row that has no outcome cannot be a transition, so it needs no terminal flag.
    unknown = rows.unknown_ends
    in_step.append(
        MissingValues(roles.terminal, unknown[keep[unknown] | ~np.isnan(rows.reward[unknown])])
    )

    missing = [
        blanks._replace(markers=rows.markers.get(blanks.column, ()))
        for blanks in in_state + in_step
        if len(blanks.rows)
    ]

    def is_outcome(blanks: MissingValues) -> bool:
        return blanks.column == roles.reward and not allowed.blank_outcomes

    if refused := [one for one in missing if not allowed.gaps or is_outcome(one)]:
        raise _missing_error(refused, roles, line)
    for blanks in missing:
        keep[blanks.rows] = False
    stateless = np.unique(np.concatenate([np.zeros(0, np.int64), *(b.rows for b in in_state)]))
    if not roles.explicit:
        before = stateless[stateless > 0] - 1
        unseen[before[followed[before]]] = True
    keep &= ~unseen | allowed.last_decisions
    return Transitions(keep, unseen, stateless, missing)


def check_further_outcomes(
    rows: Rows, roles: Roles, line: Timeline, allowed: Allowed, keep: Bools
) -> None:
    """A blank one is refused or adjusted for as a reward is, but it keeps no row out of the log."""
    ends = np.isin(np.arange(line.n_rows), rows.ends)
    for name, values in zip(
        roles.outcomes, () if rows.further is None else rows.further.T, strict=True
    ):
        check_finite(values, np.flatnonzero(rows.action.codes >= 0), name, line)
        check_stages(values, keep, ends, line, name)
        if len(blank := np.flatnonzero(keep & np.isnan(values))) and not allowed.blank_outcomes:
            raise DataError(
                f"Column {name!r} has {MissingValues(name, blank)} ({line.where(blank)}). Fill "
                f"them in, or {ADJUST}."
            )


def check_finite(values: Floats, rows: Ints, name: Any, line: Timeline) -> None:
    if len(infinite := rows[np.isinf(values[rows])]):
        raise DataError(
            f"Column {name!r} is infinite ({line.where(infinite)}). Give finite numbers."
        )


def _join_next_states(rows: Rows, roles: Roles, line: Timeline, followed: Bools) -> None:
    """Check explicit next states against the following rows, and take availability from those."""
    linked = followed[:-1]
    clashes = [
        (now.codes[1:] != later.codes[:-1]) & (now.codes[1:] >= 0) & (later.codes[:-1] >= 0)
        for now, later in zip(rows.state, rows.next_state, strict=True)
    ]
    for name, now, later in zip(
        roles.features, rows.features[1:].T, rows.next_features[:-1].T, strict=True
    ):
        # The tolerance allows for a copy of numbers that was stored in single precision.
        known, rtol = (
            np.isfinite(now) & np.isfinite(later),
            1e-6 * (not rows.predictors[name].dated),
        )
        clashes.append(known & ~np.isclose(now, later, rtol=rtol, atol=1e-12))
    names = zip(
        roles.state_columns + roles.features,
        roles.next_state_columns + roles.next_features,
        strict=True,
    )
    for (name, next_name), clash in zip(names, clashes, strict=True):
        if (clash & linked).any():
            raise DataError(
                f"Column {next_name!r} contradicts column {name!r} of the following row "
                f"({line.where(clash & linked)}). Correct it, or give a new id where a new "
                "episode begins."
            )
    if roles.availability_added:
        codes = rows.next_state[-1].codes[:-1]
        np.copyto(codes, rows.state[-1].codes[1:], where=linked & (codes < 0))


def _missing_error(missing: list[MissingValues], roles: Roles, line: Timeline) -> DataError:
    named = [blanks for blanks in missing if blanks.column is not None]
    if not named:
        return DataError(
            f"Availability ({roles.available!r}) is part of the state, but no following row "
            f"gives it for the last next state of {count(len(missing[0].rows), 'episode')} "
            f"({line.where(missing[0].rows)}). Name a column that holds it as next_available, or "
            'give last_row="decision" to count those decisions without their next states.'
        )
    cases = " ".join(f"Column {h.column!r} has {h} ({line.where(h.rows)})." for h in named)
    cure = ADJUST if all(blanks.column == roles.reward for blanks in named) else SPLIT
    if any(blanks.markers for blanks in named):
        return DataError(
            f"{cases} Fill them in and read the file again, or {cure}. If that is a label of its "
            "own, rename it."
        )
    return DataError(f"{cases} Fill them in, or {cure}.")
