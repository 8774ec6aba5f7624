"""The questions that a tree may ask of a column, as ordered bins for the search."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants.tables import FEATURE_BINS, MOST_LEVELS_GROUPED, STATE_BINS
from pyopeinf._data.frames.dated import from_days
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies.tree import Question
from pyopeinf._data.values import is_number, plain


@dataclass(frozen=True, eq=False)
class Axis:
    """Question c is answered yes by the points whose bin is at most c."""

    questions: list[Question]
    bins: Ints

    @property
    def n_bins(self) -> int:
        return len(self.questions) + 1


@dataclass(frozen=True, eq=False)
class LabelAxis:
    """This axis asks whether a label is in a group.

    A column has about as many of these as labels, so they share its levels and codes.
    """

    name: Any
    levels: list[Any]
    codes: Ints
    group: tuple[int, ...]
    n_bins = 2

    @property
    def questions(self) -> list[Question]:
        others = tuple(v for code, v in enumerate(self.levels) if code not in self.group)
        return [Question(self.name, None, tuple(self.levels[c] for c in self.group), others)]

    @property
    def bins(self) -> Ints:
        bin_of_level = np.ones(len(self.levels), np.int32)
        bin_of_level[list(self.group)] = 0
        return bin_of_level[self.codes]


def state_axes(name: Any, values: list[Any], order: Sequence[Any] = ()) -> list[Axis | LabelAxis]:
    """Numbers, dates and labels in an `order` are cut. Others have an axis for each partition."""
    levels = list(dict.fromkeys(values))
    ordered = all(map(is_number, levels)) or all(isinstance(v, dt.date) for v in levels)
    levels = sorted(levels) if ordered else levels
    rank = {level: k for k, level in enumerate(order)}
    # Numbers whose declared order is their own are cut as numbers, which takes new values too.
    by_rank = bool(rank) and not (ordered and levels == sorted(levels, key=rank.__getitem__))
    levels = sorted(levels, key=rank.__getitem__) if by_rank else levels

    def at_most(level: Any) -> Question:
        if not by_rank:
            return Question(name, level)
        n_low = rank[level] + 1
        return Question(name, None, tuple(order[:n_low]), tuple(order[n_low:]), ordered=True)

    position = {level: code for code, level in enumerate(levels)}
    codes = np.array([position[value] for value in values], np.int64)
    if (ordered or by_rank) and len(levels) > 2:
        n_bins = min(len(levels), STATE_BINS)
        cuts = np.arange(1, n_bins) * len(levels) // n_bins - 1
        return [Axis([at_most(levels[c]) for c in cuts], np.searchsorted(cuts, codes))]
    largest = len(levels) // 2 if len(levels) <= MOST_LEVELS_GROUPED else 1
    return [
        LabelAxis(name, levels, codes, group)
        for size in range(1, largest + 1)
        for group in combinations(range(len(levels)), size)
        if 2 * size < len(levels) or 0 in group  # Otherwise its complement came before.
    ]


def declared_order(labels: Labels, name: Any, values: Sequence[Any]) -> Sequence[Any]:
    """Return an ordered column's labels, with those that do not occur, or else nothing."""
    kind = labels.type_of(name)
    if not kind.ordered:
        return ()
    return kind.levels if set(values) <= set(kind.levels) else labels.coded_levels(name)


class FeatureCuts(NamedTuple):
    questions: list[Question]
    cuts: Floats

    def axis(self, values: Floats) -> Axis:
        # Among so few cuts, comparing with each is quicker than a binary search.
        is_above = np.ascontiguousarray(values) > self.cuts[:, None]
        return Axis(self.questions, is_above.sum(axis=0, dtype=np.uint8))


def place_cuts(name: Any, values: Floats, dated: str = "") -> FeatureCuts:
    """Cut near the quantiles, at round numbers, so that the rule as printed is the rule."""
    ordered = np.sort(values)
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > 0]
    if len(distinct) <= FEATURE_BINS:
        lows, highs = distinct[:-1], distinct[1:]
    else:
        # A cut may move by a quarter of a bin either way.
        ranks = (np.arange(1, FEATURE_BINS) + np.array([[-0.25], [0.25]])) / FEATURE_BINS
        lows, highs = ordered[(ranks * len(ordered)).astype(np.int64)]
        below = lows < distinct[-1]
        lows, highs = lows[below], highs[below]
        highs = np.maximum(highs, distinct[np.searchsorted(distinct, lows, side="right")])
    cuts = sorted({_roundest(*pair) for pair in zip(lows.tolist(), highs.tolist(), strict=True)})
    shown = list(map(plain, from_days(np.array(cuts, np.float64), dated))) if dated else cuts
    return FeatureCuts([Question(name, cut) for cut in shown], np.array(cuts, np.float64))


def _roundest(low: float, high: float) -> float:
    """Return the number with the fewest digits that is at least `low`, and below `high`."""
    # With these digits the range holds one number at most, so fewer could find no other.
    coarsest = -math.floor(math.log10(min(high - low, max(abs(low), abs(high))))) - 1
    for digits in range(coarsest, coarsest + 17):
        for cut in (round((low + high) / 2, digits), round(low, digits)):
            if low <= cut < high:
                return int(cut) if cut.is_integer() and abs(cut) < 1e15 else cut
    return low
