"""Why a time column does not advance by its step, and what to give instead."""

from typing import Any

import numpy as np

from pyopeinf._arrays import Ints
from pyopeinf._data.frames.times import Times

ANY = 'If each row follows the last, give time_step="any".'
OFF_GRID = 1e-4
"""How far from a whole number of steps two times may be."""


def intervals(values: Any, bounds: Ints) -> Any:
    """The times between successive rows of an episode, from values in order of episode."""
    episodes = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    return np.diff(values[np.lexsort((values, episodes))])[np.diff(episodes) == 0]


def step_cure(times: Times, lengths: Any) -> str:
    """Name a time_step only if these positive intervals, and so most rows, would fit it."""
    steps = lengths / lengths.min()
    whole = np.rint(steps)
    if (np.abs(steps - whole) > OFF_GRID).any() or (whole == 1).mean() < 0.25:
        return f"The times are irregular. {ANY}"
    step = times.duration(lengths.min())
    split = ' and gaps="split"' * bool((whole > 1).any())
    return f"{ANY} If decisions are {step} apart, give time_step={step}{split}."


def date_hint(times: Times) -> str:
    """Dates that are stored as numbers jump at the end of each month."""
    values = times.values if times.missing is None else times.values[~times.missing]
    if times.dated or values.min() < 19000101 or values.max() > 21001231:
        return ""
    return ' If these are dates, give date_format="%Y%m%d".'
