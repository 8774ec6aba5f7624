"""Whether actions tie so nearly that the folds' errors are dependent."""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._evaluation.support import Support
from pyopeinf._kernels.model import FEWEST_TO_CHOOSE

_CLEAR = 2.5  # standard errors
_MOST_UNCLEAR = 0.45

TIES = (
    "Actions tie, or rewards are too rare to tell them apart: {evidence}. There, cross-fitted "
    "intervals for a learned policy are too narrow. Use NSAVE, which holds with ties."
)


def unclear_choices(support: Support, policy: Floats) -> list[str]:
    """States count by their share in the variance of the policy's value."""
    solved, counts = support.table.solve(policy), support.counts
    candidates = counts >= FEWEST_TO_CHOOSE
    states = np.flatnonzero(candidates.sum(axis=1) > 1)
    if not len(states):
        return []
    ranked = np.argsort(np.where(candidates, -solved.q, np.inf)[states], axis=1, kind="stable")
    best, second = (states, ranked[:, 0]), (states, ranked[:, 1])
    variance = 1 / counts[best] + 1 / counts[second]
    error = np.sqrt(
        support.residual_squares(solved.q, solved.value).sum() / counts.sum() * variance
    )
    weights = solved.visits[states] ** 2 * variance
    unclear = weights[solved.q[best] - solved.q[second] < _CLEAR * error].sum()
    if unclear <= _MOST_UNCLEAR * weights.sum():
        return []
    evidence = (
        f"in states that hold {unclear / weights.sum():.0%} of the value's variance, the best two "
        f"are within {_CLEAR:g} standard errors"
    )
    return [TIES.format(evidence=evidence)]


def unclear_gain(t_statistic: float) -> list[str]:
    """For continuous states, which have no gaps to compare."""
    if not t_statistic < _CLEAR + 1:
        return []
    return [TIES.format(evidence=f"the improvement is only {t_statistic:.1f} standard errors")]
