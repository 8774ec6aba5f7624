"""The rows of a table in order of episode and time, and the gaps between them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames import coding
from pyopeinf._data.frames.coding import Coded
from pyopeinf._data.frames.markers import SUSPECT, warn_of_markers
from pyopeinf._data.frames.spelling import is_plain, warn_of_lookalikes
from pyopeinf._data.frames.times import ANY, OFF_GRID, Times, date_hint, intervals, step_cure
from pyopeinf._data.suspects import warn_of_codes
from pyopeinf._data.values import count, listing, plain, show, some
from pyopeinf._errors import DataError

SPLIT = 'give gaps="split" to keep the valid transitions around them'


@dataclass(frozen=True)
class Timeline:
    """Row numbers refer to the sorted rows."""

    order: Ints | None
    """Where the sorted rows are in the table; None if they are the table's rows as they stand."""
    starts: Ints
    """(N + 1). Episode i is rows starts[i]:starts[i + 1]."""
    ids: pd.Index
    shown_times: pd.Series
    """The user's time column, unsorted."""
    gaps: Ints
    """The rows after which decisions are missing."""
    skipped: Ints
    """This many decisions are missing in each gap."""
    n_unplaced: int
    """Rows left out for lack of an id or a time."""
    step_cure: str = ""
    """What to give as time_step, where nearly every row is followed by a gap."""

    @property
    def n_rows(self) -> int:
        return int(self.starts[-1])

    @property
    def last_rows(self) -> Ints:
        return self.starts[1:] - 1

    def sort(self, column: pd.Series) -> pd.Series:
        return (
            column
            if self.order is None
            else pd.Series(column.array.take(self.order), dtype=column.dtype)
        )

    def where(self, marked: Any, *, between: bool = False) -> str:
        """Name the first of some rows, given as a mask or as numbers."""
        rows = np.flatnonzero(marked) if marked.dtype == np.bool_ else marked
        return some([self._place(row, between) for row in rows[:3]], len(rows))

    def _place(self, row: int, between: bool) -> str:
        episode = show(self.ids[np.searchsorted(self.starts, row, side="right") - 1])
        if between:
            return f"episode {episode} between times {self._time(row)} and {self._time(row + 1)}"
        return f"episode {episode} at time {self._time(row)}"

    def where_among(self, kept: Bools) -> Where:
        """Return `where` for a mask over the kept rows."""
        return lambda marked: self.where(np.flatnonzero(kept)[marked])

    def _time(self, row: int) -> str:
        return show(self.shown_times.iloc[row if self.order is None else self.order[row]]).strip(
            "'"
        )

    def clock(self, rows: Ints) -> Ints:
        """Count the decisions, those in gaps included. Only differences in an episode matter."""
        return rows + np.r_[0, np.cumsum(self.skipped)][np.searchsorted(self.gaps, rows)]


def build_timeline(
    id_column: pd.Series, time_column: pd.Series, times: Times, names: tuple[Any, Any], split: bool
) -> Timeline:
    if not len(id_column):
        raise DataError("The data have no rows. Give one row for each decision.")
    codes, ids, bounds, coded_ids = _episode_runs(id_column, names[0])
    order, values, n_unplaced = None, times.values, 0
    grouped = times.missing is None and codes.min() >= 0 and (np.diff(codes) > 0).all()
    odd = _odd_rows(values, bounds, times.step) if grouped else np.zeros(0, int)
    if not grouped or (values[odd + 1] < values[odd]).any():
        codes = np.repeat(codes, np.diff(bounds))
        unplaced = codes < 0 if times.missing is None else (codes < 0) | times.missing
        n_unplaced = int(unplaced.sum())
        if n_unplaced and (not split or times.step is None or unplaced.all()):
            markers = () if coded_ids is None else coded_ids.markers
            raise _unplaced_error(codes, ids, times, time_column, names, markers)
        order = _sorted_rows(codes, values, np.flatnonzero(~unplaced))
        values = values[order]
        bounds = _run_bounds(codes[order])
        codes = codes[order[bounds[:-1]]]
        odd = _odd_rows(values, bounds, times.step)
    lengths = values[odd + 1] - values[odd]
    steps = lengths / (times.step or 1)
    whole = np.rint(steps)
    is_gap = whole > 1
    skipped = np.minimum(whole[is_gap], 2**31).astype(np.int64) - 1
    line = Timeline(order, bounds, ids[codes], time_column, odd[is_gap], skipped, n_unplaced)
    name = f"Column {names[1]!r}"
    if (lengths == 0).any():
        raise _repeat_error(line, times, odd[lengths == 0], name)
    off_grid = (np.abs(steps - whole) > OFF_GRID) | (whole < 1)
    if off_grid.any():
        raise DataError(
            f"{name} does not advance in whole steps of {times.duration(times.step or 1)} "
            f"({line.where(odd[off_grid], between=True)}). "
            + step_cure(times, intervals(values, bounds))
        )
    if is_gap.any():
        cure = f"Add the missing rows, or {SPLIT}. {ANY}"
        # Where hardly any row is one step after the last, splitting would leave next to nothing.
        if is_gap.sum() > 0.9 * (line.n_rows - len(codes)):
            cure = step_cure(times, intervals(values, bounds))
            line = replace(line, step_cure=cure)
        if not split:
            raise DataError(
                f"{name} has {count(len(line.gaps), 'gap')} "
                f"({line.where(line.gaps, between=True)}). {cure}{date_hint(times)}"
            )
    if not times.dated and (is_gap.any() or times.step is None):
        warn_of_codes(values, name, line.where)
    if coded_ids is not None:
        episodes = np.repeat(codes, np.diff(bounds))
        warn_of_markers(coded_ids.labels, episodes, names[0], line.where)
    return line


