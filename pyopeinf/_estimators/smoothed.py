"""The cross-fitted value of the softmax policy."""

import math
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.episodes import Episodes
from pyopeinf._estimators.cross_fit import CrossFitted
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._options import check_number
from pyopeinf._results.results import Results


class SmoothedValue(CrossFitted):
    """The value of the softmax of the optimal Q-function, by cross-fitting.

    The softmax policy is steadier than the greedy one where actions nearly tie, and a little
    worse than the optimum. Its score uses its own Q-function and ratio.

    Parameters
    ----------
    data, gamma, learner, weighting, start, n_repeats, preset, n_folds
        As for `GreedyValue`.
    beta : float, optional
        The inverse temperature, per unit of reward. By default ``log(n) ** 2`` for n training
        episodes, divided by the range of their rewards. The presets do not divide.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.unique().sample(200, 30)  # Simulated, with clear best actions.
    >>> probabilities = ope.SmoothedValue(data, gamma=0.7).fit().policy
    """

    _target = "smoothed"

    def __init__(
        self,
        data: Episodes,
        gamma: float,
        beta: float | None = None,
        *,
        learner: Learner | None = None,
        weighting: str | None = None,
        start: Any = None,
        n_repeats: int | None = None,
        preset: str | None = None,
        n_folds: int | None = None,
    ) -> None:
        shared = {"learner": learner, "weighting": weighting, "start": start, "preset": preset}
        super().__init__(data, gamma, n_repeats=n_repeats, n_folds=n_folds, **shared)
        self._beta = None if beta is None else check_number("beta", beta, low=0)

    def fit(
        self, seed: int = 0, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> Results:
        """Estimate the value, the behavior's value, and the improvement. See `NSAVE.fit`."""
        audit = self._audit()
        repeats = self._cross_fit(seed, n_jobs, progress)
        options = self._fold_options | {"beta": self._beta_for(self._problem.log.reward)}
        return self._results(repeats, seed, progress, options, audit)

    def _beta_for(self, rewards: Floats) -> float:
        """From the training rewards alone, so that no episode shapes the policy that scores it."""
        if self._beta is not None:
            return self._beta
        n_folds = self._recipe.n_folds
        n_training = self._data.n_episodes * (n_folds - 1) // n_folds
        spread = 1.0 if self._recipe.paper_formulas else float(np.ptp(rewards))
        return math.log(n_training) ** 2 / (spread or abs(float(rewards[0])) or 1.0)

    def _final_policy(self, training: Training) -> FittedPolicy:
        return training.evaluate(training.learn_policy(self._beta_for(training.data.rewards)))
