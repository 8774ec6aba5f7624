"""What an episode's own past says of its next outcome. It is a control, and never enters a rule.

A control must be settled before the decision, and an earlier row's outcome need not be. It may be
a sum over the next few days, or the outcome at the end of the study. It then holds this decision's
effect, and controlling for it would take that effect out of the estimate. So only those outcomes
count that are too far back to overlap with the present one.
"""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import pooled
from pyopeinf._data.log import Log


def own_past(log: Log, with_outcomes: bool = True) -> dict[str, tuple[Floats, Floats]]:
    """Return each column as it stands before each decision, and as it stands after it."""
    step, first = log.steps().astype(np.float64), np.repeat(log.offsets[:-1], log.lengths())
    columns = {"time": (step, step + 1)}
    if not with_outcomes:
        return columns
    outcome, n_earlier = log.outcomes - np.nanmean(log.outcomes), np.arange(len(first)) - first
    outcome /= np.nanmax(np.abs(outcome)) or 1.0  # or squares could overflow
    if (n_skipped := _overlapping_lags(outcome, n_earlier)) is None:
        return columns
    totals, seen = (np.append(0.0, np.nancumsum(one)) for one in (outcome, ~np.isnan(outcome)))
    before, after = (
        (totals[first + n] - totals[first])
        / (seen[first + n] - seen[first] + pooled.OWN_PAST_PSEUDO_COUNT)
        for n in np.maximum([n_earlier - n_skipped, n_earlier + 1 - n_skipped], 0)
    )
    if not _follows_the_action(log, before):
        columns["mean of earlier outcomes"] = before, after
    return columns


def _overlapping_lags(outcome: Floats, n_earlier: Ints) -> int | None:
    """Return how many of the latest outcomes may overlap with the next one, or None if all may.

    Two outcomes that overlap differ less than two that do not. So the variogram, which differences
    between people do not enter, rises until the overlap ends.
    """
    lags = range(1, min(pooled.VARIOGRAM_LAGS, int(np.median(n_earlier))) + 1)
    squares = ((outcome[k:] - outcome[:-k])[n_earlier[k:] >= k] ** 2 for k in lags)
    variogram = np.array([np.nansum(one) / (np.count_nonzero(one >= 0) or 1) for one in squares])
    if len(lags) < 2 or variogram[0] <= pooled.REPEATED_OUTCOME * np.nanvar(outcome):
        return None
    n_rising = int(np.argmax(variogram >= pooled.VARIOGRAM_PLATEAU * variogram.max()))
    return n_rising if 2 * (n_rising + 1) <= len(lags) else None


def _follows_the_action(log: Log, control: Floats) -> bool:
    """Whether a randomized action predicts the control, as it cannot if that came before it."""
    chance = log.given_propensity if log.behavior is None else log.behavior[log.state, log.action]
    if chance is None:
        return False
    possible = log.available if log.behavior is None else log.behavior > 0
    for a in range(log.n_actions):
        terms = ((log.action == a) / chance - 1) * control * possible[log.state, a]
        if abs(terms.sum()) > pooled.LEAKED_Z * np.sqrt(terms @ terms):
            return True
    return False
