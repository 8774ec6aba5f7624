"""Saved results, of any format version."""

import json
import os
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

from pyopeinf._errors import DataError
from pyopeinf._results.migrations import migrate
from pyopeinf._results.results import Results
from pyopeinf._results.selection import SelectionResults
from pyopeinf._results.storage import FORMAT, FORMAT_VERSION, RECORDS, decode

_CLASSES = RECORDS | {kind.__name__: kind for kind in (Results, SelectionResults)}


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

    def build(record: str, members: dict[str, Any]) -> Any:
        return _CLASSES[record](**migrate(record, members, version))

    try:
        results = decode(document["results"], build)
        results.to_frame()
    except (AttributeError, KeyError, TypeError, ValueError, zlib.error) as error:
        raise DataError(f"{name} is damaged ({error!r}). Save the results again.") from None
    return results
