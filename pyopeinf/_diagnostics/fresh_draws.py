"""Whether the given probabilities hold given the past, as they do if each action is drawn afresh.

An action's surprise is [A = a] less its probability. If the probabilities are right, nothing in the
past predicts it, so its products with the earlier surprises sum to a martingale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import thresholds
from pyopeinf._data.betting import pair_codes
from pyopeinf._data.tables import SUM_TOLERANCE
from pyopeinf._data.values import show
from pyopeinf._kernels.draws import products_with_the_past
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


class _Draws(NamedTuple):
    """The n randomized decisions of some episodes."""

    state: Ints
    action: Ints
    received: Floats  # the probability of the action received
    offsets: Ints  # where each episode's decisions begin, and then n
    cluster: Ints | None  # of each episode

    def never_change(self) -> bool:
        first = self.offsets[:-1].repeat(np.diff(self.offsets))
        return bool((self.action == self.action[first]).all())


def _draws(problem: Problem) -> _Draws:
    log = problem.log
    every = -(-log.n_transitions // thresholds.DRAWS_TESTED)
    episodes = np.arange(0, log.n_episodes, every)
    rows = slice(None) if every == 1 else log.rows(episodes)
    state, action = log.state[rows], log.action[rows]
    offsets = np.append(0, problem.lengths[episodes].cumsum())
    if log.behavior is not None:
        received = log.behavior.take(pair_codes(state, action, log.n_actions))
    else:
        assert log.propensity is not None
        received = log.propensity[rows]
    if not (is_drawn := received < 1 - SUM_TOLERANCE).all():
        drawn = np.flatnonzero(is_drawn)
        state, action, received = state[drawn], action[drawn], received[drawn]
        offsets = drawn.searchsorted(offsets)
    clusters = problem.units.clusters
    return _Draws(
        state, action, received, offsets, None if clusters is None else clusters[episodes]
    )


def _strongest(problem: Problem) -> tuple[float, int, bool]:
    """Return the largest z with its action, and whether it is so large since none ever changes."""
    draws = _draws(problem)
    counts = np.bincount(draws.action, minlength=problem.log.n_actions)
    # Of two actions, one's surprise is the negative of the other's.
    n_seen = np.count_nonzero(counts)
    n_tested = min(n_seen, thresholds.ACTIONS_TESTED_FOR_DRAWS if n_seen > 2 else 1)
    tested = np.argsort(-counts, kind="stable")[:n_tested].tolist()
    found = [(z, a) for a in tested for z in _statistics(problem, draws, a)]
    z, action = max(found, key=lambda one: abs(one[0]), default=(0.0, 0))
    return z, action, abs(z) > thresholds.DEPENDENT_DRAWS_Z and draws.never_change()


def _statistics(problem: Problem, draws: _Draws, action: int) -> Iterator[float]:
    log, taken = problem.log, draws.action == action
    if log.behavior is not None:
        chance = log.behavior[:, action].take(draws.state)
    elif log.n_actions == 2:
        chance = np.where(taken, draws.received, 1 - draws.received)
    else:
        possible = problem.randomized[draws.state, action]
        yield from _one_sided(draws, (taken / draws.received - 1) * possible)
        return
    # Probabilities that are off on average are another fault, with a warning of its own.
    variance, surprise = chance * (1 - chance), taken - chance
    surprise -= variance * (surprise.sum() / (variance.sum() or 1.0))
    yield from _z_by_lags(draws, surprise, variance, surprise, 0.0)


def _one_sided(draws: _Draws, surprise: Floats) -> Iterator[float]:
    """Without the chances of the other actions, only [A = a] / b less 1 is known.

    Its mean is below 0 where the action had no chance, so only too many draws are evidence: after
    a surplus of them, or after a deficit.
    """
    present, unknown = surprise - max(surprise.mean(), 0.0), np.zeros(len(surprise))
    for sign in (1.0, -1.0):
        for z in _z_by_lags(draws, present, unknown, surprise, sign):
            yield sign * max(z, 0.0)


def _z_by_lags(
    draws: _Draws, present: Floats, variance: Floats, surprise: Floats, sign: float
) -> Iterator[float]:
    """Take the largest variance, since with small chances a few terms would give a large z."""
    sums, n = np.empty(len(draws.offsets) - 1), len(present)
    for n_lags in (*thresholds.DRAWS_SUMMED, n):
        arguments = present, variance, surprise, draws.offsets, n_lags, sign
        largest, total = max(products_with_the_past(*arguments, sums)), float(sums.sum())
        if draws.cluster is not None:  # A cluster's episodes may share their draws.
            centered = np.bincount(draws.cluster, sums - np.diff(draws.offsets) * total / n)
            largest = max(largest, float(centered @ centered))
        yield total / largest**0.5 if largest > 0 else 0.0
