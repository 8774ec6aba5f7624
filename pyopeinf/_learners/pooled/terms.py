"""From the user's columns to terms. No outcome places them, so they are built once for a log."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import pooled
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._data.values import is_number
from pyopeinf._learners.basis_layout import feature_ranges
from pyopeinf._records.pooled import BLANK, CURVE, INDICATORS, LINE, Term


def state_terms(log: Log, labels: Labels, most_labels: float = np.inf) -> list[Term]:
    """A column of more unordered labels than that has no terms."""
    terms: list[Term] = []
    for name in labels.state_columns:
        by_state, is_label, ordered = _state_column(labels, name)
        if ordered or by_state.max() < most_labels:
            terms += column_terms(name, by_state[log.state], is_label, ordered, by_state=by_state)
    return terms


def feature_terms(log: Log, labels: Labels) -> list[Term]:
    return [
        term
        for j, name in enumerate(labels.feature_columns)
        for term in column_terms(name, log.features[:, j], *kind_of(labels, name), feature=j)
    ]


def crossed_terms(log: Log, labels: Labels, room: int) -> list[Term]:
    """Return the indicators of the crossed state if they fit, so that a table is a special case."""
    if len(labels.state_columns) < 2 or log.n_states > room:
        return []
    codes = np.arange(float(log.n_states))
    return [*column_terms(None, codes[log.state], True, False, by_state=codes)]


def kind_of(labels: Labels, name: Any) -> tuple[bool, bool]:
    """Return whether a feature or a covariate codes labels, and whether it is ordered."""
    is_label = bool(labels.coded_levels(name))
    return is_label, not is_label or labels.type_of(name).ordered


def column_terms(
    name: Any, values: Floats, is_label: bool, ordered: bool, **where: Any
) -> Iterator[Term]:
    """Yield a line if the values are ordered, and a curve or indicators. A constant has none."""
    ranked = np.sort(values)  # Blanks come last.
    seen = ranked[: ranked.searchsorted(np.nan)]
    distinct, share = seen[seen != np.append(np.nan, seen[:-1])], 1 - len(seen) / len(values)
    if len(seen) > pooled.MOST_PLACING_ROWS and len(distinct) > pooled.MOST_LABELS:
        seen = seen[np.linspace(0, len(seen) - 1, pooled.MOST_PLACING_ROWS).astype(np.int64)]
    if 0 < share < 1:
        yield Term(
            name, BLANK, np.empty(0), np.array([share]), (share * (1 - share)) ** 0.5, **where
        )
    if len(distinct) < 2:
        return
    if ordered or len(distinct) == 2:
        ends = np.ravel(feature_ranges(seen[:, None]))
        unit = (np.clip(seen, *ends) - ends[0]) / (ends[1] - ends[0])  # or squares could overflow
        center, spread = ends[0] + unit.mean() * np.diff(ends), unit.std() * (ends[1] - ends[0])
        yield Term(name, LINE, ends, center, float(spread), **where)
    if len(distinct) == 2:
        return
    kind, points = INDICATORS, distinct
    if len(distinct) > pooled.MOST_INDICATED and (ordered or not is_label):
        kind, points = CURVE, _knots(seen, distinct)
    center = Term(name, kind, points, np.zeros(len(points)), 1.0)(
        seen[:: -(-len(seen) // pooled.MOST_PLACING_ROWS)]
    ).mean(axis=0)
    yield Term(name, kind, points, center, 1.0, **where)


def sampled(n: int, most: int) -> Ints:
    """Return at most so many of n rows, in order. Every k-th could fall on the same few days."""
    if n <= most:
        return np.arange(n)
    return ((np.arange(most) + np.random.default_rng(0).random(most)) * (n / most)).astype(np.int64)


def _knots(values: Floats, distinct: Floats) -> Floats:
    """Place them at quantiles: of the distinct values where many are equal, as zeros are."""
    levels = np.linspace(0.025, 0.975, pooled.HAT_KNOTS)
    knots = np.quantile(values, levels)
    return knots if (np.diff(knots) > 0).all() else np.quantile(distinct, levels)


def _state_column(labels: Labels, name: Any) -> tuple[Floats, bool, bool]:
    """Return its number in each discrete state, if that codes a label, and if it is ordered."""
    values, declared = labels.state_values(name), labels.type_of(name)
    if not declared.ordered and all(map(is_number, values)):
        return np.array(values, np.float64), False, True
    ordered = labels.ordered_values(name)
    rank = {value: float(k) for k, value in enumerate(ordered or dict.fromkeys(values))}
    return np.array([rank[value] for value in values]), True, bool(ordered)
