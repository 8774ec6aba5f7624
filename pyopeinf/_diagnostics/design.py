"""What the log holds that a fit cannot use."""

import numpy as np

from pyopeinf._data.log import Log
from pyopeinf._data.tables import SUM_TOLERANCE
from pyopeinf._data.values import count, show
from pyopeinf._learners.problem import Problem


def unrandomized_rows(problem: Problem) -> list[str]:
    """Rows of probability 1 beside others in the same discrete state."""
    log = problem.log
    if log.propensity is None:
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


def ignored_by_preset(log: Log) -> list[str]:
    if log.unfollowed is None:
        return []
    return [
        f"The preset leaves out {count(len(log.unfollowed.state), 'decision')} that no row "
        "follows, but keeps the terminal ones. That overcounts endings, and biases the estimates. "
        "Drop the preset, or give next_state."
    ]


def constant_reward(problem: Problem) -> list[str]:
    low, high = problem.reward_range
    if low < high or (low and problem.graph.has_terminal):
        return []
    return [
        f"Column {problem.labels.reward_column!r} is {low:g} in all "
        f"{count(problem.log.n_transitions, 'transition')}, so the intervals have no width. They "
        "do not allow for a rare reward that went unseen, whose chance could still be 3 in "
        f"{problem.log.n_transitions:,}. Check the column, or collect more."
    ]
