"""The mean of the next value, and the chance that the next state is seen, where some are not.

This is for a fit without a horizon. Next states are taken as missing at random given the state and
the action, or where that would bias the estimate, given the outcome and the past too.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import estimation
from pyopeinf._constants.tables import CENSORING_PSEUDO_COUNT
from pyopeinf._data.log import UNSEEN, States
from pyopeinf._evaluation.missing.dropout import MeanOfWhatFollows, continuations
from pyopeinf._jobs.caching import cached_property
from pyopeinf._kernels import structs
from pyopeinf._learners.linear.system import penalized
from pyopeinf._learners.logit import fit_logit
from pyopeinf._learners.products import sum_squares
from pyopeinf._learners.training_data import TrainingData

UNCENSORED = np.empty((0, 0)), np.empty(0)
"""The last two fields of `Tables`, where every next state is seen."""

Value = Callable[[States], Floats]


class Censoring:
    """A model of the training episodes. Its tables have a column for each of their actions."""

    def __init__(self, data: TrainingData) -> None:
        self._data = data

    def mean(self, value: Value, rows: TrainingData) -> Floats:
        """Return the mean of V(S') after each decision, if it does not terminate."""
        return _of_the_action(self._means(value, rows._points.states), rows)

    def seen_weight(self, rows: TrainingData) -> Floats:
        """Return [the next state is seen] over its chance, by decision."""
        return _is_seen(rows) / _of_the_action(self._chances(rows._points.states), rows)

    def _means(self, value: Value, states: States) -> Floats:
        raise NotImplementedError

    def _chances(self, states: States) -> Floats:
        raise NotImplementedError


def fit_censoring(data: TrainingData) -> Censoring:
    by_state = _ByRegression(data) if data.feature_names else _ByCell(data)
    return by_state if data._problem.seen_weight is None else _ByDecision(data, by_state)


class _ByRegression(Censoring):
    """Each action has a regression and a logit, on the default basis."""

    def __init__(self, data: TrainingData) -> None:
        self._data, self._basis = data, data._default_basis
        self._x, self._seen = x, seen = self._basis(data.states), _is_seen(data)
        self._taken = [(data.actions == a) & ~data.terminal for a in range(data.n_actions)]
        self._weights = np.array([data._balance * (rows & seen) for rows in self._taken], float)
        grams = np.array([sum_squares(x, np.flatnonzero(w), w[w != 0]) for w in self._weights])
        self._gram = penalized(grams, estimation.CENSORING_RIDGE)

    def _means(self, value: Value, states: States) -> Floats:
        following = value(self._data._points.states)[self._data._points.ahead]
        sums = ((self._weights * following) @ self._x).ravel()
        slopes = np.linalg.lstsq(self._gram, sums, rcond=None)[0]
        return self._basis.combine(states, slopes.reshape(len(self._taken), -1))

    def _chances(self, states: States) -> Floats:
        from scipy.special import expit

        return expit(self._basis.combine(states, self._log_odds))

    @cached_property
    def _log_odds(self) -> Floats:
        x, seen, both = self._x, self._seen.astype(np.int64), np.ones((len(self._x), 2), np.bool_)
        logits = [fit_logit(x[rows], seen[rows], both[rows]) for rows in self._taken]
        return np.array([beta[1] - beta[0] for beta in logits])


class _ByCell(Censoring):
    """A cell falls back on its state, and a state on all states."""

    def _means(self, value: Value, states: States) -> Floats:
        data, edges = self._data, self._data._problem.graph.edges
        values, count = (
            value(states),
            self._sums[:, structs.COUNT] * (edges.kind == structs.OBSERVED),
        )
        mean = data._initial.probability @ values
        for total, n in zip(
            *map(self._levels, (count * values[edges.successor], count)), strict=True
        ):
            mean = np.where(n > 0, total / np.where(n > 0, n, 1.0), mean)
        return mean

    def _chances(self, states: States) -> Floats:
        kind, chance = self._data._problem.graph.edges.kind, np.ones(())
        counts, weights = self._sums[:, structs.COUNT], self._sums[:, structs.STEP_WEIGHT]
        onward, seen = kind != structs.TERMINATED, kind == structs.OBSERVED
        parts = (counts * onward, counts * seen, weights * onward, weights * seen)
        for n, n_seen, total, of_seen in zip(*map(self._levels, parts), strict=True):
            n_seen = np.where(total > 0, n * of_seen / np.where(total > 0, total, 1.0), n_seen)
            chance = (n_seen + CENSORING_PSEUDO_COUNT * chance) / (n + CENSORING_PSEUDO_COUNT)
        return chance

    @property
    def _sums(self) -> Floats:
        data = self._data
        return (
            data._counts.balanced
            if data._problem.balances and not data._merged
            else data._counts.edges
        )

    def _levels(self, by_edge: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the sums over all edges, by state, and by cell."""
        by_cell = self._data._problem.cell_totals(by_edge)
        by_state = by_cell.sum(axis=1, keepdims=True)
        return by_state.sum(keepdims=True), by_state, by_state if self._data._merged else by_cell


class _ByDecision(Censoring):
    """The chances come from the outcome and the past too, and so does a correction of the means."""

    def __init__(self, data: TrainingData, by_state: Censoring) -> None:
        self._data, self._by_state = data, by_state
        self._correction = MeanOfWhatFollows.of(continuations(data._problem)[0], data._rows)

    def mean(self, value: Value, rows: TrainingData) -> Floats:
        points, first = self._data._points, partial(self._by_state.mean, value)
        left = value(points.states)[points.ahead] - first(self._data)
        return first(rows) + self._correction.fit(left)(rows._rows)

    def seen_weight(self, rows: TrainingData) -> Floats:
        assert rows._problem.seen_weight is not None
        return rows._problem.seen_weight[rows._rows]


def _of_the_action(table: Floats, rows: TrainingData) -> Floats:
    return table[rows._points.here, rows.actions % table.shape[1]]


def _is_seen(data: TrainingData) -> np.ndarray:
    return data._problem.log.next_state[data._rows] != UNSEEN
