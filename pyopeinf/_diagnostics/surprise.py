"""How far one more extreme outcome would move an estimate, upwards and downwards.

Where a rare outcome went unseen, or nearly so, the spread of the scores says little of the error.
Imagining one more of each sign mends that, as it does for a difference of two proportions (Agresti
and Caffo 2000). It fades as fast as outcomes of that size accrue.
"""

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._diagnostics.reach import Reach
from pyopeinf._kernels.structs import COUNT
from pyopeinf._learners.problem import Problem


def table_effects(reach: Reach, baseline: Reach | None = None) -> tuple[float, float]:
    """On a policy's value, or on its difference from another's."""
    counts = np.maximum(reach.support.counts, 1.0)
    effects = reach.visits * _outcome_surprise(reach)
    if baseline is not None:
        effects = effects - baseline.visits * _outcome_surprise(baseline)
    return _typical(effects / counts, counts)


def row_effects(problem: Problem, weights: Floats) -> tuple[float, float]:
    """From each transition's weight in its episode's score."""
    return _typical(weights * _reward_surprise(problem) / problem.log.n_episodes, 1.0)


def _reward_surprise(problem: Problem) -> Floats:
    """The signed distance from the mean reward to the furthest."""
    return _further(*np.subtract(problem.reward_range, problem.reward_moments[0]))


def _outcome_surprise(reach: Reach) -> Floats:
    """(S, 1): the same, or that of the state's next values where they lie further apart."""
    support, problem = reach.support, reach.support.problem
    state, n_states = problem.graph.cell // problem.log.n_actions, problem.log.n_states
    ahead = problem.gamma * support.next_values(reach.value)
    totals = np.bincount(state, support.sums[:, COUNT] * ahead, n_states)
    ahead -= (totals / np.maximum(support.counts.sum(axis=1), 1.0))[state]
    low, high = np.zeros((2, n_states))
    np.minimum.at(low, state, ahead)
    np.maximum.at(high, state, ahead)
    return _further(_further(low, high), _reward_surprise(problem))[:, None]


def _further(one: Floats, other: Floats) -> Floats:
    # A tie is settled beyond rounding error, so that the unit of reward cannot change the choice.
    return np.where(np.abs(other) >= (1 - 1e-6) * np.abs(one), other, one)


def _typical(effects: Floats, times: Floats | float) -> tuple[float, float]:
    """The mean positive effect and the mean negative one, each weighted by its variance."""
    size = np.abs(effects).max()
    if not size:
        return 0.0, 0.0
    up, down = (part / size for part in (np.maximum(effects, 0.0), np.minimum(effects, 0.0)))
    return tuple(  # type: ignore[return-value]
        size * np.sum(times * part * part * part) / (np.sum(times * part * part) or 1.0)
        for part in (up, down)
    )
