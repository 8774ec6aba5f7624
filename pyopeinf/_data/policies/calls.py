"""Calls of a user's function, which sees the columns as they were in the user's own frame.

A function that was written for the plain labels and floats keeps working. It gets those where it
fails on the user's own types, or where it knows an object such as an interval by its text.
"""

from collections import namedtuple
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pyopeinf._data.column_types import own_column
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies import watched
from pyopeinf._data.policies.code import negates, texts_in
from pyopeinf._data.policies.watched import Uses
from pyopeinf._data.values import is_number

Answer = TypeVar("Answer")


def is_from_r(function: Any) -> bool:
    """R restores its own types, so its functions are sent the plain labels."""
    return getattr(function, "is_from_r", False) is True


def call_on_rows(
    function: Callable[[pd.DataFrame], Any],
    labels: Labels,
    rows: pd.DataFrame,
    read: Callable[[Any], Any],
    cautions: set[str] | None = None,
) -> Any:
    """Call a function on a frame of plain labels and numbers, and `read` its answer."""
    if is_from_r(function) or not labels.column_types:
        return read(function(rows))

    def answer(own: bool, uses: Uses) -> Any:
        columns = {
            name: own_column(labels, name, values) if own else _watched(labels, name, values, uses)
            for name, values in rows.items()
        }
        if not (narrow := [name for name, column in columns.items() if _is_narrow(column.dtype)]):
            return read(function(pd.DataFrame(columns)))
        # The square of an int8 age overflows in silence. That is never what the user meant.
        found, wide = read(function(pd.DataFrame(columns))), dict.fromkeys(narrow, np.int64)
        with suppress(Exception):
            found = read(function(pd.DataFrame(columns).astype(wide)))
        return found

    return _first_answer(
        function, answer, labels, list(rows), set() if cautions is None else cautions
    )


def call_on_each(
    function: Callable[[Any], Any],
    labels: Labels,
    columns: tuple[str, ...],
    states: list[Any],
    read: Callable[[list[Any]], Answer],
    cautions: set[str],
) -> tuple[list[Any], Answer]:
    """Call a function on each state, and `read` its answers. Return its arguments too."""
    if is_from_r(function) or not columns:
        return states, read([function(state) for state in states])
    parts = list(zip(*states, strict=True)) if len(columns) > 1 else [tuple(states)]

    def answer(own: bool, uses: Uses) -> tuple[list[Any], Answer]:
        values = [_scalars(labels, *one, own, uses) for one in zip(columns, parts, strict=False)]
        if any(isinstance(part[0], bool) for part in values if part) and negates(function):
            flags = _joined(columns, [[watched.flag(v, uses) for v in part] for part in values])
            with suppress(Exception):
                found = read([function(state) for state in flags])
                if uses.negated:
                    return flags, found
        arguments = _joined(columns, values)
        return arguments, read([function(state) for state in arguments])

    return _first_answer(function, answer, labels, list(columns), cautions)


def _first_answer(
    function: Any,
    answer: Callable[[bool, Uses], Answer],
    labels: Labels,
    columns: list[Any],
    cautions: set[str],
) -> Answer:
    """Try the user's own types and then the plain labels, or the reverse if it names an object."""
    objects = [name for name in columns if labels.type_of(name).has_objects]
    texts = texts_in(function) if objects else set()
    if any(texts.intersection(_labels_of(labels, name)) for name in objects):
        with suppress(Exception):
            found = answer(False, uses := Uses())
            if uses.matched.intersection(objects):
                return found
    try:
        return answer(True, Uses(cautions))
    except Exception:  # A user's function can fail in any way.
        with suppress(Exception):
            return answer(False, Uses(cautions))
        raise


def _labels_of(labels: Labels, name: Any) -> Sequence[Any]:
    return labels.state_values(name) if name in labels.state_columns else labels.coded_levels(name)


def _watched(labels: Labels, name: Any, values: pd.Series, uses: Uses) -> pd.Series:
    kind = labels.type_of(name)
    if values.dtype.kind != "O" or not (kind.levels or kind.has_objects):
        return values
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    stand_ins = pd.Series([watched.text(label, kind, uses) for label in distinct], dtype=object)
    return stand_ins.take(codes).set_axis(values.index)


def _scalars(labels: Labels, name: Any, part: tuple[Any, ...], own: bool, uses: Uses) -> list[Any]:
    kind, distinct = labels.type_of(name), list(dict.fromkeys(part))
    values = (
        own_column(labels, name, pd.Series(distinct)).tolist() if own and kind.dtype else distinct
    )
    scalars = {}
    for label, value in zip(distinct, values, strict=True):
        if is_number(label):  # The label of a float32 0.1 equals 0.1, and its value would not.
            value = float(label) if isinstance(value, float) else label
        scalars[label] = watched.text(label if isinstance(value, str) else value, kind, uses)
    return [scalars[label] for label in part]


def _joined(columns: tuple[str, ...], parts: list[list[Any]]) -> list[Any]:
    """Make named tuples that a column's name indexes too, since it may be no identifier."""
    if len(columns) == 1:
        return parts[0]
    base: Any = namedtuple("State", columns, rename=True)  # type: ignore[misc]
    places = {column: i for i, column in enumerate(columns)}

    def get(state: tuple[Hashable, ...], key: Any) -> Any:
        return tuple.__getitem__(state, places[key] if isinstance(key, str) else key)

    named = type("State", (base,), {"__getitem__": get, "__slots__": ()})
    return [named(*state) for state in zip(*parts, strict=True)]


def _is_narrow(dtype: Any) -> bool:
    return dtype.kind == "u" or (dtype.kind == "i" and dtype.itemsize < 8)
