"""Choose a basis's size from the sample's size alone, and place it at the training states."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants.linear import (
    CENTRAL_QUANTILES,
    MAX_COEFFICIENTS,
    MAX_ENTRIES,
    MOST_DEFAULT_COLUMNS,
    TRANSITIONS_PER_COLUMN,
)
from pyopeinf._data.indicators import label_features
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log, States
from pyopeinf._errors import DataError
from pyopeinf._records.bases import Basis, CustomTerms, PolynomialTerms, SplineTerms, call_custom


@dataclass(frozen=True)
class Layout:
    """This is the shape of a built-in basis. Features of labels count among its indicators."""

    kind: str
    n_features: int
    n_indicators: int
    degree: int = 0
    n_knots: int = 0
    tensor: bool = False
    by_state: bool = False
    n_labels: tuple[int, ...] = ()

    @property
    def n_columns(self) -> int:
        """This is an upper limit, since a feature with few values gets fewer functions."""
        p, each = self.n_features, self.degree + self.n_knots + 1
        if self.kind == "polynomial":
            n_terms = math.comb(p + self.degree, p) - 1 if self.tensor else p * self.degree
        else:
            n_terms = each**p if self.tensor and p else p * each
        groups = [self.n_indicators - sum(self.n_labels), *self.n_labels]
        n_pairs = (self.n_indicators**2 - sum(size**2 for size in groups)) // 2
        n_products = self.by_state * (n_terms * self.n_indicators + n_pairs)
        return 1 + self.n_indicators + n_terms + n_products


def choose_layout(
    log: Log,
    per_action: float,
    kind: str,
    degree: int | None,
    n_knots: int | None,
    interactions: bool | None,
) -> Layout:
    """Fill in what the user left open, for so many training transitions per action."""
    n_labels = () if log.n_labels is None else tuple(log.n_labels.tolist())
    n_indicators = (log.n_states if log.n_states > 1 else 0) + sum(n_labels)
    bare = Layout(kind, int(np.sum(~label_features(log))), n_indicators, n_labels=n_labels)
    if not log.has_features:
        return bare
    most = min(
        MOST_DEFAULT_COLUMNS, MAX_COEFFICIENTS / log.n_actions, MAX_ENTRIES / log.n_transitions
    )
    budget = min(math.sqrt(per_action), most)
    sizes = [
        replace(bare, degree=d, n_knots=k) for d, k in _sizes(kind, per_action, degree, n_knots)
    ]
    # A straight line in each feature is a last resort, so a curve may exceed the budget.
    curved = next((size for size in sizes if size.degree + size.n_knots > 1), sizes[0])
    forms = {None: [(True, True), (True, False), (False, False)], True: [(True, True)]}
    for tensor, by_state in forms.get(interactions, [(False, False)]):
        least = replace(curved, tensor=tensor, by_state=by_state)
        if least.n_columns <= budget + bare.n_indicators:
            break
    if least.n_columns <= min(per_action / TRANSITIONS_PER_COLUMN, most):
        budget = max(budget, least.n_columns - bare.n_indicators)
    layouts = [replace(size, tensor=tensor, by_state=by_state) for size in sizes]
    room = min(budget + bare.n_indicators, most)
    return next((one for one in reversed(layouts) if one.n_columns <= room), layouts[0])


def _sizes(
    kind: str, per_action: float, degree: int | None, n_knots: int | None
) -> list[tuple[int, int]]:
    """Return the degrees and numbers of knots to choose from, smallest first."""
    degrees = [1, 2, 3] if degree is None else [degree]
    if kind == "polynomial" or n_knots is not None:
        return [(d, n_knots or 0) for d in degrees]
    fewest = int(degree == 0)
    most = max(round(per_action**0.25) + 1 - degrees[-1], fewest)
    return [(d, 0) for d in degrees[:-1]] + [(degrees[-1], k) for k in range(fewest, most + 1)]


def check_size(n_columns: int, log: Log) -> None:
    n_coefficients = n_columns * log.n_actions
    n_rows = log.n_transitions
    if not log.has_features:
        n_rows = min(n_rows, log.available.size * log.n_states)
    if n_coefficients <= MAX_COEFFICIENTS and n_rows * n_columns <= MAX_ENTRIES:
        return
    cure = "Merge some states, or use TabularLearner with NSAVE or PolicyValue."
    if log.has_features:
        cure = "Lower degree or n_knots, set interactions=False, or use fewer states or features."
    if n_coefficients > MAX_COEFFICIENTS:
        raise DataError(
            f"This basis has {n_columns:,} functions for each of {log.n_actions:,} actions, and "
            f"the limit is {MAX_COEFFICIENTS:,} in all. {cure}"
        )
    raise DataError(
        f"This basis has {n_columns:,} functions at each of {n_rows:,} transitions, and the limit "
        f"is {MAX_ENTRIES:,} values in all. {cure}"
    )


def place_basis(layout: Layout, features: Floats) -> Basis:
    """Make a basis whose knots and ranges come from these features."""
    n_of_states = layout.n_indicators - sum(layout.n_labels)
    if not layout.n_features:
        return Basis(n_of_states, None, layout.by_state, layout.n_labels)
    if layout.n_labels:
        features = features[:, np.equal(layout.n_labels, 0)]
    ordered = np.sort(np.ascontiguousarray(features.T))  # Each quantile is then quick to find.
    low, high = feature_ranges(ordered.T)
    clipped = np.clip(ordered, low[:, None], high[:, None])
    # A feature with k values can tell at most k functions apart.
    spare = [int(np.count_nonzero(values[1:] != values[:-1])) for values in clipped]
    degrees = [min(layout.degree, most) for most in spare]
    terms: SplineTerms | PolynomialTerms
    if layout.kind == "polynomial":
        terms = PolynomialTerms(low, high, _powers(layout, degrees))
    else:
        knots = [
            np.unique(np.quantile(values, np.linspace(0, 1, min(layout.n_knots, most - d) + 2)))
            for values, most, d in zip(clipped, spare, degrees, strict=True)
        ]
        terms = SplineTerms(tuple(knots), tuple(degrees), layout.tensor)
    return Basis(n_of_states, terms, layout.by_state, layout.n_labels)


def place_custom(function: Callable[[Any], Any], labels: Labels, states: States) -> Basis:
    terms = call_custom(function, labels, states)
    center, width = terms.mean(axis=0), np.ptp(terms, axis=0)
    # A column that is constant but for rounding must not be blown up.
    scale = np.where(width > 1e-12 * np.abs(center), width, np.maximum(np.abs(center), 1.0))
    return Basis(0, CustomTerms(function, labels, center, scale), False)


def feature_ranges(features: Floats) -> tuple[Floats, Floats]:
    """Return each feature's range, short of outliers that would squeeze the rest into a point."""
    least, low, high, most = np.quantile(features, [0, *CENTRAL_QUANTILES, 1], axis=0)
    span = np.where(high > low, high - low, np.inf)
    return np.maximum(least, low - span), np.minimum(most, high + span)


def _powers(layout: Layout, degrees: list[int]) -> Any:
    p = layout.n_features
    if layout.tensor:
        rows = [
            np.bincount(factors, minlength=p)
            for total in range(1, layout.degree + 1)
            for factors in combinations_with_replacement(range(p), total)
        ]
    else:
        rows = [d * row for d in range(1, layout.degree + 1) for row in np.eye(p, dtype=np.int64)]
    powers = np.array(rows, dtype=np.int64).reshape(-1, p)
    return powers[(powers <= degrees).all(axis=1)]
