"""Time in several columns, such as the day and the slot within the day."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames import coding
from pyopeinf._data.frames.coding import Coded
from pyopeinf._data.frames.durations import DAY, HOUR
from pyopeinf._data.frames.markers import NO_VALUE, fold
from pyopeinf._data.frames.measures import to_number
from pyopeinf._data.frames.times import Times
from pyopeinf._data.values import count, listing, show
from pyopeinf._errors import DataError
from pyopeinf._messages import message

_CLOCK = re.compile(r"(\d\d?)(?::(\d\d))?(?::(\d\d(?:\.\d+)?))? ?([ap]m)?")
_NUMBERED = re.compile(r"([^\W\d]+[ _-]?)(\d+)")
_SEQUENCES = (
    ("am", "pm"),
    ("morning", "noon", "midday", "afternoon", "evening", "night"),
    ("breakfast", "lunch", "dinner", "bedtime"),
)


def with_slots(times: Times, name: Any, columns: dict[Any, pd.Series], where: Where) -> Times:
    """Divide each step of the first column into the slots that occur anywhere in the others."""
    parts = [_read_slots(column, other, where) for other, column in columns.items()]
    slot, combinations = coding.combine(
        [part.codes for part, _ in parts], [len(part.labels) for part, _ in parts]
    )
    missing: Bools = slot < 0 if times.missing is None else (slot < 0) | times.missing
    times = times._replace(missing=missing if missing.any() else None)
    if times.kind == "date" and times.step is not None:
        if (unit := times.calendar_unit) is None:
            return _at_clock_times(times, name, parts)
        times = times._replace(values=times.on_calendar(unit) * unit, kind="duration", zone=None)
    slots = [
        tuple(part.labels[code] for (part, _), code in zip(parts, row, strict=True))
        for row in combinations
    ]
    slots = [labels if len(labels) > 1 else labels[0] for labels in slots]
    note = (
        f" Each step of {name!r} is taken to have a decision at every {listing(columns)} that "
        f"occurs in the data: {listing(slots, 12)}."
    )
    n_rows = np.bincount(slot + 1, minlength=len(slots) + 1)[1:]
    # One mistyped slot makes a gap in every day, so it must be named.
    if len(slots) and n_rows.min() < n_rows.max() / 10:
        note += (
            f" Of these, {show(slots[n_rows.argmin()])} is in only "
            f"{count(int(n_rows.min()), 'row')} ({where(slot == n_rows.argmin())})."
        )
    return times._replace(slot=slot, n_slots=len(slots), slot_note=note)


def _at_clock_times(times: Times, name: Any, parts: list[tuple[Coded, list[int] | None]]) -> Times:
    """With a step of hours, a date and a time of day make one time."""
    (part, clock), *others = parts
    if clock is None or others:
        raise DataError(
            f"With several columns of time, time_step is the step of the first, {name!r}. Give "
            'whole days or months, or "any", or leave it out.'
        )
    values = times.on_calendar(DAY) * DAY + np.array([*clock, 0])[part.codes]
    return times._replace(values=values, zone=None)


def _read_slots(column: pd.Series, name: Any, where: Where) -> tuple[Coded, list[int] | None]:
    """Code the slots in order of time. If they are times of day, return those too."""
    if column.dtype.kind == "M":
        column = column.dt.time
    codes, distinct = coding.factorize(column, name)
    values = list(distinct.array)
    present = coding.used(len(values), codes) & [fold(value) not in NO_VALUE for value in values]
    codes = coding.recode(codes, coding.ranks(present))
    values = [value for value, is_present in zip(values, present, strict=True) if is_present]
    clock = [_time_of_day(value) for value in values]
    readings: list[list[Any]] = [clock, [to_number(value) for value in values]]
    readings += [_numbered(values), *(_positions(values, words) for words in _SEQUENCES)]
    # A reader of files sorts a categorical's levels by the alphabet, which says nothing of time.
    if isinstance(column.dtype, pd.CategoricalDtype):
        texts = [str(value).casefold() for value in values]
        is_chosen = texts != sorted(texts) and list(map(str, values)) != sorted(map(str, values))
        if column.dtype.ordered or (is_chosen and None in clock and None in readings[1]):
            readings.insert(0, list(range(len(values))))
    n_rows = np.bincount(codes + 1, minlength=len(values) + 1)[1:]
    keys = max(readings, key=lambda keys: n_rows @ [key is not None for key in keys])
    if None in keys and len(values) > 1:
        wrong = [code for code, key in enumerate(keys) if key is None]
        raise DataError(
            message(
                "Column {name!r}, given as time, has {values} ({where}), whose place in time is "
                "not known. Give numbers or times of day, or make the column {ordered}.",
                name=name,
                values=listing([values[code] for code in wrong], 3),
                where=where(np.isin(codes, wrong)),
                ordered=message("an ordered categorical", in_r="an ordered factor"),
            )
        )
    _, first, places = np.unique([key or 0 for key in keys], return_index=True, return_inverse=True)
    slots = Coded(coding.recode(codes, places), [values[code] for code in first])
    return slots, None if None in clock else [clock[code] or 0 for code in first]


def _time_of_day(value: Any) -> int | None:
    if isinstance(value, dt.timedelta | np.timedelta64):
        return int(pd.Timedelta(value) // pd.Timedelta(1, "us"))
    found = _CLOCK.fullmatch(fold(str(value)) or "")
    if found is None or not (found[2] or found[4]):
        return None
    hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
    return round((hour + int(found[2] or 0) / 60 + float(found[3] or 0) / 3600) * HOUR)


def _numbered(values: list[Any]) -> list[int | None]:
    """Read the numbers of labels such as "slot2", which must share their word."""
    found = [_NUMBERED.fullmatch(fold(value) or "") for value in values]
    if len({match[1] for match in found if match}) > 1:
        return [None] * len(values)
    return [int(match[2]) if match else None for match in found]


def _positions(values: list[Any], words: tuple[str, ...]) -> list[int | None]:
    return [words.index(text) if text in words else None for text in map(fold, values)]
