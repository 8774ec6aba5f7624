"""Columns of each episode's own past, to enrich a state that is not Markov."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.frames.measures import read_numbers
from pyopeinf._data.frames.roles import as_name, as_names
from pyopeinf._data.frames.rows import check_finite
from pyopeinf._data.frames.timeline import Timeline, build_timeline
from pyopeinf._data.frames.times import date_hint, read_times
from pyopeinf._data.new_columns import Copied, with_columns
from pyopeinf._data.sources import column_names, read_columns
from pyopeinf._data.suspects import warn_of_codes
from pyopeinf._data.values import count, listing
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._messages import message
from pyopeinf._options import check_count

_AS_DATES = "Convert the column to dates first."


def add_history(
    df: Any,
    *,
    id: str,
    time: str,
    lags: Mapping[str, int] | None = None,
    sums: Mapping[str, int] | None = None,
    means: str | Sequence[str] | None = None,
    time_step: Any = None,
) -> Any:
    """Add columns of past values, to use in the state.

    Each comes from earlier rows of the same episode, with no gap in time between. What the start
    or a gap hides is missing.

    Parameters
    ----------
    df : table
        One row per decision, in any order, as for `Episodes.from_frame`.
    id, time : str
        The columns of the episode (or participant) and of the time.
    lags : mapping, optional
        ``{"sent": 2}`` adds ``sent_lag1`` and ``sent_lag2``: the values one and two decisions ago.
    sums : mapping, optional
        ``{"opened": 3}`` adds ``opened_sum3``: the sum over the three previous decisions. It is
        missing unless all three are known.
    means : str or list of str, optional
        ``["opened"]`` adds ``opened_mean``: the mean of the known values since the start, or since
        the last gap.
    time_step : number or str, optional
        The time between decisions, as for `Episodes.from_frame`.

    Returns
    -------
    table
        A copy of the same kind, with its rows in the same order. An rpy2 frame comes back as a
        pandas one.

    Notes
    -----
    `Episodes.from_frame` needs whole states. Fill in what you know, such as that nothing was sent
    before the trial. Or give it ``gaps="split"``, which leaves out the rows that lack history.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"user": 1, "day": [1, 2, 3, 5, 6], "sent": [1, 0, 1, 1, 0]})
    >>> add_history(rows, id="user", time="day", lags={"sent": 1}, sums={"sent": 2}, means="sent")
       user  day  sent  sent_lag1  sent_sum2  sent_mean
    0     1    1     1       <NA>        NaN        NaN
    1     1    2     0          1        NaN        1.0
    2     1    3     1          0        1.0        0.5
    3     1    5     1       <NA>        NaN        NaN
    4     1    6     0          1        NaN        1.0
    """
    return with_columns(df, history_columns(df, id, time, lags, sums, means, time_step))


def history_columns(
    df: Any, id: Any, time: Any, lags: Any, sums: Any, means: Any, time_step: Any
) -> dict[str, Copied | Floats]:
    """Return the new columns by name, in the order of the table's rows."""
    id, time = as_name(id, "id", required=True), as_name(time, "time", required=True)
    if isinstance(means, Mapping):
        raise DataError(
            "means takes only the names of columns, since a running mean goes all the way back. "
            "For the last few decisions, use sums."
        )
    lags, sums, means = _depths(lags, "lags"), _depths(sums, "sums"), as_names(means, "means")
    if not (lags or sums or means):
        raise DataError("Give lags, sums or means, to say which history to add.")
    asked = {"lags": lags, "sums": sums, "means": means, "id": [id], "time": [time]}
    columns = read_columns(df, {name: option for option in asked for name in asked[option]})
    line = _timeline(columns[id], columns[time], (id, time), time_step)
    n_earlier = _count_earlier_rows(line)
    _check_depths({"lags": lags, "sums": sums}, int(n_earlier.max()), line)
    rows = np.arange(line.n_rows) if line.order is None else line.order

    def unsorted(values: Any, blank: float) -> Any:
        out = np.full(len(columns[id]), blank, values.dtype)
        out[rows] = values
        return out

    added: dict[str, Copied | Floats] = {}
    for name, depth in lags.items():
        for lag in range(1, depth + 1):
            source = np.where(n_earlier >= lag, np.roll(rows, lag), -1)
            added[f"{name}_lag{lag}"] = Copied(name, unsorted(source, -1))
    summed = dict.fromkeys(means, "means") | dict.fromkeys(sums, "sums")
    numbers = {name: _numbers(columns[name], name, option, line) for name, option in summed.items()}
    for name, depth in sums.items():
        added[f"{name}_sum{depth}"] = unsorted(_recent_sum(numbers[name], depth, n_earlier), np.nan)
    for name in means:
        added[f"{name}_mean"] = unsorted(_running_mean(numbers[name], n_earlier), np.nan)
    if taken := [name for name in column_names(df) if name in added]:
        raise DataError(
            f"The data already have a column named {listing(taken)}. Rename or remove it, or ask "
            "for all of the history in one call."
        )
    return added


