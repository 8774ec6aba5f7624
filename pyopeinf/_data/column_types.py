"""The types of the user's columns: recorded with the labels, and restored for their functions."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_string_dtype

from pyopeinf._data.frames.measures import to_number
from pyopeinf._data.labels import ColumnType, Labels
from pyopeinf._data.sources import library_of, read_columns
from pyopeinf._data.values import Lookup, plain

_HEAD = 1_000
"""So many rows show the type of a column that would be slow to convert or to scan whole."""
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


def with_column_types(labels: Labels, table: Any, others: Iterable[Any] = ()) -> Labels:
    """Record the types of the state, feature and covariate columns, and those of any `others`."""
    types, examples = {one[0]: tuple(one) for one in labels.column_types}, []
    for name in (
        *labels.state_columns,
        *labels.feature_columns,
        *labels.covariate_columns,
        *others,
    ):
        is_dated = bool(labels.dated_kind(name))
        example = _example(table, name, as_numbers=labels.holds_numbers(name), is_dated=is_dated)
        if example is None:
            continue
        values = _distinct(example)
        texts = [plain(value) for value in values]
        seen = list(labels.coded_levels(name))
        if name in labels.state_columns:
            seen = list(dict.fromkeys(labels.state_values(name)))
        if not len(values) and example.dtype.kind in "OU" and not all(map(_is_text, seen)):
            continue  # The reader took its text for numbers, and so will the user's function.
        if len(values):
            found = dict(zip(seen, Lookup(texts).find_all(seen), strict=True))
            if any(k < 0 or _is_text(v) != _is_text(texts[k]) for v, k in found.items()):
                continue  # The same holds for categories.
            for label, k in found.items():
                texts[k] = label  # The reader may have merged its spellings.
        is_categorical = isinstance(example.dtype, pd.CategoricalDtype)
        kind = ColumnType(
            name,
            dtype=str(example.dtype),
            levels=tuple(dict.fromkeys(texts)) if is_categorical else (),
            ordered=bool(example.cat.ordered) if is_categorical else labels.type_of(name).ordered,
            has_objects=any(_is_text(t) > _is_text(v) for t, v in zip(texts, values, strict=True)),
            in_r=table.declared(name) if hasattr(type(table), "declared") else (),
        )
        if is_dated:  # R gets these as numbers, so it needs no table of their texts.
            in_r = tuple(part for part in kind.in_r if part[0] not in ("texts", "values"))
            kind = kind._replace(has_objects=False, in_r=in_r)
        types[name] = tuple(kind)
        examples.append((name, example))
    return replace(labels, column_types=tuple(types.values()), examples=tuple(examples))


def own_column(labels: Labels, name: Any, values: pd.Series) -> pd.Series:
    """Give plain labels or numbers the type that they had in the user's column.

    Values that this type cannot hold, as new states may have, are returned as they are.
    """
    example, kind = dict(labels.examples).get(name), labels.type_of(name)
    if example is None and kind.levels:  # Saved results keep only the levels.
        example = pd.Series(pd.Categorical([], pd.Index(kind.levels, object), kind.ordered))
    if example is None:
        return values
    own = _distinct(example)
    if not len(own):
        return _cast(values, example.dtype)
    codes, distinct = pd.factorize(values)
    numbers = labels.holds_numbers(name)
    found = Lookup([to_number(v) if numbers else plain(v) for v in own]).find_all(distinct)
    if (found < 0).any():
        return values
    codes = np.append(found, -1)[codes]
    if kind.levels:
        return pd.Series(pd.Categorical.from_codes(codes, dtype=example.dtype), values.index)
    return pd.Series(own.take(codes, allow_fill=True), values.index, example.dtype)


def _example(table: Any, name: Any, *, as_numbers: bool, is_dated: bool) -> pd.Series | None:
    """Return an empty column of the same type, or its distinct values if no cast makes them."""
    column = _given(table, name)
    if isinstance(column.dtype, pd.CategoricalDtype) or (is_dated and column.dtype.kind == "m"):
        return pd.Series([], dtype=column.dtype)
    head = column.iloc[:_HEAD].dropna()
    held = infer_dtype(head if len(head) else column.dropna())
    if column.dtype == object and held == "boolean":  # On objects, ~ would not mean "not".
        return pd.Series([], dtype=bool)
    if column.dtype.kind in "biufM" or (held == "string" and not (as_numbers or is_dated)):
        return pd.Series([], dtype=column.dtype)
    if as_numbers or held in (*_NUMBERS, "empty") or is_string_dtype(column):
        return None
    return column.dropna().drop_duplicates().reset_index(drop=True)


def _given(table: Any, name: Any) -> pd.Series:
    library = library_of(table)
    if library in ("pandas", "dict") and name in table and isinstance(table[name], pd.Series):
        dtype = table[name].dtype
        if isinstance(dtype, pd.ArrowDtype) and not hasattr(dtype.pyarrow_dtype, "ordered"):
            return table[name]
    head = table.slice(0, _HEAD) if library == "polars" else table
    if library == "dict" and isinstance(table[name], list | tuple):
        head = {name: table[name][:_HEAD]}
    column = read_columns(head, {name: "state"})[name]
    if head is not table and column.dtype == object and infer_dtype(column.dropna()) != "string":
        column = read_columns(table, {name: "state"})[name]
    if library == "polars" and isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.as_ordered()  # A polars Enum compares in the order of its categories.
    return column


def _distinct(example: pd.Series) -> Any:
    is_categorical = isinstance(example.dtype, pd.CategoricalDtype)
    return example.cat.categories.array if is_categorical else example.array


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _cast(values: pd.Series, dtype: Any) -> pd.Series:
    if dtype == np.bool_ and values.hasnans:
        dtype = pd.BooleanDtype()
    with suppress(TypeError, ValueError, NotImplementedError), np.errstate(all="ignore"):
        cast = values.astype(dtype)
        if dtype.kind not in "biu" or cast.astype(np.float64).equals(values.astype(np.float64)):
            return cast
    return values
