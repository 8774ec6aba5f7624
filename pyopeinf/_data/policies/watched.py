"""Stand-ins for labels, which mean what their column means and note how a function uses them."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pyopeinf._data.frames.markers import as_numbers
from pyopeinf._data.labels import ColumnType
from pyopeinf._data.values import is_number, listing, show
from pyopeinf._errors import DataError


@dataclass
class Uses:
    """This records what a user's function did with the stand-ins."""

    cautions: set[str] = field(default_factory=set)
    """Each is a warning that lacks only its subject, the name of the function."""
    matched: set[Any] = field(default_factory=set)
    """A label of each of these columns was found equal to some text."""
    negated: bool = False


class Text(str):
    """A label of an ordered column compares in the order of its levels, and not of the alphabet."""

    kind: ColumnType
    uses: Uses
    __hash__ = str.__hash__

    def __eq__(self, other: Any) -> Any:
        equal = str.__eq__(self, other)
        if equal is True and not isinstance(other, Text):
            self.uses.matched.add(self.kind.column)
        if is_number(other) and as_numbers([str(self)]) == [other]:
            self.uses.cautions.add(
                f"compares the state {str(self)!r}, which is text, with a number, and the two are "
                "never equal. Convert that column to numbers, or compare with text."
            )
        return equal

    def __ne__(self, other: Any) -> Any:
        self.__eq__(other)
        return str.__ne__(self, other)

    def __lt__(self, other: Any) -> Any:
        return self._compare(operator.lt, other)

    def __le__(self, other: Any) -> Any:
        return self._compare(operator.le, other)

    def __gt__(self, other: Any) -> Any:
        return self._compare(operator.gt, other)

    def __ge__(self, other: Any) -> Any:
        return self._compare(operator.ge, other)

    def _compare(self, compare: Callable[[Any, Any], bool], other: Any) -> Any:
        if not isinstance(other, str):
            return NotImplemented
        kind = self.kind
        if kind.ordered and str(other) not in kind.levels:
            raise DataError(
                f"A function compares column {kind.column!r} with {show(str(other))}, which is not "
                f"one of its levels ({listing(kind.levels, 12)}). Compare with one of those."
            )
        if kind.ordered:
            return compare(kind.levels.index(str(self)), kind.levels.index(str(other)))
        if kind.levels and not isinstance(other, Text):
            self.uses.cautions.add(
                f"compares the labels of column {kind.column!r} by the alphabet, since its "
                "categories are not ordered. Make them ordered, or name the labels that you mean."
            )
        return compare(str(self), str(other))


class Flag(int):
    """Here ``~`` means "not", as it does in a frame. Python's own ``~True`` is -2, and so true."""

    uses: Uses

    def __invert__(self) -> "Flag":
        self.uses.negated = True
        return self._like(not self)

    def __and__(self, other: Any) -> Any:
        return self._like(int(self) & other)

    def __or__(self, other: Any) -> Any:
        return self._like(int(self) | other)

    def __xor__(self, other: Any) -> Any:
        return self._like(int(self) ^ other)

    def __repr__(self) -> str:
        return repr(bool(self))

    def _like(self, value: Any) -> Any:
        return flag(bool(value), self.uses) if value in (0, 1) else value

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__


def flag(label: Any, uses: Uses) -> Any:
    """Return a stand-in for true or false, and any other label as it is."""
    if not isinstance(label, bool):
        return label
    stand_in = Flag(label)
    stand_in.uses = uses
    return stand_in


def text(label: Any, kind: ColumnType, uses: Uses) -> Any:
    """Return a stand-in for text that needs one, and any other label as it is."""
    if type(label) is not str or not (kind.levels or kind.has_objects or _is_numeral(label)):
        return label
    stand_in = Text(label)
    stand_in.kind, stand_in.uses = kind, uses
    return stand_in


def _is_numeral(label: str) -> bool:
    return not isinstance(as_numbers([label])[0], str)
