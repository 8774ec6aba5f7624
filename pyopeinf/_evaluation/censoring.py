"""The mean of the next value, and the chance that the next state is seen, where some are not.

Next states are taken as missing at random, given the state and the action.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Floats, sum_by
from pyopeinf._constants import estimation
from pyopeinf._constants.tables import CENSORING_PSEUDO_COUNT
from pyopeinf._data.log import UNSEEN, States
from pyopeinf._kernels import structs
from pyopeinf._learners.linear.system import penalized
from pyopeinf._learners.logit import fit_logit
from pyopeinf._learners.training_data import TrainingData

UNCENSORED = np.empty((0, 0, 0)), np.empty(0)
"""The last two fields of `Tables`, where every next state is seen."""

Value = Callable[[States], Floats]


class Censoring:
    """A model of the training episodes. Its tables have a column for each of their actions."""

    def __init__(self, data: TrainingData) -> None:
        self._data = data

    def mean(self, value: Value, states: States) -> Floats:
        """Return the mean of V(S') after each state and action that does not terminate."""
        raise NotImplementedError

    def chance(self, states: States) -> Floats:
        raise NotImplementedError

    def seen_weight(self, rows: TrainingData) -> Floats:
        """Return [the next state is seen] over its chance, by decision."""
        chance = self.chance(rows._points.states)
        return _is_seen(rows) / chance[rows._points.here, rows.actions % chance.shape[1]]


def fit_censoring(data: TrainingData) -> Censoring:
    if data.feature_names:
        return _ByRegression(data)
    return _ByCell(data) if data._problem.windows is None else _ByCellAtHorizon(data)


class _ByRegression(Censoring):
    """Each action has a regression and a logit, on the default basis."""

    def __init__(self, data: TrainingData) -> None:
        self._data, self._basis = data, data._default_basis
        self._x, self._seen = x, seen = self._basis(data.states), _is_seen(data)
        self._taken = [(data.actions == a) & ~data.terminal for a in range(data.n_actions)]
        self._weighted = [(x.T * (data._balance * (rows & seen))) for rows in self._taken]
        grams = np.array([weighted @ x for weighted in self._weighted])
        self._gram = penalized(grams, estimation.CENSORING_RIDGE)

    def mean(self, value: Value, states: States) -> Floats:
        following = value(self._data._points.states)[self._data._points.ahead]
        sums = np.concatenate([weighted @ following for weighted in self._weighted])
        slopes = np.linalg.lstsq(self._gram, sums, rcond=None)[0]
        return self._basis.combine(states, slopes.reshape(len(self._taken), -1))

    def chance(self, states: States) -> Floats:
        from scipy.special import expit

        return expit(self._basis.combine(states, self._log_odds))

    @cached_property
    def _log_odds(self) -> Floats:
        x, seen, both = self._x, self._seen.astype(np.int64), np.ones((len(self._x), 2), np.bool_)
        logits = [fit_logit(x[rows], seen[rows], both[rows]) for rows in self._taken]
        return np.array([beta[1] - beta[0] for beta in logits])


class _ByCell(Censoring):
    """A cell falls back on its state, and a state on all states."""

    def mean(self, value: Value, states: States) -> Floats:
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

    def chance(self, states: States) -> Floats:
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


class _ByCellAtHorizon(Censoring):
    """A cell that shows no next state stays where it is."""

    def mean(self, value: Value, states: States) -> Floats:
        data, shape = self._data, self._data._problem.log.available.shape
        points, seen = data._points, _is_seen(data) & ~data.terminal
        cell = data.states.codes.astype(np.int64) * shape[1] + data.actions
        total, counts = (
            sum_by(cell, one * seen, shape[0] * shape[1]).reshape(shape)[states.codes]
            for one in (value(points.states)[points.ahead], 1.0)
        )
        return np.where(counts > 0, total / np.maximum(counts, 1), value(states)[:, None])


def _is_seen(data: TrainingData) -> np.ndarray:
    return data._problem.log.next_state[data._rows] != UNSEEN
