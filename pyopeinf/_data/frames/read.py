"""A table with one row per decision to a log."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.behavior import Where, behavior_table, check_logged, is_by_action
from pyopeinf._data.frames import coding, treatment
from pyopeinf._data.frames.clusters import read_clusters
from pyopeinf._data.frames.coding import Coded
from pyopeinf._data.frames.incomplete import Allowed, check_outcomes
from pyopeinf._data.frames.leaks import check_many_labels
from pyopeinf._data.frames.measures import to_number
from pyopeinf._data.frames.roles import Roles
from pyopeinf._data.frames.rows import (
    Rows,
    read_rows,
    unavailable_error,
)
from pyopeinf._data.frames.screening import warn_of_suspect_rows
from pyopeinf._data.frames.spelling import warn_of_lookalikes
from pyopeinf._data.frames.time_columns import time_columns
from pyopeinf._data.frames.timeline import Timeline, read_timeline
from pyopeinf._data.frames.transitions import (
    MissingValues,
    check_further_outcomes,
    find_transitions,
)
from pyopeinf._data.frames.unfollowed import decisions_among, find_spare_rows
from pyopeinf._data.labels import ColumnType, Labels
from pyopeinf._data.log import TERMINAL, UNSEEN, Log, check_pairs
from pyopeinf._data.propensity import check_range, read_propensity
from pyopeinf._data.sources import align_series, read_columns
from pyopeinf._data.values import Lookup, count, is_number, listing, plain
from pyopeinf._errors import DataError, DataWarning, warn


def log_from_frame(
    table: Any,
    roles: Roles,
    *,
    behavior: Any,
    treatment_probability: float | None,
    default_action: Any,
    allowed: Allowed,
    time_step: Any,
    date_format: str | None,
) -> tuple[Log, Labels, pd.Index, tuple[str, ...]]:
    """Return the log, its labels, the episodes' ids, and notes on what was left out."""
    # With a probability of treatment, default_action alone says which action is not the treatment.
    if (roles.available is None) != (default_action is None) and not (
        roles.of_treatment and roles.available is None
    ):
        raise DataError(
            "Give available and default_action together: the column that says whether there was "
            "a choice, and the action that is taken where there was none."
        )
    named = _named_actions(behavior, default_action)
    as_labels, as_others = roles.label_columns(), roles.other_columns()
    table = align_series(table, as_others | as_labels)
    others = read_columns(table, as_labels | as_others)
    # In R, one column can be labels as a state and numbers as a reward.
    labelled = others | read_columns(table, {n: o for n, o in as_labels.items() if n in as_others})
    line = read_timeline(
        table,
        others,
        roles.id,
        roles.time,
        time_step=time_step,
        date_format=date_format,
        split=allowed.gaps,
    )
    rows = read_rows(roles, labelled, others, line, default_action, named)
    keep, unseen, stateless, missing = find_transitions(rows, roles, line, allowed)
    if not (keep & ~np.isnan(rows.reward) if allowed.blank_outcomes else keep).any():
        raise DataError(
            "The data hold no complete transition. Each needs a state, an action, a reward, and "
            "then the episode's next row, a next_state or a terminal flag."
            + ' If each episode is one decision, give last_row="decision".'
            * (line.n_rows == len(line.ids) and not allowed.last_decisions)
            + "".join(f" The data have {part}." for part in _causes(line, missing))
            + f" {line.step_cure}".rstrip()
            + line.gap_note
        )
    if roles.outcomes:
        check_further_outcomes(rows, roles, line, allowed, keep)
    where = line.where_among(keep)
    episodes, first_rows = _first_rows(line, stateless)
    clusters = None
    if roles.cluster is not None:
        clusters = read_clusters(others[roles.cluster], roles.cluster, line, episodes)
    dropped = np.flatnonzero(~keep)
    offsets, ends = (
        places - np.searchsorted(dropped, places)
        for places in (np.append(first_rows, line.n_rows), rows.ends[keep[rows.ends]])
    )
    censored = np.flatnonzero(unseen[keep]) if allowed.last_decisions else ends[:0]

    action = _actions(rows, keep, behavior, roles)
    codes, parts = _state_codes(rows, roles, keep, dropped, first_rows, ends, censored)
    check_pairs(len(parts), len(action.labels))
    default = None if rows.default_action is None else rows.action.labels[rows.default_action]
    read = [(name, rows.predictors[name]) for name in roles.features + roles.covariates]
    labels = Labels(
        states=_state_labels(rows, roles, parts),
        actions=tuple(action.labels),
        state_columns=roles.state_columns,
        feature_columns=roles.features,
        id_column=roles.id,
        action_column=roles.action,
        reward_column=roles.reward,
        available_column=roles.available,
        default_action=default,
        availability_added=roles.availability_added,
        column_types=tuple(ColumnType(name, ordered=True) for name, one in read if one.ordered),
        covariate_columns=roles.covariates,
        codes=tuple((name, one.levels) for name, one in read if one.levels),
        dated=tuple((name, one.dated) for name, one in read if one.dated),
    )
    check_many_labels(labels, line.n_rows)
    available = _available_actions(rows, labels, parts, codes[1], action.codes, where)
    action_codes = np.append(Lookup(labels.actions).find_all(rows.action.labels), -1)
    left_out = codes[3], action_codes[rows.action.codes[dropped]]
    known = propensity = None
    name = f"Column {roles.propensity!r}, given as {roles.propensity_option},"
    if roles.of_treatment:
        treated = treatment.treated_action(action.labels, default, roles.action)
        if rows.propensity is not None:
            check_range(rows.propensity[keep], name, where)
            rows.propensity = np.where(
                (action_codes == treated)[rows.action.codes], rows.propensity, 1 - rows.propensity
            )
        elif treatment_probability is not None:
            behavior = np.where(
                np.arange(2) == treated, treatment_probability, 1 - treatment_probability
            )
    if rows.propensity is not None:
        known, propensity = read_propensity(
            labels,
            available,
            rows.propensity[keep],
            codes[1],
            action.codes,
            name=name,
            where=where,
            of_treatment=roles.of_treatment,
            left_out=left_out,
            left_out_values=rows.propensity[dropped],
        )
    elif behavior is not None:
        known = behavior_table(labels, available, behavior)
        check_logged(
            labels,
            known,
            codes[1],
            action.codes,
            where,
            frequencies=True,
            option=roles.propensity_option,
            left_out=left_out,
        )

    features = next_features = np.empty((int(offsets[-1]), 0))
    if roles.features:
        features = rows.features[keep]
        next_features = (
            rows.next_features[keep] if roles.explicit else _following(rows.features, keep)
        )
        next_features[ends], next_features[censored] = features[ends], features[censored]
    n_labels = tuple(len(labels.coded_levels(name)) for name in roles.features)
    log = Log(
        offsets=offsets.astype(np.int64),
        first_state=codes[0],
        state=codes[1],
        action=action.codes,
        reward=rows.reward[keep],
        next_state=codes[2],
        first_features=np.ascontiguousarray(rows.features[first_rows]),
        features=np.ascontiguousarray(features),
        next_features=np.ascontiguousarray(next_features),
        available=available,
        behavior=known,
        propensity=propensity,
        step=_steps(line, keep, first_rows, offsets) if missing or len(line.gaps) else None,
        covariates=_kept(rows.covariates, keep),
        next_covariates=_next_covariates(rows.covariates, line, keep),
        n_labels=np.array(n_labels) if any(n_labels) else None,
        clusters=clusters,
        further_outcomes=None if rows.further is None else rows.further[keep],
        further_names=roles.outcomes or None,
        times=time_columns(others, roles.time, line, first_rows),
        n_incomplete=int(np.count_nonzero(keep & (unseen | np.isnan(rows.reward)))),
        must_keep_incomplete=allowed.last_decisions
        or (allowed.blank_outcomes and not allowed.outcomes_implied),
    )
    log.next_covariates[censored] = np.nan
    for name, values in log.every_outcome(roles.reward).items():
        check_outcomes(
            replace(log, reward=values), replace(labels, reward_column=name), where, allowed
        )
    spare = find_spare_rows(log, rows, line, dropped, first_rows, left_out)
    spare = spare if allowed.blank_outcomes else spare[~np.isnan(spare.reward)]
    if len(ends):
        log = replace(log, unfollowed=decisions_among(spare, log, labels))
    else:
        log = replace(log, spare_rows=spare)
    warn_of_suspect_rows(log, rows, roles, line, keep, labels, named)
    n_states_alone = (
        0 if roles.explicit or allowed.last_decisions else len(line.ids) - len(rows.ends)
    )
    notes = _report(line, missing, log, line.n_rows + line.n_unplaced - n_states_alone)
    if log.unfollowed is not None:
        notes += (
            f"No row follows {count(len(log.unfollowed.state), 'decision')} that did not end the "
            "episode. They are used beside the transitions, for their reward and for the fact "
            "that the episode continued.",
        )
    return log, labels, line.ids[episodes], notes


