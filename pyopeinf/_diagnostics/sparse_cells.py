"""Whether cells with few transitions bear much of a policy's value."""

from collections.abc import Mapping

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants.thresholds import SPARSE_COUNT
from pyopeinf._diagnostics.support import and_others, name_cells
from pyopeinf._evaluation.support import Occupancy

WORST_SDS = 4.0  # the error of a single transition, in standard deviations
TOLERATED = 2.0  # standard errors at stake
_MOST_VARIANCE = 0.45  # the share that sparse cells may have


def _largest_errors(occupancy: Occupancy) -> Floats:
    """Return how far each visit to a sparse cell could move the value, as (S, A).

    Its Q-value may be off by a wide residual, over its transitions plus 1. Where it has none, it
    may pay anything, and lead anywhere.
    """
    support, problem = occupancy.support, occupancy.support.problem
    scale, last = problem.scale, occupancy.solved[-1]
    squares = support.residual_squares(last.q, last.value).sum()
    residual = WORST_SDS * np.sqrt(squares / problem.log.n_transitions)
    # Where episodes end, how long a policy goes on matters even if every reward is the same.
    spread = min(scale.high - scale.low, WORST_SDS * scale.sd)
    spread = spread or abs(scale.mean) * problem.graph.has_terminal
    unlogged = (spread + np.ptp(occupancy.value)) * (support.whole_counts == 0)
    return support.sparse * residual / (support.whole_counts + 1) + unlogged


def _excess(occupancy: Occupancy, other: Occupancy, errors: Floats) -> float:
    """Return the size of what the sparse cells could do, where 1 is just tolerable.

    Their errors are added, since a policy that was chosen for its value gets them all one way.
    They also inflate the standard errors, without making them right, so their share is limited too.
    """
    support, visits = occupancy.support, occupancy.visits
    largest = _largest_errors(occupancy)
    biases = np.array([np.sum(one * largest) for one in (visits, np.abs(visits - other.visits))])
    biases /= np.maximum(errors, 1e3 * support.problem.scale.rounding)
    variance = visits**2 / np.maximum(support.whole_counts, 1)
    return max(
        biases.max() / TOLERATED, variance[support.sparse].sum() / variance.sum() / _MOST_VARIANCE
    )


def leaves_the_data(named: Mapping[str, tuple[Occupancy, Floats]], other: Occupancy) -> list[str]:
    """Each policy comes with the standard errors of its value and of its improvement."""
    sizes = {who: _excess(one, other, errors) for who, (one, errors) in named.items() if errors[0]}
    excess = {who: size for who, size in sizes.items() if size > 1}
    for who in sorted(excess, key=lambda who: -excess[who]):
        if message := _describe(who, named[who][0]):
            return [message + and_others(len(excess) - 1)]
    return []


def _describe(who: str, occupancy: Occupancy) -> str | None:
    support = occupancy.support
    visits = np.mean([support.visits(one) for one in occupancy.solved], axis=0)
    shares = visits * support.sparse / visits.sum()
    if not shares.any():
        return None
    never = shares[support.counts == 0].sum()
    return (
        f"{who} leaves the data: {100 * shares.sum():.3g}% of its occupancy (its discounted "
        f"decisions) is on actions with under {SPARSE_COUNT} transitions in their state"
        + (f", and {100 * never:.3g}% on ones never logged there" if never else "")
        + f": {name_cells(support, shares / (support.whole_counts + 1))}. That could move the "
        "estimate by more than its standard error, so the intervals may miss. Keep to what the "
        "trial often did, merge sparse states, or collect more episodes."
    )
