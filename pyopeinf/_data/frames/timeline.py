"""The rows of a table in order of episode and time, and the gaps between them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.behavior import Where
from pyopeinf._data.frames import reuse
from pyopeinf._data.frames.durations import DAY
from pyopeinf._data.frames.ids import IdRuns, read_ids, run_bounds
from pyopeinf._data.frames.markers import warn_of_markers
from pyopeinf._data.frames.slots import with_slots
from pyopeinf._data.frames.spacing import ANY, date_hint, find_spacing, step_cure, within_episodes
from pyopeinf._data.frames.times import Times, read_times
from pyopeinf._data.suspects import warn_of_codes
from pyopeinf._data.values import count, listing, show, some
from pyopeinf._errors import DataError, DataWarning, warn

SPLIT = 'give gaps="split" to keep the valid transitions around them'


@dataclass(frozen=True)
class Timeline:
    """Row numbers refer to the sorted rows."""

    order: Ints | None
    """Where the sorted rows are in the table; None if they are the table's rows as they stand."""
    starts: Ints
    """(N + 1). Episode i is rows starts[i]:starts[i + 1]."""
    ids: pd.Index
    shown_times: list[pd.Series]
    """These are the user's time columns, unsorted."""
    times: Times
    gaps: Ints
    """The rows after which decisions are missing."""
    skipped: Ints
    """This many decisions are missing in each gap."""
    n_unplaced: int
    """Rows left out for lack of an id or a time."""
    step_cure: str = ""
    """What to give as time_step, where nearly every row is followed by a gap."""
    reuse_note: str = ""
    """Where there are gaps, these sentences say whether reused ids seem to cause them."""

    @property
    def gap_note(self) -> str:
        """Name the other causes that the gaps may have than missing rows."""
        return self.times.slot_note + self.reuse_note if len(self.gaps) else ""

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
        return _show_time(self.shown_times, row if self.order is None else self.order[row])

    def clock(self, rows: Ints) -> Ints:
        """Count the decisions, those in gaps included. Only differences in an episode matter."""
        return rows + np.r_[0, np.cumsum(self.skipped)][np.searchsorted(self.gaps, rows)]


def read_timeline(
    table: Any,
    columns: dict[Any, pd.Series],
    id: Any,
    time: tuple[Any, ...],
    *,
    time_step: Any,
    date_format: str | None,
    split: bool,
) -> Timeline:
    """Sort the rows by `id` and `time`, and check the steps. `columns` are all those in use."""
    if not len(columns[id]):
        raise DataError("The data have no rows. Give one row for each decision.")

    def in_episodes(marked: Bools) -> str:
        ids = sorted(map(show, columns[id][marked].unique()), key=lambda text: (len(text), text))
        return f"episode {some(ids[:3], len(ids))}"

    times = read_times(columns[time[0]], time[0], time_step, date_format, in_episodes)
    if len(time) > 1:
        times = with_slots(times, time[0], {name: columns[name] for name in time[1:]}, in_episodes)
    runs = read_ids(columns[id], id, times)
    line, codes = _sort(runs, times, id, {name: columns[name] for name in time}, split)
    name = f"Column {time[0]!r}" if len(time) == 1 else f"The time in columns {listing(time)}"
    spacing = find_spacing(line.times, line.starts)
    skipped = np.minimum(np.rint(spacing.steps[spacing.is_gap]), 2**31).astype(np.int64) - 1
    line = replace(line, gaps=spacing.rows[spacing.is_gap], skipped=skipped)
    reused = _describe_reuse(line, reuse.read_groups(table, id, time), id, columns)
    if (spacing.steps == 0).any():
        raise _repeat_error(line, spacing.rows[spacing.steps == 0], name, reused)
    if spacing.is_wrong.any():
        raise DataError(
            f"{name} does not advance in whole steps of {times.show(times.step or 1)} "
            f"({line.where(spacing.rows[spacing.is_wrong], between=True)}). "
            f"{step_cure(line.times, line.starts)}{reused}"
        )
    if len(line.gaps):
        line = _check_gaps(replace(line, reuse_note=reused), name, split)
    elif reused:
        warn(reused.strip(), DataWarning)
    if times.kind == "number" and (len(line.gaps) or times.step is None):
        warn_of_codes(line.times.values, f"Column {time[0]!r}", line.where)
    if runs.as_labels is not None:
        episodes = np.repeat(codes, np.diff(line.starts))
        warn_of_markers(runs.as_labels.labels, episodes, id, line.where)
    return line


def _show_time(columns: list[pd.Series], row: int) -> str:
    parts = [show(column.iloc[row]).strip("'") for column in columns]
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def _sort(
    runs: IdRuns, times: Times, id: Any, time_columns: dict[Any, pd.Series], split: bool
) -> tuple[Timeline, Ints]:
    """Return a timeline that has no gaps yet, and the code of each episode's id."""
    codes, bounds, order, n_unplaced = runs.codes, runs.bounds, None, 0
    grouped = times.missing is None and codes.min() >= 0 and (np.diff(codes) > 0).all()
    if not grouped or _goes_back(times, bounds):
        codes = np.repeat(codes, np.diff(bounds))
        unplaced = codes < 0 if times.missing is None else (codes < 0) | times.missing
        n_unplaced = int(unplaced.sum())
        if n_unplaced and (not split or times.step is None or unplaced.all()):
            raise _unplaced_error(codes, runs, times, id, time_columns)
        order = _sorted_rows(codes, times, np.flatnonzero(~unplaced))
        times, bounds = times.take(order), run_bounds(codes[order])
        codes = codes[order[bounds[:-1]]]
    none, shown = np.zeros(0, np.int64), list(time_columns.values())
    return Timeline(order, bounds, runs.ids[codes], shown, times, none, none, n_unplaced), codes