def _named_actions(behavior: Any, default_action: Any) -> list[Any]:
    """Actions that an option names are labels, even if they look like missing values."""
    keys = behavior.keys() if isinstance(behavior, Mapping | pd.Series | pd.DataFrame) else []
    return [plain(label) for label in (default_action, *keys) if label is not None]


def _first_rows(line: Timeline, stateless: Ints) -> tuple[Ints, Ints]:
    """Find the episodes that have a state at all, and the first row at which each has."""
    if not len(stateless):
        return np.arange(len(line.ids)), line.starts[:-1]
    stated = np.delete(np.arange(line.n_rows + 1), stateless)
    first = stated[np.searchsorted(stated, line.starts[:-1])]
    episodes = np.flatnonzero(first < line.starts[1:])
    return episodes, first[episodes]


def _following(values: Any, keep: Bools) -> Any:
    """Take the value in the row after each kept row. The table's last row gets its own."""
    following = values[1:][keep[:-1]]
    return np.concatenate([following, values[-1:]]) if keep[-1] else following


def _next_covariates(covariates: Floats, line: Timeline, keep: Bools) -> Floats:
    following = np.roll(covariates, -1, axis=0)
    following[line.last_rows] = following[line.gaps] = np.nan
    return _kept(following, keep)


def _kept(covariates: Floats, keep: Bools) -> Floats:
    if not covariates.shape[1]:  # A mask takes its time even where there are no columns.
        return np.empty((np.count_nonzero(keep), 0))
    return np.ascontiguousarray(covariates[keep])


