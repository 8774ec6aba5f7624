"""Columns of each episode's own past, to enrich a state that is not Markov."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.frames.coding import code_values, factorize
from pyopeinf._data.frames.measures import read_flags, read_numbers
from pyopeinf._data.frames.roles import Names, as_name, as_names, as_time_names
from pyopeinf._data.frames.rounding import round_sums
from pyopeinf._data.frames.rows import (
    blank_actions,
    check_finite,
    find_default_action,
    unavailable_error,
)
from pyopeinf._data.frames.spacing import date_hint
from pyopeinf._data.frames.timeline import Timeline, read_timeline
from pyopeinf._data.new_columns import Copied, with_columns
from pyopeinf._data.sources import align_series, column_names, library_of, read_columns
from pyopeinf._data.suspects import warn_of_codes
from pyopeinf._data.values import count, listing, plain, show
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._messages import message
from pyopeinf._options import check_count

_AS_DATES = "Convert the column to dates first."
_MOST_SCALE_POINTS = 1000
"""A column with more distinct values is a measurement, whose sums are not used as states."""


def add_history(
    df: Any,
    *,
    id: str,
    time: str | Sequence[str],
    lags: Mapping[str, int] | None = None,
    sums: Mapping[str, int] | None = None,
    means: str | Sequence[str] | None = None,
    time_step: Any = None,
    action: str | None = None,
    available: str | None = None,
    default_action: Hashable | None = None,
) -> Any:
    """Add columns of past values, to use in the state.

    Each comes from earlier rows of the same episode, with no gap in time between. What the start
    or a gap hides is missing.

    Parameters
    ----------
    df : table
        One row per decision, in any order, as for `Episodes.from_frame`.
    id, time : str
        The columns of the episode (or participant) and of the time, which may have several.
    lags : mapping, optional
        ``{"sent": 2}`` adds ``sent_lag1`` and ``sent_lag2``: the values one and two decisions ago.
    sums : mapping, optional
        ``{"opened": 3}`` adds ``opened_sum3``: the sum over the three previous decisions. It is
        missing unless all three are known.
    means : str or list of str, optional
        ``["opened"]`` adds ``opened_mean``: the mean of the known values since the start, or since
        the last gap.
    time_step : number, duration or str, optional
        The time between decisions, as for `Episodes.from_frame`.
    action, available : str, optional
        The columns of the action, and of whether there was a choice.
    default_action : label, optional
        The action where `available` is false. In the history of `action`, it takes the place of
        a blank in those rows, as for `Episodes.from_frame`. The column itself is not changed.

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
    table, added = history_columns(
        df, id, time, lags, sums, means, time_step, action, available, default_action
    )
    richer = with_columns(table, added)
    if library_of(df) != "dict":
        return richer
    # Beside Series in different orders, only an index says which rows the new values belong to.
    index = getattr(table[as_name(id, "id")], "index", None)
    indexes = [column.index for column in df.values() if isinstance(column, pd.Series)]
    if isinstance(index, pd.Index) and not all(map(index.equals, indexes)):
        return {**df, **{name: pd.Series(richer[name], index) for name in added}}
    return richer


def history_columns(
    df: Any,
    id: Any,
    time: Any,
    lags: Any,
    sums: Any,
    means: Any,
    time_step: Any,
    action: Any,
    available: Any,
    default_action: Any,
) -> tuple[Any, dict[str, Copied | Floats]]:
    """Return the table with any Series aligned, and the new columns in the order of its rows."""
    id, time = as_name(id, "id", required=True), as_time_names(time)
    action, available = as_name(action, "action"), as_name(available, "available")
    if (available is None) != (default_action is None) or (
        available is not None and action is None
    ):
        raise DataError(
            "Give action, available and default_action together: the column of the action, the "
            "column that says whether there was a choice, and the action where there was none."
        )
    if isinstance(means, Mapping):
        raise DataError(
            "means takes only the names of columns, since a running mean goes all the way back. "
            "For the last few decisions, use sums."
        )
    lags, sums, means = _depths(lags, "lags"), _depths(sums, "sums"), as_names(means, "means")
    if not (lags or sums or means):
        raise DataError("Give lags, sums or means, to say which history to add.")
    asked = {"action": [action], "available": [available], "lags": lags, "sums": sums}
    asked |= {"means": means, "id": [id], "time": time}
    wanted = {name: option for option in asked for name in asked[option] if name is not None}
    df = align_series(df, wanted)
    columns = read_columns(df, wanted)
    line = _timeline(df, columns, id, time, time_step)
    n_earlier = _count_earlier_rows(line)
    _check_depths({"lags": lags, "sums": sums}, int(n_earlier.max()), line)
    rows = np.arange(line.n_rows) if line.order is None else line.order

    # Each sorted row's value is copied from its own row, but for an action that was left blank.
    sources = dict.fromkeys(columns, rows)
    if available is not None:
        sources[action] = rows[_action_sources(df, action, available, default_action, line)]

    def unsorted(values: Any, blank: float) -> Any:
        out = np.full(len(columns[id]), blank, values.dtype)
        out[rows] = values
        return out

    added: dict[str, Copied | Floats] = {}
    for name, depth in lags.items():
        for lag in range(1, depth + 1):
            source = np.where(n_earlier >= lag, np.roll(sources[name], lag), -1)
            added[f"{name}_lag{lag}"] = Copied(name, unsorted(source, -1))
    summed = dict.fromkeys(means, "means") | dict.fromkeys(sums, "sums")
    numbers = {
        name: _numbers(columns[name].iloc[sources[name]], name, option, line)
        for name, option in summed.items()
    }
    for name, depth in sums.items():
        added[f"{name}_sum{depth}"] = unsorted(_recent_sum(numbers[name], depth, n_earlier), np.nan)
    for name in means:
        added[f"{name}_mean"] = unsorted(_running_mean(numbers[name], n_earlier), np.nan)
    if taken := [name for name in column_names(df) if name in added]:
        raise DataError(
            f"The data already have a column named {listing(taken)}. Rename or remove it, or ask "
            "for all of the history in one call."
        )
    return df, added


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


