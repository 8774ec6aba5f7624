"""The cross-fitted value of the softmax policy."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from pyopeinf._arrays import Ints
from pyopeinf._diagnostics.audit import Audit
from pyopeinf._estimators.base import Scored
from pyopeinf._estimators.cross_fitted import CrossFitted
from pyopeinf._estimators.options import Gamma, Option, with_options
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.training import Training
from pyopeinf._learners.like_steps import means_by_kind
from pyopeinf._options import check_number
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.study import Target
from pyopeinf._results.results import Results


@with_options
@dataclass(eq=False, repr=False)
class SmoothedValue(CrossFitted[Results]):
    """The value of the softmax of the optimal Q-function, by cross-fitting.

    The softmax policy is steadier than the greedy one where actions nearly tie, and a little
    worse than the optimum. Its score uses its own Q-function and ratio.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809, section 6.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.unique().sample(200, 30)  # Simulated, with clear best actions.
    >>> probabilities = ope.SmoothedValue(data, gamma=0.7).fit().policy
    """

    gamma: Gamma = None
    beta: Annotated[
        float | None, Option(partial(check_number, low=0), label="Inverse temperature")
    ] = None
    """The inverse temperature, per unit of reward. By default the square of log(n) for n training
    episodes, divided by the range of their rewards. The presets do not divide."""

    _target = Target(
        "the value of the softmax policy",
        "the softmax policies that were learned, each evaluated on a held-out fold",
        learned=True,
        holds_with_ties=False,
    )

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        scored = super()._score(repeater, audit)
        scored.options["beta"] = self._beta(slice(None))
        return scored

    def _policy(self, training: Training) -> StateFunction:
        return training.learn_policy(self._beta(training.data._rows))

    def _beta(self, rows: Ints | slice) -> float:
        """Use the training rewards alone, so that no episode shapes the policy that scores it."""
        beta, n_folds = self._options.beta, self._options.n_folds
        if beta is not None:
            return beta
        n_training = self.data.n_episodes * (n_folds - 1) // n_folds
        rewards, kinds = self._problem.log.reward[rows], self._problem.scale.kinds
        left = rewards if kinds is None else rewards - means_by_kind(rewards, kinds[rows])
        spread = 1.0 if self._choices.unit_rewards else float(np.ptp(left))
        return math.log(n_training) ** 2 / (spread or abs(float(rewards[0])) or 1.0)
