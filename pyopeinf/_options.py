"""Checks of the scalar options that users pass."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._messages import message

# An alpha among these is almost surely a confidence level that was given by mistake.
_USUAL_LEVELS = (0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)


def _is_real(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _refusal(name: str, wanted: str, value: Any) -> DataError:
    template = "{name} must {wanted}, not {value!r}."
    # R's users expect a vector of discounts to give a fit for each.
    is_grid = name == "gamma" and isinstance(value, list)
    in_r = template + " To try several, use sensitivity()." * is_grid
    return DataError(message(template, in_r=in_r, name=name, wanted=wanted, value=value))


def check_number(name: str, value: Any, *, low: float, high: float = math.inf) -> float:
    if not (_is_real(value) and math.isfinite(value) and low <= value <= high):
        span = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise _refusal(name, f"be a number {span}" if low > -math.inf else "be a number", value)
    return float(value)


def check_count(name: str, value: Any, *, low: int) -> int:
    """Require a whole number. 5.0 passes, since that is what R sends for 5."""
    if not (_is_real(value) and math.isfinite(value) and value == int(value) and value >= low):
        raise _refusal(name, f"be a whole number of {low} or more", value)
    return int(value)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise _refusal(name, f"be one of {', '.join(map(repr, choices))}", value)
    return value


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _refusal(name, message("be true or false", in_r="be TRUE or FALSE"), value)
    return bool(value)


def check_alpha(alpha: Any) -> float:
    if not (_is_real(alpha) and 0 < alpha < 1):
        raise _refusal("alpha", "lie strictly between 0 and 1 (0.05 for a 95% interval)", alpha)
    if alpha in _USUAL_LEVELS:
        advice = message(
            "alpha={alpha:g} asks for {asked:g}% confidence. For {meant:g}%, use alpha={level:g}.",
            in_r="level={level:g} asks for {asked:g}% confidence. For {meant:g}%, use "
            "level={alpha:g}.",
            alpha=alpha,
            level=1 - alpha,
            asked=100 * (1 - alpha),
            meant=100 * alpha,
        )
        warn(advice, DataWarning)
    return float(alpha)
