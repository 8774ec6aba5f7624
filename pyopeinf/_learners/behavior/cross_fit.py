"""Each decision's probabilities and mean rewards, from models of the other units."""

from typing import Any

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import behavior as constants
from pyopeinf._data.log import LoggedStates
from pyopeinf._learners.behavior.inputs import Inputs
from pyopeinf._learners.behavior.models import Models, Predictions, Sample


def cross_fit(
    inputs: Inputs,
    states: LoggedStates,
    possible: Bools,
    units: Ints,
    actions: Ints,
    rewards: Floats,
    classifier: Any,
) -> Predictions:
    """Predict at all the states. The decisions' own come first. Mean rewards are centered."""
    import sklearn.ensemble  # noqa: F401 (Its threads can be limited only once it is loaded.)
    from threadpoolctl import threadpool_limits

    n_units, unit = units.max() + 1, float(np.abs(rewards - rewards.mean()).max()) or 1.0
    y = (rewards - rewards.mean()) / unit
    spread = y.std() or 1.0
    place = np.random.default_rng(0).permutation(n_units)[units]
    found = np.empty((len(Predictions._fields), *possible.shape))
    # On several threads, the trees' sums would depend on their number.
    with threadpool_limits(1, user_api="openmp"):
        for fold in range(constants.FOLDS):
            held_out = place % constants.FOLDS == fold
            rows = np.flatnonzero(~held_out[: len(y)])
            rows = np.sort(rows[np.argsort(place[rows], kind="stable")][: constants.MOST_ROWS])
            validates = place[rows] < constants.VALIDATION_SHARE * place[rows].max(initial=0)
            x = inputs(states[rows])
            sample = Sample(x, possible[rows], actions[rows], y[rows] / spread, validates)
            models, scored = Models(sample, inputs.plain, classifier), np.flatnonzero(held_out)
            for first in range(0, len(scored), constants.MOST_ROWS):
                some = scored[first : first + constants.MOST_ROWS]
                found[:, some] = models.predict(inputs(states[some]), possible[some])
    logit, line, chances, means = found
    return Predictions(logit, unit * spread * line, chances, unit * spread * means)


def stacked_chances(models: list[Floats], possible: Bools, actions: Ints) -> Floats:
    """Weight the models' log probabilities as predicts the actions best, with a constant for each.

    Boosting that stops early is too timid, and an additive model may be right after all. So few
    weights cannot overfit, and so they are fitted to all decisions.
    """
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    free, k = possible.sum(axis=1) > 1, len(models)
    logs = np.log(np.maximum(models, constants.LEAST_STACKED_CHANCE))
    barred, taken = np.where(possible, 0.0, -np.inf), np.eye(possible.shape[1], dtype=bool)[actions]
    # The decisions lie along the last axis, since NumPy is slow to sum over a short one.
    x, offset, y = (
        np.ascontiguousarray(one[..., free, :].swapaxes(-1, -2)) for one in (logs, barred, taken)
    )
    prior = np.r_[np.full(k, 1 / k), np.zeros(possible.shape[1])]

    def loss(weights: Floats) -> tuple[float, Floats]:
        fitted = log_softmax(np.einsum("k,kan->an", weights[:k], x) + weights[k:, None] + offset, 0)
        excess, away = np.exp(fitted) - y, weights - prior
        gradient = np.r_[np.einsum("kan,an->k", x, excess), excess.sum(axis=1)] + away
        return (away @ away / 2 - np.where(y, fitted, 0.0).sum()) / len(actions), gradient / len(
            actions
        )

    weights = minimize(loss, prior, jac=True, method="BFGS", options={"gtol": 1e-10}).x
    return np.exp(log_softmax(np.einsum("k,kna->na", weights[:k], logs) + weights[k:] + barred, 1))


def stacked_means(models: list[Floats], actions: Ints, rewards: Floats) -> Floats:
    """Do the same for the mean rewards, by least squares with no negative weight."""
    from scipy.optimize import lsq_linear

    unit = float(np.abs(models).max()) or 1.0
    x = np.array(models)[:, np.arange(len(actions)), actions].T / unit
    weights = lsq_linear(x, (rewards - rewards.mean()) / unit, (0, np.inf), method="bvls").x
    return np.einsum("k,kna->na", weights, models)