def _actions(rows: Rows, keep: Bools, behavior: Any, roles: Roles) -> Coded:
    """Code the actions taken, the default one, and those that `behavior` could have chosen."""
    action = rows.action._replace(codes=rows.action.codes[keep])
    taken = action.present()
    warn_of_lookalikes(taken, roles.action)
    wanted = _untaken_actions(behavior, taken)
    if rows.default_action is not None:
        wanted.append(action.labels[rows.default_action])
    if wanted:
        action, _ = coding.share_labels(action, Coded(np.zeros(0, np.int32), wanted))
    chosen = {*taken, *wanted}
    return coding.relabel(action.codes, [v if v in chosen else None for v in action.labels], True)


def _untaken_actions(behavior: Any, taken: list[Any]) -> list[Any]:
    """Find the further actions of a mapping. If it covers all those taken, none is misspelled."""
    if not is_by_action(behavior):
        return []
    keys = [plain(key) for key, chance in behavior.items() if chance > 0]
    codes = Lookup(taken).find_all(keys)
    if len(set(codes[codes >= 0])) < len(taken):
        return []
    further = [key for key, code in zip(keys, codes, strict=True) if code < 0]
    if all(map(is_number, taken)):
        return [key if to_number(key) is None else plain(to_number(key)) for key in further]
    return further


def _state_codes(
    rows: Rows,
    roles: Roles,
    keep: Bools,
    dropped: Ints,
    first_rows: Ints,
    ends: Ints,
    censored: Ints,
) -> tuple[list[Ints], Ints]:
    """Code the first, current, next and dropped states, and give each state's parts."""
    codes: Ints
    if not rows.state:
        codes, parts = np.zeros(len(keep) * (1 + roles.explicit), np.int32), np.zeros((1, 0), int)
    else:
        columns = [part.codes for part in rows.state]
        for j, later in enumerate(rows.next_state):
            columns[j] = np.concatenate([columns[j], later.codes])
        codes, parts = coding.combine(columns, [len(part.labels) for part in rows.state])
    now = codes[: len(keep)]
    following = codes[len(keep) :][keep] if roles.explicit else _following(now, keep)
    following[ends] = following[censored] = TERMINAL
    states = [now[first_rows], now[keep], following]
    found = coding.used(len(parts), *states)
    ranks = coding.ranks(found)
    coded = [coding.recode(part, ranks) for part in (*states, now[dropped])]
    coded[2][censored] = UNSEEN
    return coded, parts[found]


