"""Messages that take their values as data, so that Python and R each show them in their own way."""

import datetime as dt
from collections.abc import Mapping
from string import Formatter
from typing import Any

import numpy as np
import pandas as pd

_CONSTANTS = {"None": "NULL", "True": "TRUE", "False": "FALSE", "nan": "NA", "<NA>": "NA"}
_CONSTANTS |= {"NaT": "NA", "inf": "Inf", "-inf": "-Inf"}
_TYPES = {
    "DataFrame": "data frame",
    "Series": "vector",
    "ndarray": "matrix",
    "ActionColumns": "matrix",
    "Doubles": "vector",
    "NamedDoubles": "named vector",
    "RFunction": "function",
    "RFormula": "formula",
    "NoneType": "NULL",
    "dict": "named list",
    "str": "string",
    "int": "number",
    "float": "number",
    "bool": "logical value",
}


class Message(str):
    """A message as Python shows it. `in_r` is the same for a user of R."""

    in_r: str

    def __str__(self) -> str:
        """Return the message itself, so that `str(error)` keeps R's wording too."""
        return self


def message(template: str, /, in_r: str | None = None, **values: Any) -> Message:
    """Fill in a template as `str.format` does. A field with ``!r`` is a value in either language.

    `in_r` is another template, for advice that differs in R. A value may itself be a message,
    or an error or a warning that holds one.
    """
    text = Message(template.format(**values))
    text.in_r = _RFormatter().format(in_r or template, **values)
    return text


def type_name(value: Any) -> Message:
    """Name a value's type, for a message that should not show the value itself."""
    name = type(value).__name__
    return message("{name}", in_r=_TYPES.get(name), name=name)


class _RFormatter(Formatter):
    def convert_field(self, value: Any, conversion: str | None) -> Any:
        return r_value(value) if conversion == "r" else getattr(str(value), "in_r", value)


def r_value(value: Any) -> str:
    """Show a value as a user of R would write or describe it. An object may say so in `in_r`."""
    if hasattr(type(value), "in_r"):
        return value.in_r
    if isinstance(value, pd.DataFrame):
        return "a data frame"
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return "a matrix" if value.ndim > 1 else r_value(value.tolist())
    if isinstance(value, Mapping | list | tuple):
        named = isinstance(value, Mapping)
        items = [r_value(item) for item in (value.values() if named else value)]  # type: ignore[union-attr]
        nested = not items or any(item.startswith(("c(", "list(")) for item in items)
        if named:
            items = [f"{name!r} = {item}" for name, item in zip(value, items, strict=True)]
        return f"{'list' if nested else 'c'}({', '.join(items)})"
    if isinstance(value, dt.date | dt.timedelta) and value is not pd.NaT:
        return "a date or time"
    return _CONSTANTS.get(repr(value), repr(value))
