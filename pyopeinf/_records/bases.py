"""Basis functions of the state, and their linear combinations.

The built-in ones are plain data, saved with results. Their names and fields are part of that
format.
"""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.states import state_frame
from pyopeinf._errors import DataError


@dataclass(frozen=True, eq=False)
class SplineTerms:
    """B-splines of each feature, multiplied together or side by side. Flat beyond the end knots."""

    knots: tuple[Floats, ...]  # of each feature, with each end once
    degrees: tuple[int, ...]
    tensor: bool

    def __call__(self, states: States) -> Floats:
        parts = list(map(_splines, states.features.T, self.knots, self.degrees))
        if not self.tensor:
            return np.hstack(parts)
        product = parts[0]
        for part in parts[1:]:
            product = _row_products(product, part)
        return product


@dataclass(frozen=True, eq=False)
class PolynomialTerms:
    """Products of Legendre polynomials of the features. Flat beyond `low` and `high`."""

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
    """The user's function of a frame of states, with its columns centered and scaled."""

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
    """A constant, indicators of the discrete state, the terms, and those again in each state.

    The columns are redundant on purpose: a ridge then draws a rare state towards the others.
    """

    n_indicators: int
    terms: SplineTerms | PolynomialTerms | CustomTerms | None
    by_state: bool

    def __call__(self, states: States) -> Floats:
        reference, basis, matrix = _EXPANDED.get(id(states), (None, None, None))
        if basis is not self or matrix is None or reference is None or reference() is not states:
            matrix = self._expand(states)
            self.remember(states, matrix)
        return matrix

    def remember(self, states: States, matrix: Floats) -> None:
        """Keep the matrix while the states live: a policy, its Q and its ratio all ask for it."""
        forget = partial(_EXPANDED.pop, id(states))  # the dead reference serves as pop's default
        _EXPANDED[id(states)] = (weakref.ref(states, forget), self, matrix)

    def _expand(self, states: States) -> Floats:
        indicators = (states.codes[:, None] == np.arange(self.n_indicators)).astype(np.float64)
        parts = [np.ones((len(states), 1)), indicators]
        if self.terms is not None:
            parts.append(self.terms(states))
            if self.by_state:
                parts.append(_row_products(indicators, parts[-1]))
        return np.hstack(parts)


_EXPANDED: dict[int, tuple[weakref.ref[States], Basis, Floats]] = {}


@dataclass(frozen=True, eq=False)
class LinearFunction:
    """A linear combination of the basis for each action."""

    basis: Basis
    coefficients: Floats  # (actions, columns)

    @property
    def calls_users_code(self) -> bool:
        return isinstance(self.basis.terms, CustomTerms)

    def __call__(self, states: States) -> Floats:
        return self.basis(states) @ self.coefficients.T


def call_custom(function: Callable[[Any], Any], labels: Labels, states: States) -> Floats:
    answer = function(state_frame(labels, states))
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
    from scipy.interpolate import BSpline

    if len(knots) < 2:
        return np.ones((len(values), 1))
    padded = np.concatenate([[knots[0]] * degree, knots, [knots[-1]] * degree])
    splines = BSpline.construct_fast(padded, np.eye(len(knots) + degree - 1), degree)
    return splines(np.clip(values, knots[0], knots[-1]))


def _row_products(left: Floats, right: Floats) -> Floats:
    return np.einsum("ni,nj->nij", left, right).reshape(len(left), left.shape[1] * right.shape[1])
