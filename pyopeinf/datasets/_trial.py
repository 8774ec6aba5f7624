"""The trial's design, and its columns in their one tidy form."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._errors import DataError
from pyopeinf._messages import message

N_DAYS = 30
DAY = "days_since_download"
ARMS = ("Z", "X", "Y")
BEHAVIOR = {"none": 0.4, "new": 0.3, "standard": 0.3}
"""These are the arms' readable names and probabilities, in the order of ARMS."""
OPENINGS = ("primary_outcome", "before_8pm", "after_9pm_day_before")
REQUIRED = ("ID", DAY, "subversion", *OPENINGS)
DERIVED = ("treatment", "prob_B")
"""These columns follow from the arm."""
KNOWN_COLUMNS = (*REQUIRED, *DERIVED, "simulated")

_TRUTH_VALUES = {"true": 1.0, "t": 1.0, "yes": 1.0, "false": 0.0, "f": 0.0, "no": 0.0}


def tidy_frame(ids: Any, days: Ints, arms: Ints, openings: Mapping[str, Any]) -> pd.DataFrame:
    """Return the trial's columns, sorted by participant and day. `arms` are positions in ARMS."""
    frame = pd.DataFrame(
        {
            "ID": pd.Series(ids, dtype=str),
            DAY: days.astype(np.int64),
            "subversion": pd.Categorical.from_codes(arms, ARMS),
            "treatment": (arms > 0).astype(np.int64),
            **{name: openings[name].astype(np.int64) for name in OPENINGS},
            "prob_B": np.array(list(BEHAVIOR.values()))[arms],
        }
    )
    return frame.sort_values(["ID", DAY], ignore_index=True)


def require_columns(frame: pd.DataFrame) -> None:
    names = list(frame.columns)
    missing = [name for name in REQUIRED if name not in names]
    if missing:
        raise DataError(
            message(
                "The Drink Less columns {missing!r} are missing; the columns found are {found!r}. "
                "Use all the columns of Dataset A, under their own names.",
                missing=missing,
                found=names[:20],
            )
        )
    for name in KNOWN_COLUMNS:
        if names.count(name) > 1:
            raise DataError(f"There are {names.count(name)} columns named {name!r}. Keep one.")


def is_simulated(frame: pd.DataFrame) -> bool:
    """Say whether any row is synthetic. A doubtful mark counts: only a plain 'false' does not."""
    marked = "simulated" in frame and (numbers(frame["simulated"]) != 0).any()
    return bool(marked or frame.attrs.get("simulated"))


def numbers(column: pd.Series) -> Floats:
    """Read a column of any type as floats, with NaN for whatever is not a number."""
    codes, values = pd.factorize(column)
    # A missing value has code -1, so it picks the last entry.
    return np.array([*map(_number, values), np.nan])[codes]


def read_ids(frame: pd.DataFrame) -> tuple[Ints, pd.Index]:
    """Return each row's participant, as a position in the sorted identifiers."""
    codes, ids = pd.factorize(frame["ID"].to_numpy(dtype=object), sort=True)
    blank = np.array([*(not str(name).strip() for name in ids), True])
    refuse(frame, "ID", blank[codes], "an identifier")
    return codes, pd.Index(ids.tolist())


def read_days(frame: pd.DataFrame) -> Ints:
    days = numbers(frame[DAY])
    refuse(frame, DAY, ~np.isin(days, np.arange(1, N_DAYS + 1)), f"a day from 1 to {N_DAYS}")
    return days.astype(np.int64)


def read_arms(frame: pd.DataFrame) -> Ints:
    codes, values = pd.factorize(frame["subversion"])
    known = pd.Index(ARMS).get_indexer([str(value).strip().upper() for value in values])
    arms = np.append(known, -1)[codes]
    refuse(frame, "subversion", arms < 0, "Z (no message), X (new) or Y (standard)")
    return arms


def read_openings(frame: pd.DataFrame) -> dict[str, Ints]:
    openings: dict[str, Ints] = {}
    for name in OPENINGS:
        values = numbers(frame[name])
        refuse(frame, name, ~np.isin(values, (0, 1)), "0 or 1")
        openings[name] = values.astype(np.int64)
    return openings


def require_each_day_once(people: Ints, ids: pd.Index, days: Ints, needed: Sequence[int]) -> None:
    rows = np.bincount(people * (N_DAYS + 1) + days, minlength=len(ids) * (N_DAYS + 1))
    rows = rows.reshape(len(ids), -1)[:, needed]
    faults = np.argwhere(rows != 1)
    if len(faults):
        cases = "; ".join(
            f"participant {ids[person]} has {rows[person, day] or 'no'} rows for day {needed[day]}"
            for person, day in faults[:3]
        )
        more = f" ({len(faults):,} such cases in all)" if len(faults) > 3 else ""
        raise DataError(
            f"Each participant needs exactly one row for each of days {needed[0]} to {needed[-1]} "
            f"in column {DAY!r}, but {cases}{more}. Restore missing rows and remove repeated ones."
        )


def refuse(frame: pd.DataFrame, column: str, wrong: Any, expected: str) -> None:
    """Raise if any row is wrong, naming the first."""
    if not wrong.any():
        return
    row = int(np.argmax(wrong))
    value = frame[column].iloc[row]
    found = "no value" if pd.isna(value) or not str(value).strip() else f"'{value}'"
    places = [f"{frame.index.name or 'row'} {frame.index[row]}"]
    if column != "ID":
        places.append(f"participant {frame['ID'].iloc[row]}")
    if column != DAY:
        places.append(f"day {frame[DAY].iloc[row]}")
    more = f" ({wrong.sum():,} such rows in all)" if wrong.sum() > 1 else ""
    stray = ", or remove the row if it is a total or a note" if column in ("ID", DAY) else ""
    raise DataError(
        f"Column {column!r} must hold {expected}, but has {found} at {', '.join(places)}{more}. "
        f"Restore it from the original data{stray}."
    )


def _number(value: object) -> float:
    # No number in this trial reaches 1,000, so a comma can only be a decimal comma.
    text = str(value).strip().lower().replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return _TRUTH_VALUES.get(text, np.nan)
