"""Read saved results of any format version, and convert earlier records to today's."""

import json
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pyopeinf._errors import DataError
from pyopeinf._messages import message
from pyopeinf._records.run import PolicyFunctions, PolicyTables, policy_tables
from pyopeinf._records.study import Target
from pyopeinf._results.integrity import check_whole
from pyopeinf._results.results import Results
from pyopeinf._results.selection import SelectionResults
from pyopeinf._results.storage import FORMAT, FORMAT_VERSION, RECORDS, Build, checksum, decode

_CLASSES = RECORDS | {kind.__name__: kind for kind in (Results, SelectionResults)}
_UNSAFE = re.compile(
    "^For the same state|may be too narrow|does not allow for|can bias|was borrowed"
    "|episodes must end|too few of an action"
)
_LEARNED = "the {}policies that were learned, each judged on {} it had not seen"
_TARGETS = {
    "optimal": Target(
        "the value of an optimal policy", _LEARNED.format("", "episodes"), True, weighted=True
    ),
    "fixed": Target("the value of a fixed policy", "the policy that you gave"),
    "selected": Target("the best of several policies", "the candidates that you gave"),
} | {
    name: Target(
        f"the value of the {kind} policy", _LEARNED.format(f"{kind} ", "a fold"), True, False
    )
    for name, kind in (("greedy", "greedy"), ("smoothed", "softmax"))
}
_CURE = message("Give a file that `save` wrote.", in_r="Give a file that save_results() wrote.")
_LEARNED_FOR_THE_LONG_RUN = (
    "In the release that made these results, the horizon changed how policies were judged, and not "
    "how they were learned."
)
_FACTS = {"method": "Method", "beta": "Inverse temperature"}


def load(path: str | PathLike[str]) -> Results:
    """Read results that `Results.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path
        A JSON file. Reading it runs no code.

    Returns
    -------
    Results
        Or `SelectionResults`.

    Raises
    ------
    DataError
        If the file is damaged, was changed after it was saved, or is from a later release.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
    >>> results.save("results.json")
    >>> ope.load("results.json").nobs
    200
    """
    content = Path(path).expanduser().read_bytes()
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        text = "{path} is not whole JSON ({error}). {cure}"
        raise DataError(message(text, path=path, error=error, cure=_CURE)) from None
    results = from_document(document, str(path))
    if "checksum" not in document:  # Files of formats 1 to 3 have none.
        with _as_damage(str(path)):
            check_whole(results, document.get("estimates_95"))
    return results


def from_document(document: Any, name: str) -> Results:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        text = "{name} does not hold pyopeinf results. {cure}"
        raise DataError(message(text, name=name, cure=_CURE))
    build = _builder(document, name)
    with _as_damage(name):
        if "checksum" in document and document["checksum"] != checksum(document):
            raise ValueError("the content has changed since it was saved, and fails its checksum")
        results = decode(document["results"], build)
        results.to_frame()
    return results


def read_record(text: str | bytes) -> Any:
    """Read what `storage.record_text` wrote."""
    document = json.loads(text)
    build = _builder(document, "This object")
    with _as_damage("This object"):
        return decode(document["record"], build)


@contextmanager
def _as_damage(name: str) -> Iterator[None]:
    """Report any failure as damage, since damaged content can cause an error of any kind."""
    try:
        yield
    except Exception as error:
        reason = textwrap.shorten(f"{type(error).__name__}: {error}", 200)
        raise DataError(f"{name} is damaged ({reason}). Save the results again.") from error


def _builder(document: dict[str, Any], name: str) -> Build:
    """Check the document's version, and return what turns its records into today's."""
    version = document.get("version")
    if type(version) is not int or version < 1:
        text = "{name} is damaged (its version is {version!r}). Save the results again."
        raise DataError(message(text, name=name, version=version))
    if version > FORMAT_VERSION:
        writer = f", from {document['written_by']}" if "written_by" in document else ""
        raise DataError(
            f"{name} has format version {version}{writer}. This release reads up to "
            f"{FORMAT_VERSION}: upgrade."
        )
    return lambda record, members: _CLASSES[record](**_migrated(record, members, version))


def _migrated(record: str, old: dict[str, Any], version: int) -> dict[str, Any]:
    if version < 2 and record in ("Study", "Diagnostics"):  # Warnings were among the notes.
        name = "warnings" if record == "Study" else "_warnings"
        old[name] = tuple(note for note in old["notes"] if _UNSAFE.search(note))
    if version < 3 and record == "Study":
        old["target"], options = _TARGETS[old["target"]], old["options"]
        old["facts"] = {_FACTS[name]: options[name] for name in _FACTS if name in options}
    if version < 4 and record == "Study" and old["target"].learned:
        options = old["options"]
        old["notes"] += (_LEARNED_FOR_THE_LONG_RUN,) * bool(
            options.get("horizon") and options["gamma"] < 1
        )
    if version < 3 and record == "FittedProcess":
        old["available"] = old.pop("permitted")
    if version < 3 and "_runs" in old:
        n_actions = len(old["_study"].labels.actions)
        old["_runs"] = tuple(
            replace(run, policies=_policies(run.policies, n_actions)) for run in old["_runs"]
        )
    return old


def _policies(stored: Any, n_actions: int) -> PolicyTables | PolicyFunctions:
    if isinstance(stored, tuple):
        return PolicyFunctions(stored)
    return PolicyTables(np.eye(n_actions), stored) if stored.ndim == 2 else policy_tables(stored)
