"""Decisions that did not end their episode, and whose next state was never seen.

A terminal row is a transition without a following row, so leaving these out would select the last
rows by their outcome, and overcount endings.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.betting import FALSE_ALARM
from pyopeinf._data.frames.rows import Rows
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import UNSEEN, Log, Unfollowed
from pyopeinf._data.tables import SUM_TOLERANCE
from pyopeinf._data.values import Lookup, count, show
from pyopeinf._errors import DataWarning, warn


def find_unfollowed(
    log: Log, labels: Labels, rows: Rows, line: Timeline, keep: Bools, first_rows: Ints, state: Ints
) -> Unfollowed | None:
    """`keep` marks the rows that are in the log, and `state` has each row's code there, or -1.

    A row that could not have been a decision of this trial only supplies a state, as any last
    row may.
    """
    found = np.setdiff1d(np.flatnonzero(~keep), np.concatenate([rows.ends, rows.unknown_ends]))
    codes = np.append(Lookup(labels.actions).find_all(rows.action.labels), -1)
    cell = state[found], codes[rows.action.codes[found]]
    possible = log.available if log.behavior is None else log.behavior > 0
    is_decision = (cell[0] >= 0) & (cell[1] >= 0) & possible[cell] & np.isfinite(rows.reward[found])
    is_decision &= np.isfinite(rows.features[found]).all(axis=1)
    if rows.propensity is not None:
        is_decision &= (rows.propensity[found] > 0) & (rows.propensity[found] <= 1 + SUM_TOLERANCE)
    episode, clock = np.searchsorted(first_rows, found, side="right") - 1, line.clock()
    step = clock[found] - clock[first_rows[episode]]
    # Past the last transition no row is terminal, so leaving all of them out selects nothing.
    is_decision &= step <= log.steps().max()
    last = is_decision & np.isin(found, line.last_rows)
    if _are_fillers(log, labels, cell[0][last], cell[1][last], rows.reward[found[last]]):
        is_decision &= ~last
    found = found[is_decision]
    if not len(found):
        return None
    return Unfollowed(
        position=np.cumsum(keep)[found],
        episode=episode[is_decision],
        state=cell[0][is_decision],
        action=cell[1][is_decision],
        reward=rows.reward[found],
        features=rows.features[found],
        propensity=None if rows.propensity is None else np.minimum(rows.propensity[found], 1.0),
        step=step[is_decision],
    )


def _are_fillers(log: Log, labels: Labels, state: Ints, action: Ints, reward: Floats) -> bool:
    """Whether last rows only record a state, with one action or reward put in to fill them.

    People may truly leave only after a poor reward, so a common one alone is just a warning.
    """
    goes_on = log.next_state >= 0
    visits = np.bincount(log.state, goes_on, log.n_states)

    def is_too_alike(theirs: Any, ours: Any) -> bool:
        if not len(theirs) or np.ptp(theirs):
            return False
        same = np.bincount(log.state, goes_on & (ours == theirs[0]), log.n_states)
        return bool(np.log((same + 1) / (visits + 1))[state].sum() < np.log(FALSE_ALARM))

    one_action, one_reward = is_too_alike(action, log.action), is_too_alike(reward, log.reward)
    if not (one_action or one_reward):
        return False
    fillers = one_action or reward[0] not in log.reward[goes_on]
    column, value = (
        (labels.action_column, labels.actions[action[0]])
        if one_action
        else (labels.reward_column, reward[0])
    )
    warn(
        f"Column {column!r} is {show(value)} in all {count(len(state), 'last row')} that are not "
        "terminal, unlike in other rows. "
        + (
            "They look like fillers, so only their states are used. If so, leave their action and "
            "reward blank. If they are decisions, leaving them out overcounts endings: give "
            "next_state."
            if fillers
            else "They count as decisions. If they only record a state, leave their reward blank."
        ),
        DataWarning,
    )
    return fillers


def with_unfollowed(log: Log) -> Log:
    """The log with those decisions in their places, each with the next state UNSEEN."""
    extra = log.unfollowed
    if extra is None:
        return log
    if "with_unfollowed" not in log.cache:
        columns: dict[str, Any] = {
            "state": extra.state,
            "action": extra.action,
            "reward": extra.reward,
            "next_state": UNSEEN,
            "features": extra.features,
            "next_features": extra.features,
        }
        if log.propensity is not None:
            columns["propensity"] = extra.propensity
        merged = {
            name: np.insert(getattr(log, name), extra.position, values, axis=0)
            for name, values in columns.items()
        }
        log.cache["with_unfollowed"] = replace(
            log,
            offsets=log.offsets + np.searchsorted(extra.episode, np.arange(log.n_episodes + 1)),
            step=np.insert(log.steps(), extra.position, extra.step).astype(np.int32),
            unfollowed=None,
            cache={},
            **merged,
        )
    return log.cache["with_unfollowed"]
