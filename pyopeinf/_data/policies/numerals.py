"""Catch a policy function that asks whether the text "0" is the number 0."""

from typing import Any

from pyopeinf._data.frames.markers import as_numbers
from pyopeinf._data.values import is_number


class _Numeral(str):
    """Text that notes when it is compared with the number that it spells."""

    compared: list[str]
    __hash__ = str.__hash__

    def __eq__(self, other: Any) -> Any:
        if is_number(other) and as_numbers([str(self)]) == [other]:
            self.compared.append(str(self))
        return str.__eq__(self, other)

    def __ne__(self, other: Any) -> Any:
        equal = self.__eq__(other)
        return equal if equal is NotImplemented else not equal


def watch_comparisons(state: Any, compared: list[str]) -> Any:
    """The same state, whose numerals add themselves to `compared` when that happens."""
    if isinstance(state, tuple):
        return tuple(watch_comparisons(part, compared) for part in state)
    if not isinstance(state, str) or isinstance(as_numbers([state])[0], str):
        return state
    numeral = _Numeral(state)
    numeral.compared = compared
    return numeral
