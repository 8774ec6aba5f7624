"""Basis functions of the state, and their linear combinations.

The built-in ones are plain data, saved with results. Their names and fields are part of that
format.
"""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.calls import call_on_rows
from pyopeinf._data.policies.states import state_frame
from pyopeinf._errors import DataError
from pyopeinf._kernels.splines import fill_products, fill_splines
from pyopeinf._records.pooled import PooledTerms

_PIECE = 2_000  # So many states are expanded at once, so that the parts stay in the cache.
_TILE = 128  # The innermost loops run over so many.
_FEW_FUNCTIONS = 4
_BASES_KEPT = 3  # The policy, the behavior and the censoring may each have a basis of their own.


@dataclass(frozen=True, eq=False)
class SplineTerms:
    """Each feature's B-splines are multiplied or set side by side, and flat past the end knots."""

    knots: tuple[Floats, ...]  # of each feature, with each end once
    degrees: tuple[int, ...]
    tensor: bool

    def __call__(self, states: States) -> Floats:
        knots, sizes, degrees = _padded(self)
        features = np.require(states.features, np.float64, ("C", "W"))
        features = features.reshape(len(states), len(sizes))  # The kernel checks no bounds.
        splines, work = (
            np.zeros((len(states), sizes.sum())),
            np.empty((3, degrees.max() + 1, _TILE)),
        )
        fill_splines(features, knots, sizes, degrees, work, splines)
        if not self.tensor:
            return splines
        products = np.empty((len(states), math.prod(sizes.tolist())))
        fill_products(splines, sizes, products)
        return products


@dataclass(frozen=True, eq=False)
class PolynomialTerms:
    """These are products of the features' Legendre polynomials, flat beyond `low` and `high`."""

    low: Floats
    high: Floats
    powers: Ints  # (terms, features)

    def __call__(self, states: States) -> Floats:
        width = np.where(self.high > self.low, self.high - self.low, 1.0)
        unit = 2 * (np.clip(states.features, self.low, self.high) - self.low) / width - 1
        terms = np.ones((len(states), len(self.powers)))
        for values, powers in zip(unit.T, self.powers.T, strict=True):
            terms *= np.polynomial.legendre.legvander(values, powers.max(initial=0))[:, powers]
        return terms


@dataclass(frozen=True, eq=False)
class CustomTerms:
    """This calls the user's function on a frame of states, and centers and scales its columns."""

    function: Callable[[Any], Any]
    labels: Labels
    center: Floats
    scale: Floats

    def __call__(self, states: States) -> Floats:
        if not len(states):
            return np.empty((0, len(self.center)))
        terms = call_custom(self.function, self.labels, states)
        if terms.shape[1] != len(self.center):
            raise DataError(
                f"basis returned {len(self.center)} columns for some states and {terms.shape[1]} "
                "for others. Return the same columns, whichever states it is given."
            )
        return (terms - self.center) / self.scale


@dataclass(frozen=True, eq=False)
class Basis:
    """The columns are a constant, state indicators, the terms, and those again in each state.

    Features of labels get indicators as the state does, and the terms read only the other features.
    The columns are redundant on purpose: a ridge then draws a rare state towards the others.
    """

    n_indicators: int
    terms: SplineTerms | PolynomialTerms | CustomTerms | PooledTerms | None
    by_state: bool
    n_labels: tuple[int, ...] = ()  # of each feature, where some hold labels; a number has 0

    def __call__(self, states: States) -> Floats:
        known = self._recall(states)
        if known.matrix is None:
            known.matrix = self.expand(states)
        return known.matrix if known.rows is None else known.matrix.take(known.rows, axis=0)

    @property
    def largest_sum(self) -> int | None:
        """It bounds a state's absolute sum of the columns after the constant, if none exceeds 1."""
        if isinstance(self.terms, SplineTerms):  # Each feature's splines add up to 1.
            of_terms = 1 if self.terms.tensor else len(self.terms.knots)
        elif isinstance(self.terms, PolynomialTerms):
            of_terms = len(self.terms.powers)
        elif self.terms is None:
            of_terms = 0
        else:
            return None
        n_groups = sum(size > 0 for size in (self.n_indicators, *self.n_labels))
        return n_groups + of_terms + self.by_state * (n_groups * of_terms + math.comb(n_groups, 2))

    def combine(self, states: States, coefficients: Floats) -> Floats:
        """Return the functions with these k rows of coefficients, as (n, k)."""
        known = self._recall(states)
        last, values = known.last
        # A policy is asked for its actions several times in a row.
        if last is not coefficients:
            is_first = last is None and known.matrix is None
            if is_first and isinstance(self.terms, SplineTerms) and len(states) > _PIECE:
                # Often no other function follows, and splines cost less than their memory.
                pieces = (states[k : k + _PIECE] for k in range(0, len(states), _PIECE))
                values = np.hstack(
                    [_combinations(self.expand(one), coefficients) for one in pieces]
                )
            else:
                matrix = self(states) if known.matrix is None else known.matrix
                values = _combinations(matrix, coefficients)
            known.last = coefficients, values
        return (values.copy() if known.rows is None else values.take(known.rows, axis=1)).T

    def remember(
        self, states: States, matrix: Floats | None, rows: Ints | None = None
    ) -> "_Expansion":
        """Keep the matrix while the states live: a policy, its Q and its ratio all ask for it.

        With `rows`, it holds other states too, and these are at those rows.
        """
        others = [known for known in _known_at(states) if known.basis is not self]
        kept = [_Expansion(self, matrix, rows), *others][:_BASES_KEPT]
        forget = partial(_EXPANDED.pop, id(states))  # the dead reference serves as pop's default
        _EXPANDED[id(states)] = (weakref.ref(states, forget), kept)
        return kept[0]

    def expand(self, states: States, out: Floats | None = None) -> Floats:
        """Work out the matrix anew, and do not keep it."""
        size = max(len(states), 1) if isinstance(self.terms, CustomTerms) else _PIECE
        parts = self._parts(states[:size])
        n_columns = sum(part.shape[1] for part in parts)
        matrix = np.empty((len(states), n_columns)) if out is None else out
        np.concatenate(parts, axis=1, out=matrix[:size])
        for first in range(size, len(states), size):
            piece = slice(first, first + size)
            np.concatenate(self._parts(states[piece]), axis=1, out=matrix[piece])
        return matrix

    def _recall(self, states: States) -> "_Expansion":
        for known in _known_at(states):
            if known.basis is self:
                return known
        return self.remember(states, None)

    def _parts(self, states: States) -> list[Floats]:
        indicators = (states.codes == np.arange(self.n_indicators)[:, None]).astype(np.float64).T
        products = []
        if self.n_labels:
            sizes = np.array(self.n_labels)
            groups = [indicators] + [
                (states.features[:, [j]] == np.arange(sizes[j])).astype(np.float64)
                for j in np.flatnonzero(sizes)
            ]
            if self.by_state:
                products = [_row_products(one, other) for one, other in combinations(groups, 2)]
            indicators = np.hstack(groups)
            states = States(states.codes, states.features[:, sizes == 0])
        parts = [np.ones((len(states), 1)), indicators, *products]
        if self.terms is not None:
            parts.append(self.terms(states))
            if self.by_state:
                parts.append(_row_products(indicators, parts[-1]))
        return parts


