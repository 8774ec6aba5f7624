"""Ridge regression in which each term has a prior variance of its own (MacKay 1992).

It reads only the Gram matrix and X'y. The variances are chosen to maximize the evidence, so a term
that does not matter fades. One that has faded is left out of the equations, until the residuals
call for it again (Tipping and Faul 2003).
"""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._constants import pooled
from pyopeinf._errors import ConvergenceError

_LEAST_RIDGE = 1e-6  # per row: with less, rounding error would show


class Equations(NamedTuple):
    gram: Floats
    moments: Floats
    squares: float  # y'y
    n: float
    term: Ints  # of each coefficient; term 0 holds the intercepts
    most_ridge: float = np.inf  # for a term that has not faded


class Tuned(NamedTuple):
    ridge: Floats  # of each term: the noise's variance over the prior's, or infinity
    beta: Floats
    squares: float  # of the residuals
    log_evidence: float


def tune(equations: Equations, eligible: Bools, ridge: Floats, n_rounds: int) -> Tuned:
    """Improve each term's ridge. Each round may take in terms, and then updates the variances."""
    ridge = np.where(eligible, ridge, np.inf)
    ridge[0] = pooled.INTERCEPT_RIDGE
    fit = _Posterior(equations, ridge)
    for _ in range(n_rounds):
        if (entering := eligible & np.isinf(fit.ridge)).any():
            ridge = np.where(entering, fit.entering_ridge(), fit.ridge)
            fit = fit if np.isinf(ridge[entering]).all() else _Posterior(equations, ridge)
        for _ in range(pooled.UPDATES_PER_ROUND):
            fit = _Posterior(equations, fit.updated_ridge())
    beta = np.zeros(len(equations.moments))
    beta[fit.kept] = fit.beta
    determinants = np.log(fit.penalty).sum() + 2 * np.log(fit.root.diagonal()).sum()
    return Tuned(
        fit.ridge, beta, fit.squares, (determinants - equations.n * np.log(fit.unexplained)) / 2
    )


def inverse_root(gram: Floats, kept: Ints, penalty: Floats) -> Floats:
    """Return R, such that R'R is the inverse of the penalized Gram matrix of the kept columns."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    penalized = gram.take(kept, axis=0).take(kept, axis=1)
    penalized.ravel()[:: len(kept) + 1] += penalty
    factor, failed = dpotrf(penalized.T, lower=True, overwrite_a=True)
    if failed:
        raise ConvergenceError("PooledLearner's equations are singular. Use fewer columns.")
    return dtrtri(factor, lower=True, overwrite_c=True)[0]


class _Posterior:
    def __init__(self, equations: Equations, ridge: Floats) -> None:
        gram, moments, squares, n, term, _ = self._equations = equations
        self.ridge, self.kept = ridge, (ridge[term] < np.inf).nonzero()[0]
        self._term, moments = term[self.kept], moments[self.kept]
        self.penalty = ridge[self._term]
        self.root = inverse_root(gram, self.kept, self.penalty)
        self.beta, least = (self.root @ moments) @ self.root, 1e-12 * squares + 1e-300
        self.unexplained = max(squares - float(self.beta @ moments), least)
        self.squares = max(self.unexplained - float(self.penalty @ self.beta**2), least)
        self._used = 1 - self.penalty * np.einsum("ij,ij->j", self.root, self.root)
        self._noise = self.squares / max(n - self._used.sum(), 1.0)

    def updated_ridge(self) -> Floats:
        used, size = (sum_by(self._term, x, len(self.ridge)) for x in (self._used, self.beta**2))
        matters = (used > pooled.FADED) & (size > 0)
        ridge = self._noise * (used + pooled.PRIOR_PSEUDO_COUNT) / np.where(matters, size, 1.0)
        ridge = np.maximum(
            np.minimum(ridge, self._equations.most_ridge), _LEAST_RIDGE * self._equations.n
        )
        ridge[~matters] = np.inf
        ridge[0] = pooled.INTERCEPT_RIDGE
        return ridge

    def entering_ridge(self) -> Floats:
        """Return a first ridge for each term that the residuals follow more than noise would."""
        gram, moments, _, n, term, most = self._equations
        cross = gram.take(self.kept, axis=0)
        explained = self.root @ cross
        information = sum_by(term, gram.diagonal() - np.einsum("ij,ij->j", explained, explained))
        scores, width = sum_by(term, (moments - self.beta @ cross) ** 2), np.bincount(term)
        ratio = scores / self._noise / np.maximum(information, _LEAST_RIDGE * n)
        enters = ratio > 1 + pooled.ENTERING_EXCESS / np.sqrt(width)
        ridge = np.maximum(information / width / np.where(enters, ratio - 1, 1.0), _LEAST_RIDGE * n)
        return np.where(enters, ridge, np.where(information > pooled.FADED * most, most, np.inf))
