"""Catch a policy function that asks whether the text "0" is the number 0."""

from typing import Any

from pyopeinf._data.frames.markers import as_numbers
from pyopeinf._data.values import is_number


class _Numeral(str):
    """This text notes when it is compared with the number that it spells."""

    compared: list[str]
    __hash__ = str.__hash__

    def __eq__(self, other: Any) -> Any:
        if is_number(other) and as_numbers([str(self)]) == [other]:
            self.compared.append(str(self))
        return str.__eq__(self, other)

    def __ne__(self, other: Any) -> Any:
        self.__eq__(other)
        return str.__ne__(self, other)


def watch_comparisons(state: Any, compared: list[str]) -> Any:
    """Copy a state, so that its numerals join `compared` when they are compared with a number."""
    if isinstance(state, tuple):
        return tuple(watch_comparisons(part, compared) for part in state)
    if not isinstance(state, str) or isinstance(as_numbers([state])[0], str):
        return state
    numeral = _Numeral(state)
    numeral.compared = compared
    return numeral
