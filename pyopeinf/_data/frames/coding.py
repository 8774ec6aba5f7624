"""Columns of labels as integer codes, in an order that does not depend on the rows' order."""

import datetime as dt
from collections.abc import Collection, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.frames.markers import NO_VALUE, read_labels
from pyopeinf._data.frames.rounding import merge_rounded
from pyopeinf._data.frames.spelling import merge_spellings
from pyopeinf._data.log import FIRST_ROWS, MAX_PAIRS, check_pairs
from pyopeinf._data.values import plain
from pyopeinf._errors import DataError

MISSING = -1


class Coded(NamedTuple):
    codes: Ints
    """The codes are int32, and MISSING where there is no label."""
    labels: list[Any]
    """Some labels may be unused."""
    own_order: bool = False
    """Whether the labels are a categorical's levels, which are not to be sorted."""
    markers: tuple[str, ...] = ()
    """These texts were read as missing."""

    def present(self) -> list[Any]:
        """Return the labels that occur."""
        return list(compress(self.labels, used(len(self.labels), self.codes)))


def sort_key(label: Any) -> tuple[int, Any]:
    """Sort numbers first, then dates, then text by code point, then tuples."""
    if isinstance(label, tuple):
        return 3, tuple(sort_key(part) for part in label)
    if isinstance(label, dt.date):
        return 1, label.isoformat()
    return (2, label) if isinstance(label, str) else (0, label)


def recode(codes: Ints, new_codes: Any) -> Ints:
    """Replace code i by new_codes[i]. MISSING stays."""
    if np.array_equal(new_codes, np.arange(len(new_codes))):
        return codes.astype(np.int32, copy=False)
    return np.append(new_codes, MISSING).astype(np.int32)[codes]


def used(n_labels: int, *codes: Ints) -> Bools:
    """Mark the labels that occur."""
    found = np.zeros(n_labels + 1, np.bool_)
    for part in (*(c[:FIRST_ROWS] for c in codes), *(c[FIRST_ROWS:] for c in codes)):
        if not found[:-1].all():
            found[part] = True
    return found[:-1]


def ranks(kept: Bools) -> Ints:
    """Return the new codes, once only these labels are kept."""
    return np.where(kept, np.cumsum(kept) - 1, MISSING)


