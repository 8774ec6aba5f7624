"""The terms at every logged decision, which are chosen once and shared by all fits."""

import weakref
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import cast

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import pooled
from pyopeinf._data.log import LoggedStates
from pyopeinf._learners.pooled.interactions import Layout, Screened
from pyopeinf._learners.pooled.logged_matrix import LoggedMatrix
from pyopeinf._learners.pooled.own_past import own_past
from pyopeinf._learners.pooled.terms import (
    column_terms,
    crossed_terms,
    feature_terms,
    kind_of,
    sampled,
    state_terms,
)
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.pooled import CURVE, PooledTerms, Term, expand

_MOST_STORED = 30_000_000  # entries; those of a larger log are worked out whenever they are needed
_PIECE = 4_096  # rows that are expanded at once


@dataclass(frozen=True, eq=False)
class Control:
    """A term of a covariate or of the own past, with that column's values."""

    term: Term
    before: Floats  # each decision
    after: Floats


class Design:
    """Its columns are a constant, the terms that a rule may read, covariates, and the own past."""

    def __init__(self, problem: Problem) -> None:
        log, labels = problem.log, problem.labels
        # The log keeps this design. A cycle would keep both until the garbage collector ran.
        self._log, self._labels, self._linked = weakref.proxy(log), labels, problem.linked
        self.left_out = [
            name
            for name in labels.covariate_columns
            if len(labels.coded_levels(name)) > pooled.MOST_LABELS
            and not labels.type_of(name).ordered
        ]
        self._controls: list[Control] = []
        self._n_of_covariates = 0
        if problem.windows is not None:
            for name, before, after in zip(
                labels.covariate_columns, log.covariates.T, log.next_covariates.T, strict=True
            ):
                if name not in self.left_out:
                    self._add_control(name, before, after, *kind_of(labels, name))
            if fitted := log.fitted:
                means = fitted.level, fitted.next_level
                self._add_control("fitted reward", *means, is_label=False, ordered=True)
            self._n_of_covariates = len(self._controls)
            for name, (before, after) in own_past(log, not _is_for_ratios(problem)).items():
                self._add_control(name, before, after, is_label=False, ordered=True)
        of_states, of_features = state_terms(log, labels), feature_terms(log, labels)
        terms = [*of_states, *of_features]
        self.n_coefficients = 1 + _width([*terms, *(one.term for one in self._controls)])
        by_effects = pooled.MOST_EFFECT_COEFFICIENTS // max(log.n_actions - 1, 1) - _width(terms)
        room = min(pooled.MOST_COEFFICIENTS - self.n_coefficients, by_effects)
        self.fits = room >= 0
        every = [*terms, *(one.term for one in self._controls)]
        self.widest = max(every, key=lambda one: len(one.center)).column if every else None
        self.terms = PooledTerms(
            (*of_states, *crossed_terms(log, labels, room)), tuple(of_features), log.n_states
        )
        self._of_rule = [*self.terms.of_states, *of_features]

    def _add_control(
        self, name: str, before: Floats, after: Floats, is_label: bool, ordered: bool
    ) -> None:
        self._controls += [
            Control(one, before, after) for one in column_terms(name, before, is_label, ordered)
        ]

    def at(self, data: TrainingData) -> LoggedMatrix:
        """Return the matrix at the points of these decisions, and leave it there for functions."""
        states, rows = cast(LoggedStates, data._decision_points.states), data._rows
        if self.terms not in (known := states.known):
            ends = len(self._linked) + self._ends.searchsorted(rows[~self._linked[rows]])
            places = np.concatenate([rows, ends])
            known[self.terms] = LoggedMatrix(states.codes, self.terms.table, places, self)
        return known[self.terms]

    def dense_at(self, places: Ints, wanted: Bools | None = None) -> Floats:
        """Return the entries that are not of the discrete state, perhaps of the wanted terms only.

        A place is a row of the log, or past those, the state after a row that none follows.
        """
        if self._stored is None:
            return self._expand(places, wanted)
        dense = self._stored.take(places, axis=0)
        return dense if wanted is None else dense[:, wanted[self.term[self.terms.table.shape[1] :]]]

    @cached_property
    def _ends(self) -> Ints:
        return np.flatnonzero(~self._linked)

    @cached_property
    def _stored(self) -> Floats | None:
        n, width = len(self._linked) + len(self._ends), len(self.term) - self.terms.table.shape[1]
        if n * width > _MOST_STORED:
            return None
        matrix = np.empty((n, width))
        for first in range(0, n, _PIECE):
            matrix[first : first + _PIECE] = self._expand(np.arange(first, min(first + _PIECE, n)))
        return matrix

    def _expand(self, places: Ints, wanted: Bools | None = None) -> Floats:
        log, is_end = self._log, np.flatnonzero(places >= len(self._linked))
        rows = places.copy()
        ends = rows[is_end] = self._ends[places[is_end] - len(self._linked)]

        def values(before: Floats, after: Floats) -> Floats:
            found = before.take(rows, axis=0) if before.flags.c_contiguous else before[rows]
            found[is_end] = after[ends]
            return found

        features = np.ascontiguousarray(values(log.features, log.next_features).T)
        n_terms = len(self.terms.of_features) + len(self._controls)
        is_wanted = (
            np.ones(n_terms, np.bool_) if wanted is None else wanted[len(wanted) - n_terms :]
        )
        of_features = compress(self.terms.of_features, is_wanted)
        controls = compress(self._controls, is_wanted[len(self.terms.of_features) :])
        columns = [(one, features[one.feature]) for one in of_features]
        columns += [(one.term, values(one.before, one.after)) for one in controls]
        return expand(columns, len(rows))

    @cached_property
    def term(self) -> Ints:
        """The term of each entry. Term 0 is the constant."""
        widths = [
            len(one.center) for one in (*self._of_rule, *(one.term for one in self._controls))
        ]
        return np.repeat(np.arange(1 + len(widths)), [1, *widths])

    @cached_property
    def not_of_past(self) -> Bools:
        """Which terms are not of the own past."""
        return np.arange(self.term[-1] + 1) <= len(self._of_rule) + self._n_of_covariates

    @cached_property
    def in_effects(self) -> Bools:
        """Which of a rule's terms can matter. Where there is a choice, availability is constant."""
        gate = self._labels.available_column
        return np.array([True, *(gate is None or one.column != gate for one in self._of_rule)])

    @cached_property
    def layout(self) -> Layout:
        names = [*self._labels.state_columns, *self._labels.feature_columns]
        column, screened = [-1], [False]
        for one in self._of_rule:
            is_read = one.column is not None and one.column != self._labels.available_column
            column += [names.index(one.column) if is_read else -1] * len(one.center)
            screened += [is_read and one.kind != CURVE] * len(one.center)
        return Layout(np.array(column), np.flatnonzero(screened))

    def screened(self, rows: Ints) -> Screened:
        """Return the screened entries at these rows of the log."""
        if len(self._linked) <= pooled.MOST_SEARCHED_ROWS:
            return self._screened_sample.rows(rows)
        return Screened.of(self._lines(rows), self._screened_sample.cuts)

    @cached_property
    def _screened_sample(self) -> Screened:
        return Screened.of(self._lines(sampled(len(self._linked), pooled.MOST_SEARCHED_ROWS)))

    def _lines(self, rows: Ints) -> Floats:
        x = LoggedMatrix(self._log.state[rows], self.terms.table, rows, self)
        return x.times(np.eye(len(self.term))[self.layout.screened])


def design_of(problem: Problem) -> Design:
    return problem.log.kept(_key(problem), lambda: Design(problem))


def shared_design(problem: Problem) -> dict[str, Design]:
    """Return a cache with which a copy of this log, with other rewards, keeps its terms."""
    return {_key(problem): design_of(problem)} if problem.by_decision else {}


def _key(problem: Problem) -> str:
    kind = problem.windows is not None, problem.log.fitted is not None, _is_for_ratios(problem)
    return f"pooled design {kind}"


def _is_for_ratios(problem: Problem) -> bool:
    """Earlier outcomes would add alike to every action's mean, which suits a ratio poorly."""
    return problem.options.get("link") == "log"


def _width(terms: list[Term]) -> int:
    return sum(len(one.center) for one in terms)
