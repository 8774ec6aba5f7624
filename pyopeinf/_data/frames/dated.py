"""Dates and durations among the features and covariates, which are held as numbers of days."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from pyopeinf._arrays import Floats
from pyopeinf._data.frames.durations import DAY
from pyopeinf._data.frames.markers import NO_VALUE, fold

DATE, UTC, DURATION = "date", "utc", "duration"
"""These are the kinds of such columns. Dates with a time zone are counted in UTC."""
_YEAR_FIRST = r"\d{4}-\d\d-\d\d"


def as_times(column: pd.Series) -> pd.Series | None:
    """Return a column of dates or durations with such a type, and None for any other column.

    Only text that starts with the year leaves no doubt about the day and the month.
    """
    if column.dtype.kind in "mM":
        return column
    if column.dtype.kind not in "OU" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    held, values = infer_dtype(seen := column.dropna()), column.astype(object)
    if held.startswith("timedelta"):
        return pd.to_timedelta(values)
    if held == "string":
        texts = pd.Series(seen.unique(), dtype=object)
        if not (is_date := texts.str.match(_YEAR_FIRST)).any():
            return None
        if not all(fold(text) in NO_VALUE for text in texts[~is_date]):
            return None
        values = values.where(values.isin(texts[is_date]), None)
    elif not held.startswith("date"):
        return None
    with suppress(ValueError, TypeError):
        has_zone = pd.Timestamp(values.dropna().iloc[0]).tzinfo is not None
        return pd.to_datetime(values, utc=has_zone, format="ISO8601" if held == "string" else None)
    return None


def kind_of_times(times: pd.Series) -> str:
    if times.dtype.kind == "m":
        return DURATION
    return DATE if times.dt.tz is None else UTC


def to_days(times: pd.Series) -> Floats:
    """Count days, from 1970 for dates. A blank becomes NaN."""
    if kind_of_times(times) == UTC:
        times = times.dt.tz_convert(None)
    microseconds = times.dt.as_unit("us").to_numpy().view(np.int64)
    return np.where(times.isna(), np.nan, microseconds / DAY)


def from_days(days: Floats, kind: str) -> Any:
    """Return the array of dates or durations that `to_days` counted."""
    blank = np.isnan(days)
    fraction, whole = np.modf(np.where(blank, 0.0, days))  # One product would lose microseconds.
    microseconds = whole.astype(np.int64) * DAY + np.rint(fraction * DAY).astype(np.int64)
    times = pd.Series(microseconds.view("m8[us]" if kind == DURATION else "M8[us]")).mask(blank)
    return (times.dt.tz_localize("UTC") if kind == UTC else times).array
