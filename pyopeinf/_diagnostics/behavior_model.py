"""What to say where the probabilities were fitted by flexible models."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pyopeinf._constants import behavior as constants
from pyopeinf._data.values import show
from pyopeinf._diagnostics.support import about_the_worst, in_a_sentence
from pyopeinf._errors import ConvergenceError
from pyopeinf._evaluation.full_fit import BASELINE, FullFit
from pyopeinf._evaluation.later_outcomes import with_lags
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._inference.parameters import Errors
from pyopeinf._learners.problem import Problem


def on_the_models(problem: Problem) -> list[str]:
    classifier = problem.options.get("behavior_learner")
    model = "boosted trees and a logit" if classifier is None else type(classifier).__name__
    return [
        f"The actions' probabilities were cross-fitted by {model}, and kept above "
        f"{constants.LEAST_CHANCE:g}, or less for a rare action. The estimates assume no "
        "unmeasured confounding, given the state, features and covariates."
    ]


def without_overlap(full: FullFit) -> list[str]:
    """Warn of policies that take an action where the behavior (almost) never would have."""
    fitted, points = full.problem.log.fitted, full.training.data._points
    assert fitted is not None
    if not fitted.rare.any():
        return []
    shares = {
        who: np.mean(one.policy(points.states)[points.here] * fitted.rare, axis=0)
        for who, one in full.fits.items()
        if who != BASELINE or full.problem.baseline is not None
    }

    def describe(who: str) -> str:
        action = show(full.problem.labels.actions[shares[who].argmax()])
        return (
            f"{who} has poor overlap (positivity): in {shares[who].sum():.0%} of the logged "
            f"decisions it takes an action, mostly {action}, whose fitted probability there is "
            "near 0. That part of its value is extrapolated, so the intervals may miss. Use a "
            "policy whose actions were often taken, or mark those rows with `available`."
        )

    sizes = {who: one.sum() for who, one in shares.items()}
    return about_the_worst(
        {who: size for who, size in sizes.items() if size > constants.UNSUPPORTED_SHARE}, describe
    )


def model_dependence(full: FullFit, errors: Mapping[str, Errors]) -> list[str]:
    """Evaluate the same policies with additive models, and warn where that moves an estimate."""
    problem, fitted = full.problem, full.problem.log.fitted
    assert fitted is not None
    assert fitted.additive is not None
    # Its own cautions are of no concern to the user, so they are kept apart.
    simpler = replace(problem, log=fitted.additive, cautions=set())
    simpler = with_lags(simpler) if simpler.lags else simpler
    try:
        other = train(simpler, full.learner, problem.all_episodes())
        moved = {
            who: _estimate(
                other, other.comparator if who == BASELINE else other.evaluate(one.policy)
            )
            - _estimate(full.training, one)
            for who, one in full.fits.items()
        }
    except ConvergenceError:  # There is nothing to compare with.
        return []
    of_comparator, worst = moved.pop(BASELINE), {}
    for who, change in moved.items():
        changes = zip(Errors._fields, (change, change - of_comparator), errors[who], strict=True)
        worst[who] = max((abs(d) / se if se else 0.0, name, d) for name, d, se in changes)

    def describe(who: str) -> str:
        size, name, change = worst[who]
        return (
            "The answer depends on the model: additive models of the actions and rewards would "
            f"move the {name} of {in_a_sentence(who)} by {change:+.2g}, which is {size:.1f} "
            "standard errors. The columns seem to confound jointly. The flexible models that were "
            "used remove most of that, but the intervals may miss. Give the probabilities as "
            "`behavior` if they are known, add the confounders as columns, or compare another "
            "behavior_learner."
        )

    limit = constants.MODEL_DEPENDENCE_ERRORS
    return about_the_worst({who: one[0] for who, one in worst.items() if one[0] > limit}, describe)


def _estimate(training: Training, fitted: FittedPolicy) -> float:
    data = training.data
    terms = training.terms(fitted, data)
    return float(np.mean(terms.by_episode + data._by_episode(terms.by_decision)))
