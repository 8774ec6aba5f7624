"""Write results as versioned JSON, and read them back. Reading a file never runs code from it."""

import base64
import dataclasses
import datetime as dt
import json
import math
import re
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.labels import ColumnType, Labels, levels_of
from pyopeinf._data.log import States
from pyopeinf._data.policies.rule import Rule
from pyopeinf._data.policies.tree import Question, RandomLeaf, Split, TreePolicy
from pyopeinf._data.values import plain
from pyopeinf._inference.scores import Inference
from pyopeinf._records.bases import Basis, LinearFunction, PolynomialTerms, SplineTerms
from pyopeinf._records.budget import PricedPolicy
from pyopeinf._records.diagnostics import Diagnostics
from pyopeinf._records.estimates import EstimateTable
from pyopeinf._records.functions import KeptFunction, LearnedPolicy, Table
from pyopeinf._records.pooled import Interactions, PooledFunction, PooledTerms, Term
from pyopeinf._records.run import PolicyFunctions, PolicyTables, Run
from pyopeinf._records.study import FinalFit, FittedProcess, Lazy, Study, Target, Visited
from pyopeinf._version import __version__

FORMAT = "pyopeinf-results"
FORMAT_VERSION = 4
"""The names and fields of these records are the format. To change one, raise the version, convert
older ones in `loading`, and add a fixture to tests/fixtures.

What is named needs no new version: a parameter, an option, or an entry of `Results._tables`,
`Diagnostics._tables` or `Study.roles`. The fields that version 4 added all have defaults, which
older files take."""

RECORDS = {
    record.__name__: record
    for record in (
        *(Study, Target, Labels, States, Inference, Run, PolicyTables, PolicyFunctions),
        *(FinalFit, FittedProcess, Diagnostics, EstimateTable),
        *(Table, LearnedPolicy, LinearFunction, Basis, SplineTerms, PolynomialTerms),
        *(PooledFunction, PooledTerms, Term, Interactions),
        *(Rule, Split, Question, TreePolicy, Visited),
        *(PricedPolicy, RandomLeaf),
    )
}
_WRITTEN_ONCE = (Labels, PooledTerms)
"""These are large, and each of hundreds of evaluated policies may hold the same one."""
_Shared = dict[int, tuple[int, Any]]
"""This maps the identity of such a record to its position among them, and its encoding."""
Build = Callable[[str, dict[str, Any]], Any]
"""This makes a record from its name and its fields."""


class _UnstorableError(TypeError):
    pass


def to_document(results: Any, estimates: pd.DataFrame) -> dict[str, Any]:
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": f"pyopeinf {__version__}",
        # This copy is for people and other programs. Loading only checks the results against it.
        "estimates_95": estimates.to_dict("index"),
        "results": _encode_whole(results),
    }
    return document | {"checksum": checksum(document)}


def checksum(document: dict[str, Any]) -> int:
    """Sum up a document's content, whatever its spacing, order of keys or spelling of numbers."""
    content = json.loads(json.dumps([document["version"], document["results"]]), parse_int=float)
    return zlib.crc32(json.dumps(content, sort_keys=True).encode("ascii"))


def record_text(record: Any) -> str:
    """Encode one of the `RECORDS` alone, with the version that `loading.read_record` needs."""
    return json.dumps({"version": FORMAT_VERSION, "record": _encode_whole(record)}, allow_nan=False)


def _encode_whole(record: Any) -> Any:
    shared: _Shared = {}
    body = _encode_record(record, shared)
    return {"sharing": [[encoded for _, encoded in shared.values()], body]}


