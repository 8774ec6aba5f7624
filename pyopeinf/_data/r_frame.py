"""Columns of an rpy2 data frame, with their missing values intact.

rpy2's own pandas converter turns a missing integer into -2147483648, so it is not used.
"""

import datetime as dt
import os
import re
from typing import Any

import numpy as np
import pandas as pd
from dateutil.tz import gettz, tzfile

from pyopeinf._arrays import Floats
from pyopeinf._errors import DataError

_NA_INTEGER = -(2**31)
_POSIX_ZONE = re.compile(r"(?:<[^>]+>|[A-Za-z]{3,})([+-]?)(2[0-3]|[01]?\d)(?::(\d\d?))?(?!\d)")


def r_column(frame: Any, name: str, *, as_labels: bool) -> pd.Series:
    """One column. With `as_labels`, a haven-labelled column gives its labels, not its numbers."""
    from rpy2.rinterface import baseenv

    # The low-level interface is the same whichever converter the user has switched on.
    vector = baseenv[".subset2"](frame, list(frame.names).index(name) + 1)
    classes = set(vector.rclass)
    if "POSIXlt" in classes:
        vector, classes = baseenv["as.POSIXct"](vector), {"POSIXct"}
    kind = baseenv["typeof"](vector)[0]
    if kind not in ("logical", "integer", "double", "character") or "matrix" in classes:
        raise DataError(f"Column {name!r} must hold one number, text or date for each row.")
    if "factor" in classes:
        codes = np.maximum(np.array(vector.memoryview()), 0) - 1
        factor = _factor(codes, _values(vector.do_slot("levels")))
        return factor.cat.as_ordered() if "ordered" in classes else factor
    if "integer64" in classes:
        integers = np.array(vector.memoryview()).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(integers, integers == -(2**63)))
    values = _values(vector)
    if "Date" in classes:
        return pd.to_datetime(np.floor(values.astype(float)), unit="D")
    if "POSIXct" in classes:
        zone = _attribute(vector, "tzone")
        return r_times(
            values.to_numpy(np.float64, na_value=np.nan), "" if zone is None else zone[0]
        )
    if classes & {"haven_labelled", "labelled"}:
        return _labelled(vector, values, as_labels)
    return values


def r_vector(vector: Any) -> Any:
    """A named vector as a Series, any other as a list, and a single value as itself."""
    from rpy2.rinterface import baseenv

    if not baseenv["is.vector"](vector)[0] or baseenv["is.list"](vector)[0]:
        raise DataError("Of R's objects, only a data frame or a plain vector can be used here.")
    values, names = _values(vector).tolist(), _attribute(vector, "names")
    if names is not None:
        return pd.Series(values, index=_values(names).tolist())
    return values[0] if len(values) == 1 else values


def r_times(seconds: Floats, zone: str) -> pd.Series:
    """Read R's date-times, in any zone that R accepts. A blank zone is the local one."""
    times = pd.Series(pd.to_datetime((seconds * 1e6).round(), unit="us", utc=True))
    name = (zone or os.environ.get("TZ", "")).removeprefix(":")
    if (rule := _POSIX_ZONE.match(name)) and not isinstance(gettz(name), tzfile):
        # POSIX counts hours to the west. Summer time is left out, since steps allow for it.
        west = dt.timedelta(hours=int(rule[2]), minutes=int(rule[3] or 0))
        return times.dt.tz_convert(dt.timezone(west if rule[1] == "-" else -west))
    try:
        return times.dt.tz_convert(name or _local_zone())
    except (KeyError, ValueError, OSError):
        found = gettz(name)  # R also takes a path, and reads an unknown zone as UTC.
        return times.dt.tz_convert(found if isinstance(found, tzfile) else "UTC")


def _local_zone() -> Any:
    return gettz() or "UTC"


def _attribute(vector: Any, name: str) -> Any:
    return vector.do_slot(name) if name in list(vector.list_attrs()) else None


def _values(vector: Any) -> pd.Series:
    from rpy2.rinterface import NA_Character, baseenv

    kind = baseenv["typeof"](vector)[0]
    if kind == "character":
        texts = baseenv["enc2utf8"](baseenv["unclass"](vector))
        return pd.Series([None if text is NA_Character else text for text in texts], dtype=object)
    numbers = np.array(vector.memoryview()) if len(vector) else np.zeros(0)
    if numbers.dtype.kind == "f":
        # R's NA is a signalling NaN, on which arithmetic warns.
        return pd.Series(np.where(np.isnan(numbers), np.nan, numbers))
    missing = numbers == _NA_INTEGER
    if kind == "logical":
        return pd.Series(pd.arrays.BooleanArray(numbers != 0, missing))
    return pd.Series(pd.arrays.IntegerArray(numbers, missing))


def _factor(codes: Any, levels: pd.Series) -> pd.Series:
    """Levels may repeat, or be missing themselves."""
    merged, distinct = pd.factorize(levels)
    return pd.Series(pd.Categorical.from_codes(np.append(merged, -1)[codes], distinct))


def _labelled(vector: Any, values: pd.Series, as_labels: bool) -> pd.Series:
    declared, interval = _attribute(vector, "na_values"), _attribute(vector, "na_range")
    if declared is not None:
        values = values.mask(values.isin(_values(declared)))
    if interval is not None:
        values = values.mask(values.astype(float).between(*_values(interval)))
    labels = _attribute(vector, "labels")
    if not as_labels or labels is None:
        return values
    names = dict(zip(_values(labels), _values(labels.do_slot("names")), strict=True))
    codes, distinct = pd.factorize(values, sort=True)
    levels = [names.get(v, v if isinstance(v, str) else f"{v:.15g}") for v in distinct]
    return _factor(codes, pd.Series(levels, dtype=object))
