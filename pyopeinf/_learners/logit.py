"""Multinomial logit on a basis, for an unknown behavior policy and for the chance of follow-up."""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.log import States
from pyopeinf._errors import ConvergenceError
from pyopeinf._records.bases import Basis

_RIDGE, _CONSTANT_RIDGE = 1.0, 0.01  # normal priors with standard deviations of 1 and 10 logits
_MOST_STEPS = 100
_SETTLED = 1e-10


@dataclass(frozen=True, eq=False)
class Logit:
    """The probability of each class, among those that are possible in the discrete state."""

    basis: Basis
    coefficients: Floats  # (classes, columns)
    possible: Bools  # (S, classes)

    def __call__(self, states: States) -> Floats:
        return _softmax(self.basis(states) @ self.coefficients.T, self.possible[states.codes])


def fit_behavior(basis: Basis, states: States, actions: Ints, possible: Bools) -> Logit:
    return Logit(basis, fit_logit(basis(states), actions, possible[states.codes]), possible)


def fit_logit(x: Floats, classes: Ints, possible: Bools) -> Floats:
    """Penalized maximum likelihood by Newton's method. The first column of x is the constant."""
    n_classes, d = possible.shape[1], x.shape[1]
    free = np.delete(np.arange(n_classes), np.bincount(classes, minlength=1).argmax())
    penalty = np.r_[_CONSTANT_RIDGE, np.full(d - 1, _RIDGE)]
    observed, beta = np.eye(n_classes)[classes], np.zeros((n_classes, d))

    def loss(at: Floats) -> tuple[float, Floats]:
        chances = _softmax(x @ at.T, possible)
        likelihood = np.log(np.maximum(chances[np.arange(len(x)), classes], 1e-300)).sum()
        return 0.5 * np.sum(penalty * at**2) - likelihood, chances

    current, chances = loss(beta)
    for _ in range(_MOST_STEPS):
        gradient = ((chances - observed).T @ x + penalty * beta)[free].ravel()
        hessian = np.diag(np.tile(penalty, len(free))).reshape(len(free), d, len(free), d)
        for i, a in enumerate(free):
            for j, b in enumerate(free):
                hessian[i, :, j] += (x.T * (chances[:, a] * ((a == b) - chances[:, b]))) @ x
        step = np.zeros_like(beta)
        flat = np.linalg.solve(hessian.reshape(len(gradient), len(gradient)), gradient)
        step[free] = flat.reshape(len(free), d)
        if gradient @ flat <= _SETTLED * (1 + current):
            return beta - step
        while (found := loss(beta - step))[0] > current:
            step /= 2
        beta, (current, chances) = beta - step, found
    raise ConvergenceError(
        "The logit of the behavior policy, or of follow-up, did not converge. Give `behavior` if "
        "it is known, or use a smaller basis."
    )


def _softmax(logits: Floats, possible: Bools) -> Floats:
    logits = np.where(possible, logits, -np.inf)
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
