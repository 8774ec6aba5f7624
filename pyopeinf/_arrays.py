"""Names for the array types in annotations, and the reductions that every layer needs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

# A kernel passes NumPy scalars to another, since Numba would compile once for each literal.
Flag: TypeAlias = bool | np.bool_
Code: TypeAlias = int | np.int64


def sum_by(groups: Ints, values: Floats, n_groups: int = 0) -> Floats:
    """The total of the values in each group."""
    return np.bincount(groups, values, n_groups).astype(np.float64, copy=False)


def first_true(conditions: Bools) -> Ints:
    """The first row that holds in each column. With few rows, `argmax` takes ten times as long."""
    first, waiting = np.zeros(conditions.shape[1], np.int64), np.ones(conditions.shape[1], np.bool_)
    for row in conditions[:-1]:
        waiting &= ~row
        first += waiting
    return first
