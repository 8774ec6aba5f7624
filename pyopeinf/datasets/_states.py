"""The trial's daily records as states, actions and rewards."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import DataError
from pyopeinf._messages import message, type_name
from pyopeinf._options import check_choice
from pyopeinf.datasets import _trial
from pyopeinf.datasets._trial import BEHAVIOR, N_DAYS

_Lookup = Callable[[str, int], Ints]
"""This gives a column as it stood some days before each decision, by participant and day."""


def _history18(ago: _Lookup) -> tuple[Ints, ...]:
    # A day's opening after 9 pm is recorded on the next day's row.
    engaged = [
        ago("before_8pm", lag) | ago("primary_outcome", lag) | ago("after_9pm_day_before", lag - 1)
        for lag in (1, 2, 3)
    ]
    notified = [ago("treatment", lag) for lag in (1, 2, 3)]
    return ago("before_8pm", 0), np.minimum(sum(engaged), 2), np.minimum(sum(notified), 2)


def _core16(ago: _Lookup) -> tuple[Ints, ...]:
    return (
        ago("before_8pm", 0),
        ago("primary_outcome", 1),
        ago("treatment", 1),
        ago("after_9pm_day_before", 0),
    )


class _State(NamedTuple):
    columns: tuple[str, ...]
    days_of_history: int
    build: Callable[[_Lookup], tuple[Ints, ...]]


_STATES = {
    "history18": _State(("before_8pm", "days_engaged", "days_notified"), 3, _history18),
    "core16": _State(
        ("before_8pm", "opened_day_before", "notified_day_before", "after_9pm_day_before"),
        1,
        _core16,
    ),
}


def drinkless_states(
    frame: pd.DataFrame, state: str = "history18", days: Sequence[int] = (15, 30)
) -> pd.DataFrame:
    """Build the Drink Less states: one row per decision, ready for `Episodes.from_frame`.

    Parameters
    ----------
    frame : DataFrame
        From `load_drinkless` or `simulate_drinkless`, or any frame with the trial's columns, in
        any row order. Each participant needs all of `days`, and the days of history before them.
    state : {"history18", "core16"}
        ``"history18"`` is ``before_8pm`` (opened the app earlier today), ``days_engaged`` and
        ``days_notified`` (how many of the last three days had an opening, and a notification, each
        capped at 2). ``"core16"`` is ``before_8pm``, ``opened_day_before`` (from 8 to 9 pm),
        ``notified_day_before`` and ``after_9pm_day_before``.
    days : (int, int)
        The first and last day, both included. The earliest start is day 4 for ``"history18"``,
        and day 2 for ``"core16"``.

    Returns
    -------
    DataFrame
        ``ID``, ``day``, the state's columns, ``message`` (none, new or standard) and ``opened``
        (from 8 to 9 pm), sorted by participant and day. A synthetic trial keeps ``simulated``.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809, for the states.

    Bell et al. (2023). JMIR mHealth and uHealth 11, e38342.

    Examples
    --------
    >>> from pyopeinf import datasets
    >>> list(datasets.drinkless_states(datasets.simulate_drinkless()))[:7]
    ['ID', 'day', 'before_8pm', 'days_engaged', 'days_notified', 'message', 'opened']
    """
    columns, history, build = _STATES[check_choice("state", state, tuple(_STATES))]
    first, last = _first_and_last(days, state)
    frame = _as_pandas(frame)
    ids, records = _daily_records(frame, range(first - history, last + 1))
    length = last - first + 1

    def ago(column: str, lag: int) -> Ints:
        return records[column][:, history - lag : history - lag + length]

    decisions = pd.DataFrame(
        {
            "ID": ids.repeat(length),
            "day": np.tile(np.arange(first, last + 1, dtype=np.int64), len(ids)),
            **dict(zip(columns, map(np.ravel, build(ago)), strict=True)),
            "message": pd.Categorical.from_codes(ago("arm", 0).ravel(), list(BEHAVIOR)),
            "opened": ago("primary_outcome", 0).ravel(),
        }
    )
    if _trial.is_simulated(frame):
        decisions["simulated"] = decisions.attrs["simulated"] = True
    return decisions


def drinkless_episodes(
    frame: pd.DataFrame, state: str = "history18", days: Sequence[int] = (15, 30)
) -> Episodes:
    """Build the Drink Less episodes, one per participant, as in Wei (arXiv:2505.13809).

    The actions are ``"none"``, ``"new"`` and ``"standard"``, with the known probabilities 0.4, 0.3
    and 0.3. The reward is 1 if the participant opened the app from 8 to 9 pm.

    Parameters
    ----------
    frame : DataFrame
        The trial, from `load_drinkless` or `simulate_drinkless`.
    state : str
        As in `drinkless_states`.
    days : pair of int
        As in `drinkless_states`. The last day only supplies the final state, so days 15 to 30 give
        15 transitions. To count it as a decision, give `drinkless_states` to `Episodes.from_frame`
        with ``last_row="decision"``.

    Returns
    -------
    Episodes
        Marked as simulated if the frame is.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809, for the states.

    Bell et al. (2023). JMIR mHealth and uHealth 11, e38342.

    Examples
    --------
    >>> from pyopeinf import datasets
    >>> datasets.drinkless_episodes(datasets.simulate_drinkless()).n_transitions
    5235
    """
    decisions = drinkless_states(frame, state, days)
    return Episodes.from_frame(
        decisions,
        id="ID",
        time="day",
        state=list(_STATES[state].columns),
        action="message",
        reward="opened",
        behavior=dict(BEHAVIOR),
        simulated="simulated" in decisions,
    )


def _first_and_last(days: Any, state: str) -> tuple[int, int]:
    try:
        first, last = days
        whole = first == int(first) and last == int(last)
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole:
        template = "days must be a first and a last day, such as {usual!r}, not {days!r}."
        raise DataError(message(template, usual=(15, 30), days=days))
    first, last = int(first), int(last)
    history = _STATES[state].days_of_history
    if first <= history:
        raise DataError(
            f"days starts on day {first}, but the state {state!r} looks back {history} "
            f"day{'s' * (history > 1)} and the trial begins on day 1. "
            f"Start on day {history + 1} or later."
        )
    if last > N_DAYS:
        raise DataError(f"days ends on day {last}, but the trial ends on day {N_DAYS}.")
    if last <= first:
        raise DataError(
            message(
                "days={days!r} holds no transition. The last day must come after the first, as it "
                "only supplies the final state.",
                days=(first, last),
            )
        )
    return first, last


def _as_pandas(frame: Any) -> pd.DataFrame:
    if hasattr(frame, "to_pandas"):
        frame = frame.to_pandas()
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            message(
                "frame must be a data frame, not {kind}. Get one from load_drinkless(path) or "
                "simulate_drinkless().",
                kind=type_name(frame),
            )
        )
    return frame


def _daily_records(frame: pd.DataFrame, needed: range) -> tuple[pd.Index, dict[str, Ints]]:
    """Return the sorted identifiers, and each column as a participants-by-days array."""
    _trial.require_columns(frame)
    if frame.empty:
        raise DataError("The frame has no rows.")
    people, ids = _trial.read_ids(frame)
    days = _trial.read_days(frame)
    _trial.require_each_day_once(people, ids, days, needed)
    order = np.lexsort((days, people))
    rows = frame[list(_trial.REQUIRED)].iloc[order[np.isin(days[order], needed)]]
    arms = _trial.read_arms(rows)
    columns = {"arm": arms, "treatment": (arms > 0).astype(np.int64), **_trial.read_openings(rows)}
    return ids, {name: values.reshape(len(ids), -1) for name, values in columns.items()}
