"""What may explain that an outcome is missing, or that an episode stops, as a matrix of terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import missing, pooled
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._learners.pooled.regression import action_contrasts
from pyopeinf._learners.pooled.terms import column_terms, kind_of, state_terms
from pyopeinf._records.pooled import CURVE, Matrix, MatrixLike, PooledTerms, Term


class Column(NamedTuple):
    term: Term
    values: Floats  # at every decision


@dataclass(frozen=True, eq=False)
class Predictors:
    """The terms of the discrete state, then those of other columns. The action multiplies both."""

    codes: Ints
    of_states: PooledTerms
    columns: tuple[Column, ...]
    action: Ints  # or one more than the last, where there was no choice
    factors: Floats  # as in the pooled regression
    groups: tuple[Ints, ...]
    """These code the states, the cells and the times, each of which may have its own intercept."""

    def at(self, rows: Ints) -> Matrix:
        is_small = len(self.codes) <= missing.MOST_ROWS
        dense = self._dense.take(rows, axis=0) if is_small else self._expand(rows)
        return Matrix(self.codes[rows], self.of_states.table, dense)

    def adding(self, columns: Sequence[Column], *groups: Ints) -> "Predictors":
        """The new columns come first, since the last may not be multiplied by the action."""
        return replace(self, columns=(*columns, *self.columns), groups=(*self.groups, *groups))

    def with_products(self, x: MatrixLike, residuals: Floats) -> "Predictors":
        """Add the few products of two lines or indicators that the residuals clearly follow."""
        terms = [None, *self.of_states.of_states, *(one.term for one in self.columns)]
        screened = np.flatnonzero([one is not None and one.kind != CURVE for one in terms])
        entries = np.flatnonzero(np.isin(self.term, screened))
        lines = np.transpose([x.entry(j) for j in entries.tolist()]).reshape(len(residuals), -1)
        weighted = lines * residuals[:, None]
        z = np.triu(np.abs(weighted.T @ lines) / np.sqrt((weighted**2).T @ lines**2 + 1e-300), 1)
        largest = np.argsort(-z, axis=None, kind="stable")[: pooled.MOST_PRODUCTS]
        pairs = np.unravel_index(largest[z.flat[largest] > pooled.PRODUCT_Z], z.shape)
        found = [self._entry(j) * self._entry(k) for j, k in zip(*entries[[*pairs]], strict=True)]
        return self.adding([c for one in found for c in numeric("product", one)]) if found else self

    def _entry(self, j: int) -> Floats:
        n_of_states, term = len(self.of_states.of_states), self.term[j]
        if term <= n_of_states:
            return self.of_states.table[self.codes, j]
        column = self.columns[term - n_of_states - 1]
        return column.term(column.values)[:, j - self.term.searchsorted(term)]

    @cached_property
    def term(self) -> Ints:
        """The term of each entry. Term 0 is the constant."""
        terms = (*self.of_states.of_states, *(one.term for one in self.columns))
        return np.repeat(np.arange(1 + len(terms)), [1, *(len(one.center) for one in terms)])

    @cached_property
    def effect_term(self) -> Ints:
        """The same for the entries that are multiplied by the action."""
        most = missing.MOST_EFFECT_COEFFICIENTS // max(self.factors.shape[1], 1)
        return (
            self.term[self.term < max(self.term[most], 1)] if most < len(self.term) else self.term
        )

    @cached_property
    def _dense(self) -> Floats:
        return self._expand(slice(None))

    def _expand(self, rows: Ints | slice) -> Floats:
        parts = (one.term(one.values[rows]) for one in self.columns)
        return np.hstack([np.empty((len(self.codes[rows]), 0)), *parts])


def before_the_outcome(log: Log, labels: Labels) -> Predictors:
    """Return the state, the covariates, the episode's own past and the action."""

    def build() -> Predictors:
        columns = [*numeric("terminal", log.next_state == TERMINAL), *_own_past(log)]
        if log.main_outcome is not None:
            columns += _earlier_outcomes(log, log.main_outcome)
        columns += _named(labels, labels.feature_columns, log.features)
        columns += _named(labels, labels.covariate_columns, log.covariates)
        has_choice = log.has_choice[log.state]
        counts = np.bincount(log.action[has_choice], minlength=log.n_actions)
        cell = log.state.astype(np.int64) * log.n_actions + log.action
        return Predictors(
            log.state,
            PooledTerms(tuple(state_terms(log, labels, pooled.MOST_LABELS)), (), log.n_states),
            tuple(columns),
            np.where(has_choice, log.action, log.n_actions),
            action_contrasts(counts / max(counts.sum(), 1)),
            (log.state, cell, np.unique(log.steps(), return_inverse=True)[1]),
        )

    return log.kept("predictors of missingness", build)


