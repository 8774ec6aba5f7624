"""Write plain values in R's serialization format, which `unserialize` reads.

reticulate's and rpy2's converters each damage some type, and differently by version. Bytes
cross both unchanged, so both give the very same object. See "R Internals", section 1.8.
"""

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

NA_INTEGER = -(2**31)

_SYMBOL, _PAIR, _TEXT, _NULL = 1, 2, 9, 254
_TYPES = {"logical": 10, "integer": 13, "double": 14, "character": 16, "list": 19, "raw": 24}
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG = 1 << 8, 1 << 9, 1 << 10
_UTF8, _ASCII = 1 << 15, 1 << 18
_NA_DOUBLE = 0x7FF00000000007A2
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x040000, 0x020300)  # This is format 2, in native order.
_TWO_INTEGERS = struct.Struct("=2i")


class RVector(NamedTuple):
    """`values` marks a missing one by NA_INTEGER, NaN or None, as suits the type."""

    type: str
    values: Any
    attributes: Mapping[str, Any] = {}

    def having(self, attributes: Mapping[str, Any]) -> "RVector":
        return self._replace(attributes={**self.attributes, **attributes})


def texts(values: Any) -> RVector:
    return RVector("character", list(values))


def classed(fields: Mapping[str, Any], *classes: str) -> RVector:
    return as_vector(fields).having({"class": texts(classes)})


def as_vector(value: Any) -> RVector:
    """A mapping is a named list, a list an unnamed one, bytes raw, and a scalar a vector of one."""
    if isinstance(value, RVector):
        return value
    if isinstance(value, Mapping):
        return RVector("list", list(value.values()), {"names": texts(map(str, value))})
    if isinstance(value, list):
        return RVector("list", value)
    if isinstance(value, bytes | memoryview):
        return RVector("raw", value)
    if isinstance(value, str):
        return texts([value])
    if isinstance(value, bool | np.bool_):
        return RVector("logical", [value])
    if isinstance(value, int | np.integer) and abs(int(value)) < 2**31:
        return RVector("integer", [value])
    return RVector("double", [float(value)])


def serialize(value: Any) -> bytearray:
    parts: list[Any] = [_HEADER]
    _write(value, parts)
    return bytearray().join(parts)


def _write(value: Any, parts: list[Any]) -> None:
    if value is None:
        parts.append(struct.pack("=i", _NULL))
        return
    kind, values, attributes = as_vector(value)
    flags = _TYPES[kind] | _HAS_ATTRIBUTES * bool(attributes) | _IS_OBJECT * ("class" in attributes)
    if len(values) < 2**31:
        parts.append(_TWO_INTEGERS.pack(flags, len(values)))
    else:
        parts.append(struct.pack("=2i2I", flags, -1, *divmod(len(values), 2**32)))
    if kind == "list":
        for item in values:
            _write(item, parts)
    elif kind == "character":
        parts.extend(map(_text, values))
    elif kind == "double":
        numbers = np.asarray(values, np.float64)
        parts.append(np.where(np.isnan(numbers), _NA_DOUBLE, numbers.view(np.int64)).data)
    else:
        parts.append(values if kind == "raw" else np.ascontiguousarray(values, np.int32).data)
    for name, attribute in attributes.items():
        parts += [_TWO_INTEGERS.pack(_PAIR | _HAS_TAG, _SYMBOL), _text(name)]
        _write(attribute, parts)
    if attributes:
        _write(None, parts)


def _text(text: str | None) -> bytes:
    if text is None:
        return _TWO_INTEGERS.pack(_TEXT, -1)
    encoded = text.replace("\0", "\\0").encode("utf-8", "backslashreplace")  # R allows no NUL.
    return _TWO_INTEGERS.pack(_TEXT | (_ASCII if text.isascii() else _UTF8), len(encoded)) + encoded
