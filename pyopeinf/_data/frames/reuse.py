"""Signs that one id stands for different participants, as in different sites or waves."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.frames import coding
from pyopeinf._data.frames.durations import DAY
from pyopeinf._data.frames.spacing import intervals
from pyopeinf._data.frames.times import Times
from pyopeinf._data.sources import column_names, library_of, read_columns
from pyopeinf._errors import DataError

OWN_IDS = "give each participant an id of their own, as by joining the site or wave to the id"
# rbridge/R/episodes.R sends the columns whose names hold one of these words.
_GROUP = re.compile(
    r"(?:study|trial)?(?:(site|cent(?:er|re)|cohort)|wave|clinic|hospital|study)"
    r"(?:id|no|num|number|name|code)?"
)


def _group_word(name: Any) -> re.Match[str] | None:
    return _GROUP.fullmatch(re.sub(r"[ ._-]", "", str(name).lower()))


def read_groups(table: Any, id: Any, times: Collection[Any]) -> dict[Any, pd.Series]:
    """Read the columns whose names say that they hold a site, a wave or the like."""
    groups = {}
    beside = (
        {id: "id"} if library_of(table) == "dict" else {}
    )  # Series follow the index of the ids.
    for name in column_names(table):
        if _group_word(name) and name != id and name not in times:
            try:
                groups[name] = read_columns(table, beside | {name: "id"})[name]
            except (DataError, KeyError):  # No option names the column, so it may hold anything.
                continue
    return {name: g for name, g in groups.items() if not beside or len(g) == len(table[id])}


def find_group_changes(
    column: pd.Series, name: Any, order: Ints | None, bounds: Ints
) -> tuple[Ints, int]:
    """Find the sorted rows after which an episode's group changes.

    Also count the distinct pairs of episode and group.
    """
    nothing = np.zeros(0, np.int64), len(bounds) - 1
    # Four rows of each episode settle the usual case, in which no group changes.
    firsts, lasts = bounds[:-1], bounds[1:] - 1
    sample = np.concatenate([firsts, np.minimum(firsts + 1, lasts), (firsts + lasts) // 2, lasts])
    try:
        sampled = column.iloc[sample if order is None else order[sample]]
        if not np.ptp(coding.factorize(sampled, name)[0].reshape(4, -1), axis=0).any():
            return nothing
        groups = coding.code_values(*coding.factorize(column, name), own_order=False).codes
    except DataError:
        return nothing
    groups = groups if order is None else groups[order]
    rows = np.flatnonzero(groups >= 0)
    episodes = np.searchsorted(bounds, rows, side="right")
    changes = (np.diff(groups[rows]) != 0) & (np.diff(episodes) == 0)
    n_pairs = len(pd.unique(episodes * (int(groups.max()) + 1) + groups[rows]))
    return rows[1:][changes] - 1, n_pairs + len(bounds) - 1 - len(pd.unique(episodes))


def suggests_reuse(
    name: Any, changes: Ints, n_pairs: int, times: Times, bounds: Ints, *, in_use: bool
) -> bool:
    """A site should never change. A wave may be a stage of one study, so it needs a pause too."""
    if not len(changes) or bounds[-1] < 2 * n_pairs:
        return False
    word = _group_word(name)
    if word and word[1] and not in_use:
        return True
    lengths = intervals(times.values, bounds)
    pauses = times.values[changes + 1] - times.values[changes]
    if times.slot is None and not pauses.all():  # One time is in two groups.
        return True
    never_returns = len(changes) == n_pairs - (len(bounds) - 1)
    usual = np.median(lengths[lengths > 0]) if lengths.any() else 0
    return bool(never_returns and np.median(pauses) > 1.5 * usual)


def find_long_pauses(times: Times, bounds: Ints) -> Ints:
    """Find the rows before pauses that divide many episodes as separate waves would.

    Such a pause is ten times the usual longest interval (the ninth decile of them), and a quarter
    of its episode, with three rows or more on either side. Irregular times seldom give one to half
    of the episodes, whereas waves that each number their participants from 1 do.
    """
    # Numbers such as 202412 or 20241231 jump at the end of each year or month.
    if times.kind == "number" and re.fullmatch(
        r"\d{6,8}|(19|20)\d{7,}", f"{times.values.max():.0f}"
    ):
        return np.zeros(0, np.int64)
    lengths = np.diff(times.values)
    lengths[bounds[1:-1] - 1] = 0
    spans = times.values[bounds[1:] - 1] - times.values[bounds[:-1]]
    longest = np.maximum.reduceat(np.append(lengths, 0), bounds[:-1])
    suspects = (longest >= spans / 4) & (np.diff(bounds) >= 6) & (spans > 0)
    if suspects.sum() < max(len(spans) / 2, 2):
        return np.zeros(0, np.int64)
    rows = np.flatnonzero(
        lengths == np.repeat(np.where(suspects, longest, -1), np.diff(bounds))[:-1]
    )
    others = np.delete(lengths, rows)
    usual = np.quantile(others[others > 0], 0.9) if others.any() else np.inf
    # Nights and weekends are no waves.
    shortest = max(10 * usual, 0 if times.kind == "number" else 7 * DAY)
    episodes = np.searchsorted(bounds, rows, side="right") - 1
    inside = (rows - bounds[episodes] >= 2) & (bounds[episodes + 1] - rows > 3)
    rows = rows[inside & (lengths[rows] >= shortest)]
    return rows if len(rows) >= max(len(spans) / 2, 2) else rows[:0]
