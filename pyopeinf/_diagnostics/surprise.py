"""How far one more extreme outcome would move an estimate.

Where a rare reward went unseen, the scores hardly vary, and their spread says nothing of the error.
So no standard error may be less than the effect of one such outcome: the rule of three, for weights.
"""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._diagnostics.reach import Reach
from pyopeinf._learners.problem import Problem


def reward_surprise(problem: Problem) -> float:
    """The signed distance from the mean reward to the furthest."""
    mean = problem.reward_moments[0]
    low, high = problem.reward_range
    # A tie is settled beyond rounding error, so that the unit of reward cannot flip the sign.
    return high - mean if high - mean >= (1 - 1e-9) * (mean - low) else low - mean


def table_effect(reach: Reach, baseline: Reach | None = None) -> float:
    """On a policy's value, or on its difference from another's."""
    support = reach.support
    visits = reach.visits if baseline is None else reach.visits - baseline.visits
    counts = np.maximum(support.counts, 1.0)
    return typical_effect(visits / counts, counts) * reward_surprise(support.problem)


def typical_effect(weights: Floats, times: Floats | float = 1.0) -> float:
    """The mean weight of a transition, where each counts by its share of the variance."""
    variance = times * weights * weights
    total = variance.sum()
    if not total:
        return 0.0
    size = np.sum(variance * np.abs(weights)) / total
    return float(size if np.sum(variance * weights) >= -1e-9 * size * total else -size)
