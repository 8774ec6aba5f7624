"""The bias that a learner leaves, as measured by the ratio of a richer one.

A score's bias is the sum, over transitions, of the true ratio less the fitted one, times the
Bellman residual. With a richer ratio in place of the true one, that sum can be estimated.
"""

import math
from dataclasses import replace

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._kernels.structs import EMPIRICAL_LAW
from pyopeinf._learners.basis_layout import Layout
from pyopeinf._learners.linear import LinearLearner
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular import TabularLearner
from pyopeinf._learners.training import FittedPolicy, Training

_EVIDENT = 2.5  # of the bias's own standard errors
_TOLERATED = 0.5  # of the estimate's


class _DoubledSplines(LinearLearner):
    """The default basis for four times the transitions, which has about twice the functions."""

    def _layout(self, problem: Problem, per_action: float) -> Layout:
        return super()._layout(problem, 4 * per_action)


def remainder_warning(training: Training, fitted: FittedPolicy, se: float, name: str) -> list[str]:
    """`training` and `fitted` use all episodes, and `se` is the smallest that is reported."""
    problem, data = training.problem, training.data
    if not se:
        return []
    try:
        richer = _richer(training)
        reference = richer.evaluate(fitted.policy)
    except (ConvergenceError, DataError):  # no richer fit is possible
        return []
    weights = richer.row_weights(reference, data) - training.row_weights(fitted, data)
    terms: Floats = -data._by_episode(weights * training.residuals(fitted, data))
    bias, error = terms.mean(), terms.std(ddof=1) / math.sqrt(len(terms))
    if abs(bias) <= max(_EVIDENT * error, _TOLERATED * se):
        return []
    cure = "Use the default learner."
    if problem.log.has_features:
        cure = "Use a richer basis (degree, n_knots, interactions), with NSAVE or method='dr'."
    return [
        f"{name} fits this policy too poorly: a richer fit puts the estimate's bias at about "
        f"{bias:+.2g}, which is {np.abs(bias) / se:.1f} standard errors. The intervals may miss. "
        f"{cure}"
    ]


def _richer(training: Training) -> Training:
    # Its own troubles are not the user's, so it gets cautions of its own.
    problem, episodes = replace(training.problem, cautions=set()), training.data._episodes
    if problem.log.has_features:
        return Training(replace(problem, plug_in=False), _DoubledSplines(), episodes)
    return Training(
        replace(problem, plug_in=True, state_law=EMPIRICAL_LAW), TabularLearner(), episodes
    )
