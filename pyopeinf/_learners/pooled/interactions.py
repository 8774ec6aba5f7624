"""The few interactions that a first, additive fit of the effects suggests."""

from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import pooled
from pyopeinf._records.pooled import Interactions


class Layout(NamedTuple):
    """What each entry of x is, among those that a rule may read. Entry 0 is the constant."""

    column: Ints  # the user's column, or -1 for the constant and the crossed state
    screened: Ints  # the entries that are a line or an indicator of one column


def no_interactions(n_entries: int) -> Interactions:
    none, leaves = np.empty((0, n_entries)), np.empty((0, 2))
    return Interactions(none, none, leaves.astype(np.int64), leaves, leaves > 0)


class Screened(NamedTuple):
    """The screened entries of x at some rows, and their bins."""

    values: Floats  # (entries, n)
    bins: Ints  # (entries, n): how many cuts lie below the value
    cuts: Floats  # (entries, CUT_POINTS - 1), with infinity where an entry has fewer

    @classmethod
    def of(cls, values: Floats, cuts: Floats | None = None) -> "Screened":
        """Unless they are given, these values place the cuts."""
        cuts = np.array([*map(_cuts, values)]) if cuts is None else cuts
        bins = np.reshape([*map(np.searchsorted, cuts, values)], values.shape)
        return cls(values, bins.astype(np.uint8), cuts)

    def rows(self, rows: Ints) -> "Screened":
        return Screened(self.values.take(rows, axis=1), self.bins.take(rows, axis=1), self.cuts)


def _cuts(values: Floats) -> Floats:
    cuts, distinct = np.full(pooled.CUT_POINTS - 1, np.inf), np.unique(values)
    places = np.arange(1, len(distinct))
    if len(distinct) > pooled.CUT_POINTS:
        ranks = np.arange(1, pooled.CUT_POINTS) * len(values) // pooled.CUT_POINTS
        places = np.unique(np.searchsorted(distinct, np.sort(values)[ranks]).clip(1))
    cuts[: len(places)] = (distinct[places - 1] + distinct[places]) / 2
    return cuts


def find_interactions(
    layout: Layout,
    lines: Screened,
    gram: Floats,
    effects: Floats,
    residuals: Floats,
    scores: Floats,
) -> Interactions:
    """Return a few products, and the leaves of a tree of depth 2.

    `gram` is the mean of x x', and `effects` is (contrasts, entries). `scores` are the rows' doubly
    robust effects as (contrasts, n), and `residuals` are those less the fitted ones.
    """
    pairs = [*combinations(_largest_columns(layout, gram, effects), 2)]
    found = _screen(layout.column[layout.screened], lines.values, residuals)
    for pair in found:
        unit = np.arange(len(layout.column)) == layout.screened[pair, None]
        pairs.append(tuple(unit / np.sqrt(gram.diagonal()[layout.screened[pair], None])))
    left, right = np.reshape(pairs, (-1, 2, len(layout.column))).swapaxes(0, 1)
    splits = max(
        (_grow(lines.bins, scores, pair) for pair in [None, *found[:1]]), key=lambda one: one[0]
    )[1]
    if not splits:
        return replace(no_interactions(len(layout.column)), left=left.copy(), right=right.copy())
    above = np.array([*product([False, True], repeat=2)])
    entries = np.tile([layout.screened[j] for j, _ in splits], (len(above), 1))
    cuts = np.tile([lines.cuts[split] for split in splits], (len(above), 1))
    return Interactions(left.copy(), right.copy(), entries, cuts, above)


def _largest_columns(layout: Layout, gram: Floats, effects: Floats) -> list[Floats]:
    """Return the fitted effects of the columns that vary most, each with a variance of 1."""
    columns = np.unique(layout.column[effects.any(axis=0) & (layout.column >= 0)])
    own = effects * (layout.column == columns[:, None, None])
    sizes, directions = np.linalg.eigh(own @ gram @ own.swapaxes(1, 2))
    largest = np.argsort(-sizes[:, -1], kind="stable")[: pooled.MOST_PRODUCTS]
    return [
        directions[j, :, -1] @ own[j] / sizes[j, -1] ** 0.5 for j in largest if sizes[j, -1] > 0
    ]


def _screen(column: Ints, lines: Floats, residuals: Floats) -> list[Ints]:
    """Return the pairs of lines or indicators whose product the residuals clearly follow."""
    squares = lines**2
    variance = (squares * np.mean(residuals**2, axis=0)) @ squares.T
    sums = sum(((lines * one) @ lines.T) ** 2 for one in residuals)
    statistic = np.where(column[:, None] < column, sums / np.maximum(variance, 1e-300), 0.0)
    best = np.argsort(-statistic, axis=None, kind="stable")[: pooled.MOST_PRODUCTS]
    # Each further contrast adds to the statistic's null distribution.
    best = best[statistic.flat[best] > pooled.PRODUCT_Z**2 + 3 * (len(residuals) - 1)]
    return [*np.transpose(np.unravel_index(best, statistic.shape))]


Split = tuple[int, int]
"""A screened entry, and the last bin below the cut."""


def _grow(bins: Ints, scores: Floats, pair: Ints | None) -> tuple[float, list[Split]]:
    """Return the two splits whose four cells explain the scores best, and that sum of squares.

    A sum of curves blurs a sharp box. Each split is placed given the other, since an edge shows
    most clearly inside the box. A `pair` of entries whose product matters may have no first split.
    """
    entries = np.arange(len(bins)) if pair is None else pair
    if pair is None:
        gain, first = _best_split(bins, entries, scores, np.zeros(bins.shape[1], np.bool_))
    else:
        gain, first = 1.0, (pair[0], (int(bins[pair[0]].max()) - 1) // 2)
    if not gain:
        return 0.0, []
    second = _best_split(bins, entries, scores, bins[first[0]] > first[1])[1] or first
    first = _best_split(bins, np.array(first[:1]), scores, bins[second[0]] > second[1])[1] or first
    cell = 2 * (bins[first[0]] > first[1]) + (bins[second[0]] > second[1])
    explained = sum(np.bincount(cell, one) ** 2 for one in scores) / np.bincount(cell).clip(1)
    return float(np.sum(explained)), [first, second]


def _best_split(bins: Ints, entries: Ints, scores: Floats, half: Bools) -> tuple[float, Any]:
    """Return the largest fall in the sum of squares within both halves, and its split if any."""
    n_bins = 2 * pooled.CUT_POINTS
    codes = (bins[entries] + half * np.uint8(pooled.CUT_POINTS)).astype(np.intp)
    totals = [[np.bincount(one, y, n_bins) for one in codes] for y in (None, *scores)]
    count, *below = np.reshape(totals, (len(totals), len(codes), 2, -1)).cumsum(axis=3)
    n = count[..., -1:]
    squares = sum((sums - count * sums[..., -1:] / n.clip(1)) ** 2 for sums in below)
    large_enough = np.minimum(count, n - count) >= pooled.SMALLEST_LEAF
    gains = np.where(large_enough, squares * n / (count * (n - count)).clip(1), 0.0).sum(axis=1)
    j, cut = np.unravel_index(gains.argmax(), gains.shape)
    return gains[j, cut], (entries[j], cut) if gains[j, cut] else None
