"""Numbers that differ only by the rounding of floating-point arithmetic."""

from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats


def merge_rounded(distinct: pd.Index) -> pd.Index:
    """Give one value to the numbers that differ only by rounding, such as 0.1 + 0.2 and 0.3.

    Numbers with few digits were written as they are, so two of those are never merged.
    """
    if distinct.inferred_type not in ("floating", "mixed-integer-float") or len(distinct) < 2:
        return distinct
    values = distinct.to_numpy().copy()
    # Long running sums lose a few of the 16 digits, and short sums one of single precision's 7.
    digits, tolerance = (6, 5e-7) if values.dtype == np.float32 else (12, 1e-12)
    finite = np.flatnonzero(np.isfinite(values.astype(np.float64)))
    order = finite[np.argsort(values[finite])]
    numbers = values[order].astype(np.float64)
    # A sum near 0 carries the error of its terms, for whose size the column's smaller values stand.
    sizes = np.abs(numbers)
    term = min(sizes.max(initial=0), 1 if digits == 6 else 1000)
    is_apart = np.diff(numbers) > tolerance * np.maximum(sizes[1:], term)
    bounds = np.flatnonzero(np.r_[True, is_apart, True])
    for group in np.flatnonzero(np.diff(bounds) > 1):
        members = order[bounds[group] : bounds[group + 1]]
        if sum(_is_short(value, digits) for value in values[members]) < 2:
            values[members] = _simplest(values[members], digits, tolerance * term)
    return pd.Index(values, dtype=values.dtype)


def _is_short(value: Any, digits: int) -> bool:
    return value % 1 == 0 or float(f"{value:.{digits}g}") == float(str(value))


def _simplest(values: Any, digits: int, negligible: float) -> Any:
    value = min(values, key=lambda value: (len(str(value)), value))
    if _is_short(value, digits):
        return value
    rounded = 0.0 if abs(value) < negligible else float(f"{value:.{digits}g}")
    return rounded if _is_short(rounded, digits - 3) else value


def round_sums(sums: Floats, sizes: Floats, n_terms: int) -> Floats:
    """Replace a sum by the short decimal that it equals, but for the error of adding its terms.

    `sizes` are the sums of the terms' absolute values.
    """
    with np.errstate(all="ignore"):
        # Powers of ten up to the 22nd are exact, so that the quotient is the nearest float.
        scale = 10.0 ** np.clip(11 - np.floor(np.log10(sizes)), 0, 22)
        decimals = np.rint(sums * scale) / scale + 0.0
        is_rounding = np.abs(decimals - sums) <= n_terms * np.finfo(np.float64).eps * sizes
    return np.where(is_rounding, decimals, sums)
