"""Convert arrays, labels and frames to R's vectors, matrices and data frames."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.labels import distinct_name, levels_of
from pyopeinf._data.values import plain
from pyopeinf._interop.serialize import NA_INTEGER, RVector, texts

_POSITIONS = ("repeat", "fit")


def label_text(label: Any) -> str:
    """Write a label as R would write it in a name."""
    label = plain(label)
    if isinstance(label, tuple):
        return ", ".join(map(label_text, label))
    if isinstance(label, dt.datetime) and label.tzinfo is None and label.time() == dt.time():
        label = label.date()
    return str(label).upper() if isinstance(label, bool) else str(label)


def names(labels: Iterable[Any]) -> RVector:
    return texts(map(label_text, labels))


def vector(values: Any) -> RVector:
    """Convert a one-dimensional array, column or list to the narrowest type of R that holds it."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype):
        codes = values.array.codes.astype(np.int32) + 1
        codes[codes == 0] = NA_INTEGER
        return RVector("integer", codes, {"levels": names(dtype.categories), "class": "factor"})
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return RVector("double", np.asarray(values))
    if isinstance(dtype, np.dtype) and dtype.kind in "biu":
        return _whole(np.asarray(values), False)
    if dtype is not None and dtype.kind in "biu":
        return _whole(values.to_numpy(dtype.numpy_dtype, na_value=0), np.asarray(pd.isna(values)))
    items = values.tolist() if hasattr(values, "tolist") else list(values)
    if all(type(item) is str for item in items):
        return texts(items)
    return _mixed([None if pd.isna(item) is True else plain(item) for item in items])


def named(series: pd.Series) -> RVector:
    return vector(series).having({"names": names(series.index)})


def array(values: Any, *dimnames: Iterable[Any] | None) -> RVector:
    values = np.asarray(values)
    attributes: dict[str, Any] = {"dim": RVector("integer", values.shape)}
    if dimnames:
        attributes["dimnames"] = [None if labels is None else names(labels) for labels in dimnames]
    return vector(values.ravel(order="F")).having(attributes)


def matrix(table: pd.DataFrame) -> RVector:
    return array(table.to_numpy(), table.index, table.columns)


def frame(table: pd.DataFrame, *, index: str | None = None) -> RVector:
    """The named levels of the index become the first columns. `index` names a nameless one."""
    levels = list(table.index.names) if index is None else [index]
    # R's `$` would silently give the first of two columns with one name.
    taken = [label_text(name) for name in table.columns]
    columns: list[tuple[Any, Any]] = []
    for name, values in zip(levels, levels_of(table.index), strict=False):
        if name is not None:
            taken.append(distinct_name(label_text(name), taken))
            columns.append((taken[-1], values))
    columns += list(table.items())
    rows = RVector("integer", [NA_INTEGER, -len(table)] if len(table) else [])
    attributes = {"names": names(name for name, _ in columns), "class": "data.frame"}
    vectors = [vector(column) for _, column in columns]
    return RVector("list", vectors, attributes | {"row.names": rows})


def counted_from_one(table: pd.DataFrame) -> pd.DataFrame:
    """Number the repeats and the fits from 1, as R's users expect."""
    if tuple(table.index.names[:2]) == _POSITIONS:
        index: Any = table.index
        return table.set_axis(index.set_levels([at + 1 for at in index.levels[:2]], level=[0, 1]))
    return table.assign(**{name: table[name] + 1 for name in _POSITIONS if name in table})


def plain_value(value: Any) -> Any:
    """Convert anything made of scalars, arrays, frames and mappings."""
    if isinstance(value, RVector) or value is None:
        return value
    if isinstance(value, pd.DataFrame):
        return frame(value)
    if isinstance(value, pd.Series):
        return named(value)
    if isinstance(value, np.ndarray) and value.ndim > 1:
        return array(value)
    if isinstance(value, Mapping):
        return {label_text(key): plain_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return vector(value)
    return value if isinstance(value, float | str) else vector([value])


def _whole(values: Any, missing: Any) -> RVector:
    if values.dtype.kind == "b":
        return RVector("logical", np.where(missing, NA_INTEGER, values))
    largest = max(-int(values.min(initial=0)), int(values.max(initial=0)))
    if largest < 2**31:
        return RVector("integer", np.where(missing, NA_INTEGER, values.astype(np.int32)))
    if largest <= 2**53:
        return RVector("double", np.where(missing, np.nan, values))
    return _as_text(np.where(missing, None, values.astype(object)))  # Doubles would round them.


def _mixed(items: list[Any]) -> RVector:
    present = [item for item in items if item is not None]
    kinds = set(map(type, present))
    if kinds <= {bool, int} and all(abs(item) < 2**63 for item in present):
        values = np.array([item or 0 for item in items], np.bool_ if kinds <= {bool} else np.int64)
        return _whole(values, np.array([item is None for item in items]))
    if kinds == {float} or kinds == {int, float}:
        return RVector("double", np.array(items, np.float64))
    if kinds <= {dt.date, dt.datetime}:
        return _dates(items, present)
    return _as_text(items)


def _as_text(items: Iterable[Any]) -> RVector:
    return texts(None if item is None else label_text(item) for item in items)


def _dates(items: list[Any], present: list[Any]) -> RVector:
    times = pd.to_datetime(items, utc=True)
    seconds = np.asarray((times - pd.Timestamp(0, tz="UTC")).total_seconds())
    zone = getattr(present[0], "tzinfo", None)
    if zone is None and not np.nansum(seconds % 86_400):
        return RVector("double", seconds / 86_400, {"class": "Date"})
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or "UTC"
    return RVector("double", seconds, {"class": texts(["POSIXct", "POSIXt"]), "tzone": name})