@dataclass(eq=False)
class _Expansion:
    basis: Basis
    matrix: Floats | None  # None until it is needed
    rows: Ints | None
    last: tuple[Any, Any] = (None, None)  # the latest coefficients, and their combinations


_EXPANDED: dict[int, tuple[weakref.ref[States], list[_Expansion]]] = {}


def _known_at(states: States) -> list[_Expansion]:
    entry = _EXPANDED.get(id(states))
    return entry[1] if entry and entry[0]() is states else []


@dataclass(frozen=True, eq=False)
class LinearFunction:
    """Each action has a linear combination of the basis."""

    basis: Basis
    coefficients: Floats  # (actions, columns)

    @property
    def calls_users_code(self) -> bool:
        return isinstance(self.basis.terms, CustomTerms)

    def __call__(self, states: States) -> Floats:
        return self.basis.combine(states, self.coefficients)


def call_custom(function: Callable[[Any], Any], labels: Labels, states: States) -> Floats:
    return call_on_rows(function, labels, state_frame(labels, states), partial(_read_terms, states))


def _read_terms(states: States, answer: Any) -> Floats:
    try:
        terms = np.asarray(answer, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"basis must return a table of numbers ({error}).") from None
    if terms.ndim not in (1, 2) or len(terms) != len(states):
        raise DataError(
            f"basis was given {len(states)} states and returned the shape {terms.shape}. Return "
            "one row for each state, and one column for each basis function."
        )
    if not np.isfinite(terms).all():
        raise DataError("basis returned NaN or infinity. It must be finite in every state.")
    return terms[:, None] if terms.ndim == 1 else terms


def _combinations(matrix: Floats, coefficients: Floats) -> Floats:
    """Return `coefficients @ matrix.T`.

    For a few rows of coefficients, BLAS is twice as fast with one at a time, on cached pieces.
    """
    if len(coefficients) > _FEW_FUNCTIONS or len(matrix) < _PIECE:
        return coefficients @ matrix.T
    n_whole = len(matrix) - len(matrix) % _TILE
    pieces = matrix[:n_whole].reshape(-1, 1, _TILE, matrix.shape[1])
    values = np.empty((len(coefficients), len(matrix)))
    by_piece = values[:, :n_whole].reshape(len(coefficients), -1, _TILE, 1).swapaxes(0, 1)
    np.matmul(pieces, coefficients[..., None], out=by_piece)
    values[:, n_whole:] = coefficients @ matrix[n_whole:].T
    return values


@lru_cache(maxsize=16)
def _padded(terms: SplineTerms) -> tuple[Floats, Ints, Ints]:
    """Return the knots, sizes and degrees for `fill_splines`. A single knot gives a constant."""
    counts = np.array([len(knots) for knots in terms.knots])
    degrees = np.where(counts > 1, terms.degrees, 0).astype(np.int64)
    sizes = np.maximum(counts + degrees - 1, 1)
    places = np.arange((sizes + degrees).max() + 1)
    padded = [
        knots.take(places - degree, mode="clip")
        for knots, degree in zip(terms.knots, degrees, strict=True)
    ]
    return np.array(padded, dtype=np.float64), sizes, degrees


def _row_products(left: Floats, right: Floats) -> Floats:
    products = np.multiply(left.T[:, None], right.T, order="C")
    return products.reshape(left.shape[1] * right.shape[1], len(left)).T
