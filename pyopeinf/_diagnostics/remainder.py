"""The bias that a learner leaves, as measured by the ratio of a richer one.

A score's bias is the sum, over transitions, of the true ratio less the fitted one, times the
Bellman residual. With a richer ratio in place of the true one, that sum can be estimated.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from pyopeinf._arrays import Floats
from pyopeinf._diagnostics.support import and_others, in_a_sentence
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._kernels.structs import EMPIRICAL_STATES
from pyopeinf._learners.basis_layout import Layout
from pyopeinf._learners.linear.learner import LinearLearner
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.learner import TabularLearner

_EVIDENT = 2.5  # of the bias's own standard errors
_TOLERATED = 0.5  # of the estimate's


class _DoubledSplines(LinearLearner):
    """The default basis for four times the transitions, which has about twice the functions."""

    def _layout(self, problem: Problem, per_action: float) -> Layout:
        return super()._layout(problem, 4 * per_action)


def remainder_warning(
    training: Training, named: Mapping[str, tuple[FittedPolicy, Floats]]
) -> list[str]:
    """Each policy comes with its fit to all episodes, and the standard errors that it is given."""
    if training.can.is_richest:
        return []
    try:
        richer = _richer(training)
        biases = {who: _bias(training, richer, fitted) for who, (fitted, _) in named.items()}
    except (ConvergenceError, DataError):  # no richer fit is possible
        return []
    sizes = {
        who: abs(biases[who]) / errors[errors > 0].min()
        for who, (_, errors) in named.items()
        if errors.any()
    }
    poor = [who for who in sizes if sizes[who] > _TOLERATED]
    if not poor:
        return []
    who, cure = max(poor, key=lambda who: sizes[who]), "Use the default learner."
    if training.problem.log.has_features:
        cure = "Use a richer basis (degree, n_knots, interactions), with NSAVE or method='dr'."
    return [
        f"{training.can.name} fits {in_a_sentence(who)} too poorly: a richer fit puts the "
        f"estimate's bias at about {biases[who]:+.2g}, which is {sizes[who]:.1f} standard errors. "
        f"The intervals may miss. {cure}{and_others(len(poor) - 1)}"
    ]


def _bias(training: Training, richer: Training, fitted: FittedPolicy) -> float:
    """0 unless it is evident."""
    data, reference = training.data, richer.evaluate(fitted.policy)
    weights = training.row_weights(fitted, data) - richer.row_weights(reference, richer.data)
    terms = data._by_episode(weights * training.residuals(fitted, data))
    error = terms.std(ddof=1) / math.sqrt(len(terms))
    return float(terms.mean()) if abs(terms.mean()) > _EVIDENT * error else 0.0


def _richer(training: Training) -> Training:
    # Its own troubles are not the user's, so it gets cautions of its own.
    problem, episodes = replace(training.problem, cautions=set()), training.data._episodes
    if problem.log.has_features:
        return train(replace(problem, plug_in=False), _DoubledSplines(), episodes)
    return train(
        replace(problem, plug_in=True, state_distribution=EMPIRICAL_STATES),
        TabularLearner(),
        episodes,
    )
