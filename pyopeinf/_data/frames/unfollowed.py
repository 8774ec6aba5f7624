"""Censored decisions: those that did not end their episode, and have no known next state.

A terminal row is a transition without a following row, so leaving these out would select the last
rows by their outcome, and overcount endings. At a horizon, it would select by who stayed.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._arrays import Ints
from pyopeinf._data.betting import FALSE_ALARM
from pyopeinf._data.frames.rows import Rows
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, UNSEEN, Log, Unfollowed
from pyopeinf._data.tables import SUM_TOLERANCE
from pyopeinf._data.values import count, show
from pyopeinf._errors import DataWarning, warn

LAST_ROWS = (
    "The last rows only supply a state. To count them too, read the data with Episodes.from_frame "
    'and last_row="decision".'
)

_BY_TRANSITION = (
    "state",
    "action",
    "reward",
    "next_state",
    "features",
    "next_features",
    "propensity",
    "covariates",
    "next_covariates",
    "further_outcomes",
)


def find_spare_rows(
    log: Log, rows: Rows, line: Timeline, dropped: Ints, first_rows: Ints, cells: tuple[Ints, Ints]
) -> Unfollowed:
    """`dropped` has the rows that are not in the log, and `cells` their states and actions, or -1.

    A row that could not have been a decision of this trial only supplies a state, as any last
    row may.
    """
    (state, action), reward = cells, rows.reward[dropped]
    possible = log.available if log.behavior is None else log.behavior > 0
    is_decision = (state >= 0) & (action >= 0) & possible[state, action] & ~np.isinf(reward)
    is_decision &= np.isfinite(rows.features[dropped]).all(axis=1)
    is_decision &= ~np.isin(dropped, np.concatenate([rows.ends, rows.unknown_ends]))
    propensity = None if rows.propensity is None else rows.propensity[dropped]
    if propensity is not None:
        is_decision &= (propensity > 0) & (propensity <= 1 + SUM_TOLERANCE)
    episode = np.searchsorted(first_rows, dropped, side="right") - 1
    return Unfollowed(
        position=dropped - np.arange(len(dropped)),
        episode=episode,
        state=state,
        action=action,
        reward=reward,
        features=rows.features[dropped],
        propensity=None if propensity is None else np.minimum(propensity, 1.0),
        step=line.clock(dropped) - line.clock(first_rows[episode]),
        is_last=line.starts[np.searchsorted(line.starts, dropped + 1)] == dropped + 1,
        covariates=rows.covariates[dropped],
        further_outcomes=None if rows.further is None else rows.further[dropped],
    )[is_decision]


def decisions_among(
    spare: Unfollowed, log: Log, labels: Labels, *, quietly: bool = False
) -> Unfollowed | None:
    """Leave out the rows that only supply a state, and warn of those that may be fillers."""
    # Past the last transition no row is terminal, so leaving all of them out selects nothing.
    spare = spare[spare.step < log.n_steps]
    last = spare[spare.is_last]
    are_fillers, doubt = _are_placeholders(log, labels, last) if len(last.state) else (False, "")
    if doubt and not quietly:
        warn(doubt, DataWarning)
    spare = spare[~spare.is_last] if are_fillers else spare
    return spare if len(spare.state) else None


def has_closing_decisions(log: Log) -> bool:
    """Whether rows after every transition have an action and an outcome, which go unused."""
    spare = log.spare_rows
    return spare is not None and not np.isnan(spare.reward[spare.step >= log.n_steps]).all()


def _are_placeholders(log: Log, labels: Labels, last: Unfollowed) -> tuple[bool, str]:
    """Say whether last rows only record a state, with one action or reward put in to fill them.

    People may truly leave only after a poor reward, so a common one alone gets just the warning.
    """
    state, action, reward = last.state, last.action, last.reward
    goes_on = log.next_state >= 0
    visits = np.bincount(log.state, goes_on, log.n_states)

    def is_too_constant(in_last_rows: Any, in_log: Any) -> bool:
        if np.ptp(in_last_rows):
            return False
        same = np.bincount(log.state, goes_on & (in_log == in_last_rows[0]), log.n_states)
        return bool(np.log((same + 1) / (visits + 1))[state].sum() < np.log(FALSE_ALARM))

    one_action = is_too_constant(action, log.action)
    one_reward = not np.isnan(reward).any() and is_too_constant(reward, log.reward)
    if not (one_action or one_reward):
        return False, ""
    placeholders = one_action or reward[0] not in log.reward[goes_on]
    column, value = (
        (labels.action_column, labels.actions[action[0]])
        if one_action
        else (labels.reward_column, reward[0])
    )
    return placeholders, (
        f"Column {column!r} is {show(value)} in all {count(len(state), 'last row')} that are not "
        "terminal, unlike in other rows. "
        + (
            "They look like placeholders, so only their states are used. If so, leave their "
            "action and reward blank. If they are decisions, leaving them out "
            + (
                "overcounts endings"
                if (log.next_state == TERMINAL).any()
                else "can bias the estimates"
            )
            + ': give last_row="decision".'
            if placeholders
            else "They count as decisions. If they only record a state, leave their reward blank."
        )
    )


def all_decisions(log: Log, labels: Labels, *, quietly: bool = False) -> Log:
    """Return the log with every censored decision in its place."""
    if log.spare_rows is None:
        return with_unfollowed(log)
    return with_unfollowed(log, decisions_among(log.spare_rows, log, labels, quietly=quietly))


def complete_transitions(log: Log) -> Log:
    """Return the log without its decisions that lack an outcome or a next state."""

    def leave_out() -> Log:
        complete = ~np.isnan(log.reward) & (log.next_state != UNSEEN)
        kept = {name: getattr(log, name) for name in _BY_TRANSITION}
        return replace(
            log,
            offsets=np.append(0, np.cumsum(complete))[log.offsets],
            step=log.steps()[complete].astype(np.int32),
            n_incomplete=0,
            cache={},
            **{name: rows[complete] for name, rows in kept.items() if rows is not None},
        )

    return log.kept("complete transitions", leave_out)


def with_unfollowed(log: Log, extra: Unfollowed | None = None) -> Log:
    """Return the log with those decisions in their places, each with the next state UNSEEN."""
    if (extra := extra or log.unfollowed) is None:
        return log

    def insert() -> Log:
        columns: dict[str, Any] = dict(vars(extra), next_state=UNSEEN, next_features=extra.features)
        columns["next_covariates"] = np.nan
        columns["covariates"] = np.nan if extra.covariates is None else extra.covariates
        merged = {
            name: np.insert(getattr(log, name), extra.position, columns[name], axis=0)
            for name in _BY_TRANSITION
            if getattr(log, name) is not None
        }
        return replace(
            log,
            offsets=log.offsets + np.searchsorted(extra.episode, np.arange(log.n_episodes + 1)),
            step=np.insert(log.steps(), extra.position, extra.step).astype(np.int32),
            unfollowed=None,
            n_incomplete=log.n_incomplete + len(extra.state),
            spare_rows=log.spare_rows and log.spare_rows[log.spare_rows.step >= log.n_steps],
            cache={},
            **merged,
        )

    return log.kept("with unfollowed", insert)