def after_the_outcome(log: Log, labels: Labels) -> Predictors:
    """Return the same with the decision's own outcome, and whether it was missed."""
    before = before_the_outcome(log, labels)
    outcomes = [one for one in (log.outcomes, log.main_outcome) if one is not None]
    return log.kept(
        "predictors of dropout",
        lambda: before.adding([column for one in outcomes for column in numeric("outcome", one)]),
    )


def at_the_next_state(log: Log, labels: Labels) -> Predictors:
    """Return the same with the next state too."""
    after, ahead = after_the_outcome(log, labels), np.maximum(log.next_state, 0)
    terms = after.of_states.of_states
    columns = [Column(one, one.by_state[ahead]) for one in terms if one.by_state is not None]
    return after.adding(
        [*columns, *_named(labels, labels.feature_columns, log.next_features)], ahead
    )


def numeric(name: str, values: np.ndarray) -> list[Column]:
    values = values.astype(np.float64)
    return [Column(one, values) for one in column_terms(name, values, False, True)]


def _named(labels: Labels, names: tuple[str, ...], matrix: Floats) -> Iterator[Column]:
    for name, values in zip(names, matrix.T, strict=True):
        is_label, ordered = kind_of(labels, name)
        if ordered or len(labels.coded_levels(name)) <= pooled.MOST_LABELS:
            yield from (
                Column(one, values) for one in column_terms(name, values, is_label, ordered)
            )


def _own_past(log: Log) -> Iterator[Column]:
    yield from numeric("time", log.steps())
    yield from _earlier_outcomes(log, log.outcomes)
    if log.n_actions > pooled.MOST_INDICATED:
        return
    n_earlier = _so_far(log, np.ones(log.n_transitions))
    previous = np.where(n_earlier > 0, np.roll(log.action, 1), np.nan)
    yield from (Column(one, previous) for one in column_terms("action", previous, True, False))
    for a in range(log.n_actions == 2, log.n_actions):  # Of two, one share gives the other.
        excess = _so_far(log, (log.action == a) - np.mean(log.action == a))
        yield from numeric(
            "share of an action", excess / (n_earlier + pooled.OWN_PAST_PSEUDO_COUNT)
        )[:1]


def _earlier_outcomes(log: Log, outcomes: Floats) -> Iterator[Column]:
    """Unlike a control, these may overlap with the outcome: they only predict what was not seen."""
    step, seen = log.steps(), ~np.isnan(outcomes)
    outcome, n_seen = np.where(seen, outcomes - np.nanmean(outcomes), 0.0), _so_far(log, seen)
    outcome /= np.abs(outcome).max() or 1.0  # or sums could overflow
    last = np.append(-1, np.maximum.accumulate(np.where(seen, np.arange(len(seen)), -1))[:-1])
    n_missed = np.where(n_seen > 0, step - step[last] - 1, step)
    last_outcome = np.where(n_seen > 0, outcome[last], np.nan)
    yield from numeric("last outcome seen", last_outcome)
    mean = _so_far(log, outcome) / (n_seen + pooled.OWN_PAST_PSEUDO_COUNT)
    yield from numeric("mean of earlier outcomes", mean)
    if n_missed.any():
        yield from numeric("last outcome", np.where(n_missed, np.nan, last_outcome))
        yield from numeric("missed in a row", np.minimum(n_missed, missing.LONGEST_STREAK))
        excess = step * (n_seen.sum() / step.sum()) - n_seen
        yield from numeric("share missed", excess / (step + pooled.OWN_PAST_PSEUDO_COUNT))


def _so_far(log: Log, values: np.ndarray) -> Floats:
    """Sum the values of each decision's earlier ones, in its episode."""
    totals = np.append(0.0, np.cumsum(values))
    return totals[:-1] - totals[log.offsets[:-1]].repeat(log.lengths())