def _depths(asked: Any, option: str) -> dict[Any, int]:
    if not isinstance(asked, Mapping | None):
        raise DataError(
            message(
                "{option} must say how many decisions to go back for each column, as in {example}.",
                option=option,
                example=message('{{"sent": 2}}', in_r='c("sent" = 2)'),
            )
        )
    return {
        name: check_count(f"{option} of {name!r}", n, low=1) for name, n in (asked or {}).items()
    }


def _timeline(ids: pd.Series, when: pd.Series, names: tuple[Any, Any], time_step: Any) -> Timeline:
    try:
        times = read_times(when, names[1], time_step, None)
        line = build_timeline(ids, when, times, names, split=True)
        if line.step_cure:
            raise DataError(
                f"In column {names[1]!r}, hardly any row is one step after the last "
                f"({line.where(line.gaps, between=True)}), so the history would be missing. "
                + line.step_cure
            )
    except DataError as error:
        if (text := _without_other_options(str(error))) == str(error):
            raise
        raise DataError(text) from None
    if len(line.gaps) and date_hint(times):
        warn(
            f"Column {names[1]!r} looks like dates written as numbers, so history is cut at each "
            f"month's end ({line.where(line.gaps, between=True)}). {_AS_DATES}",
            DataWarning,
        )
    return line


def _without_other_options(message: str) -> str:
    """The reader of times names cures that only `from_frame` takes."""
    message = re.sub(r"Give date_format, such as .*", _AS_DATES, message)
    message = re.sub(r"or give (a|the right) date_format.*", "or convert it to dates.", message)
    return message.replace(' and gaps="split"', "")


def _count_earlier_rows(line: Timeline) -> Ints:
    """Count the rows before each, back to the start of its episode or to the last gap."""
    firsts = np.union1d(line.starts, line.gaps + 1)
    return np.arange(line.n_rows) - np.repeat(firsts[:-1], np.diff(firsts))


def _check_depths(asked: Mapping[str, Mapping[Any, int]], deepest: int, line: Timeline) -> None:
    if not deepest:
        raise DataError(
            f"No row follows another of its episode (as with {line.where(line.starts[:1])}), so "
            "there is no history. Check the id column."
        )
    for option, depths in asked.items():
        for name, depth in depths.items():
            if depth > deepest:
                raise DataError(
                    f"{option} of {name!r} goes back {count(depth, 'decision')}, but no row has "
                    f"more than {deepest:,} before it in its episode without a gap. Go back less."
                )


def _numbers(column: pd.Series, name: Any, option: str, line: Timeline) -> Floats:
    values = read_numbers(line.sort(column), name, option, line.where)
    check_finite(values, np.arange(len(values)), name, line)
    # Inside a sum or a mean, a code such as -99 could no longer be recognized.
    warn_of_codes(values, f"Column {name!r}", line.where)
    return values


def _recent_sum(values: Floats, depth: int, n_earlier: Ints) -> Floats:
    """Add term by term, since a difference of running totals would carry other rows' rounding."""
    total = np.zeros(len(values))
    for lag in range(1, depth + 1):
        total[lag:] += values[:-lag]
    return np.where(n_earlier >= depth, total, np.nan)


def _running_mean(values: Floats, n_earlier: Ints) -> Floats:
    previous = np.where(n_earlier > 0, np.roll(values, 1), np.nan)
    known = pd.DataFrame({"sum": np.nan_to_num(previous), "count": ~np.isnan(previous)})
    so_far = known.groupby(np.cumsum(n_earlier == 0)).cumsum()
    return (so_far["sum"] / so_far["count"]).to_numpy(np.float64)