def _encode(value: Any, shared: _Shared) -> Any:
    """JSON's own scalars stand for themselves. All else is an object with one key: its kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Lazy):
        return {"lazy": _encode(value.get(), shared)}
    if isinstance(value, KeptFunction):
        try:
            return {"held": _encode(value.function, shared)}
        except _UnstorableError:
            return {"held": None}
    if isinstance(value, tuple | list):
        return {"tuple": [_encode(item, shared) for item in value]}
    if isinstance(value, dict):
        return {"dict": {key: _encode(item, shared) for key, item in value.items()}}
    if isinstance(value, dt.date):
        return {"datetime" if isinstance(value, dt.datetime) else "date": value.isoformat()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        little = np.ascontiguousarray(value, dtype=value.dtype.newbyteorder("<"))
        packed = base64.b64encode(zlib.compress(little.tobytes(), 1)).decode("ascii")
        return {"array": [little.dtype.str, list(value.shape), packed]}
    if type(value) in _WRITTEN_ONCE:
        if id(value) not in shared:
            kept = _without_r_defaults(value) if isinstance(value, Labels) else value
            encoded = _encode_record(kept, shared)
            shared[id(value)] = len(shared), encoded
        return {"shared": shared[id(value)][0]}
    if RECORDS.get(type(value).__name__) is type(value):
        return _encode_record(value, shared)
    if isinstance(value, pd.Index):
        levels = [_encode_column(level) for level in levels_of(value)]
        return {"index": [_encode(list(value.names), shared), levels]}
    if isinstance(value, pd.Series):
        return {"series": [_encode_column(value), _encode(value.index, shared)]}
    if isinstance(value, pd.DataFrame):
        columns = [[name, _encode_column(value[name])] for name in value.columns]
        return {"frame": [columns, _encode(value.index, shared)]}
    raise _UnstorableError(f"A {type(value).__name__} cannot be stored.")


def _encode_record(record: Any, shared: _Shared) -> Any:
    stored = [f.name for f in dataclasses.fields(record) if f.metadata.get("stored", True)]
    members = {name: _encode(getattr(record, name), shared) for name in stored}
    return {"record": [type(record).__name__, members]}


def _without_r_defaults(labels: Labels) -> Labels:
    """R takes numbers for doubles anyway, so a fit from either language can be saved alike."""
    types = (ColumnType(*fields) for fields in labels.column_types)
    plain_double = (("mode", ("double",)),)
    kept = (one._replace(in_r=()) if one.in_r == plain_double else one for one in types)
    return dataclasses.replace(labels, column_types=tuple(map(tuple, kept)))


def _encode_column(column: Any) -> Any:
    is_numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    return _encode(column.to_numpy() if is_numeric else [plain(item) for item in column], {})


def decode(encoded: Any, build: Build, shared: Sequence[Any] = ()) -> Any:
    def read(part: Any) -> Any:
        return decode(part, build, shared)

    def as_index(column: Any) -> pd.Index:
        return pd.Index(read(column), tupleize_cols=False)

    if encoded is None or isinstance(encoded, bool | int | float | str):
        return encoded
    ((kind, body),) = encoded.items()
    match kind:
        case "float":
            return float(body)
        case "sharing":
            records: list[Any] = []
            for record in body[0]:
                records.append(decode(record, build, records))
            return decode(body[1], build, records)
        case "shared":
            return shared[body]
        case "lazy":
            return Lazy.of(read(body))
        case "held":
            return KeptFunction(read(body))
        case "tuple":
            return tuple(read(item) for item in body)
        case "dict":
            return {key: read(item) for key, item in body.items()}
        case "date":
            return dt.date.fromisoformat(body)
        case "datetime":
            return dt.datetime.fromisoformat(body)
        case "array":
            return _decode_array(*body)
        case "record":
            return build(body[0], {name: read(item) for name, item in body[1].items()})
        case "index":
            names, levels = read(body[0]), [as_index(level) for level in body[1]]
            if len(levels) == 1:
                return levels[0].rename(names[0])
            return pd.MultiIndex.from_arrays(levels, names=names)
        case "series":
            return pd.Series(as_index(body[0]), index=read(body[1]))
        case "frame":
            columns = {name: as_index(column) for name, column in body[0]}
            return pd.DataFrame(columns, index=read(body[1]))
    raise ValueError(f"unknown kind {kind!r}")


def _decode_array(dtype: str, shape: list[int], packed: str) -> Any:
    if not re.fullmatch(r"\|[biu]1|<[iuf][248]", dtype):
        raise ValueError(f"unknown type of array {dtype!r}")
    raw = np.frombuffer(zlib.decompress(base64.b64decode(packed)), dtype)
    return raw.reshape(shape).astype(raw.dtype.newbyteorder("="))
