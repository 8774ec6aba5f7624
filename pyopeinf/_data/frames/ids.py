"""The ids of the episodes, coded so that two participants never become one."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.frames import coding
from pyopeinf._data.frames.coding import Coded
from pyopeinf._data.frames.markers import SUSPECT
from pyopeinf._data.frames.spelling import is_plain, warn_of_lookalikes
from pyopeinf._data.frames.times import Times
from pyopeinf._data.values import show
from pyopeinf._errors import DataWarning, warn

_CONTROL = re.compile("[\x00-\x1f]")
_FAR = 3
"""Spellings whose rows are more than this many usual intervals apart may be different people."""


class IdRuns(NamedTuple):
    """The runs of successive rows that have one id."""

    codes: Ints
    """Each run's id is at this position in `ids`, which is -1 where it is missing."""
    ids: pd.Index
    bounds: Ints
    as_labels: Coded | None = None
    """This is given where the ids are not all plain integers or plain text."""


def run_bounds(values: Any) -> Ints:
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])


def read_ids(column: pd.Series, name: Any, times: Times) -> IdRuns:
    own_order = isinstance(column.dtype, pd.CategoricalDtype)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        bounds = run_bounds(column.to_numpy())
        codes, ids = pd.factorize(column.iloc[bounds[:-1]])
    elif _holds_python_text(column):
        values = np.asarray(column, object)
        bounds = run_bounds(values)
        # In an array of nothing but text, pandas compares only up to the first NUL character.
        codes, ids = pd.factorize(pd.Series([*values[bounds[:-1]].tolist(), None], dtype=object))
        codes = codes[:-1]
    else:
        codes, ids = coding.factorize(column, name)
        bounds = run_bounds(codes)
        codes = codes[bounds[:-1]]
    if ids.inferred_type == "floating":
        _warn_if_rounded(ids, name)
        if (abs(ids) < 2**63).all() and (ids % 1 == 0).all():
            ids = ids.astype(np.int64)
    # Clean integers and text, the usual ids, are sorted without a Python step for each.
    if ids.inferred_type == "integer" or (ids.inferred_type == "string" and _is_clean(ids)):
        ids = pd.Index(np.asarray(ids)).infer_objects()
        by_id = np.arange(len(ids)) if own_order else ids.argsort()
        return IdRuns(coding.recode(codes, np.argsort(by_id)), ids[by_id].rename(name), bounds)
    coded = coding.code_values(codes, ids, own_order=own_order)
    coded = _keep_apart(coded, codes, ids, bounds, times)
    warn_of_lookalikes(coded.present(), name)
    labels = pd.Index(coded.labels, name=name, tupleize_cols=False)
    if not labels.is_unique:  # Beside a fraction, large integers would be rounded.
        labels = pd.Index(coded.labels, object, name=name)
    return IdRuns(coded.codes, labels, bounds, coded)


def _holds_python_text(column: pd.Series) -> bool:
    if column.dtype != object and getattr(column.dtype, "storage", None) != "python":
        return False
    return pd.api.types.infer_dtype(np.asarray(column, object), skipna=False) == "string"


def _is_clean(ids: pd.Index) -> bool:
    folded = ids.str.strip().str.lower()
    return folded.is_unique and not folded.isin(SUSPECT).any() and is_plain("".join(ids.tolist()))


def _warn_if_rounded(ids: pd.Index, name: Any) -> None:
    numbers = np.array(list(ids.array) if ids.dtype == object else ids.to_numpy())
    numbers = np.abs(numbers[np.isfinite(numbers)])
    if len(numbers) and np.spacing(numbers.max()) > 1:
        warn(
            f"Column {name!r} holds ids such as {show(numbers.max())} as floating-point numbers, "
            "which cannot keep so many digits. Different participants may have been rounded to "
            "one id. Read the ids from their source again, as text.",
            DataWarning,
        )


def _keep_apart(coded: Coded, codes: Ints, ids: pd.Index, bounds: Ints, times: Times) -> Coded:
    """Undo the merging of ids, unless they spell one text and their rows fit together in time."""
    label_of = np.full(len(ids) + 1, coding.MISSING)
    label_of[codes] = coded.codes
    label_of = label_of[:-1]
    is_merged = pd.Index(label_of).duplicated(keep=False) & (label_of >= 0)
    if not is_merged.any():
        return coded
    written = np.repeat(codes, np.diff(bounds))
    rows = pd.DataFrame({"id": written, "time": times.values, "slot": times.slot})
    rows = rows[np.append(is_merged, False)[written]].drop_duplicates()
    rows = rows.assign(label=label_of[rows["id"]]).sort_values(["label", "time"])
    by_label = rows.groupby("label")
    pause = by_label["time"].diff()
    is_far = (by_label["id"].diff() != 0) & (pause > _FAR * pause[pause > 0].median())
    apart = set(rows["label"][rows.duplicated(["label", "time", "slot"]) | is_far])
    # Programs join the parts of a key with control characters, so those are no stray marks.
    apart |= {
        label
        for value, label in zip(ids[is_merged], label_of[is_merged], strict=True)
        if not isinstance(value, str) or _CONTROL.search(value)
    }
    labels = [*coded.labels, None]
    values = [str(v) if i in apart else labels[i] for v, i in zip(ids, label_of, strict=True)]
    return coding.relabel(codes, values, coded.own_order)._replace(markers=coded.markers)
