"""The checks of the assumptions for one fit, and what a failed one means."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._constants import thresholds
from pyopeinf._data.log import States
from pyopeinf._diagnostics.assumptions import (
    MARKOV,
    STEADY,
    TIME,
    check_assumptions,
    evidence,
    failed_checks,
)
from pyopeinf._diagnostics.missing_history import most_helpful
from pyopeinf._evaluation.support import Support
from pyopeinf._evaluation.training import Training

_OR_INTRICATE = (
    " The check can also fail where features change slowly and their joint effect is not smooth."
)
_UNSTEADY_AT_HORIZON = (
    "For the same state, the probabilities of the actions change over time, but they were "
    "estimated as constant. The intervals rest on that estimate, and may miss. Give the "
    "probabilities as `behavior`, or put the period into the state."
)


def run_checks(training: Training, support: Support) -> tuple[pd.DataFrame, list[str]]:
    """Return the table of tests, and a warning for each failed check on which the fit rests."""
    log, labels = training.problem.log, training.problem.labels
    values = _values(training, support)
    checks = check_assumptions(log, labels, *values)
    if training.problem.windows is not None:
        unsteady = STEADY in failed_checks(checks) and log.given_propensity is None
        return checks, [_UNSTEADY_AT_HORIZON] if unsteady else []
    notes, failed = [], checks[checks["check_p_value"] < thresholds.CHECK_LEVEL]
    for check, rows in failed.groupby("check", sort=False):
        worst = rows.loc[rows["p_value"].idxmin()]
        moves = "rises" if worst["slope"] > 0 else "falls"
        p_value = evidence(worst["check_p_value"])
        given = f"For the same state and action, the {worst['outcome']}"
        if check == TIME:
            note = (
                f"{given} {moves} over time ({p_value}). The method assumes no trend "
                "(time-homogeneity). Give horizon=, which does not, or put what changes in the "
                "state: a period indicator, or past values from add_history."
            )
        elif check == MARKOV:
            history = most_helpful(log, labels, *values)
            note = (
                f"{given} still depends on the {worst['covariate']} ({p_value}). The method "
                "assumes that the state holds all that matters (the Markov property), so the "
                "estimates may be biased. Give horizon=, which does not assume it, or enrich the "
                "state with add_history" + (f": {history} would help most." if history else ".")
            )
            note += _OR_INTRICATE * log.has_features
        else:
            note = (
                f"For the same state, the {worst['outcome']} {moves} over time ({p_value}). So "
                "the behavior and the improvement refer to the logging policy's average over "
                "time, not to the schedule that it followed. For a clear baseline, compare fixed "
                "policies."
            )
        notes.append(note)
    return checks, notes


def _values(training: Training, support: Support) -> tuple[Floats, Floats]:
    """Return the value of each transition's state, and that of its next state.

    The latter is 0 after termination, and its fitted mean where the next state is censored.
    The behavior's values rank the states without favoring the outcomes under test.
    """
    problem, data, value = training.problem, training.data, training.behavior.value
    if not data.feature_names and problem.seen_weight is None:
        values = value(problem.all_states)
        return values[problem.log.state], support.next_values(values)[problem.graph.edge]
    logged, here, ahead, _ = data._points
    # Only the state is under test, so its value must not read the covariates or the past.
    states = States(logged.codes, logged.features) if problem.by_decision else logged
    values = value(states)
    following = values[ahead]
    if problem.graph.has_censored:
        mean = training.censoring.mean(lambda _: values, data)
        following = mean + training.censoring.seen_weight(data) * (following - mean)
    return values[here], np.where(data.terminal, 0.0, following)
