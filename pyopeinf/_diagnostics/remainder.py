"""The bias that a learner leaves, as measured by the ratio of a richer one.

A score's bias is the sum, over transitions, of the true ratio less the fitted one, times the
Bellman residual. With a richer ratio in place of the true one, that sum can be estimated.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from pyopeinf._constants import thresholds
from pyopeinf._diagnostics.support import about_the_worst, in_a_sentence
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.training import FittedPolicy, Training, by_unit
from pyopeinf._kernels.structs import EMPIRICAL_STATES
from pyopeinf._learners.basis_layout import Layout
from pyopeinf._learners.linear.learner import LinearLearner
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.learner import TabularLearner


class _RicherSplines(LinearLearner):
    def _layout(self, problem: Problem, per_action: float) -> Layout:
        return super()._layout(problem, thresholds.BIAS_BASIS_GROWTH * per_action)


def remainder_warning(
    training: Training, fits: Mapping[str, FittedPolicy], errors: Mapping[str, Sequence[float]]
) -> list[str]:
    """Warn where a policy's bias is large beside the least of its standard errors."""
    if training.can.is_richest or _is_its_own_reference(training):
        return []
    try:
        richer, cure = _richer(training)
        biases = {who: _bias(training, richer, fitted) for who, fitted in fits.items()}
    except (ConvergenceError, DataError):  # No richer fit is possible.
        return []
    sizes = {
        who: abs(biases[who]) / min(filter(None, errors[who]), default=math.inf) for who in fits
    }

    def describe(who: str) -> str:
        return (
            f"{training.can.name} fits {in_a_sentence(who)} too poorly: a richer fit puts the "
            f"estimate's bias at about {biases[who]:+.2g}, which is {sizes[who]:.1f} standard "
            f"errors. The intervals may miss. {cure}"
        )

    poor = {who: size for who, size in sizes.items() if size > thresholds.BIAS_TOLERATED_ERRORS}
    return about_the_worst(poor, describe)


def _is_its_own_reference(training: Training) -> bool:
    """Whether the default splines grow no further, so that the richer fit would be the same one."""
    problem, default = training.problem, LinearLearner()
    if not (problem.log.has_features and default == training._learner) or problem.plug_in:
        return False
    per_action = len(training.data.rewards) / problem.log.n_actions
    with suppress(DataError):
        return _RicherSplines()._layout(problem, per_action) == default._layout(problem, per_action)
    return False


def _bias(training: Training, richer: Training, fitted: FittedPolicy) -> float:
    """Return the estimated bias, or 0 where it may be noise."""
    data, reference = training.data, richer.evaluate(fitted.policy)
    weights = training.row_weights(fitted, data) - richer.row_weights(reference, richer.data)
    terms = by_unit(data, weights * training.residuals(fitted, data))
    terms *= len(terms) / data.n_episodes
    error = terms.std(ddof=1) / math.sqrt(len(terms))
    return (
        float(terms.mean()) if abs(terms.mean()) > thresholds.BIAS_EVIDENT_ERRORS * error else 0.0
    )


def _richer(training: Training) -> tuple[Training, str]:
    """Return the richer fit, and how the user could get one like it."""
    # Its own cautions are of no concern to the user, so they are kept apart.
    problem, episodes = replace(training.problem, cautions=set()), training.data._episodes
    if problem.log.has_features:
        cure = "Use a richer basis (degree, n_knots, interactions), with NSAVE or method='dr'."
        return train(replace(problem, plug_in=False), _RicherSplines(), episodes), cure
    problem = replace(problem, plug_in=True, state_distribution=EMPIRICAL_STATES)
    return train(problem, TabularLearner(), episodes), "Use the default learner."
