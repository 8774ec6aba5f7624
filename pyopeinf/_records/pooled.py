"""The terms of the pooled learner, and functions that are sums of them.

These are plain data, saved with results. Their names and fields are part of that format.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.log import LoggedStates, States

LINE, CURVE, INDICATORS, BLANK = "line", "curve", "indicators", "blank"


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
        if self.kind == BLANK:
            return (np.isnan(values)[:, None] - self.center) / self.scale
        if self.kind == INDICATORS:
            functions = values[:, None] == self.points
        elif self.kind == LINE:
            functions = np.clip(values, *self.points)[:, None]
        else:
            hats = [np.interp(values, self.points, one) for one in np.eye(len(self.points))]
            functions = np.transpose(hats)
        return np.where(np.isnan(values)[:, None], 0.0, functions - self.center) / self.scale


class Matrix(NamedTuple):
    """The terms at n states. Those of the discrete state come first, and are kept once for each."""

    codes: Ints
    table: Floats  # (discrete states, entries)
    dense: Floats  # (n, further entries)

    def times(self, coefficients: Floats) -> Floats:
        """Return (k, n) combinations. Entries without a coefficient, or not here, count as 0."""
        first, rest = np.split(coefficients, [self.table.shape[1]], axis=1)
        width = min(rest.shape[1], self.dense.shape[1])
        return (first @ self.table.T).take(self.codes, axis=1) + rest[:, :width] @ self.dense[
            :, :width
        ].T

    def sums(self, weights: Floats) -> Floats:
        """Return each entry's sum under each of (k, n) weights."""
        by_state = np.reshape(
            [sum_by(self.codes, one, len(self.table)) for one in weights],
            (len(weights), len(self.table)),
        )
        return np.hstack([by_state @ self.table, weights @ self.dense])

    def entry(self, j: int) -> Floats:
        width = self.table.shape[1]
        return self.table[:, j].take(self.codes) if j < width else self.dense[:, j - width]

    def rows(self, rows: Any) -> "Matrix":
        return Matrix(self.codes[rows], self.table, self.dense[rows])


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
        parts = [one(states.features[:, one.feature]) for one in self.of_features]
        return Matrix(states.codes, self.table, np.hstack([np.empty((len(states), 0)), *parts]))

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

    def __call__(self, x: Matrix) -> Floats:
        """Return their values, as (functions, n)."""
        left, right = np.split(x.times(np.vstack([self.left, self.right])), 2)
        leaves = [
            ((x.entry(j) > cuts[0]) == above[0]) & ((x.entry(k) > cuts[1]) == above[1])
            for (j, k), cuts, above in zip(self.entries, self.cuts, self.above, strict=True)
        ]
        return np.vstack([left * right, *leaves])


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
            if self.interactions not in known:
                known[self.interactions] = self.interactions(x)
            k = self.interactions.left.shape[1]
            coefficients = np.zeros((1 + len(self.effects), len(self.level)))
            coefficients[0], coefficients[1:, :k] = self.level, self.effects[:, :k]
            values = x.times(coefficients)
            effects = values[1:] + self.effects[:, k:] @ known[self.interactions]
            known[self] = (values[0] + effects * self.has_choice.take(states.codes)).T
        return known[self]
