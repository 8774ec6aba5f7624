"""The score's next value for continuous states, where some next states are unseen.

They are taken as missing at random given the state and action. V(S') becomes
m + [seen] / p * (V(S') - m), where m is its regression on the state and p the chance that S' is
seen (Robins, Rotnitzky and Zhao 1994). `_kernels.scores` does the same for discrete states.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import UNSEEN, States
from pyopeinf._learners.linear.system import penalized
from pyopeinf._learners.logit import fit_logit
from pyopeinf._learners.training_data import TrainingData

_RIDGE = 1.0


class FollowUp:
    """m and p for each action, on the default basis of the training episodes."""

    def __init__(self, data: TrainingData) -> None:
        self._data, self._basis = data, data._default_basis
        self._x, self._seen = x, seen = self._basis(data.states), _is_seen(data)
        self._taken = [(data.actions == a) & ~data.terminal for a in range(data.n_actions)]
        self._weighted = [(x.T * (data._balance * (rows & seen))) for rows in self._taken]
        self._gram = penalized(np.array([weighted @ x for weighted in self._weighted]), _RIDGE)

    def mean(self, value: Callable[[States], Floats], rows: TrainingData) -> Floats:
        """m for these rows."""
        following = value(self._data.next_states)
        sums = np.concatenate([weighted @ following for weighted in self._weighted])
        slopes = np.linalg.lstsq(self._gram, sums, rcond=None)[0]
        return self._at(slopes.reshape(len(self._taken), -1), rows)

    def completed(
        self, value: Callable[[States], Floats], rows: TrainingData, ahead: Floats
    ) -> Floats:
        """`ahead` is V(S') for these rows, and arbitrary where that is unseen."""
        from scipy.special import expit

        mean, chance = self.mean(value, rows), expit(self._at(self._log_odds, rows))
        return mean + np.where(_is_seen(rows), (ahead - mean) / chance, 0.0)

    @cached_property
    def _log_odds(self) -> Floats:
        x, seen, both = self._x, self._seen.astype(np.int64), np.ones((len(self._x), 2), np.bool_)
        logits = [fit_logit(x[rows], seen[rows], both[rows]) for rows in self._taken]
        return np.array([beta[1] - beta[0] for beta in logits])

    def _at(self, slopes: Floats, rows: TrainingData) -> Floats:
        return np.einsum("nd,nd->n", self._basis(rows.states), slopes[rows.actions % len(slopes)])


def _is_seen(data: TrainingData) -> np.ndarray:
    return data._problem.log.next_state[data._rows] != UNSEEN
