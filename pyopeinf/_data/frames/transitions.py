"""Which of a table's rows are decisions of the log, and which blanks keep the others out."""

from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.frames.coding import Coded
from pyopeinf._data.frames.incomplete import ADJUST, Allowed, after_the_last_outcome, check_stages
from pyopeinf._data.frames.roles import Roles
from pyopeinf._data.frames.rows import Rows, check_finite
from pyopeinf._data.frames.timeline import SPLIT, Timeline
from pyopeinf._data.values import count, listing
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
