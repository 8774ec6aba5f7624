"""Single labels: their plain form, how they are looked up, and how messages show them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

# These are control characters, soft hyphens, zero-width spaces, direction marks and BOMs.
_INVISIBLE = re.compile(
    "[\x00-\x08\x0e-\x1f\x7f\xad\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]"
)
_TRAILING_ZEROS = re.compile(r"(-?\d+)\.0+")


def canonical(text: str) -> str:
    """Remove invisible marks from the text, and compose its accents."""
    if text.isascii() and text.isprintable():
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def plain(value: Any) -> Any:
    """Convert a label to a plain Python value. A whole number becomes an int."""
    if type(value) in (str, int, bool):
        return value
    if isinstance(value, tuple):
        return tuple(plain(part) for part in value)
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if value is pd.NaT:
        return None
    if isinstance(value, pd.Timestamp):
        return value.to_pydatetime(warn=False)
    if isinstance(value, np.float32 | np.float16):
        value = float(str(value))  # Going through text keeps 0.1 as 0.1.
    elif isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float | Decimal):
        return int(value) if float(value).is_integer() else float(value)
    if value is None or isinstance(value, int | str | dt.date):
        return value
    return str(value)


def show(value: Any) -> str:
    value = plain(value)
    if isinstance(value, tuple):
        return "(" + ", ".join(show(part) for part in value) + ")"
    return _text(value) if isinstance(value, dt.date) else repr(value)


def listing(values: Iterable[Any], limit: int = 6) -> str:
    values = list(values)
    return some([show(value) for value in values[:limit]], len(values))


def some(first: Sequence[str], total: int, separator: str = ", ") -> str:
    rest = total - len(first)
    return separator.join(first) + (f" and {rest:,} more" if rest > 0 else "")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating | Decimal)


def _text(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(_text(part) for part in value)
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        value = value.date()
    text = canonical(str(value))
    return {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}.get(text, text)


class Lookup:
    """This finds a label's code, also from its text, since names in R and JSON are always text."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.labels = labels
        self._codes = {label: code for code, label in enumerate(labels)}

    @cached_property
    def _codes_by_text(self) -> dict[Any, int]:
        return {_text(label): code for code, label in enumerate(self.labels)}

    def find(self, label: Any) -> int:
        """Return the code of the label, or -1 if it is unknown."""
        label = plain(label)
        if isinstance(label, tuple) and len(label) == 1:
            label = label[0]
        if label in self._codes:
            return self._codes[label]
        code = self._codes_by_text.get(_text(label), -1)
        if code < 0 and isinstance(label, str) and (whole := _TRAILING_ZEROS.fullmatch(label)):
            return self._codes.get(int(whole[1]), -1)
        return code

    def find_all(self, labels: Iterable[Any]) -> Any:
        return np.array([self.find(label) for label in labels], dtype=np.int64)