def _state_labels(rows: Rows, roles: Roles, parts: Ints) -> tuple[Any, ...]:
    columns = []
    for name, coded, codes in zip(roles.state_columns, rows.state, parts.T, strict=True):
        warn_of_lookalikes([coded.labels[code] for code in np.unique(codes)], name)
        columns.append([coded.labels[code] for code in codes.tolist()])
    if len(columns) > 1:
        return tuple(zip(*columns, strict=True))
    return tuple(columns[0]) if columns else (0,)


def _available_actions(
    rows: Rows, labels: Labels, parts: Ints, state: Ints, action: Ints, where: Where
) -> Bools:
    available = np.ones((len(labels.states), len(labels.actions)), np.bool_)
    if labels.available_column is None:
        return available
    column = labels.state_columns.index(labels.available_column)
    closed = rows.available_flags[parts[:, column]] == 0
    default = labels.actions.index(labels.default_action)
    available[closed] = np.arange(len(labels.actions)) == default
    wrong = closed[state] & (action != default)
    if wrong.any():
        taken = [labels.actions[code] for code in np.unique(action[wrong])]
        raise unavailable_error(
            labels.available_column,
            labels.action_column,
            labels.default_action,
            taken,
            wrong,
            where,
        )
    return available


def _steps(line: Timeline, keep: Bools, first_rows: Ints, offsets: Ints) -> Ints | None:
    lengths = np.diff(offsets)
    steps = line.clock(np.flatnonzero(keep)) - np.repeat(line.clock(first_rows), lengths)
    if steps.max() >= 2**31:
        raise DataError(
            f"An episode spans more than {2**31 - 1:,} decisions. Check the times and time_step."
        )
    unbroken = np.arange(len(steps)) - np.repeat(offsets[:-1], lengths)
    return None if np.array_equal(steps, unbroken) else steps.astype(np.int32)


def _causes(line: Timeline, missing: list[MissingValues]) -> list[str]:
    causes = [f"{count(len(line.gaps), 'gap')} in time"] if len(line.gaps) else []
    if line.n_unplaced:
        causes.append(f"{count(line.n_unplaced, 'row')} without an id or a time")
    for name, rows, _, n_unneeded in missing:
        column = "the next availability" if name is None else repr(name)
        more = f" (and {n_unneeded:,} more where only the state is needed)" if n_unneeded else ""
        causes.append(f"{count(len(rows), 'missing value')} of {column}{more}")
    return causes


def _report(
    line: Timeline, missing: list[MissingValues], log: Log, possible: int
) -> tuple[str, ...]:
    """So many of the rows would be in the log, if nothing were missing."""
    if not (causes := _causes(line, missing)):
        return ()
    note = f"The data have {', '.join(causes)}."
    if lost := possible - log.n_transitions:
        note += (
            f" Of the rows present, {lost:,} could not be used for that reason, leaving "
            f"{count(log.n_transitions, 'transition')}."
        )
    if line.step_cure:
        note += f" {line.step_cure}"
    note += line.gap_note
    if len(line.ids) > log.n_episodes:
        note += (
            f" Left out for lack of any state: {count(len(line.ids) - log.n_episodes, 'episode')}."
        )
    note += " The results assume that being missing does not depend on the unobserved outcome."
    rows = np.unique(np.concatenate([line.gaps, *(blanks.rows for blanks in missing)]))
    details = f" First cases: {line.where(rows)}." if len(rows) else ""
    if markers := sorted({marker for blanks in missing for marker in blanks.markers}):
        details += (
            f" Read as missing: {listing(markers)}. Where the other labels are all numbers, they "
            "are read as numbers."
        )
    warn(note + details, DataWarning)
    return (note,)
