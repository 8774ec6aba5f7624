"""The time column as numbers, and the step between consecutive decisions."""

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.frames.coding import factorize
from pyopeinf._data.frames.markers import NO_VALUE, fold
from pyopeinf._data.frames.measures import to_number
from pyopeinf._data.values import is_number, plain, show
from pyopeinf._errors import DataError
from pyopeinf._messages import message

DAY = 86_400_000_000
"""Dates and durations are counted in microseconds."""
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")
_OFFSET = r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_DATES = (
    *("%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"),
    *("%d/%b/%Y", "%d/%b/%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%d%b%Y"),
)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
ANY = 'If each row follows the last, give time_step="any".'
OFF_GRID = 1e-4
"""Times may be this far from a whole number of steps, which allows for written decimals."""


class Times(NamedTuple):
    values: Any
    """int64 or float64, and arbitrary where missing."""
    missing: Bools | None
    step: float | None
    """In the unit of `values`. None where time only orders the rows."""
    dated: bool
    instants: Any = None
    """Where `values` are calendar days, the times before their hours were dropped."""

    def duration(self, length: float) -> str:
        """A length of time, as time_step would take it."""
        if not self.dated:
            return f"{length:.10g}"
        units = {"D": DAY, "h": DAY // 24, "min": 60_000_000, "s": 1_000_000, "us": 1}
        return next(f'"{length // n}{unit}"' for unit, n in units.items() if length % n == 0)


def read_times(column: pd.Series, name: Any, time_step: Any, date_format: str | None) -> Times:
    if not isinstance(date_format, str | None):
        template = 'date_format must be text such as "%d/%m/%Y", not {value!r}.'
        raise DataError(message(template, value=date_format))
    ordinal = isinstance(time_step, str) and time_step == "any"
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.Series(pd.arrays.IntegerArray(column.array.asi8, column.isna().to_numpy()))
    codes = instants = None
    if column.dtype.kind not in "mM" and (date_format or column.dtype.kind not in "iuf"):
        codes, distinct = factorize(column, name)
        by_day = not ordinal and (
            time_step % 1 == 0 if is_number(time_step) else _duration(time_step) % DAY == 0
        )
        column = _parse([plain(value) for value in distinct], name, date_format, by_day)
    missing = column.isna().to_numpy()
    dated = column.dtype.kind in "mM"
    step = None if ordinal else _duration(time_step) if dated else _number(time_step, name)
    if dated:
        by_day = step is not None and step % DAY == 0 and column.dtype.kind == "M"
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            instants = _microseconds(column.dt.tz_convert(None)) if by_day else None
            column = column.dt.tz_localize(None) if by_day else column.dt.tz_convert(None)
        values = _microseconds(column)
        if by_day:  # calendar days, so that clock changes and a decision's hour do not matter
            instants = values if instants is None else instants
            values = np.where(missing, 0, values) // DAY * DAY
    elif column.dtype.kind in "iu":
        values = (column.fillna(0) if missing.any() else column).to_numpy(np.int64)
    else:
        values = column.to_numpy(np.float64, na_value=np.nan)
        missing = ~np.isfinite(values)
    if codes is not None:
        values, missing = np.append(values, 0)[codes], np.append(missing, True)[codes]
        instants = None if instants is None else np.append(instants, 0)[codes]
    return Times(values, missing if missing.any() else None, step, dated, instants)


def _microseconds(column: pd.Series) -> Any:
    return column.dt.as_unit("us").to_numpy().view(np.int64)


def _number(time_step: Any, name: Any) -> float:
    if time_step is None:
        return 1
    if not is_number(time_step) or not 0 < time_step < 2**62:
        raise DataError(
            message(
                'Column {name!r} holds numbers, so time_step must be a positive number or "any", '
                "not {value!r}.",
                name=name,
                value=time_step,
            )
        )
    return plain(time_step)


def _duration(time_step: Any) -> int:
    if time_step is None:
        return DAY
    try:
        if is_number(time_step):
            length = round(float(time_step) * DAY)
        elif isinstance(time_step, str) and to_number(time_step) is not None:
            length = 0  # pandas would read nanoseconds
        else:
            if isinstance(time_step, str):
                time_step = _spell_for_pandas(time_step)
            length = int(pd.Timedelta(time_step) // pd.Timedelta(1, "us"))
    except (TypeError, ValueError, OverflowError):
        length = 0
    if not 0 < length < 2**62:
        raise DataError(
            message(
                'For dates, time_step must be a number of days, a duration such as "7D", "6h" or '
                '"30min", or "any", not {value!r}.',
                value=time_step,
            )
        )
    return length


def _spell_for_pandas(duration: str) -> str:
    return re.sub(r"(?<![a-z])d$", "D", re.sub(r"\s*(weeks?|w)$", "W", duration.strip()))


def _parse(values: list[Any], name: Any, date_format: str | None, by_day: bool) -> pd.Series:
    """Distinct values of unknown type, as numbers or dates."""
    absent = [fold(value) in NO_VALUE for value in values]
    present = pd.Series(values, dtype=object)[~np.array(absent, dtype=np.bool_)]
    numbers = [to_number(value) for value in present]
    if date_format is None and None not in numbers:
        parsed = pd.Series(numbers, index=present.index, dtype=np.float64)
    else:
        is_text = not all(isinstance(value, dt.date) for value in present)
        texts = present.map(lambda value: str(value).strip()).astype(object)
        if by_day and date_format is None:
            texts = texts.str.replace(_OFFSET, r"\1", regex=True)
        parsed = _dates(texts.sort_values(), name, date_format if is_text else None)
    return parsed.reindex(range(len(values)))


def _dates(texts: pd.Series, name: Any, date_format: str | None) -> pd.Series:
    if date_format is None and not all(_YEAR_FIRST.match(text) for text in texts):
        return _guess_dates(texts, name)
    try:
        dates = pd.to_datetime(texts, format=date_format or "ISO8601", errors="coerce", utc=True)
    except (TypeError, ValueError, re.error) as error:
        raise DataError(f"date_format {date_format!r} cannot be used: {error}.") from None
    if dates.hasnans:
        form = f" of the form {date_format!r}" if date_format else ""
        raise DataError(
            f"Column {name!r}, given as time, has {show(texts[dates.isna()].iloc[0])}, which is "
            f"not a date{form}. Correct it, or give the right date_format."
        )
    return dates


def _guess_dates(texts: pd.Series, name: Any) -> pd.Series:
    """Accept a reading only if it fits every value, and no other reading does."""
    slashed = texts.str.replace(r"[-.]", "/", regex=True)
    readings, unread = {}, texts
    for form in (date + clock for date in _DATES for clock in _CLOCKS):
        try:
            dt.datetime.strptime(slashed.iloc[-1], form)
        except ValueError:
            continue
        dates = pd.to_datetime(slashed, format=form, errors="coerce")
        if not dates.hasnans:
            readings[form] = dates
        elif dates.isna().sum() < len(unread):
            unread = texts[dates.isna()]
    if not readings:
        raise DataError(
            f"Column {name!r}, given as time, has {show(unread.iloc[-1])}, which cannot be read "
            "as a number, or as a date like the others. Number the decisions, write dates as "
            '2024-01-31, or give a date_format such as "%d/%m/%Y".'
        )
    (form, dates), *others = readings.items()
    for other_form, other in others:
        if (other != dates).any():
            example = texts[other != dates].iloc[0]
            mark = next((mark for mark in "-." if mark in example), "/")
            forms = " or ".join(f'"{f.replace("/", mark)}"' for f in (form, other_form))
            raise DataError(
                f"The dates in column {name!r} are ambiguous: {show(example)} does not show which "
                f"part is the day and which the month. Give date_format, such as {forms}."
            )
    return dates


def intervals(values: Any, bounds: Ints) -> Any:
    """The times between successive rows of an episode, from values in order of episode."""
    episodes = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    return np.diff(values[np.lexsort((values, episodes))])[np.diff(episodes) == 0]


def step_cure(times: Times, lengths: Any) -> str:
    """Name a time_step only if these positive intervals, and so most rows, would fit it."""
    steps = lengths / lengths.min()
    whole = np.rint(steps)
    if (np.abs(steps - whole) > OFF_GRID).any() or (whole == 1).mean() < 0.25:
        return f"The times are irregular. {ANY}"
    step = times.duration(lengths.min())
    split = ' and gaps="split"' * bool((whole > 1).any())
    cure = f"{ANY} If decisions are {step} apart, give time_step={step}{split}."
    if split and times.dated and lengths.min() < DAY:
        cure += ' That reads each night as a gap, so for set times of day choose "any".'
    return cure


def date_hint(times: Times) -> str:
    """Dates that are stored as numbers jump at the end of each month."""
    values = times.values if times.missing is None else times.values[~times.missing]
    if times.dated or values.min() < 19000101 or values.max() > 21001231:
        return ""
    return ' If these are dates, give date_format="%Y%m%d".'
