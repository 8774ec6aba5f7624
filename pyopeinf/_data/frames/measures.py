"""Columns of numbers and of flags, whatever type they come in."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames.coding import code_values, factorize, used
from pyopeinf._data.frames.markers import NO_VALUE, fold
from pyopeinf._data.values import listing, plain, show
from pyopeinf._errors import DataError

_FLAGS = {
    **dict.fromkeys(["1", "1.0", "true", "t", "yes", "y"], 1),
    **dict.fromkeys(["0", "0.0", "false", "f", "no", "n"], 0),
    **dict.fromkeys(NO_VALUE, -1),
}


def to_number(value: Any) -> float | None:
    """Return NaN for a missing value, and None for a value that is not a number."""
    if (text := fold(value)) in NO_VALUE:
        return np.nan
    try:
        return None if text and "_" in text else float(text or value)
    except (TypeError, ValueError, OverflowError):
        return None


def read_numbers(column: pd.Series, name: Any, option: str, where: Where) -> Floats:
    """Return the numbers, with NaN where missing. They may share memory with the column."""
    if column.dtype.kind in "biuf":
        if isinstance(column.dtype, np.dtype):  # This spares a search for missing values.
            return column.to_numpy(np.float64)
        return column.to_numpy(np.float64, na_value=np.nan)
    codes, distinct = factorize(column, name)
    numbers = [to_number(value) for value in distinct]
    wrong = np.array([number is None for number in numbers] + [False])[codes]
    if wrong.any():
        example = str(distinct[codes[wrong.argmax()]])
        cure = "Recode it as numbers."
        if to_number(example.replace(",", ".")) is not None:
            cure = "Write decimals with a point, and no thousands separator."
        elif example.endswith("%"):
            cure = "Write percentages as fractions of 1."
        raise DataError(
            f"Column {name!r}, given as {option}, must hold numbers, but has "
            f"{show(distinct[codes[wrong.argmax()]])} ({where(wrong)}). {cure}"
        )
    return np.array([*numbers, np.nan], dtype=np.float64)[codes]


def read_flags(column: pd.Series, name: Any, option: str, where: Where) -> tuple[Bools, Bools]:
    """Mark where the flag is set, and where it is missing."""
    if column.dtype == np.bool_:
        return column.to_numpy(), np.zeros(len(column), np.bool_)
    coded = code_values(*factorize(column, name), own_order=False)
    flags = flags_of_labels(coded.labels, coded.codes, name, option, where)[coded.codes]
    return flags == 1, flags < 0


def flags_of_labels(labels: Sequence[Any], codes: Any, name: Any, option: str, where: Where) -> Any:
    """Return 1, 0 or -1 (missing) for each label, and then -1 for the missing code."""
    flags = np.array([_FLAGS.get(fold(str(plain(v))) or "", 2) for v in labels] + [-1], np.int8)
    if wrong := list(compress(labels, (flags[:-1] == 2) & used(len(labels), codes))):
        raise DataError(
            f"Column {name!r}, given as {option}, has {listing(wrong, 3)} "
            f"({where(flags[codes] == 2)}). Recode it as true and false, or 1 and 0."
        )
    return flags
