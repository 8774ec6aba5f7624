"""The R package's arguments as Python values. rbridge/R/encode.R writes what is read here.

A value is None, or a dict with its `kind`. Numbers and text come as bytes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.r_frame import _factor, r_times
from pyopeinf._data.values import plain
from pyopeinf._errors import DataError
from pyopeinf._interop.labelled import ActionColumns, Doubles, NamedDoubles, RFormula, RFunction
from pyopeinf._interop.rules import restore_rule


@dataclass(eq=False)
class Handle:
    """This carries an object through R. reticulate would try to convert the object itself."""

    held: Any


class Columns(dict[str, pd.Series]):
    """R sends only the columns in use. Iteration names them all, so that errors can list them."""

    def __init__(self, node: Any, name: str) -> None:
        super().__init__(zip(*_sent_columns(node, name), strict=True))
        self._names = _texts(node["all_names"], name)
        self._nodes = dict(zip(_texts(node["names"], name), node["items"], strict=True))

    def declared(self, name: str) -> tuple[tuple[str, tuple[Any, ...]], ...]:
        """Return what R said of a column's type. Episodes that older releases saved say nothing."""
        parts = decode(self._nodes[name].get("declared"), f"Column {name!r}") or {}
        if "units" in parts:  # The label of a duration is its text.
            durations = self[name].dropna().drop_duplicates()
            parts |= {"texts": map(plain, durations), "values": durations.dt.total_seconds()}
        return tuple((part, tuple(values)) for part, values in parts.items())

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)


def decode(node: Any, name: str) -> Any:
    return None if node is None else _DECODERS[node["kind"]](node, name)


def column(node: Any, name: str) -> pd.Series:
    """Give the values the types that pandas itself would use, so that they are read alike."""
    kind = node["type"]
    numbers: Any = np.frombuffer(node["values"], np.float64 if kind in _DOUBLES else np.int32)
    missing = np.frombuffer(node["missing"], np.int32) - 1
    if len(missing):
        numbers = numbers.copy()
        numbers[missing] = np.nan if kind in _DOUBLES and kind != "integer64" else 0
    match kind:
        case "character":
            # A Categorical would keep R's order of the text.
            levels = pd.Series([None, *_texts(node["levels"], name)])
            return pd.Series(levels.array.take(numbers), copy=False)
        case "factor":
            factor = _factor(numbers - 1, pd.Series(_texts(node["levels"], name), dtype=object))
            return factor.cat.as_ordered() if node.get("ordered") else factor
        case "date":
            return pd.Series(pd.to_datetime(np.floor(numbers), unit="D"))
        case "time":
            (zone,) = _texts(node["levels"], name)
            return r_times(numbers, zone)
        case "duration":
            return pd.Series(pd.to_timedelta((numbers * 1e6).round(), unit="us"))
        case "logical":
            numbers = numbers != 0
        case "integer64":
            numbers = numbers.view(np.int64)
    if kind == "double" or not len(missing):
        return pd.Series(numbers, copy=False)
    nullable = pd.array(numbers)
    nullable[missing] = pd.NA
    return pd.Series(nullable)


def _texts(joined: bytearray, name: str) -> list[str]:
    try:
        return joined.decode("utf-8").split("\0")[:-1]
    except UnicodeDecodeError as error:
        before, after = joined[: error.start], joined[error.start :]
        text = bytes(before.rpartition(b"\0")[2] + after.partition(b"\0")[0])
        raise DataError(
            f"{name} has the text {str(text)[1:]}, which is not valid in its encoding. Read the "
            'file with the right encoding, or convert the text, as in iconv(x, "CP1252", "UTF-8").'
        ) from None


def _names(node: Any, field: str, name: str) -> list[str] | None:
    return None if node.get(field) is None else _texts(node[field], name)


def _by_name(keys: list[str], values: list[Any], name: str) -> dict[str, Any]:
    if "" in keys:
        raise DataError(f"Only some elements of {name} have names. Name them all.")
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise DataError(f"{name} has the name {twice!r} more than once. Use each name once.")
    return dict(zip(keys, values, strict=True))


def _vector(node: Any, name: str) -> Any:
    """A whole number is an int, and a missing value NaN, which no option takes for a default."""
    items = [np.nan if pd.isna(v) else plain(v) for v in column(node["values"], name).tolist()]
    keys = _names(node, "names", name)
    if keys is None and node["scalar"]:
        return items[0]
    return _collection(keys, items, name, doubles=_is_double(node))


def _is_double(node: Any) -> bool:
    return node is not None and node["kind"] == "vector" and node["values"]["type"] == "double"


def _collection(keys: list[str] | None, items: list[Any], name: str, *, doubles: bool) -> Any:
    doubles = doubles and all(isinstance(item, int | float) and 0 <= item <= 1 for item in items)
    if keys is None:
        return Doubles(items) if doubles else items
    return NamedDoubles(_by_name(keys, items, name)) if doubles else _by_name(keys, items, name)


def _list(node: Any, name: str) -> Any:
    items, keys = [decode(item, name) for item in node["items"]], _names(node, "names", name)
    return _collection(keys, items, name, doubles=any(map(_is_double, node["items"])))


def _array(node: Any, name: str) -> Any:
    values = column(node["values"], name)
    nullable = not isinstance(values.dtype, np.dtype) and values.dtype.kind in "bi"
    flat = values.to_numpy(np.float64, na_value=np.nan) if nullable else values.to_numpy()
    array = flat.reshape(np.frombuffer(node["dim"], np.int32), order="F")
    rows, columns = _names(node, "rows", name), _names(node, "columns", name)
    if rows is not None and columns is not None:
        return pd.DataFrame(array, index=rows, columns=columns)
    if rows is not None:
        return _by_name(rows, list(array), name)
    return array if columns is None else ActionColumns(array, columns)


def _sent_columns(node: Any, name: str) -> tuple[list[str], list[pd.Series]]:
    names = _texts(node["names"], name)
    return names, [column(c, f"Column {n!r}") for n, c in zip(names, node["items"], strict=True)]


def _frame(node: Any, name: str) -> pd.DataFrame:
    names, columns = _sent_columns(node, name)
    table = pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(names, axis=1)
    rows = _names(node, "rows", name)
    return table if rows is None else table.set_axis(rows)


_DOUBLES = ("double", "date", "time", "duration", "integer64")
_DECODERS: dict[str, Callable[[Any, str], Any]] = {
    "vector": _vector,
    "list": _list,
    "array": _array,
    "frame": _frame,
    "columns": Columns,
    "raw": lambda node, _: node["values"],
    "rule": lambda node, _: restore_rule(node["json"]),
    "handle": lambda node, _: node["handle"].held,
    "python": lambda node, _: node["object"],
    "function": lambda node, name: RFunction(node["call"], lambda answer: decode(answer, name)),
    "formula": lambda node, name: RFormula(
        node["call"], lambda answer: decode(answer, name), text=_texts(node["text"], name)[0]
    ),
}
