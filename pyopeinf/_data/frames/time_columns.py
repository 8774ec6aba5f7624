"""Copies of the columns of time, as numbers, dates, durations or ordered labels."""

from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.frames.durations import DAY
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.frames.times import Times
from pyopeinf._data.times import TimeColumns


def time_columns(
    columns: dict[Any, pd.Series], names: tuple[Any, ...], line: Timeline, first_rows: Ints
) -> TimeColumns:
    kept = {}
    for name in names:
        column = columns[name]
        if column.dtype.kind in "iufmM":
            kept[name] = column.copy() if line.order is None else line.sort(column)
        elif name == names[0]:
            kept[name] = _as_read(column, line.times, has_slots=len(names) > 1)
        else:
            kept[name] = _slots_in_order(line.sort(column), line.times)
    return TimeColumns(kept, first_rows, line.gaps, line.skipped)


def _as_read(text: pd.Series, times: Times, *, has_slots: bool) -> pd.Series:
    """Beside slots, the timeline holds dates as durations since 1970, or adds the time of day."""
    if times.kind == "number":
        return pd.Series(times.values, copy=True)
    values = times.local() // DAY * DAY if has_slots and times.kind == "date" else times.local()
    is_date = times.kind == "date" or (
        has_slots and pd.isna(pd.to_timedelta(str(text.dropna().iloc[0]), errors="coerce"))
    )
    return pd.Series(values.astype(np.int64).view("M8[us]" if is_date else "m8[us]"))


def _slots_in_order(column: pd.Series, times: Times) -> pd.Series:
    codes, labels = pd.factorize(column.astype(object))
    places = pd.Series(times.values % DAY if times.slot is None else times.slot)
    order = places.groupby(codes).min().to_numpy().argsort(kind="stable")
    return pd.Series(pd.Categorical.from_codes(order.argsort()[codes], labels[order], ordered=True))
