"""Turn a file's bytes into the tidy trial, after checking that they are the trial."""

from importlib import import_module

import numpy as np
import pandas as pd

from pyopeinf._errors import DataError
from pyopeinf._messages import message
from pyopeinf.datasets import _csv, _rds, _trial

# Copies of the file differ in their bytes, so it is known by its counts and not by a hash.
TRIAL_COUNTS = {
    "rows": 10_470,
    "participants": 349,
    "rows in arm Z": 4212,
    "rows in arm X": 3146,
    "rows in arm Y": 3112,
    "primary_outcome in arm Z": 153,
    "primary_outcome in arm X": 384,
    "primary_outcome in arm Y": 407,
    "before_8pm in arm Z": 1008,
    "before_8pm in arm X": 699,
    "before_8pm in arm Y": 716,
    "after_9pm_day_before in arm Z": 403,
    "after_9pm_day_before in arm X": 307,
    "after_9pm_day_before in arm Y": 291,
}

# These modules are imported on use, as some builds of Python lack the last two.
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_OTHER_FORMATS = {
    (b"RDX", b"RDA", b"RDB"): "It is an R workspace. Write the data frame with saveRDS().",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): (
        "It is a workbook or a zip archive. Save the sheet as CSV, or unpack the archive."
    ),
    (b"version https://git-lfs",): "It is a Git LFS pointer. Fetch the data with 'git lfs pull'.",
}


def read_trial(content: bytes) -> pd.DataFrame:
    """Return the tidy trial, or raise a DataError that says why these bytes are not it."""
    raw = _read_table(content)
    _trial.require_columns(raw)
    if _trial.is_simulated(raw):
        reader = message("pandas.read_csv", in_r="read.csv")
        template = "It holds a simulated trial. Read it with {reader} or readRDS."
        raise DataError(message(template, reader=reader))
    people, ids = _trial.read_ids(raw)
    days, arms, openings = _trial.read_days(raw), _trial.read_arms(raw), _trial.read_openings(raw)
    for name, by_arm in ("treatment", (0, 1, 1)), ("prob_B", tuple(_trial.BEHAVIOR.values())):
        if name in raw:
            wrong = ~np.isclose(_trial.numbers(raw[name]), np.array(by_arm)[arms])
            _trial.refuse(raw, name, wrong, f"{by_arm} where subversion is {_trial.ARMS}")
    # R holds a numeric identifier as 7.0, and writes it to a CSV as 7.
    names = np.array([str(name).removesuffix(".0") for name in ids], dtype=object)
    frame = _trial.tidy_frame(names[people], days, arms, openings)
    differences = [
        f"{name}: {found:,}, not {TRIAL_COUNTS[name]:,}"
        for name, found in count(frame).items()
        if found != TRIAL_COUNTS[name]
    ]
    if differences:
        raise DataError(
            f"Its counts differ from the trial's ({'; '.join(differences)}). "
            "It may be cut off, filtered or edited, or another of the study's data sets."
        )
    _trial.require_each_day_once(people, ids, days, range(1, _trial.N_DAYS + 1))
    return frame


def count(frame: pd.DataFrame) -> dict[str, int]:
    arms = {arm: frame[frame["subversion"] == arm] for arm in _trial.ARMS}
    counts = {"rows": len(frame), "participants": frame["ID"].nunique()}
    counts |= {f"rows in arm {arm}": len(rows) for arm, rows in arms.items()}
    for name in _trial.OPENINGS:
        counts |= {f"{name} in arm {arm}": int(rows[name].sum()) for arm, rows in arms.items()}
    return counts


def _read_table(content: bytes) -> pd.DataFrame:
    for magic, module in _COMPRESSIONS.items():
        if content.startswith(magic):
            decompress = import_module(module).decompress
            try:
                content = decompress(content)
            except Exception as error:  # Each format has errors of its own.
                raise DataError(f"It is damaged or cut off ({error}).") from error
    if not content.strip():
        raise DataError("It is empty.")
    for magics, cause in _OTHER_FORMATS.items():
        if content.startswith(magics):
            raise DataError(cause)
    return _rds.read_rds(content) if content.startswith(_rds.MAGIC) else _csv.read_csv(content)
