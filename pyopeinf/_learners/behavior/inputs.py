"""The state, the features and the covariates of decisions, as matrices for a model to read."""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import behavior as constants
from pyopeinf._constants import pooled
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log, LoggedStates
from pyopeinf._learners.pooled.terms import (
    column_terms,
    crossed_terms,
    feature_terms,
    kind_of,
    state_terms,
)
from pyopeinf._records.pooled import CURVE, Term

Columns = tuple[int, ...]


class Inputs:
    """Numbers are standardized, and labels are indicators. A blank is the mean, and is marked."""

    def __init__(self, log: Log, labels: Labels) -> None:
        self._terms: list[tuple[Term, int]] = [
            (term, -1) for term in (*state_terms(log, labels), *feature_terms(log, labels))
        ]
        for j, name in enumerate(labels.covariate_columns):
            is_label, ordered = kind_of(labels, name)
            if ordered or len(labels.coded_levels(name)) <= pooled.MOST_LABELS:
                terms = column_terms(name, log.covariates[:, j], is_label, ordered)
                self._terms += [(term, j) for term in terms]
        if self.width > constants.MOST_INPUTS:
            self._terms = [(term, j) for term, j in self._terms if term.kind != CURVE]
        room = pooled.MOST_COEFFICIENTS - self.width
        self._terms += [(term, -1) for term in crossed_terms(log, labels, room)]
        is_plain = [term.kind != CURVE and term.column is not None for term, _ in self._terms]
        widths = [len(term.center) for term, _ in self._terms]
        self.plain = 1 + np.flatnonzero(np.repeat(is_plain, widths))
        """These entries are the columns themselves. The rest serve an additive model."""

    @property
    def width(self) -> int:
        return sum(len(term.center) for term, _ in self._terms)

    def __call__(self, states: LoggedStates) -> Floats:
        """Return a constant, and then all terms."""
        parts = [term(_values(states, term, covariate)) for term, covariate in self._terms]
        return np.hstack([np.ones((len(states), 1)), *parts])


def _values(states: LoggedStates, term: Term, covariate: int) -> Floats:
    if term.by_state is not None:
        return term.by_state[states.codes]
    return states.features[:, term.feature] if covariate < 0 else states.covariates[:, covariate]


def outstanding_products(x: Floats, residuals: Floats) -> list[Columns]:
    """Return the few pairs and triples of centered columns whose product follows the residuals."""
    x = x[:, : constants.MOST_SCREENED_COLUMNS]
    width, found = x.shape[1], []
    firsts: list[Columns] = [(k,) for k in range(width - 2) if width <= constants.MOST_IN_TRIPLES]
    for first in [(), *firsts]:
        start = first[0] + 1 if first else 0
        later, left = x[:, start:], residuals * x[:, first].prod(axis=1)
        variance = (later.T * left) ** 2 @ later**2
        z = np.abs((later.T * left) @ later) / np.sqrt(np.where(variance > 0, variance, 1.0))
        for i, j in np.argwhere(np.triu(z, 1) > constants.PRODUCT_Z).tolist():
            found.append((-z[i, j], (*first, start + i, start + j)))
    return [columns for _, columns in sorted(found)[: constants.SCREENED_PRODUCTS]]


def with_products(x: Floats, products: list[Columns]) -> Floats:
    """Add each product, and for a pair its sum and difference too."""
    pairs = [columns for columns in products if len(columns) == 2]
    oblique = [x[:, i] + sign * x[:, j] for i, j in pairs for sign in (1, -1)]
    return np.column_stack([x, *(x[:, columns].prod(axis=1) for columns in products), *oblique])
