"""The trial's columns from an RDS file.

rdata takes over half a second over the trial's many strings, a large part of a whole analysis. So
R's usual format is read here where it holds only plain vectors, and all else is left to rdata.
"""

import struct
import warnings
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._errors import DataError

MAGIC = (b"X\n\0", b"B\n\x02\0", b"B\n\x03\0", b"A\n2\n", b"A\n3\n", b"A\r\n2\r\n", b"A\r\n3\r\n")

# Type codes and flags of R's serialization format.
_SYMBOL, _PAIR, _LOGICAL, _INTEGER, _REAL, _STRINGS, _LIST = 1, 2, 10, 13, 14, 16, 19
_NULL, _REFERENCE = 254, 255
_HAS_ATTRIBUTES, _HAS_TAG = 0x200, 0x400
_NA_INTEGER = -(2**31)
_STRING_HEADER = struct.Struct(">iI")
_NA_LENGTH = 2**32 - 1


def read_rds(content: bytes) -> pd.DataFrame:
    """The data frame in an uncompressed RDS file, indexed by R's row numbers."""
    try:
        frame = _read_plain(content)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, struct.error):
        frame = _read_with_rdata(content)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _read_with_rdata(content: bytes) -> pd.DataFrame:
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # It does not know tibbles by name.
            # The message texts mix two encodings. Latin-1 decodes both, and they are not used.
            frame = rdata.read_rds(
                BytesIO(content), default_encoding="latin1", force_default_encoding=True
            )
    except Exception as error:  # On a damaged file, rdata raises errors of many kinds.
        raise DataError(
            f"It begins as an RDS file, but is damaged or cut off ({error!r})."
        ) from error
    if not isinstance(frame, pd.DataFrame):
        raise DataError("It is an RDS file, but does not hold a data frame.")
    return frame.rename(columns=str)


class _Vector(NamedTuple):
    values: Any
    attributes: dict[str, "_Vector"]


def _read_plain(content: bytes) -> pd.DataFrame:
    columns, attributes = _Reader(content).item()
    if "data.frame" not in attributes["class"].values:
        raise ValueError("not a data frame")
    frame = pd.DataFrame(dict(enumerate(map(_column, columns))))
    return frame.set_axis(attributes["names"].values, axis="columns")


def _column(vector: _Vector) -> Any:
    if "levels" not in vector.attributes:
        return vector.values
    levels = np.array([None, *vector.attributes["levels"].values], dtype=object)
    return levels[np.nan_to_num(vector.values).astype(np.intp)]


class _Reader:
    def __init__(self, content: bytes) -> None:
        if not content.startswith(b"X\n"):
            raise ValueError("not the big-endian binary format")
        self._content = content
        self._at = 2
        self._symbols: list[str | None] = []
        version, _, _ = self._array(">i4", 3)
        if version == 3:
            self._array("u1", self._word())  # The name of the writer's encoding.

    def item(self) -> Any:
        flags = self._word()
        kind = flags & 0xFF
        if kind == _NULL:
            return {}
        if kind == _REFERENCE:
            return self._symbols[(flags >> 8) - 1]
        if kind == _SYMBOL:
            self._symbols += self._strings(1)
            return self._symbols[-1]
        if kind == _PAIR and flags & _HAS_TAG and not flags & _HAS_ATTRIBUTES:
            name, value = self.item(), self.item()
            return {name: value, **self.item()}
        values = self._values(kind, self._word())
        return _Vector(values, self.item() if flags & _HAS_ATTRIBUTES else {})

    def _values(self, kind: int, length: int) -> Any:
        if kind in (_LOGICAL, _INTEGER):
            values = self._array(">i4", length)
            missing = values == _NA_INTEGER
            return np.where(missing, np.nan, values) if missing.any() else values.astype(np.int64)
        if kind == _REAL:
            return self._array(">f8", length).astype(np.float64)
        if kind == _STRINGS:
            return self._strings(length)
        if kind == _LIST:
            return [self.item() for _ in range(length)]
        raise ValueError("not a plain vector")

    def _word(self) -> int:
        self._at += 4
        return struct.unpack_from(">I", self._content, self._at - 4)[0]

    def _array(self, dtype: str, length: int) -> Any:
        values = np.frombuffer(self._content, dtype, length, self._at)
        self._at += values.nbytes
        return values

    def _strings(self, count: int) -> list[str | None]:
        content, at = self._content, self._at
        strings: list[str | None] = []
        for _ in range(count):
            _, length = _STRING_HEADER.unpack_from(content, at)
            at += _STRING_HEADER.size
            if length == _NA_LENGTH:
                strings.append(None)
            else:
                strings.append(content[at : at + length].decode("latin1"))
                at += length
        self._at = at
        return strings
