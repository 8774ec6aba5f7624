"""Whether the given probabilities hold given the past, as they do if each action is drawn afresh.

An action's surprise is [A = a] less its probability. If the probabilities are right, nothing in the
past predicts it, so its products with the earlier surprises sum to a martingale.
"""

from collections.abc import Iterator

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import thresholds
from pyopeinf._data.log import Log
from pyopeinf._data.tables import SUM_TOLERANCE
from pyopeinf._data.values import show
from pyopeinf._learners.problem import Problem

_CURE = (
    "The intervals may miss. Give each row's probability given its episode's earlier actions, and "
    "where that can be 0 or 1, put the last action in the state too."
)
_ONCE = (
    "No episode ever changes its action in column {column!r}, though the probabilities say that "
    "it was randomized anew at each decision. The estimates are then wrong. If each episode was "
    "randomized only once, give it one row with its total outcome, and mark that row with "
    "terminal."
)


def dependent_draws(problem: Problem) -> list[str]:
    log = problem.log
    if log.behavior_source == "estimated" or log.fitted:
        return []
    z, action, never_changes = log.kept("dependent draws", lambda: _strongest(problem))
    if abs(z) <= thresholds.DEPENDENT_DRAWS_Z:
        return []
    column = problem.labels.action_column
    if never_changes:
        return [_ONCE.format(column=column)]
    how = "more likely, as when an action is kept for a while"
    how = how if z > 0 else "less likely, as in permuted blocks or with a limit on their number"
    return [
        f"The actions in column {column!r} were not randomized independently with the given "
        f"probabilities (z = {z:.1f}). Earlier draws of {show(problem.labels.actions[action])} "
        f"make another {how}. " + _CURE
    ]


def _strongest(problem: Problem) -> tuple[float, int, bool]:
    """Return the largest z with its action, and whether each episode keeps to one action."""
    log = problem.log
    episodes = problem.all_episodes()[:: -(-log.n_transitions // thresholds.DRAWS_TESTED)]
    rows, episode = log.rows(episodes), episodes.repeat(problem.lengths[episodes])
    chance = _chances_of_received(log, rows)
    drawn = chance < 1 - SUM_TOLERANCE
    rows, episode, chance = rows[drawn], episode[drawn], chance[drawn]
    first = episode.searchsorted(episode)
    counts = np.bincount(log.action[rows], minlength=log.n_actions)
    # Of two actions, one's surprise is the negative of the other's.
    n_seen = np.count_nonzero(counts)
    n_tested = min(n_seen, thresholds.ACTIONS_TESTED_FOR_DRAWS if n_seen > 2 else 1)
    tested = np.argsort(-counts, kind="stable")[:n_tested]
    found = [(z, int(a)) for a in tested for z in _statistics(problem, rows, chance, first, a)]
    z, action = max(found, key=lambda one: abs(one[0]), default=(0.0, 0))
    return z, action, bool((log.action[rows] == log.action[rows[first]]).all())


def _chances_of_received(log: Log, rows: Ints) -> Floats:
    if log.behavior is not None:
        return log.behavior[log.state[rows], log.action[rows]]
    assert log.propensity is not None
    return log.propensity[rows]


def _statistics(
    problem: Problem, rows: Ints, received: Floats, first: Ints, action: int
) -> Iterator[float]:
    log = problem.log
    taken = log.action[rows] == action
    cluster = None if log.clusters is None else log.unit_of_row()[rows]
    if log.behavior is not None:
        chance = log.behavior[log.state[rows], action]
    elif log.n_actions == 2:
        chance = np.where(taken, received, 1 - received)
    else:
        yield from _one_sided(
            (taken / received - 1) * problem.randomized[log.state[rows], action], first, cluster
        )
        return
    # Probabilities that are off on average are another fault, with a warning of its own.
    variance, surprise = chance * (1 - chance), taken - chance
    surprise -= variance * surprise.sum() / (variance.sum() or 1.0)
    for past in _recent_sums(surprise, first):
        yield _z(surprise * past, float(variance @ past**2), cluster)


def _one_sided(surprise: Floats, first: Ints, cluster: Ints | None) -> Iterator[float]:
    """Without the chances of the other actions, only [A = a] / b less 1 is known.

    Its mean is below 0 where the action had no chance, so only too many draws are evidence: after
    a surplus of them, or after a deficit.
    """
    for past in _recent_sums(surprise, first):
        for sign in (1, -1):
            terms = (surprise - max(surprise.mean(), 0.0)) * np.maximum(sign * past, 0.0)
            yield sign * max(_z(terms, 0.0, cluster), 0.0)


def _recent_sums(surprise: Floats, first: Ints) -> Iterator[Floats]:
    """Yield the sum of the last few surprises before each, within its episode."""
    totals, place = np.append(0.0, surprise.cumsum()), np.arange(len(first))
    for n_lags in (*thresholds.DRAWS_SUMMED, len(first)):
        yield totals[:-1] - totals[np.maximum(place - n_lags, first)]


def _z(terms: Floats, expected_variance: float, cluster: Ints | None) -> float:
    """Take the larger variance, since with small chances a few terms would give a large z."""
    variance = max(expected_variance, float(terms @ terms))
    if cluster is not None:  # A cluster's episodes may share their draws.
        sums = np.bincount(cluster, terms - terms.mean())
        variance = max(variance, float(sums @ sums))
    return float(terms.sum() / variance**0.5) if variance > 0 else 0.0
