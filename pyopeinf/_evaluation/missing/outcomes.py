"""Pseudo-outcomes for a log with missing outcomes (Robins, Rotnitzky and Zhao 1994).

With O for "the outcome R was seen", q its chance and m its fitted mean, every learner and every
score gets m + O / q * (R - m) in the place of R. Its mean is that of R if q or m is right.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import missing
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._evaluation.missing.models import CrossFit, at_risk
from pyopeinf._evaluation.missing.predictors import before_the_outcome


class OutcomeModels(NamedTuple):
    chance: Floats  # q, before its floor
    mean: Floats  # m


def with_pseudo_outcomes(log: Log, labels: Labels) -> Log:
    """Return the log itself where no outcome is missing."""
    if not log.n_incomplete or not np.isnan(log.reward).any():
        return log

    def adjust() -> Log:
        chance, mean = outcome_models(log, labels)
        residual = np.nan_to_num(log.reward - mean) / np.maximum(chance, missing.LEAST_CHANCE)
        reward = np.where(chance < 1, mean + residual, log.reward)
        return replace(log, reward=reward, seen_reward=log.reward, cache=dict(log.cache))

    return log.kept("with pseudo-outcomes", adjust)


def outcome_models(log: Log, labels: Labels) -> OutcomeModels:
    return log.kept("outcome models", lambda: _fit(log, labels))


def _fit(log: Log, labels: Labels) -> OutcomeModels:
    predictors, seen = before_the_outcome(log, labels), ~np.isnan(log.outcomes)
    strata = predictors.groups[-1], (log.next_state == TERMINAL).astype(np.int64)
    rows = at_risk(~seen, np.ones_like(seen), *strata)
    if not seen[rows].any():
        rows = np.arange(len(seen))
    fit, (chance, mean) = CrossFit(predictors, log.unit_of_row()), np.ones((2, len(seen)))
    chance[rows] = np.minimum(fit.chances(seen, rows), np.nextafter(1.0, 0.0))
    mean[rows] = fit.means(log.outcomes, rows)
    return OutcomeModels(chance, mean)
