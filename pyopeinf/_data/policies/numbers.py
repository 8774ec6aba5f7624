"""The numbers in new states, read as `Episodes.from_frame` reads them."""

from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.frames.measures import read_numbers
from pyopeinf._errors import DataError


def finite_numbers(column: pd.Series, name: Any, *, exact: bool = False) -> Floats:
    """Read a column of numbers. Unless `exact`, a float32 is the decimal that it prints as."""
    numbers = read_numbers(column, name, "features", lambda rows: f"row {np.argmax(rows) + 1}")
    if np.isnan(numbers).any():
        raise missing_values(name)
    if np.isinf(numbers).any():
        raise DataError(f"Column {name!r} has infinite values. Give finite numbers.")
    is_float32 = column.dtype.kind == "f" and column.dtype.itemsize == 4
    return as_written(numbers) if is_float32 and not exact else numbers


def missing_values(name: Any) -> DataError:
    return DataError(
        f"Column {name!r} has missing values where the policy asks about it. Fill them in, or "
        "leave those rows out."
    )


def as_written(values: Floats) -> Floats:
    """Replace each widened float32 by its shortest decimal, so that its 0.3 is at most 0.3."""
    written = values.copy()
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(values)))
        for digits in (
            9,
            8,
            7,
            6,
        ):  # Nine digits tell any two float32 apart, and six always survive.
            shift = digits - 1 - exponent
            up, down = 10 ** np.maximum(shift, 0), 10 ** np.maximum(-shift, 0)
            rounded = np.round(values * up / down) * down / up
            np.copyto(written, rounded, where=rounded.astype(np.float32) == values)
    return written
