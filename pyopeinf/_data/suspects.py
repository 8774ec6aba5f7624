"""Numbers that can be used, but that probably do not mean what they say."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.values import count, is_number, listing
from pyopeinf._errors import DataWarning, warn

_NINES = [10.0**digits - 1 for digits in range(1, 11)]
_NINES += [float(f"{whole:.0f}.{part}") for whole in _NINES[1:5] for part in (9, 99)]
_OTHERS = [10.0**digits - less for digits in range(1, 11) for less in (2, 3, 4)]
_OTHERS += [float(digit * digits) for digit in "678" for digits in range(2, 7)]
_RAW = [-(2.0**31), 2.0**31 - 1, 2.0**127, 2.0**1023]  # R's and Stata's own, read as numbers
_CODES = np.array([*_NINES, *_OTHERS, *np.negative(_NINES + _OTHERS), *_RAW])
_FEWEST_OTHERS = 10
"""Fewer values than this do not show the usual range of a column."""
_SPLIT = 'make it missing and give gaps="split"'


def warn_of_codes(values: Any, name: str, where: Where, cure: str = _SPLIT) -> None:
    """Warn of codes for a missing value, such as -99 or 999, far outside the other values."""
    if not len(values) or not _ends_in_a_code(values):
        return
    is_candidate = np.isin(values, _CODES)
    if found := _far_codes(values[is_candidate], values[~is_candidate & ~np.isnan(values)]):
        marked = np.isin(values, found)
        warn(
            f"{name} has {listing(found, 3)} in {count(int(marked.sum()), 'row')} "
            f"({where(marked)}), far outside its other values "
            f"({np.nanmin(values[~marked]):g} to {np.nanmax(values[~marked]):g}). It is used as "
            f"it is. If it is a code for a missing value, {cure}.",
            DataWarning,
        )


def warn_of_coded_labels(labels: Sequence[Any], codes: Ints, name: str, where: Where) -> None:
    """Warn of such codes in a column of labels that are numbers."""
    if labels and all(is_number(label) and abs(label) < 1e308 for label in labels):
        numbers = np.array([*labels, np.nan], np.float64)
        # Most such labels are the end of a scale, which shows without a pass over the rows.
        if _ends_in_a_code(numbers) and np.diff(np.unique(numbers[:-1])).max(initial=0) > 1:
            warn_of_codes(numbers[codes], name, where)


def _ends_in_a_code(values: Any) -> bool:
    return bool(np.isin([np.fmin.reduce(values), np.fmax.reduce(values)], _CODES).any())


def _far_codes(candidates: Floats, others: Floats) -> list[float]:
    """Go outwards through the candidates. One that is not far off widens the usual range."""
    if len(others) < _FEWEST_OTHERS:
        return []
    low, high = float(others.min()), float(others.max())
    codes, counts = np.unique(candidates, return_counts=True)
    found = []
    for i in np.argsort(np.abs(codes), kind="stable"):
        code = float(codes[i])
        family = (codes * np.sign(code) > 0) & (np.abs(codes - code) <= 3)  # such as 7, 8 and 9
        nines = bool(np.isin(np.abs(codes[family]), _NINES).any())
        if not _is_far(code, int(counts[family].sum()), nines, low, high):
            low, high = min(low, code), max(high, code)
        elif not 0 < code < 10 or _is_short_scale(others):
            found.append(code)
    return found


def _is_far(code: float, n_rows: int, nines: bool, low: float, high: float) -> bool:
    gap, span = max(low - code, code - high), high - low
    if gap <= 0 or (span == 0 and ((abs(code) < 999 and code != -99) or not nines)):
        return False
    if not nines:
        return abs(code) > 10 and gap > (5 if n_rows >= 3 else 30) * span
    if code < 0 <= low:
        return n_rows >= 3 or code < -9 or gap > span / 2
    if code in (9, 99) and high <= 0 > low:  # a goal's prize, less the cost of the step
        return False
    # A long tail may reach such a value once, but not repeatedly with no values between.
    return gap >= span if n_rows >= 3 else gap > 5 * span


def _is_short_scale(values: Floats) -> bool:
    """Only beside answers such as 0 and 1, or 1 to 5, is a 9 a code rather than a dose."""
    distinct = np.unique(values)
    if len(distinct) > 2 and len(values) < 100:  # so few counts often skip some values
        return False
    return distinct[0] in (0, 1) and bool((np.diff(distinct) == 1).all())
