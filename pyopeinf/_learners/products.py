"""Weighted sums of outer products of a matrix's rows, in pieces that stay in the cache."""

from collections.abc import Callable, Iterator

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints

_PIECE = 65_536  # entries
_SUMS_KEPT = 2  # One is for the target policy, and one for the behavior.


def sum_products(matrix: Floats, left: Ints, right: Ints, weights: Floats) -> Floats:
    """Return the sum over k of weights[k] matrix[left[k]] matrix[right[k]]'."""
    total, alike = np.zeros((matrix.shape[1],) * 2), _are_alike(weights)
    for piece in _pieces(len(left), len(total)):
        scaled = matrix.take(left[piece], axis=0)
        if not alike:
            scaled *= weights[piece, None]
        total += scaled.T @ matrix.take(right[piece], axis=0)
    return total * weights[0] if alike else total


def sum_squares(matrix: Floats, rows: Ints, weights: Floats) -> Floats:
    """Do the same in half the time, given `rows` on both sides and no negative weight."""
    total, alike = np.zeros((matrix.shape[1],) * 2), _are_alike(weights)
    for piece in _pieces(len(rows), len(total)):
        scaled = matrix.take(rows[piece], axis=0)
        if not alike:
            scaled *= np.sqrt(weights[piece, None])
        total += scaled.T @ scaled
    return total * weights[0] if alike else total


class RunningSum:
    """This is a weighted sum of terms, to which later episodes only add more.

    Successive policies weight few terms differently, so it starts from the nearest known sum.
    """

    def __init__(self, earlier: "RunningSum | None" = None) -> None:
        self._known: list[tuple[Floats, Floats]] = list(earlier._known) if earlier else []

    def latest(self, n_terms: int) -> Floats | None:
        """Return the last sum, if it was of so many terms."""
        return next((total for w, total in self._known[:1] if w.shape[-1] == n_terms), None)

    def __call__(self, weights: Floats, add_up: Callable[[Ints, Floats], Floats]) -> Floats:
        """`add_up` sums the terms at some positions, given their weights.

        The terms lie along the last axis of `weights`, so each may have several.
        """
        nearest, missing = None, _anywhere(weights != 0)
        nonzero, n_missing = missing, np.count_nonzero(missing)
        for k, (known, _) in enumerate(self._known):
            n_known = known.shape[-1]
            differs = np.append(_anywhere(weights[..., :n_known] != known), nonzero[n_known:])
            if (n_different := np.count_nonzero(differs)) < n_missing:
                nearest, missing, n_missing = k, differs, n_different
        terms = np.flatnonzero(missing)
        changes = weights.take(terms, axis=-1)
        if nearest is None:
            total = add_up(terms, changes)
        else:
            known, total = self._known[nearest]
            # It stays while there is room, since it may be another policy's: where treatment is
            # unavailable, all policies agree.
            if len(self._known) == _SUMS_KEPT:
                del self._known[nearest]
            n_known = terms.searchsorted(known.shape[-1])
            changes[..., :n_known] -= known.take(terms[:n_known], axis=-1)
            total = total + add_up(terms, changes) if len(terms) else total
        self._known = [(weights, total), *self._known][:_SUMS_KEPT]
        return total


def _are_alike(weights: Floats) -> bool:
    return bool(len(weights)) and bool((weights == weights[0]).all())


def _anywhere(marks: Bools) -> Bools:
    return np.asarray(marks.any(axis=0)) if marks.ndim > 1 else marks


def _pieces(n_rows: int, n_columns: int) -> Iterator[slice]:
    size = max(_PIECE // n_columns, 2 * n_columns)
    return (slice(first, first + size) for first in range(0, n_rows, size))
