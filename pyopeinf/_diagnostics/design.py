"""What the log holds that a fit cannot use, or cannot compute with."""

import numpy as np

from pyopeinf._constants import thresholds
from pyopeinf._data.log import Log
from pyopeinf._data.tables import SUM_TOLERANCE
from pyopeinf._data.values import count, show
from pyopeinf._errors import DataError
from pyopeinf._learners.problem import Problem


def check_reward_scale(problem: Problem) -> None:
    """Refuse rewards whose differences floating point would lose."""
    scale, low, high = problem.scale, problem.scale.low, problem.scale.high
    size, name = max(-low, high), f"Column {problem.labels.reward_column!r}, the reward,"
    if size > thresholds.LARGEST_REWARD or 0 < size < thresholds.SMALLEST_REWARD:
        raise DataError(
            f"{name} runs from {low:.3g} to {high:.3g}, which is too "
            f"{'large' if size > 1 else 'small'} to compute with. Rescale it, dividing by "
            f"{size:.0e}."
        )
    mean, sd, varies = scale.mean, scale.sd, high - low > thresholds.CONSTANT_REWARD_RANGE * size
    if varies and abs(mean) * scale.effective_horizon > thresholds.LARGEST_VALUE_IN_SDS * sd:
        raise DataError(
            f"{name} has a mean of {mean:.12g} but a standard deviation of only {sd:.3g}, so "
            f"rounding error would hide the differences between actions. Subtract {low:.12g} from "
            "it, or round it if it is meant to be constant."
            + " Where episodes end, subtracting also changes the value of a longer episode."
            * problem.graph.has_terminal
        )


def unrandomized_rows(problem: Problem) -> list[str]:
    """Warn of rows of probability 1, beside others in the same discrete state."""
    log = problem.log
    if log.propensity is None or log.fitted:
        return []
    certain = log.propensity >= 1 - SUM_TOLERANCE
    certain &= (np.bincount(log.state, ~certain, log.n_states) > 0)[log.state]
    if not certain.any():
        return []
    commonest = problem.labels.actions[np.bincount(log.action[certain]).argmax()]
    return [
        f"In {count(int(certain.sum()), 'row')} ({certain.mean():.1%}) the action, mostly "
        f"{show(commonest)}, had probability 1, so no other was possible. The estimates presume "
        "that a policy could have acted there too, with the same effect as elsewhere. If it could "
        "not, mark those rows with `available`."
    ]


def near_zero_chances(problem: Problem) -> list[str]:
    """Warn of an action whose chance in many rows was so small that none of them shows it.

    The mean of [A = a] / b is 1, but it then falls short by the share of those rows.
    """
    log = problem.log
    if log.propensity is None or log.fitted:
        return []
    for a in range(log.n_actions):
        taken = log.action == a
        where_logged = (np.bincount(log.state, taken, log.n_states) > 0)[log.state]
        terms = (taken / log.propensity)[where_logged]
        if len(terms) > 1 and 1 - terms.mean() > (
            thresholds.SHORTFALL_SLACK
            + thresholds.SHORTFALL_ERRORS * terms.std() / len(terms) ** 0.5
        ):
            return [
                f"Action {show(problem.labels.actions[a])} had a probability near 0 in about "
                f"{1 - terms.mean():.0%} of the rows, to judge by its probabilities in the "
                "others. The estimates presume the same effect there as elsewhere. Put the "
                "columns that set that probability into the state, or mark those rows with "
                "`available`."
            ]
    return []


def ignored_by_preset(log: Log) -> list[str]:
    if log.unfollowed is None:
        return []
    return [
        f"The preset leaves out {count(len(log.unfollowed.state), 'decision')} with no following "
        "row, but keeps the terminal ones. That overcounts endings, and biases the estimates. "
        "Drop the preset, or give next_state."
    ]


def constant_reward(problem: Problem) -> list[str]:
    low, high = problem.scale.low, problem.scale.high
    if low < high or (low and problem.graph.has_terminal):
        return []
    return [
        f"Column {problem.labels.reward_column!r} is {low:g} in all "
        f"{count(problem.log.n_transitions, 'transition')}, so the intervals have no width. They "
        "do not allow for a rare reward that went unseen, whose chance could still be 3 in "
        f"{problem.log.n_transitions:,}. Check the column, or collect more."
    ]
