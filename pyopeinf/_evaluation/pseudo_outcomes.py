"""The pseudo-outcome that is added to each estimate's variance.

Where a rare outcome went unseen, or nearly so, the spread of the scores says little of the error.
One more extreme outcome of each sign mends that, as it does for a difference of two proportions
(Agresti and Caffo 2000). It fades as fast as outcomes of that size accrue.
"""

from collections.abc import Iterable

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants.estimation import LIGHT_TAILED_KURTOSIS
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import Occupancy
from pyopeinf._inference.parameters import Parameters
from pyopeinf._inference.scores import Inference, with_pseudo_terms
from pyopeinf._kernels.structs import COUNT, TERMINATED
from pyopeinf._learners.problem import Problem


def with_pseudo_outcomes(
    inference: Inference, parameters: Parameters, full: FullFit, *, as_floor: bool
) -> Inference:
    """With `as_floor`, a standard error is raised only where one outcome could outweigh it."""
    problem = full.problem
    per_weight = furthest_reward(problem) / problem.log.n_episodes
    if problem.windows is not None:
        terms, correlation = _terms_at_horizon(parameters, full, per_weight), inference.correlation
    elif not full.rests_on_cells:
        effects = parameters.from_policies(np.array([*full.row_weights.values()]) * per_weight)
        terms, correlation = pseudo_terms(effects, np.ones(effects.shape[1]))
    else:
        effects = parameters.from_policies(
            np.array([*map(_cell_effects, full.occupancies.values())])
        )
        terms, correlation = pseudo_terms(effects, np.maximum(full.support.counts.ravel(), 1))
    terms[np.abs(terms) <= problem.scale.rounding] = 0.0
    as_floor = as_floor or _has_one_common_outcome(problem)
    return with_pseudo_terms(inference, terms, correlation, as_floor=as_floor)


def _has_one_common_outcome(problem: Problem) -> bool:
    """Whether only the last of a fixed number of stages has an outcome, and that has light tails.

    Each episode then has one outcome, so one more would widen every interval, and mend nothing.
    """
    kinds, log = problem.scale.kinds, problem.log
    if kinds is None or not problem.scale.among_like.sd:
        return False
    is_last = log.steps() == log.n_steps - 1
    earlier = log.reward[~is_last]
    if (kinds[~is_last] == kinds[is_last][0]).any() or np.ptp(earlier):
        return False
    final = (log.reward[is_last] - log.reward[is_last].mean()) / problem.scale.among_like.sd
    return bool(np.mean(final**4) <= LIGHT_TAILED_KURTOSIS * np.mean(final**2) ** 2)


def _terms_at_horizon(parameters: Parameters, full: FullFit, per_weight: Floats) -> Floats:
    """Candidates come one at a time, since the weights of thousands would not fit in memory."""
    training = full.training
    assert isinstance(training, AtHorizon)
    weights = (training.row_weights(one, training.sampled_rows) for one in full.fits.values())
    each: Iterable[Floats] = weights
    if not parameters.candidates:
        rows = [*weights]
        if parameters.budgeted:  # No outcome bears on the share treated.
            at_random = training.row_weights(full.at_random, training.sampled_rows)
            rows += [np.zeros_like(at_random), rows[0] - at_random]
        each = parameters.from_policies(np.array(rows))
    return np.array([pseudo_terms(one[None] * per_weight, np.ones(len(one)))[0][0] for one in each])


def _cell_effects(occupancy: Occupancy) -> Floats:
    """Return the effect of one such outcome in each cell, on a policy's value."""
    counts = np.maximum(occupancy.support.counts, 1.0)
    return (occupancy.visits * _furthest_outcome(occupancy) / counts).ravel()


def pseudo_terms(effects: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Turn (k, m) effects, at places with so many transitions, into (k, 2) terms and correlations.

    The terms are the mean positive effect and the mean negative one, weighted by their variance.
    """
    size = np.abs(effects).max(axis=1, keepdims=True)
    unit = effects / np.where(size > 0, size, 1.0)
    parts = np.stack([np.maximum(unit, 0.0), np.minimum(unit, 0.0)], axis=1)
    variance = times * parts * parts
    terms = size * np.sum(variance * parts, axis=2) / np.maximum(variance.sum(axis=2), 1e-300)
    unit /= np.sqrt(np.maximum(variance.sum(axis=(1, 2)), 1e-300))[:, None]
    return terms, np.einsum("km,lm->kl", unit * times, unit)


def furthest_reward(problem: Problem) -> Floats:
    """Return the signed distance from the mean reward to the furthest, among like steps."""
    return _further(*np.array(problem.scale.among_like[:2]))


def _furthest_outcome(occupancy: Occupancy) -> Floats:
    """Return the same by state, or that of the state's next values where they lie further apart."""
    support, problem = occupancy.support, occupancy.support.problem
    state, n_states = problem.graph.cell // problem.log.n_actions, problem.log.n_states
    ahead = problem.gamma * support.next_values(occupancy.value)
    ahead += problem.scale.among_like.at_ending * (problem.graph.edges.kind == TERMINATED)
    totals = np.bincount(state, support.sums[:, COUNT] * ahead, n_states)
    ahead -= (totals / np.maximum(support.counts.sum(axis=1), 1.0))[state]
    low, high = np.zeros((2, n_states))
    np.minimum.at(low, state, ahead)
    np.maximum.at(high, state, ahead)
    return _further(_further(low, high), furthest_reward(problem))[:, None]


def _further(one: Floats, other: Floats) -> Floats:
    # A tie is settled beyond rounding error, so that the unit of reward cannot change the choice.
    return np.where(np.abs(other) >= (1 - 1e-6) * np.abs(one), other, one)