def _goes_back(times: Times, bounds: Ints) -> bool:
    back = times.values[1:] < times.values[:-1]
    if times.slot is not None:
        back |= (times.values[1:] == times.values[:-1]) & (times.slot[1:] < times.slot[:-1])
    return bool(len(within_episodes(back, bounds)))


def _sorted_rows(codes: Ints, times: Times, rows: Ints) -> Ints:
    ranks, distinct = pd.factorize(times.values[rows], sort=True)
    if times.slot is not None:
        ranks, distinct = pd.factorize(ranks * times.n_slots + times.slot[rows], sort=True)
    return rows[np.argsort(codes[rows].astype(np.int64) * len(distinct) + ranks)]


def _check_gaps(line: Timeline, name: str, split: bool) -> Timeline:
    cure = f"Add the missing rows, or {SPLIT}. {ANY}"
    # Where hardly any row is one step after the last, splitting would leave next to nothing.
    if len(line.gaps) > 0.9 * (line.n_rows - len(line.ids)):
        cure = step_cure(line.times, line.starts)
        line = replace(line, step_cure=cure)
    if not split:
        raise DataError(
            f"{name} has {count(len(line.gaps), 'gap')} ({line.where(line.gaps, between=True)}). "
            f"{cure}{date_hint(line.times)}{line.gap_note}"
        )
    return line


def _describe_reuse(
    line: Timeline, groups: dict[Any, pd.Series], id: Any, in_use: Collection[Any]
) -> str:
    """Return sentences on the ids that seem to stand for several participants, if any do."""
    cure = f"If column {id!r} is reused for different participants, {reuse.OWN_IDS}."
    for name, column in groups.items():
        rows, n_pairs = reuse.find_group_changes(column, name, line.order, line.starts)
        if reuse.suggests_reuse(
            name, rows, n_pairs, line.times, line.starts, in_use=name in in_use
        ):
            _, firsts = np.unique(
                np.searchsorted(line.starts, rows + 1, "right"), return_index=True
            )
            return (
                f" Column {name!r} changes within {count(len(firsts), 'episode')} "
                f"({line.where(rows[firsts] + 1)}). {cure}"
            )
    if (len(line.gaps) or line.times.step is None) and len(
        rows := reuse.find_long_pauses(line.times, line.starts)
    ):
        return (
            " Most episodes pause for far longer than their other intervals "
            f"({line.where(rows, between=True)}), as separate waves would. {cure}"
        )
    return ""


def _repeat_error(line: Timeline, rows: Ints, name: str, reused: str) -> DataError:
    """`rows` have the same time as their successors, or only the same calendar day or month."""
    times = line.times
    repeats = rows[times.values[rows] == times.values[rows + 1]]
    if not len(repeats):
        unit = "day" if times.calendar_unit == DAY else "month"
        return DataError(
            f"{name} has several decisions a {unit} ({line.where(np.setdiff1d(rows, rows + 1))}), "
            f"but time_step counts calendar {unit}s. {step_cure(times, line.starts)}{reused}"
        )
    return DataError(
        f"{name} repeats a time within an episode "
        f"({line.where(np.setdiff1d(repeats, repeats + 1))}). Give one row for each decision: "
        "remove duplicates, or use a time that tells the decisions apart, in several columns if "
        "need be." + (reused or f" If ids are reused in different sites or waves, {reuse.OWN_IDS}.")
    )


def _unplaced_error(
    codes: Ints, runs: IdRuns, times: Times, id: Any, time_columns: dict[Any, pd.Series]
) -> DataError:
    if (codes < 0).any() or times.missing is None:
        name, marked = repr(id), codes < 0
        timed = marked if times.missing is None else marked & ~times.missing
        rows = np.flatnonzero(timed)[np.argsort(times.values[timed])[:1]]
        shown = list(time_columns.values())
        place = "".join(f", the first at time {_show_time(shown, row)}" for row in rows)
        if runs.as_labels is not None and runs.as_labels.markers:
            place += f" (written as {listing(runs.as_labels.markers, 3)})"
    else:
        marked = times.missing
        blank = [name for name, column in time_columns.items() if column.hasnans]
        name = " or ".join(map(repr, blank or time_columns))
        episodes = np.unique(codes[marked])
        place = f", of episode {some([show(runs.ids[i]) for i in episodes[:3]], len(episodes))}"
    cure = "" if times.step is None or marked.all() else f", or {SPLIT}"
    return DataError(
        f"Column {name} is missing in {count(int(marked.sum()), 'row')}{place}. "
        f"Fill them in or remove them{cure}."
    )
