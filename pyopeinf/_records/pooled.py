"""The terms of the pooled learner, and functions that are sums of them.

These are plain data, saved with results. Their names and fields are part of that format.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Protocol, cast

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.log import LoggedStates, States

LINE, CURVE, INDICATORS, BLANK = "line", "curve", "indicators", "blank"
NARROW_TABLE = 48  # So few entries may take less time by row than summed by state.


@dataclass(frozen=True, eq=False)
class Term:
    """Some functions of one column, which share a prior variance. A blank value gives the mean."""

    column: Any  # its name, or None for the crossed state
    kind: str
    points: Floats  # a line's two ends, a curve's knots, or the values that have an indicator
    center: Floats  # of each function
    scale: float
    feature: int = -1  # the column's place among the features, if it is one
    by_state: Floats | None = (
        None  # the column's value in each discrete state, if it is a state column
    )

    def __call__(self, values: Floats) -> Floats:
        return expand([(self, values)], len(values))

    def fill(self, values: Floats, out: Floats) -> None:
        """Write the functions at n values to out, (functions, n)."""
        blank = np.isnan(values)
        if self.kind == BLANK:
            out[0] = blank
        elif self.kind == INDICATORS:
            np.equal(values, self.points[:, None], out=out)
        elif self.kind == LINE:
            values.clip(*self.points, out=out[0])
        else:  # A hat function is the difference of two ramps.
            out[0], ramps = 1.0, out[1:]
            np.subtract(values, self.points[:-1, None], out=ramps)
            ramps /= (self.points[1:] - self.points[:-1])[:, None]
            ramps.clip(0.0, 1.0, out=ramps)
            for hat, ramp in pairwise(out):
                hat -= ramp
        out -= self.center[:, None]
        if self.scale != 1:
            out /= self.scale
        if self.kind != BLANK and blank.any():
            out[:, blank] = 0.0


def expand(columns: Sequence[tuple[Term, Floats]], n: int) -> Floats:
    """Return the (n, functions) matrix of terms, each given with its column's n values."""
    out, first = np.empty((sum(len(term.center) for term, _ in columns), n)), 0
    for term, values in columns:
        term.fill(values, out[first : (first := first + len(term.center))])
    return out.T


class Matrix(NamedTuple):
    """The terms at n states. Those of the discrete state come first, and are kept once for each."""

    codes: Ints
    table: Floats  # (discrete states, entries)
    dense: Floats  # (n, further entries)

    def times(self, coefficients: Floats) -> Floats:
        """Return (k, n) combinations. Entries without a coefficient, or not here, count as 0."""
        first, rest = coefficients[:, : self.table.shape[1]], coefficients[:, self.table.shape[1] :]
        if len(self.codes) < len(self.table):
            found = first @ self.table.take(self.codes, axis=0).T
        else:
            found = (first @ self.table.T).take(self.codes, axis=1)
        if width := min(rest.shape[1], self.dense.shape[1]):
            found += rest[:, :width] @ self.dense[:, :width].T
        return found

    def sums(self, weights: Floats) -> Floats:
        """Return each entry's sum under each of (k, n) weights."""
        n_states, width = self.table.shape
        if len(self.codes) < n_states or width <= min(4 * len(weights), NARROW_TABLE):
            by_row = self.table.take(self.codes, axis=0)
            return np.hstack([weights @ by_row, weights @ self.dense])
        by_state = np.array([sum_by(self.codes, one, n_states) for one in weights])
        return np.hstack([by_state @ self.table, weights @ self.dense])

    def entry(self, j: int) -> Floats:
        width = self.table.shape[1]
        return self.table[:, j].take(self.codes) if j < width else self.dense[:, j - width]

    def rows(self, rows: Any) -> "Matrix":
        return Matrix(self.codes[rows], self.table, self.dense[rows])

    def pieces(self) -> Iterator[tuple[slice, "Matrix"]]:
        yield slice(None), self


