"""Basis functions of the state, and their linear combinations.

The built-in ones are plain data, saved with results. Their names and fields are part of that
format.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.calls import call_on_rows
from pyopeinf._data.policies.states import state_frame
from pyopeinf._errors import DataError
from pyopeinf._records.pooled import PooledTerms

_PIECE = 2_000  # So many states are expanded at once, so that the parts stay in the cache.
_BASES_KEPT = 3  # The policy, the behavior and the censoring may each have a basis of their own.


@dataclass(frozen=True, eq=False)
class SplineTerms:
    """Each feature's B-splines are multiplied or set side by side, and flat past the end knots."""

    knots: tuple[Floats, ...]  # of each feature, with each end once
    degrees: tuple[int, ...]
    tensor: bool

    def __call__(self, states: States) -> Floats:
        parts = list(map(_splines, states.features.T, self.knots, self.degrees))
        if not self.tensor:
            return np.vstack([part.T for part in parts]).T
        product = parts[0]
        for part in parts[1:]:
            product = _row_products(product, part)
        return product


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
        _, matrix, rows = self._recall(states)
        return matrix if rows is None else matrix.take(rows, axis=0)

    def combine(self, states: States, coefficients: Floats) -> Floats:
        """Return the functions with these k rows of coefficients, as (n, k)."""
        _, matrix, rows = self._recall(states)
        values = matrix @ coefficients.T
        return values if rows is None else values.take(rows, axis=0)

    def remember(self, states: States, matrix: Floats, rows: Ints | None = None) -> None:
        """Keep the matrix while the states live: a policy, its Q and its ratio all ask for it.

        With `rows`, it holds other states too, and these are at those rows.
        """
        others = [known for known in _known_at(states) if known.basis is not self]
        kept = [_Expansion(self, matrix, rows), *others][:_BASES_KEPT]
        forget = partial(_EXPANDED.pop, id(states))  # the dead reference serves as pop's default
        _EXPANDED[id(states)] = (weakref.ref(states, forget), kept)

    def expand(self, states: States) -> Floats:
        """Work out the matrix anew, and do not keep it."""
        size = max(len(states), 1) if isinstance(self.terms, CustomTerms) else _PIECE
        parts = self._parts(states[:size])
        matrix = np.empty((len(states), sum(part.shape[1] for part in parts)))
        np.concatenate(parts, axis=1, out=matrix[:size])
        for first in range(size, len(states), size):
            piece = slice(first, first + size)
            np.concatenate(self._parts(states[piece]), axis=1, out=matrix[piece])
        return matrix

    def _recall(self, states: States) -> "_Expansion":
        for known in _known_at(states):
            if known.basis is self:
                return known
        self.remember(states, matrix := self.expand(states))
        return _Expansion(self, matrix, None)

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


class _Expansion(NamedTuple):
    basis: Basis
    matrix: Floats
    rows: Ints | None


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


def _splines(values: Floats, knots: Floats, degree: int) -> Floats:
    """Use de Boor's recursion. As in `_row_products`, columns are contiguous, which is faster."""
    n = len(values)
    if len(knots) < 2:
        return np.ones((n, 1))
    values = np.minimum(np.maximum(values, knots[0]), knots[-1])
    span = (values >= knots[1:-1, None]).sum(axis=0)
    padded = np.concatenate([[knots[0]] * degree, knots, [knots[-1]] * degree])
    around = padded[np.arange(1, 2 * degree + 1)[:, None] + np.arange(len(knots) - 1)]
    if len(knots) > 2:
        around = around.take(span, axis=1)
    below, above = values - around[:degree], around[degree:] - values
    nonzero = np.zeros((degree + 1, n))
    nonzero[0] = 1.0
    for j in range(1, degree + 1):
        rising = nonzero[:j] * (below[-j:] / (below[-j:] + above[:j]))
        nonzero[:j] -= rising
        nonzero[1 : j + 1] += rising
    if len(knots) == 2:
        return nonzero.T
    splines = np.zeros((len(knots) + degree - 1) * n)
    places = span * n + np.arange(n)
    for j, row in enumerate(nonzero):
        splines[j * n :][places] = row
    return splines.reshape(len(knots) + degree - 1, n).T


def _row_products(left: Floats, right: Floats) -> Floats:
    products = np.multiply(left.T[:, None], right.T, order="C")
    return products.reshape(left.shape[1] * right.shape[1], len(left)).T
