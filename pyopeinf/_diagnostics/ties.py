"""Whether actions tie so nearly that the folds' errors are dependent."""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import thresholds
from pyopeinf._constants.tables import FEWEST_TO_CHOOSE
from pyopeinf._evaluation.support import Support

TIES = (
    "Actions tie, or rewards are too rare to tell them apart: {evidence}. There, cross-fitted "
    "intervals for a learned policy are too narrow. Use NSAVE, which holds with ties."
)


def unclear_choices(support: Support, policy: Floats) -> list[str]:
    """States count by their share in the variance of the policy's value."""
    solved, counts = support.table.solve(policy), support.counts
    states, best, second, variance = support.best_two(solved.q, counts >= FEWEST_TO_CHOOSE)
    error = np.sqrt(
        support.residual_squares(solved.q, solved.value).sum() / counts.sum() * variance
    )
    weights = solved.visits[states] ** 2 * variance
    gaps = solved.q[states, best] - solved.q[states, second]
    unclear = weights[gaps < thresholds.CLEAR_GAP_ERRORS * error].sum()
    if unclear <= thresholds.TIED_VARIANCE_SHARE * weights.sum():
        return []
    evidence = (
        f"in states that hold {unclear / weights.sum():.0%} of the value's variance, the best two "
        f"are within {thresholds.CLEAR_GAP_ERRORS:g} standard errors"
    )
    return [TIES.format(evidence=evidence)]


def unclear_gain(t_statistic: float, gain: str = "improvement") -> list[str]:
    """Continuous states have no gaps to compare, so the improvement stands in for them."""
    if not t_statistic < thresholds.CLEAR_IMPROVEMENT_ERRORS:
        return []
    return [TIES.format(evidence=f"the {gain} is only {t_statistic:.1f} standard errors")]
