"""The probability of treatment, as micro-randomized trials keep it."""

from typing import Any

from pyopeinf._data.values import Lookup, count, is_number, listing
from pyopeinf._errors import DataError
from pyopeinf._messages import message


def check_option(chance: Any, behavior: Any) -> None:
    if behavior is not None:
        raise DataError("Give treatment_probability or behavior, not both.")
    if not isinstance(chance, str) and not (is_number(chance) and 0 < float(chance) < 1):
        kind = message("a {kind}", in_r="{value!r}", kind=type(chance).__name__, value=chance)
        raise DataError(
            message(
                "treatment_probability must be a number above 0 and below 1, or the name of a "
                "column, not {shown}.",
                shown=f"{chance:g}" if is_number(chance) else kind,
            )
        )


def treated_action(actions: list[Any], default: Any, column: Any) -> int:
    """Return the code of the action that is not the default, or else of 1 or True."""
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
