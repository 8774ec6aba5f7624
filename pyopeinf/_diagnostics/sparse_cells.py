"""Whether cells with few transitions bear much of a policy's value."""

from collections.abc import Mapping

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import thresholds
from pyopeinf._data.values import listing
from pyopeinf._diagnostics.support import STOPS_TOO_SOON, about_the_worst, name_cells
from pyopeinf._evaluation.support import Occupancy
from pyopeinf._inference.parameters import Errors
from pyopeinf._learners.problem import Problem


def extreme_reward(problem: Problem) -> float:
    """Return how far one reward could plausibly be from another."""
    scale = problem.scale.among_like
    return min(scale.high - scale.low, thresholds.EXTREME_OUTCOME_SDS * scale.sd)


def _largest_errors(occupancy: Occupancy) -> Floats:
    """Return how far each visit to a sparse cell could move the value, as (S, A).

    Its Q-value may be off by a wide residual, over its transitions plus 1. Where it has none, it
    may pay anything, and lead anywhere.
    """
    support, problem = occupancy.support, occupancy.support.problem
    last = occupancy.solved[-1]
    squares = support.residual_squares(last.q, last.value).sum()
    residual = thresholds.EXTREME_OUTCOME_SDS * np.sqrt(squares / problem.log.n_transitions)
    # Where episodes end, how long a policy goes on matters even if every reward is the same.
    spread = extreme_reward(problem) or abs(problem.scale.mean) * problem.graph.has_terminal
    unlogged = (spread + np.ptp(occupancy.value)) * (support.uncensored_counts == 0)
    return support.sparse * residual / (support.uncensored_counts + 1) + unlogged


def _excess(occupancy: Occupancy, other: Occupancy, errors: Errors) -> float:
    """Return the size of what the sparse cells could do, where 1 is just tolerable.

    Their errors are added, since a policy that was chosen for its value gets them all one way.
    They also inflate the standard errors, without making them right, so their share is limited too.
    """
    support, visits = occupancy.support, occupancy.visits
    largest = _largest_errors(occupancy)
    biases = np.array([np.sum(one * largest) for one in (visits, np.abs(visits - other.visits))])
    biases /= np.maximum(errors, 1e3 * support.problem.scale.rounding)
    variance = visits**2 / np.maximum(support.uncensored_counts, 1)
    return max(
        biases.max() / thresholds.SPARSE_BIAS_ERRORS,
        variance[support.sparse].sum() / variance.sum() / thresholds.SPARSE_VARIANCE_SHARE,
    )


def sparse_cell_warning(
    named: Mapping[str, Occupancy], comparator: Occupancy, errors: Mapping[str, Errors]
) -> list[str]:
    sizes = {
        who: _excess(one, comparator, errors[who])
        for who, one in named.items()
        if errors[who].value
    }
    excess = {who: size for who, size in sizes.items() if size > 1}
    return about_the_worst(excess, lambda who: _describe(who, named[who]))


def beyond_the_logged_states(behavior: Occupancy, errors: Errors) -> list[str]:
    """Warn where the behavior itself goes on to states that the episodes were too short to show.

    Sparse states do its value no harm while they are as rare there as in the log, or while a logged
    episode visits them as often as it does.
    """
    support = behavior.support
    counts = support.uncensored_counts.sum(axis=1)
    sparse = counts < thresholds.SPARSE_COUNT
    if not (errors.value and sparse.any()):
        return []
    visits = support.visits(behavior.solved[0]).sum(axis=1)
    share, logged = visits[sparse].sum() / visits.sum(), counts[sparse].sum() / counts.sum()
    by_episode = counts[sparse].sum() / support.problem.log.n_episodes / visits.sum()
    if share <= thresholds.OUT_OF_RANGE_FACTOR * max(logged, by_episode) or (
        share < thresholds.UNLOGGED_SHARE and _excess(behavior, behavior, errors) <= 1
    ):
        return []
    states = np.argsort(-visits * sparse, kind="stable")[: np.count_nonzero(visits * sparse)]
    return [
        f"The behavior's value is extrapolated: {100 * share:.3g}% of its occupancy (its "
        f"discounted decisions) is in states with under {thresholds.SPARSE_COUNT} transitions, "
        f"which hold {100 * logged:.3g}% of the log: "
        f"{listing((support.problem.labels.states[s] for s in states), 3)}. {STOPS_TOO_SOON}"
    ]


def _describe(who: str, occupancy: Occupancy) -> str | None:
    support = occupancy.support
    visits = np.mean([support.visits(one) for one in occupancy.solved], axis=0)
    shares = visits * support.sparse / visits.sum()
    if not shares.any():
        return None
    never = shares[support.counts == 0].sum()
    return (
        f"{who} has poor overlap (positivity): {100 * shares.sum():.3g}% of its occupancy (its "
        f"discounted decisions) is on actions with under {thresholds.SPARSE_COUNT} transitions in "
        "their state"
        + (f", and {100 * never:.3g}% on ones never logged there" if never else "")
        + (
            f": {name_cells(support, shares / (support.uncensored_counts + 1))}. That could move "
            "the estimate by more than its standard error, so the intervals may miss. Use a "
            "policy whose actions the trial often took, merge sparse states, or collect more "
            "episodes."
        )
    )
