"""The option time_step, in whichever form a duration comes."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.frames.measures import to_number
from pyopeinf._data.values import is_number, plain
from pyopeinf._errors import DataError
from pyopeinf._messages import message

HOUR = 3_600_000_000
"""Dates and durations are counted in microseconds."""
DAY = 24 * HOUR
MONTH = 2_629_746_000_000
"""A multiple of this mean length of a month stands for that many calendar months."""

_UNITS = {
    r"y|yrs?|years?|Y[SE]?": 12 * MONTH,
    r"q|quarters?|Q[SE]?": 3 * MONTH,
    r"mo|months?|M[SE]?": MONTH,
    r"w|weeks?": 7 * DAY,
    r"d|days?|dstdays?": DAY,
    r"h|hrs?|hours?": HOUR,
    r"mins?|minutes?": HOUR // 60,
    r"secs?|seconds?": HOUR // 3600,
}
_COUNT_AND_UNIT = re.compile(r"(?:P(?=\d+[YM]$))?(\d+\.?\d*)?\s*([A-Za-z]+)")
_OFFSET_UNITS = {
    (pd.offsets.YearBegin, pd.offsets.YearEnd): 12 * MONTH,
    (pd.offsets.QuarterBegin, pd.offsets.QuarterEnd): 3 * MONTH,
    (pd.offsets.MonthBegin, pd.offsets.MonthEnd): MONTH,
    (pd.offsets.Week,): 7 * DAY,
    (pd.offsets.Day,): DAY,
}
_PARTS = {"years": 12 * MONTH, "months": MONTH, "weeks": 7 * DAY, "days": DAY, "hours": HOUR}
_PARTS |= {"minutes": HOUR // 60, "seconds": HOUR // 3600, "microseconds": 1}


def is_any(time_step: Any) -> bool:
    """Whether time only orders the rows."""
    return isinstance(time_step, str) and time_step == "any"


def is_count(time_step: Any) -> bool:
    """Whether the step is a bare number. NumPy's durations would pass for integers."""
    return is_number(time_step) and not isinstance(time_step, np.timedelta64)


def read_number_step(time_step: Any, name: Any) -> float:
    if time_step is None:
        return 1
    if not is_count(time_step) or not 0 < time_step < 2**62:
        raise DataError(
            message(
                'Column {name!r} holds numbers, so time_step must be a positive number or "any", '
                "not {value!r}.",
                name=name,
                value=time_step,
            )
        )
    return plain(time_step)


def read_duration(time_step: Any) -> int:
    """Return the step between dates, in microseconds."""
    try:
        length = _length(time_step)
    except (TypeError, ValueError, OverflowError):
        length = 0
    if not 0 < length < 2**62:
        raise DataError(
            message(
                'For dates, time_step must be a number of days, a duration such as "7D", "6h", '
                '"30min" or "1 month", or "any", not {value!r}.',
                value=time_step,
            )
        )
    return length


def _length(step: Any) -> int:
    step = step.as_py() if hasattr(step, "as_py") else step  # an Arrow scalar
    if step is None:
        return DAY
    if is_count(step):
        return round(float(step) * DAY)
    if isinstance(step, np.timedelta64):
        has_unit = np.datetime_data(step.dtype)[0] != "generic"
        return int(step.astype("m8[us]").astype(np.int64)) if has_unit else 0
    if isinstance(step, str):
        return _length_of_text(step.strip())
    for kinds, unit in _OFFSET_UNITS.items():
        if isinstance(step, kinds):
            return step.n * unit
    if type(step) is pd.DateOffset:
        return step.n * _length_of_parts(step.kwds or {"days": 1})
    if hasattr(step, "months") and not isinstance(step, dt.timedelta):  # dateutil's relativedelta
        return _length_of_parts({part: getattr(step, part) for part in _PARTS if part != "weeks"})
    return int(pd.Timedelta(step) // pd.Timedelta(1, "us"))


def _length_of_parts(parts: dict[str, Any]) -> int:
    """Months mixed with days have no fixed length, and give 0."""
    given = {part for part, number in parts.items() if number}
    if not (given <= {"years", "months"} or given <= _PARTS.keys() - {"years", "months"}):
        return 0
    return round(sum(parts[part] * _PARTS[part] for part in given))


def _length_of_text(text: str) -> int:
    if to_number(text) is not None:
        return 0  # pandas would read nanoseconds
    # "MS" after a large count means milliseconds, and not the starts of months.
    if (found := _COUNT_AND_UNIT.fullmatch(text)) and not re.fullmatch(r"\d{3,}\s*MS", text):
        for pattern, unit in _UNITS.items():
            if re.fullmatch(pattern, found[2]) or re.fullmatch(pattern, found[2].lower()):
                length = round(float(found[1] or 1) * unit)
                return 0 if unit >= MONTH and length % MONTH else length
    if re.match(r"P[^T]*[YM]", text):
        return 0  # pandas would read these months as minutes
    return int(pd.Timedelta(text) // pd.Timedelta(1, "us"))


def show_duration(length: float) -> str:
    """Write a duration as time_step takes it."""
    months = " month" if length == MONTH else " months"
    units = {months: MONTH, "D": DAY, "h": HOUR, "min": HOUR // 60, "s": HOUR // 3600, "us": 1}
    return next(f'"{length // n}{unit}"' for unit, n in units.items() if length % n == 0)