def factorize(column: pd.Series, name: Any) -> tuple[Ints, pd.Index]:
    """Return the codes and the distinct values, which only a categorical has in order."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes.astype(np.int32), column.array.categories
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu" and len(column):
        values = column.to_numpy()
        low, high = int(values.min()), int(values.max())
        if high - low < MAX_PAIRS and high < 2**31 and low > -(2**31):
            codes = np.subtract(values, low, dtype=np.int32, casting="unsafe")
            found = used(high - low + 1, codes)
            return recode(codes, ranks(found)), pd.Index(np.flatnonzero(found) + low)
    try:
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed"):
            # Otherwise True or 1 would be the label, whichever came first.
            column = pd.Series(
                [int(v) if isinstance(v, bool | np.bool_) else v for v in column], dtype=object
            )
        return pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise DataError(
            f"Column {name!r} holds lists or arrays. Give each part a column of its own."
        ) from None


def code_values(
    codes: Ints, distinct: pd.Index, *, own_order: bool, named: Collection[Any] = ()
) -> Coded:
    """Make the values plain labels, in order. Blank text and markers are missing."""
    values = [plain(value) for value in distinct.array]
    # A categorical's unused levels say nothing about its values.
    seen = Coded(codes, values).present() if own_order else values
    labels, markers = read_labels(seen, categorical=own_order, named=named)
    read = dict(zip(seen, labels, strict=True))
    return relabel(codes, [read.get(v, v) for v in values], own_order)._replace(markers=markers)


def relabel(codes: Ints, values: list[Any], own_order: bool) -> Coded:
    """Give code i the label values[i], or none for None. Equal labels get one code."""
    labels = [value for value in dict.fromkeys(values) if value is not None]
    if not own_order:
        labels.sort(key=sort_key)
    return _with_labels(codes, values, labels, own_order)


def _with_labels(codes: Ints, values: list[Any], labels: list[Any], own_order: bool) -> Coded:
    position = {label: code for code, label in enumerate(labels)}
    return Coded(recode(codes, [position.get(v, MISSING) for v in values]), labels, own_order)


def encode(column: pd.Series, name: Any, option: str, named: Collection[Any] = ()) -> Coded:
    """Code a state or action column, which must be discrete."""
    own_order = isinstance(column.dtype, pd.CategoricalDtype)
    if column.dtype.kind == "f" and len(column) > FIRST_ROWS:
        first = pd.Index(column.iloc[:FIRST_ROWS].dropna().unique())
        _check_discrete(merge_rounded(first).unique(), len(column), name, option, partial=True)
    codes, distinct = factorize(column, name)
    if not own_order:
        distinct = merge_rounded(distinct)
        _check_discrete(distinct.unique(), len(column), name, option)
    if len(distinct) > MAX_PAIRS:
        check_pairs(int(used(len(distinct), codes).sum()), 1)
    return code_values(codes, distinct, own_order=own_order, named=named)


def _check_discrete(
    distinct: pd.Index, n_rows: int, name: Any, option: str, *, partial: bool = False
) -> None:
    size, numbers = len(distinct), distinct
    if distinct.dtype.kind == "O":
        marked = distinct.astype(str).str.strip().str.lower().isin(NO_VALUE)
        numbers = pd.to_numeric(distinct[~marked], errors="coerce")
    numeric = numbers.dtype.kind in "iuf" and len(numbers) and not numbers.hasnans
    values = numbers.to_numpy(np.float64) if numeric else np.zeros(1)
    if (values != np.floor(values)).any():
        # A scale in fractions has a few dozen points at most, and most of them recur.
        continuous = size > 50 or size > max(5, n_rows / 2)
    else:
        # Counts, such as steps walked, are spread out; codes of states lie close together.
        spread = values.max() > values.min() + 2 * size
        continuous = not partial and size > 100 and size > n_rows / (10 if spread else 2)
    if continuous:
        cure = (
            "Group its values into a few"
            if option == "action"
            else "Give it as features, or bin it"
        )
        raise DataError(
            f"Column {name!r}, given as {option}, looks continuous: it has "
            f"{'at least ' if partial else ''}{size:,} distinct values in {n_rows:,} rows. {cure}. "
            "If each value really is a label of its own, make the column categorical (a factor)."
        )


def share_labels(first: Coded, second: Coded) -> tuple[Coded, Coded]:
    """Code two columns by one list of labels."""
    distinct = list(dict.fromkeys(first.labels + second.labels))
    merged = merge_rounded(pd.Index(merge_spellings(distinct), object, tupleize_cols=False))
    spelled = dict(zip(distinct, map(plain, merged), strict=True))
    values = [spelled[label] for label in first.labels + second.labels]
    one = relabel(first.codes, values, first.own_order)
    return one, _with_labels(second.codes, values[len(first.labels) :], one.labels, one.own_order)


def combine(parts: Sequence[Ints], sizes: Sequence[int]) -> tuple[Ints, Ints]:
    """Code the combinations that occur, in lexical order, and give each one's parts as a row."""
    codes, rows = parts[0], np.arange(sizes[0])[:, None]
    for part, size in zip(parts[1:], sizes[1:], strict=True):
        n_keys = len(rows) * size
        key = np.multiply(codes, size, dtype=np.int32 if n_keys < 2**31 else np.int64)
        key += part
        if min(codes.min(), part.min()) < 0:
            key[(codes < 0) | (part < 0)] = MISSING
        if n_keys <= MAX_PAIRS:
            found = used(n_keys, key)
            codes, keys = recode(key, ranks(found)), np.flatnonzero(found)
        else:
            codes, keys = pd.factorize(key, sort=True)
            codes, keys = recode(codes, ranks(keys >= 0)), keys[keys >= 0]
        check_pairs(len(keys), 1)
        rows = np.column_stack([rows[keys // max(size, 1)], keys % max(size, 1)])
    return codes, rows
