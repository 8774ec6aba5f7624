"""Multinomial logit on a basis, for an unknown behavior policy and for the chance of censoring."""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import linear as constants
from pyopeinf._data.log import States
from pyopeinf._errors import ConvergenceError
from pyopeinf._learners.products import sum_squares
from pyopeinf._records.bases import Basis


@dataclass(frozen=True, eq=False)
class Logit:
    """This gives the probability of each class that is possible in the discrete state."""

    basis: Basis
    coefficients: Floats  # (classes, columns)
    possible: Bools  # (S, classes)

    def __call__(self, states: States) -> Floats:
        logits = np.ascontiguousarray(self.basis.combine(states, self.coefficients).T)
        return _softmax(logits + _barred(self.possible).take(states.codes, axis=1)).T


def fit_behavior(basis: Basis, states: States, actions: Ints, possible: Bools) -> Logit:
    coefficients = fit_logit(basis(states), actions, possible.take(states.codes, axis=0))
    return Logit(basis, coefficients, possible)


def fit_logit(x: Floats, classes: Ints, possible: Bools) -> Floats:
    """Fit a logit with one class seen at each row of x."""
    return fit_counts(x, (classes == np.arange(possible.shape[1])[:, None]) * 1.0, possible)


def fit_counts(x: Floats, counts: Floats, possible: Bools, guess: Floats | None = None) -> Floats:
    """Maximize the penalized likelihood by Newton's method. The first column of x is constant.

    `counts` is (classes, rows). A `guess` only saves steps.
    """
    n_classes, d = len(counts), x.shape[1]
    totals, barred, commonest = counts.sum(axis=0), _barred(possible), counts.sum(axis=1).argmax()
    free = np.delete(np.arange(n_classes), commonest)
    penalty = np.r_[constants.LOGIT_INTERCEPT_RIDGE, np.full(d - 1, constants.LOGIT_RIDGE)]
    beta = np.zeros((n_classes, d)) if guess is None else guess - guess[commonest]

    def loss(at: Floats) -> tuple[float, Floats]:
        logits = barred.copy()
        logits[free] += at[free] @ x.T
        chances = _softmax(logits)
        likelihood = np.sum(counts * np.log(np.maximum(chances, 1e-300)))
        return 0.5 * np.sum(penalty * at**2) - likelihood, chances[free]

    (current, chances), hessian, last_gain = loss(beta), None, 0.0
    for _ in range(constants.LOGIT_STEPS):
        gradient = ((chances * totals - counts[free]) @ x + penalty * beta[free]).ravel()
        flat = None if hessian is None else np.linalg.solve(hessian, gradient)
        if flat is None or gradient @ flat > constants.HESSIAN_REUSE * last_gain:
            hessian = _hessian(x, chances, totals, penalty)
            flat = np.linalg.solve(hessian, gradient)
        step, last_gain = np.zeros_like(beta), float(gradient @ flat)
        step[free] = flat.reshape(len(free), d)
        if last_gain <= constants.LOGIT_TOLERANCE * (1 + current):
            return beta - step
        while (found := loss(beta - step))[0] > current:
            step /= 2
        beta, (current, chances) = beta - step, found
    raise ConvergenceError(
        "The logit of the behavior policy, or of follow-up, did not converge. Give `behavior` if "
        "it is known, or use a smaller basis."
    )


def _hessian(x: Floats, chances: Floats, totals: Floats, penalty: Floats) -> Floats:
    n_free, d, rows = len(chances), len(penalty), np.flatnonzero(totals != 0)
    hessian, chances = np.empty((n_free, d, n_free, d)), chances.take(rows, axis=1)
    for i, expected in enumerate(chances * totals[rows]):
        hessian[i, :, i] = sum_squares(x, rows, expected * (1 - chances[i])) + np.diag(penalty)
        for j in range(i):
            hessian[i, :, j] = hessian[j, :, i] = -sum_squares(x, rows, expected * chances[j])
    return hessian.reshape(n_free * d, n_free * d)


def _barred(possible: Bools) -> Floats:
    """Return what to add to the logits, as (classes, rows)."""
    return np.where(np.ascontiguousarray(possible.T), 0.0, -np.inf)


def _softmax(logits: Floats) -> Floats:
    """The logits are (classes, rows)."""
    odds = np.exp(logits - logits.max(axis=0))
    return odds / odds.sum(axis=0)
