"""The probability of treatment, as micro-randomized trials keep it."""

from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.frames.rows import Rows
from pyopeinf._data.values import Lookup, count, is_number, listing
from pyopeinf._errors import DataError


def check_option(chance: Any, behavior: Any) -> None:
    if chance is None:
        return
    if behavior is not None:
        raise DataError("Give treatment_probability or behavior, not both.")
    if not isinstance(chance, str) and not (is_number(chance) and 0 < float(chance) < 1):
        shown = f"{chance:g}" if is_number(chance) else f"a {type(chance).__name__}"
        raise DataError(
            "treatment_probability must be a number above 0 and below 1, or the name of a column, "
            f"not {shown}."
        )


def treated_action(actions: list[Any], default: Any, column: Any) -> int:
    """The code of the action that is not the default, or else of 1 or True."""
    if len(actions) != 2:
        raise DataError(
            f"treatment_probability needs two actions, but column {column!r} has "
            f"{count(len(actions), 'action')}: {listing(actions)}. Give behavior instead."
        )
    if default is not None:
        return 1 - actions.index(default)
    untreated, minus, treated = Lookup(actions).find_all([0, -1, 1])
    # Beside a 2, a 1 is as likely to be the control.
    if treated < 0 or max(untreated, minus) < 0:
        raise DataError(
            f"Column {column!r} has the actions {listing(actions)}, which do not show which one "
            "treatment_probability is for. Give the untreated one as default_action."
        )
    return int(treated)


def received_probability(rows: Rows, treated: Any) -> Floats:
    """Each row's probability of its action, where `rows.propensity` is that of `treated`."""
    assert rows.propensity is not None
    is_treated = rows.action.codes == rows.action.labels.index(treated)
    return np.where(is_treated, rows.propensity, 1 - rows.propensity)
