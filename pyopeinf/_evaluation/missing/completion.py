"""The fitted means that complete a policy's windows where episodes stop.

They are fitted backwards, to the scores of the training windows themselves. So they can be right
where the policy's Q-function is not.
"""

from collections.abc import Callable

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._evaluation.missing.dropout import Mean, MeanOfWhatFollows, continuations
from pyopeinf._jobs.caching import cached_property
from pyopeinf._kernels.terms import Tables
from pyopeinf._learners.training_data import TrainingData

Residuals = Callable[[Tables, TrainingData, int], Floats]
"""It gives each decision's odds and its residual, so many steps into a window."""


class Completion:
    def __init__(self, data: TrainingData) -> None:
        assert data._problem.windows is not None
        self._data, self._windows = data, data._problem.windows
        self._parts = continuations(data._problem)

    def fill(
        self, tables: Tables, rows: TrainingData, of_training: Tables, residuals: Residuals
    ) -> None:
        """Write a policy's completions into its tables at these rows, given those in training."""
        data, windows = self._data, self._windows
        link, later = windows.censoring_weights[1][data._rows], np.zeros(len(data._rows))
        for h in reversed(range(windows.horizon)):
            if h < windows.horizon - 1:
                means = self._means(of_training, h, later)
                tables.completion[h] = self._completion(tables, rows, h, *means)
                if h and tables is not of_training:
                    of_training.completion[h] = self._completion(of_training, data, h, *means)
            if h:
                odds, residual = residuals(of_training, data, h)
                later = np.roll(odds * (residual + windows.gamma * link * later), -1)

    def _means(self, tables: Tables, h: int, later: Floats) -> tuple[Mean, Mean]:
        """Fit the mean of all that follows a decision, and of what follows its next state."""
        data, (to_state, to_decision) = self._data, self._regressions[h]
        of_later = to_decision.fit(later)
        mean = of_later(data._rows)
        following = tables.next_value[h, data._points.ahead] + mean
        following += self._weights(data)[1] * (later - mean)
        return to_state.fit(following - self._guess(tables, data, h)), of_later

    def _completion(
        self, tables: Tables, rows: TrainingData, h: int, of_all: Mean, of_later: Mean
    ) -> Floats:
        seen, linked = self._weights(rows)
        of_next_state = self._guess(tables, rows, h) + of_all(rows._rows)
        return (1 - seen) * of_next_state + seen * (1 - linked) * of_later(rows._rows)

    def _guess(self, tables: Tables, rows: TrainingData, h: int) -> Floats:
        """Return what the Q-function expects to follow: all of it, less the reward."""
        place = rows._points.here, rows.actions % tables.q.shape[2]
        return (tables.q[h][place] - tables.q[-1][place]) / self._windows.gamma

    def _weights(self, rows: TrainingData) -> list[Floats]:
        return [
            np.ones(len(rows._rows)) if one is None else one.weight[rows._rows]
            for one in self._parts
        ]

    @cached_property
    def _regressions(self) -> list[list[MeanOfWhatFollows]]:
        """Each step has its own, among the decisions at which a window can have come so far."""
        rows, last_start = self._data._rows, self._windows.last_start
        step = self._windows.step[rows]
        return [
            [
                MeanOfWhatFollows.of(one, rows, (h <= step) & (step <= last_start + h))
                for one in self._parts
            ]
            for h in range(self._windows.horizon - 1)
        ]