def _action_sources(
    df: Any, action: Any, available: Any, default_action: Any, line: Timeline
) -> Ints:
    """Point each blank action of an unavailable row at a row that holds the default action."""
    columns = read_columns(df, {available: "available", action: "action"})
    column = line.sort(columns[action])
    own_order = isinstance(column.dtype, pd.CategoricalDtype)
    coded = code_values(
        *factorize(column, action), own_order=own_order, named=[plain(default_action)]
    )
    is_default = coded.codes == find_default_action(coded.labels, default_action, action)
    is_open, is_unknown = read_flags(
        line.sort(columns[available]), available, "available", line.where
    )
    closed, is_blank = ~is_open & ~is_unknown, blank_actions(coded)
    if (wrong := closed & ~is_blank & ~is_default).any():
        taken = [coded.labels[code] for code in np.unique(coded.codes[wrong])]
        raise unavailable_error(available, action, default_action, taken, wrong, line.where)
    if not is_default.any():
        raise DataError(
            f"No row of column {action!r} has the default action {show(default_action)}. Write it "
            "in the rows where there was no choice."
        )
    return np.where(closed & is_blank, is_default.argmax(), np.arange(line.n_rows))


def _timeline(
    df: Any, columns: dict[Any, pd.Series], id: Any, time: Names, time_step: Any
) -> Timeline:
    try:
        line = read_timeline(
            df, columns, id, time, time_step=time_step, date_format=None, split=True
        )
        if line.step_cure:
            raise DataError(
                f"In column {listing(time)}, hardly any row is one step after the last "
                f"({line.where(line.gaps, between=True)}), so the history would be missing. "
                + line.step_cure
                + line.gap_note
            )
    except DataError as error:
        if (text := _without_other_options(str(error))) == str(error):
            raise
        raise DataError(text) from None
    if len(line.gaps) and date_hint(line.times):
        warn(
            f"Column {time[0]!r} looks like dates written as numbers, so history is cut at each "
            f"month's end ({line.where(line.gaps, between=True)}). {_AS_DATES}",
            DataWarning,
        )
    if line.reuse_note:
        warn(line.reuse_note.strip(), DataWarning)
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
    values = read_numbers(column, name, option, line.where)
    if column.dtype.kind == "f" and column.dtype.itemsize == 4:
        # In single precision 0.1 + 0.3 is not 0.2 + 0.2, so a scale is read as it was written.
        codes, distinct = pd.factorize(values.astype(np.float32), use_na_sentinel=False)
        if len(distinct) <= _MOST_SCALE_POINTS:
            values = distinct.astype(str).astype(np.float64)[codes]
    check_finite(values, np.arange(len(values)), name, line)
    # Inside a sum or a mean, a code such as -99 could no longer be recognized.
    warn_of_codes(values, f"Column {name!r}", line.where)
    return values


def _recent_sum(values: Floats, depth: int, n_earlier: Ints) -> Floats:
    """Add term by term, since a difference of running totals would carry other rows' rounding."""
    total, size = np.zeros((2, len(values)))
    for lag in range(1, depth + 1):
        total[lag:] += values[:-lag]
        size[lag:] += np.abs(values[:-lag])
    return np.where(n_earlier >= depth, round_sums(total, size, depth), np.nan)


def _running_mean(values: Floats, n_earlier: Ints) -> Floats:
    previous = np.where(n_earlier > 0, np.roll(values, 1), np.nan)
    known = pd.DataFrame({"sum": np.nan_to_num(previous), "count": ~np.isnan(previous)})
    so_far = known.groupby(np.cumsum(n_earlier == 0)).cumsum()
    return (so_far["sum"] / so_far["count"]).to_numpy(np.float64)