class MatrixLike(Protocol):
    """A `Matrix`, or something that works out its rows only when they are needed."""

    @property
    def codes(self) -> Ints: ...
    @property
    def table(self) -> Floats: ...
    def times(self, coefficients: Floats) -> Floats: ...
    def sums(self, weights: Floats) -> Floats: ...
    def entry(self, j: int) -> Floats: ...
    def rows(self, rows: Any) -> "MatrixLike": ...
    def pieces(self) -> Iterator[tuple[slice, Matrix]]: ...


@dataclass(frozen=True, eq=False)
class PooledTerms:
    """The terms of the discrete state, and then of the features. A constant comes first."""

    of_states: tuple[Term, ...]
    of_features: tuple[Term, ...]
    n_states: int

    def __call__(self, states: States) -> Floats:
        x = self.matrix(states)
        return np.hstack([x.table[x.codes, 1:], x.dense])

    def matrix(self, states: States) -> Matrix:
        columns = [(one, states.features[:, one.feature]) for one in self.of_features]
        return Matrix(states.codes, self.table, expand(columns, len(states)))

    @cached_property
    def table(self) -> Floats:
        parts = [one(cast(Floats, one.by_state)) for one in self.of_states]
        return np.hstack([np.ones((self.n_states, 1)), *parts])


@dataclass(frozen=True, eq=False)
class Interactions:
    """Further functions of the entries x of the `PooledTerms`.

    A product is (x . left) (x . right). A leaf is the indicator that two entries of x each lie on
    one side of a cut.
    """

    left: Floats  # (products, entries)
    right: Floats
    entries: Ints  # (leaves, 2)
    cuts: Floats  # (leaves, 2)
    above: Bools  # (leaves, 2)

    def __len__(self) -> int:
        return len(self.left) + len(self.cuts)

    def __call__(self, x: MatrixLike) -> Floats:
        """Return their values, as (functions, n)."""
        n_states, n_products = len(x.table), len(self.left)
        if self.left.shape[1] <= x.table.shape[1] and n_states < len(x.codes):
            by_state = self(Matrix(np.arange(n_states), x.table, np.empty((n_states, 0))))
            return by_state.take(x.codes, axis=1)
        found = np.empty((len(self), len(x.codes)))
        if n_products:
            factors = x.times(np.concatenate([self.left, self.right]))
            np.multiply(factors[:n_products], factors[n_products:], out=found[:n_products])
        entry = {j: x.entry(j) for j in {*self.entries.flat}}
        leaves = zip(found[n_products:], self.entries, self.cuts, self.above, strict=True)
        for leaf, (j, k), cuts, above in leaves:
            leaf[:] = ((entry[j] > cuts[0]) == above[0]) & ((entry[k] > cuts[1]) == above[1])
        return found

    def only(self, kept: Bools) -> "Interactions":
        products, leaves = kept[: len(self.left)], kept[len(self.left) :]
        of_leaves = self.entries[leaves], self.cuts[leaves], self.above[leaves]
        return Interactions(self.left[products], self.right[products], *of_leaves)


@dataclass(frozen=True, eq=False)
class PooledFunction:
    """A level, plus each action's effect where there is a choice.

    The level may also read controls. Only logged states have those, and elsewhere they are average.
    """

    terms: PooledTerms
    interactions: Interactions
    level: Floats  # of the constant, the terms, and then any controls
    effects: Floats  # (actions, the constant + the terms + the interactions)
    has_choice: Bools  # by discrete state
    calls_users_code: ClassVar[bool] = False

    def __call__(self, states: States) -> Floats:
        known = states.known if isinstance(states, LoggedStates) else {}
        if self not in known:
            x = known.get(self.terms) or self.terms.matrix(states)
            k = self.interactions.left.shape[1]
            coefficients = np.zeros((1 + len(self.effects), len(self.level)))
            coefficients[0], coefficients[1:, :k] = self.level, self.effects[:, :k]
            values = x.times(coefficients)
            effects = values[1:]
            if len(self.interactions):
                if self.interactions not in known:
                    known[self.interactions] = self.interactions(x)
                effects += self.effects[:, k:] @ known[self.interactions]
            effects *= self.has_choice.take(states.codes)
            known[self] = (values[0] + effects).T
        return known[self]
