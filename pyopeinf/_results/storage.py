"""Results to versioned JSON and back. Reading a file never runs code from it."""

import base64
import dataclasses
import datetime as dt
import json
import math
import os
import re
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.labels import Labels, levels_of
from pyopeinf._data.log import States
from pyopeinf._data.values import plain
from pyopeinf._errors import DataError
from pyopeinf._inference.scores import Inference
from pyopeinf._learners.default import STORED_FUNCTIONS
from pyopeinf._results.diagnostics import Diagnostics
from pyopeinf._results.files import write_whole
from pyopeinf._results.held import Held
from pyopeinf._results.records import FinalFit, FittedProcess, Lazy, Run, Study
from pyopeinf._results.results import Results
from pyopeinf._results.selection import SelectionResults
from pyopeinf._version import __version__

FORMAT = "pyopeinf-results"
FORMAT_VERSION = 2
"""The names and fields of these records are the format. To change one, raise the version, convert
older documents in `from_document`, and add a fixture to tests/fixtures. Version 1 lacks the
warnings, and the fields of FittedProcess that have defaults."""

_UNSAFE_IN_VERSION_1 = re.compile(
    "^For the same state|may be too narrow|does not allow for|can bias|was borrowed"
    "|episodes must end|too few of an action"
)
_RECORDS = {
    record.__name__: record
    for record in (
        *(Results, SelectionResults, Study, Labels, States, Inference, Run),
        *(FinalFit, FittedProcess, Diagnostics, *STORED_FUNCTIONS),
    )
}


class _UnstorableError(TypeError):
    pass


def save(results: Results, path: str | PathLike[str]) -> None:
    text = json.dumps(to_document(results), allow_nan=False)
    write_whole(Path(path).expanduser(), text + "\n")


def load(path: str | PathLike[str]) -> Results:
    """Read results that `Results.save` wrote, in this or any earlier release.

    Examples
    --------
    >>> results = load("results.json")  # doctest: +SKIP
    """
    content = Path(path).expanduser().read_bytes()
    try:
        document = json.loads(content)
    except ValueError as error:
        raise DataError(
            f"{os.fspath(path)} is not whole JSON ({error}). Give a file that `save` wrote."
        ) from None
    return from_document(document, os.fspath(path))


def to_document(results: Results) -> dict[str, Any]:
    estimates = results.to_frame()[["estimate", "std_error", "lower", "upper"]]
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": f"pyopeinf {__version__}",
        "estimates_95": estimates.to_dict("index"),  # for people and other programs; not read back
        "results": _encode(results),
    }


def from_document(document: Any, name: str) -> Results:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(f"{name} does not hold pyopeinf results. Give a file that `save` wrote.")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise DataError(f"{name} is damaged (its version is {version!r}). Save the results again.")
    if version > FORMAT_VERSION:
        raise DataError(
            f"{name} has format version {version}, from {document.get('written_by')}. This "
            f"release reads up to {FORMAT_VERSION}: upgrade."
        )
    try:
        results = _decode(document["results"])
        results.to_frame()
    except (AttributeError, KeyError, TypeError, ValueError, zlib.error) as error:
        raise DataError(f"{name} is damaged ({error!r}). Save the results again.") from None
    return _with_warnings(results) if version == 1 else results


def _with_warnings(results: Results) -> Results:
    """Version 1 kept what makes the numbers unsafe among its notes, in these words."""
    study, diagnostics = results._study, results._diagnostics.get()
    ours, theirs = (
        tuple(note for note in part.notes if _UNSAFE_IN_VERSION_1.search(note))
        for part in (study, diagnostics)
    )
    return dataclasses.replace(
        results,
        _study=dataclasses.replace(study, warnings=ours),
        _diagnostics=Lazy.of(dataclasses.replace(diagnostics, _warnings=theirs)),
    )


def _encode(value: Any) -> Any:
    """JSON's own scalars stand for themselves. All else is an object with one key: its kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Lazy):
        return {"lazy": _encode(value.get())}
    if isinstance(value, Held):
        try:
            return {"held": _encode(value.function)}
        except _UnstorableError:
            return {"held": None}
    if isinstance(value, tuple | list):
        return {"tuple": [_encode(item) for item in value]}
    if isinstance(value, dict):
        return {"dict": {key: _encode(item) for key, item in value.items()}}
    if isinstance(value, dt.date):
        return {"datetime" if isinstance(value, dt.datetime) else "date": value.isoformat()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        little = np.ascontiguousarray(value, dtype=value.dtype.newbyteorder("<"))
        packed = base64.b64encode(zlib.compress(little.tobytes(), 1)).decode("ascii")
        return {"array": [little.dtype.str, list(value.shape), packed]}
    if _RECORDS.get(type(value).__name__) is type(value):
        fields = {f.name: _encode(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"record": [type(value).__name__, fields]}
    return _encode_labelled(value)


def _encode_labelled(value: Any) -> Any:
    if isinstance(value, pd.Index):
        levels = [_encode_column(level) for level in levels_of(value)]
        return {"index": [_encode(list(value.names)), levels]}
    if isinstance(value, pd.Series):
        return {"series": [_encode_column(value), _encode(value.index)]}
    if isinstance(value, pd.DataFrame):
        columns = [[name, _encode_column(value[name])] for name in value.columns]
        return {"frame": [columns, _encode(value.index)]}
    raise _UnstorableError(f"A {type(value).__name__} cannot be stored.")


def _encode_column(column: Any) -> Any:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return _encode(column.to_numpy())
    return _encode([plain(item) for item in column])


def _decode_column(encoded: Any) -> pd.Index:
    return pd.Index(_decode(encoded), tupleize_cols=False)


def _decode(encoded: Any) -> Any:
    if not isinstance(encoded, dict):
        return encoded
    ((kind, body),) = encoded.items()
    match kind:
        case "float":
            return float(body)
        case "lazy":
            return Lazy.of(_decode(body))
        case "held":
            return Held(_decode(body))
        case "tuple":
            return tuple(_decode(item) for item in body)
        case "dict":
            return {key: _decode(item) for key, item in body.items()}
        case "date":
            return dt.date.fromisoformat(body)
        case "datetime":
            return dt.datetime.fromisoformat(body)
        case "array":
            raw = np.frombuffer(zlib.decompress(base64.b64decode(body[2])), dtype=body[0])
            return raw.reshape(body[1]).astype(raw.dtype.newbyteorder("="))
        case "record":
            return _RECORDS[body[0]](**{name: _decode(item) for name, item in body[1].items()})
        case "index":
            names, levels = _decode(body[0]), [_decode_column(level) for level in body[1]]
            if len(levels) == 1:
                return levels[0].rename(names[0])
            return pd.MultiIndex.from_arrays(levels, names=names)
        case "series":
            return pd.Series(_decode_column(body[0]), index=_decode(body[1]))
        case "frame":
            columns = {name: _decode_column(column) for name, column in body[0]}
            return pd.DataFrame(columns, index=_decode(body[1]))
    raise ValueError(f"unknown kind {kind!r}")
