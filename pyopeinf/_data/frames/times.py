"""A time column as numbers, with the step between consecutive decisions."""

import datetime as dt
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames.coding import factorize
from pyopeinf._data.frames.dates import WrittenTimes, could_be_dates
from pyopeinf._data.frames.durations import (
    DAY,
    MONTH,
    is_any,
    is_count,
    read_duration,
    read_number_step,
    show_duration,
)
from pyopeinf._data.frames.markers import NO_VALUE, fold
from pyopeinf._data.values import canonical, plain
from pyopeinf._errors import DataError
from pyopeinf._messages import message


class Times(NamedTuple):
    values: Any
    """These are int64 or float64, and arbitrary where missing. Dates with a zone are in UTC."""
    missing: Bools | None
    step: float | None
    """It is in the unit of `values`, and None where time only orders the rows."""
    kind: Literal["number", "duration", "date"]
    zone: dt.tzinfo | None = None
    slot: Ints | None = None
    """Where time has several columns, this is each row's place within a value of the first."""
    n_slots: int = 1
    slot_note: str = ""
    """This sentence tells the user which slots were found."""

    def take(self, rows: Ints) -> "Times":
        """Select rows, none of which may be missing."""
        slot = None if self.slot is None else self.slot[rows]
        return self._replace(values=self.values[rows], missing=None, slot=slot)

    @property
    def calendar_unit(self) -> int | None:
        """Return MONTH or DAY where the step counts those on the calendar."""
        if self.kind != "date" or self.step is None:
            return None
        return next((unit for unit in (MONTH, DAY) if self.step % unit == 0), None)

    def local(self) -> Ints:
        """Return the dates as the clocks of their zone showed them."""
        if self.zone is None:
            return self.values
        utc = pd.DatetimeIndex(self.values.view("M8[us]"), tz="UTC", copy=False)
        return utc.tz_convert(self.zone).tz_localize(None).to_numpy().view(np.int64)

    def on_calendar(self, unit: int) -> Ints:
        """Number the calendar days or months, so that the time within them does not matter."""
        if unit == DAY:
            return self.local() // DAY
        return self.local().view("M8[us]").astype("M8[M]").view(np.int64)

    def show(self, length: float) -> str:
        """Write a length of time as time_step takes it."""
        return f"{length:.10g}" if self.kind == "number" else show_duration(length)


def read_times(
    column: pd.Series, name: Any, time_step: Any, date_format: str | None, where: Where
) -> Times:
    if not isinstance(date_format, str | None):
        template = 'date_format must be text such as "%d/%m/%Y", not {value!r}.'
        raise DataError(message(template, value=date_format))
    if isinstance(column.dtype, pd.PeriodDtype):
        return _from_typed(_from_periods(column, time_step), name, time_step)
    if column.dtype.kind in "mM" or not _needs_parsing(column, time_step, date_format):
        return _from_typed(column, name, time_step)
    codes, distinct = factorize(column, name)
    parsed = _parse(codes, distinct, name, time_step, date_format, where)
    if parsed.dtype.kind == "f" and column.dtype.kind in "iuf":
        return _from_typed(column, name, time_step)  # Large integers keep their digits.
    times = _from_typed(parsed.reindex(range(len(distinct) + 1)), name, time_step)
    assert times.missing is not None  # The last value stands for the missing code.
    missing = times.missing[codes]
    return times._replace(values=times.values[codes], missing=missing if missing.any() else None)


def _from_periods(column: pd.Series, time_step: Any) -> pd.Series:
    """A bare number counts periods, and a duration is the time between their starts."""
    if time_step is None or is_count(time_step) or is_any(time_step):
        return pd.Series(pd.arrays.IntegerArray(column.array.asi8, column.isna().to_numpy()))
    return column.dt.to_timestamp()


def _needs_parsing(column: pd.Series, time_step: Any, date_format: str | None) -> bool:
    if date_format or column.dtype.kind not in "iuf":
        return True
    if is_count(time_step) and time_step > 366:  # No such step is a number of days.
        return False
    return could_be_dates(column.iloc[:: max(len(column) // 20, 1)].dropna().array)


def _parse(
    codes: Ints,
    distinct: pd.Index,
    name: Any,
    time_step: Any,
    date_format: str | None,
    where: Where,
) -> pd.Series:
    """Read distinct values of unknown type. Those that are missing or unused are left out."""
    n_rows = np.bincount(codes + 1, minlength=len(distinct) + 1)[1:]
    values = pd.Series(list(distinct.array), dtype=object)
    values = values[(n_rows > 0) & np.array([fold(v) not in NO_VALUE for v in values], np.bool_)]
    kind = pd.api.types.infer_dtype(values)
    if kind.startswith("timedelta"):
        return pd.to_timedelta(values)
    if kind == "period":
        return _from_periods(values.infer_objects(), time_step).set_axis(values.index)
    written = WrittenTimes(
        values.map(lambda value: canonical(str(plain(value))).strip()).astype(object),
        n_rows[values.index],
        name,
        lambda marked: where(np.isin(codes, values.index[marked])),
        were_numbers=kind == "floating",
    )
    are_dates = all(isinstance(value, dt.date) for value in values)
    return written.read(
        None if are_dates else date_format,
        local=_counts_on_calendar(time_step),
        ordinal=is_any(time_step),
    )


def _counts_on_calendar(time_step: Any) -> bool:
    if is_any(time_step) or is_count(time_step):
        return is_count(time_step) and time_step % 1 == 0
    return any(read_duration(time_step) % unit == 0 for unit in (DAY, MONTH))


def _from_typed(column: pd.Series, name: Any, time_step: Any) -> Times:
    missing, kind = column.isna().to_numpy(), column.dtype.kind
    if kind in "mM":
        zone = getattr(column.dtype, "tz", None)
        column = column if zone is None else column.dt.tz_convert(None)
        values = column.dt.as_unit("us").to_numpy().view(np.int64)
        step = None if is_any(time_step) else read_duration(time_step)
        times = Times(values, None, step, "date" if kind == "M" else "duration", zone)
    else:
        if kind in "iu":
            values = (column.fillna(0) if missing.any() else column).to_numpy(np.int64)
        else:
            values = column.to_numpy(np.float64, na_value=np.nan)
            missing = ~np.isfinite(values)
        number = None if is_any(time_step) else read_number_step(time_step, name)
        times = Times(values, None, number, "number")
    return times._replace(missing=missing) if missing.any() else times
