"""The test of the Markov model's prediction at a horizon, against what the randomization shows.

The estimate weights each residual by the odds of its own window. The model's prediction does the
same with the mean of those weights in the state and action. Under the model the residuals have
mean 0 whatever came before, and so has the difference: the sum of weight times residual, both
taken within the state and action.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, sum_by
from pyopeinf._constants import thresholds
from pyopeinf._diagnostics.assumptions import evidence, failed_checks, of_the_model
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.training import FittedPolicy, by_unit
from pyopeinf._inference.clustered import within_groups
from pyopeinf._inference.parameters import IMPROVEMENT, VALUE


def check_model(training: AtHorizon, fitted: FittedPolicy, estimates: pd.Series) -> pd.DataFrame:
    """`estimates` has the value, the comparator and the improvement, by name."""
    from scipy.special import stdtr

    within = _within_state_and_action(training)
    value, other = (_differences(training, one, within) for one in (fitted, training.comparator))
    terms = {VALUE: value, IMPROVEMENT: value - other}
    sums = np.array([terms.get(name, other) for name in estimates.index])
    sums[np.abs(sums) <= training.problem.scale.rounding] = 0.0
    # The variance is taken under the null, which guards the size against a few heavy windows.
    difference, error = sums.sum(axis=1), np.sqrt(np.sum(sums**2, axis=1))
    statistic = np.divide(difference, error, out=np.zeros_like(error), where=error > 0)
    columns = {
        "estimate": estimates,
        "model": estimates - difference,
        "difference": difference,
        "std_error": error,
        "p_value": 2 * stdtr(sums.shape[1] - 1, -np.abs(statistic)),
    }
    return pd.DataFrame(columns).rename_axis("parameter")


def model_notes(check: pd.DataFrame, tests: pd.DataFrame, horizon: int, learned: bool) -> list[str]:
    """Say where the Markov model fails, by this check or by the tests of its assumptions."""
    notes: list[str] = []
    if horizon == 1:  # One decision asks nothing of the Markov property.
        return notes
    for name, row in check.loc[[IMPROVEMENT, VALUE]].iterrows():
        if row["p_value"] < thresholds.CHECK_LEVEL:
            notes.append(
                f"The Markov model is wrong at this horizon: it puts the {name} at "
                f"{row['model']:.3g}, and the randomization at {row['estimate']:.3g} "
                f"({evidence(row['p_value'])}). Trust these intervals over those of a fit without "
                "a horizon."
            )
            notes.append(_later_effects(learned))
            break
    if names := of_the_model(failed_checks(tests)):
        notes.append(
            f"The data fail the check of {names}. These intervals do not rest on that, but those "
            "of a fit without a horizon would."
        )
    return notes


def _later_effects(learned: bool) -> str:
    of_learning = ", and the learned policies may overlook them" if learned else ""
    return (
        "Actions may have delayed effects that the state does not show. A window leaves out those "
        f"that come after it{of_learning}. To count them, use a horizon of 1 with later_outcomes."
    )


def _differences(
    training: AtHorizon, fitted: FittedPolicy, within: Callable[[Floats], Floats]
) -> Floats:
    """Return each unit's part in the estimate less the prediction."""
    data, terms = training.data, np.zeros(len(training.data._rows))
    tables, _ = training.tables(fitted, data)
    for step in training.walk(fitted, data):
        if step.weight.any():
            weights = sum_by(step.rows, step.weight, len(terms))
            residuals = training.weights_and_residuals(tables, data, step.h)[1]
            terms += training.gamma**step.h * within(weights) * within(residuals)
    return by_unit(data, terms) / training.windows.starts.sum()


def _within_state_and_action(training: AtHorizon) -> Callable[[Floats], Floats]:
    """Return what subtracts a cell's mean, or with features, a regression on a basis."""
    data = training.data
    if not data.feature_names:
        cell = data.states.codes.astype(np.int64) * data.n_actions + data.actions
        return partial(within_groups, groups=cell)
    x = data._default_basis(data.states)
    taken = [np.flatnonzero(data.actions == a) for a in range(data.n_actions)]
    fits = [(rows, x[rows], np.linalg.pinv(x[rows].T @ x[rows], 1e-10)) for rows in taken]

    def residuals(values: Floats) -> Floats:
        left = values.copy()
        for rows, basis, inverse in fits:
            left[rows] -= basis @ (inverse @ (values[rows] @ basis))
        return left

    return residuals
