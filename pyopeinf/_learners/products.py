"""Weighted sums of outer products of a matrix's rows, in pieces that stay in the cache."""

from collections.abc import Callable, Iterator

import numpy as np

from pyopeinf._arrays import Floats, Ints

_PIECE = 32_768  # entries
_SUMS_KEPT = 2  # One is for the target policy, and one for the behavior.


def sum_products(matrix: Floats, left: Ints, right: Ints, weights: Floats) -> Floats:
    """Return the sum over k of weights[k] matrix[left[k]] matrix[right[k]]'."""
    total = np.zeros((matrix.shape[1],) * 2)
    for piece in _pieces(len(left), len(total)):
        scaled = matrix.take(left[piece], axis=0)
        scaled *= weights[piece, None]
        total += scaled.T @ matrix.take(right[piece], axis=0)
    return total


def sum_squares(matrix: Floats, rows: Ints, weights: Floats) -> Floats:
    """Do the same in half the time, given `rows` on both sides and no negative weight."""
    total, roots = np.zeros((matrix.shape[1],) * 2), np.sqrt(weights)
    for piece in _pieces(len(rows), len(total)):
        scaled = matrix.take(rows[piece], axis=0)
        scaled *= roots[piece, None]
        total += scaled.T @ scaled
    return total


class RunningSum:
    """This is a weighted sum of terms, to which later episodes only add more.

    Successive policies weight few terms differently, so it starts from the nearest known sum.
    """

    def __init__(self, earlier: "RunningSum | None" = None) -> None:
        self._known: list[tuple[Floats, Floats]] = list(earlier._known) if earlier else []

    def __call__(self, weights: Floats, add_up: Callable[[Ints, Floats], Floats]) -> Floats:
        """`add_up` sums the terms at some positions, with a weight for each."""
        nearest, missing, n_missing = None, weights, np.count_nonzero(weights != 0)
        for k, (known, _) in enumerate(self._known):
            difference = weights.copy()
            difference[: len(known)] -= known
            if (n_different := np.count_nonzero(difference != 0)) < n_missing:
                nearest, missing, n_missing = k, difference, n_different
        terms = np.flatnonzero(missing != 0)
        total = add_up(terms, missing[terms])
        if nearest is not None:
            total += self._known.pop(nearest)[1]
        self._known = [(weights, total), *self._known][:_SUMS_KEPT]
        return total


def _pieces(n_rows: int, n_columns: int) -> Iterator[slice]:
    size = max(_PIECE // n_columns, 2 * n_columns)
    return (slice(first, first + size) for first in range(0, n_rows, size))
