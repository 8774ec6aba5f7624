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


def cell_effects(reach: Reach) -> Floats:
    """Of one such outcome in each cell, on a policy's value."""
    counts = np.maximum(reach.support.counts, 1.0)
    return (reach.visits * _outcome_surprise(reach) / counts).ravel()


def row_effects(problem: Problem, weights: Floats) -> Floats:
    """The same at each transition, from its weight in its episode's score."""
    return weights * _reward_surprise(problem) / problem.log.n_episodes


def row_terms(problem: Problem, weights: Floats) -> Floats:
    """One estimate's `imagined_terms`, from the same weights."""
    return imagined_terms(row_effects(problem, weights)[None], np.ones(len(weights)))[0][0]


def imagined_terms(effects: Floats, times: Floats) -> tuple[Floats, Floats]:
    """From (k, m) effects at places that hold so many transitions: (k, 2) terms, and correlations.

    The terms are the mean positive effect and the mean negative one, weighted by their variance.
    """
    size = np.abs(effects).max(axis=1, keepdims=True)
    unit = effects / np.where(size > 0, size, 1.0)
    parts = np.stack([np.maximum(unit, 0.0), np.minimum(unit, 0.0)], axis=1)
    variance = times * parts * parts
    terms = size * np.sum(variance * parts, axis=2) / np.maximum(variance.sum(axis=2), 1e-300)
    unit /= np.sqrt(np.maximum(variance.sum(axis=(1, 2)), 1e-300))[:, None]
    return terms, np.einsum("km,lm->kl", unit * times, unit)


def _reward_surprise(problem: Problem) -> Floats:
    """The signed distance from the mean reward to the furthest."""
    return _further(*np.subtract([problem.scale.low, problem.scale.high], problem.scale.mean))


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
