"""How many steps lie between successive rows, whatever the clocks did in between."""

from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.frames.durations import DAY, HOUR, MONTH
from pyopeinf._data.frames.times import Times

ANY = 'If each row follows the last, give time_step="any".'
_OFF_GRID = 1e-4
"""Times may be this far from a whole number of steps, which allows for written decimals."""
_MONTHS_OF_CLOCK_CHANGES = (2, 3, 4, 9, 10, 11)


class Spacing(NamedTuple):
    """The sorted rows whose successor in the episode is not exactly one step later."""

    rows: Ints
    steps: Floats

    @property
    def is_wrong(self) -> Bools:
        """Mark the intervals that are no positive whole number of steps."""
        return _is_fraction(self.steps) | (self.steps < 0.5)

    @property
    def is_gap(self) -> Bools:
        return np.rint(self.steps) > 1

    def faults(self) -> tuple[int, int]:
        return int(self.is_wrong.sum()), int(self.is_gap.sum())


def within_episodes(marked: Bools, bounds: Ints) -> Ints:
    """Of the marked pairs of successive rows, find those that lie in one episode."""
    marked[bounds[1:-1] - 1] = False
    return np.flatnonzero(marked)


def intervals(values: Any, bounds: Ints) -> Any:
    """Return the times between the successive rows of each episode."""
    return np.delete(np.diff(values), bounds[1:-1] - 1)


def find_spacing(times: Times, bounds: Ints) -> Spacing:
    """The times must be in order within each episode."""
    values = times.values
    if times.step is None:
        same = values[1:] == values[:-1]
        if times.slot is not None:
            same &= times.slot[1:] == times.slot[:-1]
        rows = within_episodes(same, bounds)
        return Spacing(rows, np.zeros(len(rows)))
    if times.slot is not None:
        outer = np.diff(values) / times.step
        steps = np.rint(outer) * times.n_slots + np.diff(times.slot)
        return _of_steps(np.where(_is_fraction(outer), 0.5, steps), bounds)
    if unit := times.calendar_unit:
        return _on_calendar(times, unit, times.step // unit, bounds)
    spacing = _spacing(values, times.step, bounds)
    if times.kind != "date" or not len(spacing.rows):
        return spacing
    if times.zone is not None:  # Decisions may keep to the local hours.
        local = _spacing(times.local(), times.step, bounds)
        spacing = min(spacing, local, key=Spacing.faults)
    return _allow_clock_changes(spacing, values, times.step, bounds)


def _spacing(values: Any, step: float, bounds: Ints, block: int = 65_536) -> Spacing:
    """Work in blocks, which spares a large temporary array."""
    differs = np.empty(len(values) - 1, np.bool_)
    for start in range(0, len(differs), block):
        differs[start : start + block] = np.diff(values[start : start + block + 1]) != step
    rows = within_episodes(differs, bounds)
    return Spacing(rows, (values[rows + 1] - values[rows]) / step)


def _of_steps(steps: Floats, bounds: Ints) -> Spacing:
    rows = within_episodes(steps != 1, bounds)
    return Spacing(rows, steps[rows])


def _is_fraction(steps: Floats) -> Bools:
    return np.abs(steps - np.rint(steps)) > _OFF_GRID


def _on_calendar(times: Times, unit: int, step: float, bounds: Ints) -> Spacing:
    """Count calendar days or months, unless the stored zone puts midnight among the decisions."""
    spacing = _spacing(times.on_calendar(unit), step, bounds)
    if not len(spacing.rows):
        return spacing
    # Decisions at a set time are all close to whole days or months apart, in any zone.
    elapsed = np.diff(times.values) / unit
    if not len(within_episodes(np.abs(elapsed - np.rint(elapsed)) > 0.25, bounds)):
        rounded = _of_steps(np.rint(elapsed) / step, bounds)
        return spacing if rounded.faults()[0] > spacing.faults()[0] else rounded
    if unit == DAY and spacing.is_wrong.any():
        # A day may begin in the hours without decisions, if that mends repeats and gaps alike.
        local = times.local()
        is_quiet = np.bincount(local // HOUR % 24, minlength=24) == 0
        for hour in np.flatnonzero(is_quiet & ~np.roll(is_quiet, 1)):
            shifted = _spacing((local - hour * HOUR) // DAY, step, bounds)
            if not shifted.is_wrong.any() and shifted.is_gap.sum() < spacing.is_gap.sum():
                return shifted
    return spacing


def _allow_clock_changes(spacing: Spacing, values: Ints, step: float, bounds: Ints) -> Spacing:
    """Allow for a zone that was not stored: a lone shift of one hour, in spring or autumn."""
    wrong = np.flatnonzero(spacing.is_wrong)
    if step <= 2 * HOUR or not len(wrong):  # A shorter step cannot tell a shift from a gap.
        return spacing
    rows, steps = spacing.rows[wrong], spacing.steps[wrong]
    months = values[[rows, rows + 1]].view("M8[us]").astype("M8[M]").view(np.int64) % 12 + 1
    is_change = np.isclose(np.abs(steps - np.rint(steps)) * step, HOUR) & (steps > 0.5)
    is_change &= np.isin(months, _MONTHS_OF_CLOCK_CHANGES).any(axis=0)
    # A late decision shifts the times and then shifts them back, and clocks do not change so soon.
    same_episode = np.diff(np.searchsorted(bounds, rows, side="right")) == 0
    too_soon = same_episode & (np.diff(values[rows]) < 28 * DAY)
    is_change &= ~np.append(too_soon, False) & ~np.append(False, too_soon)
    mended = spacing.steps.copy()
    mended[wrong[is_change]] = np.rint(steps[is_change])
    return Spacing(spacing.rows, mended)


def step_cure(times: Times, bounds: Ints) -> str:
    """Name a time_step only if all the intervals fit it, and a quarter or more are one step."""
    lengths = intervals(times.values, bounds)
    lengths = lengths[lengths > 0]
    if times.slot is not None or not len(lengths):
        return ANY
    steps = [lengths.min()]
    if times.kind == "date":
        usual = np.quantile(lengths, 0.5, method="lower")
        days = intervals(times.on_calendar(DAY), bounds).min()
        steps = [days * DAY, *steps, usual, round(lengths.min() / MONTH) * MONTH]
    faults = {n: find_spacing(times._replace(step=n), bounds).faults() for n in steps if n > 0}
    best = min(faults, key=faults.__getitem__)
    n_wrong, n_gaps = faults[best]
    if n_wrong or n_gaps > 0.75 * len(lengths):
        return f"The times are irregular. {ANY}"
    step, split = times.show(best), ' and gaps="split"' * bool(n_gaps)
    cure = f"{ANY} If decisions are {step} apart, give time_step={step}{split}."
    if times.kind == "date" and best % MONTH == 0:
        cure = f"Counted in days, the times are irregular. {cure}"
    if split and times.kind != "number" and best < DAY:
        cure += ' That reads each night as a gap, so for set times of day choose "any".'
    return cure


def date_hint(times: Times) -> str:
    """Dates that are stored as numbers jump at the end of each month."""
    values = times.values if times.missing is None else times.values[~times.missing]
    if times.kind != "number" or values.min() < 19000101 or values.max() > 21001231:
        return ""
    return ' If these are dates, give date_format="%Y%m%d".'