def _repeat_error(line: Timeline, times: Times, rows: Ints, name: str) -> DataError:
    """`rows` have the same time as their successors, or only the same calendar day."""
    if times.instants is not None:
        instants = times.instants if line.order is None else times.instants[line.order]
        episodes = np.repeat(np.arange(len(line.ids)), np.diff(line.starts))
        repeated = pd.DataFrame({"id": episodes, "time": instants}).duplicated(keep="last")
        if not repeated.any():
            return DataError(
                f"{name} has several decisions a day "
                f"({line.where(np.setdiff1d(rows, rows + 1))}), but time_step counts calendar "
                "days. " + step_cure(times, intervals(instants, line.starts))
            )
        rows = np.flatnonzero(repeated)
    return DataError(
        f"{name} repeats a time within an episode ({line.where(np.setdiff1d(rows, rows + 1))}). "
        "Give one row for each decision: remove duplicates, or use a time that tells the "
        "decisions apart."
    )


def _run_bounds(values: Any) -> Ints:
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])


def _episode_runs(column: pd.Series, name: Any) -> tuple[Ints, pd.Index, Ints, Coded | None]:
    """Return the code of each run of rows with one id, the sorted ids, and the runs' bounds.

    Ids that needed a closer look come as labels too.
    """
    own_order = isinstance(column.dtype, pd.CategoricalDtype)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        bounds = _run_bounds(column.to_numpy())
        codes, ids = pd.factorize(column.iloc[bounds[:-1]])
    else:
        codes, ids = coding.factorize(column, name)
        bounds = _run_bounds(codes)
        codes = codes[bounds[:-1]]
    if ids.inferred_type == "floating" and (abs(ids) < 2**63).all() and (ids % 1 == 0).all():
        ids = ids.astype(np.int64)
    # Clean integers and text, the usual ids, are sorted without a Python step for each.
    if ids.inferred_type == "integer" or (ids.inferred_type == "string" and _is_clean(ids)):
        ids = pd.Index(np.asarray(ids)).infer_objects()
        by_id = np.arange(len(ids)) if own_order else ids.argsort()
        return coding.recode(codes, np.argsort(by_id)), ids[by_id].rename(name), bounds, None
    coded = coding.code_values(codes, ids, own_order=own_order)
    warn_of_lookalikes(coded.present(), name)
    return coded.codes, pd.Index(coded.labels, name=name, tupleize_cols=False), bounds, coded


def _is_clean(ids: pd.Index) -> bool:
    folded = ids.str.strip().str.lower()
    return folded.is_unique and not folded.isin(SUSPECT).any() and is_plain("".join(ids.tolist()))


def _odd_rows(values: Any, bounds: Ints, step: float | None) -> Ints:
    """Find the rows whose successor in the episode is not exactly one step later."""
    odd = values[1:] <= values[:-1] if step is None else np.diff(values) != step
    odd[bounds[1:-1] - 1] = False
    return np.flatnonzero(odd)


def _sorted_rows(codes: Ints, values: Any, rows: Ints) -> Ints:
    time_ranks, distinct = pd.factorize(values[rows], sort=True)
    return rows[np.argsort(codes[rows].astype(np.int64) * len(distinct) + time_ranks)]


def _unplaced_error(
    codes: Ints,
    ids: pd.Index,
    times: Times,
    time_column: pd.Series,
    names: tuple[Any, Any],
    markers: tuple[str, ...],
) -> DataError:
    if (codes < 0).any() or times.missing is None:
        name, marked = names[0], codes < 0
        timed = marked if times.missing is None else marked & ~times.missing
        rows = np.flatnonzero(timed)[np.argsort(times.values[timed])[:1]]
        place = "".join(f", the first at time {show(plain(time_column.iloc[r]))}" for r in rows)
        place += f" (written as {listing(markers, 3)})" if markers else ""
    else:
        name, marked = names[1], times.missing
        episodes = np.unique(codes[marked])
        place = f", of episode {some([show(ids[i]) for i in episodes[:3]], len(episodes))}"
    cure = "" if times.step is None or marked.all() else f", or {SPLIT}"
    return DataError(
        f"Column {name!r} is missing in {count(int(marked.sum()), 'row')}{place}. "
        f"Fill them in or remove them{cure}."
    )
