"""Counts to the table that judges a policy and the one that learns it, and a policy's ratio."""

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._kernels.bellman import discounted_visits, evaluate_policy
from pyopeinf._kernels.jit import buffer_kernel, inlined
from pyopeinf._kernels.linear import prepare
from pyopeinf._kernels.shrinkage import shrink_to_actions, shrink_to_states, tally_cells
from pyopeinf._kernels.strengths import WEAKEST, reward_strength, transition_strength
from pyopeinf._kernels.structs import (
    ADAPTIVE,
    BY_ROW,
    CHOSEN_AT,
    EMPIRICAL_LAW,
    ESTIMATED,
    FOR_JUDGING,
    FOR_REWARDS,
    FOR_TRANSITIONS,
    GIVEN,
    STATIONARY_LAW,
    TABLE,
    Cells,
    Counts,
    Dynamics,
    Evaluation,
    Model,
    Settings,
    Solver,
    Start,
)

FEWEST_TO_CHOOSE = 5
"""An adaptive table's policy takes an action with fewer transitions only if it is the commonest."""

_REGROWTH = 1.25  # strengths are chosen again once the training episodes have grown by this factor
_FIRST_GUESS = 8.0
# Visits under a discount this close to 1 are proportional to the stationary law, and unlike
# that law they are unique for every chain.
_ALMOST_ONE = 1.0 - 1e-10


@buffer_kernel
def total(values: Floats) -> float:
    result = 0.0
    for value in values:
        result += value
    return result


@buffer_kernel
def normalize(values: Floats) -> None:
    size = total(values)
    for index in range(len(values)):
        values[index] /= size


@inlined
def _choose_strengths(counts: Counts, settings: Settings, model: Model) -> None:
    edges, strengths, (n_states, n_actions) = (
        model.dynamics.edges,
        model.strengths,
        model.cells.count.shape,
    )
    first_time = strengths[CHOSEN_AT] == 0.0
    for towards_state in range(2):
        by_state = np.bool_(towards_state)
        for_rewards, for_moves = settings.reward_strength, settings.transition_strength
        if n_actions == 1:  # a cell is its own state's average, and no policy is learned
            for_rewards = for_moves = WEAKEST
        if np.isnan(for_rewards):
            for_rewards = reward_strength(edges, counts.edges, n_states, by_state)
        if np.isnan(for_moves):
            guess = _FIRST_GUESS if first_time or by_state else strengths[FOR_TRANSITIONS]
            for_moves = transition_strength(edges, counts.edges, by_state, guess, model.arrivals)
        if by_state:
            strengths[FOR_JUDGING] = min(for_rewards, for_moves)
        else:
            strengths[FOR_REWARDS], strengths[FOR_TRANSITIONS] = for_rewards, for_moves


@buffer_kernel
def fit_dynamics(counts: Counts, settings: Settings, model: Model) -> None:
    """Fill model.cells and model.dynamics from counts of at least one transition."""
    dynamics, strengths = model.dynamics, model.strengths
    weighted = counts.balanced if model.balanced else counts.edges
    tally_cells(dynamics.edges, counts.edges, weighted, model.cells, dynamics.probability)
    if settings.smoother != ADAPTIVE:
        for_rewards, for_moves = settings.reward_strength, settings.transition_strength
        shrink_to_actions(model.cells, settings, for_rewards, for_moves, dynamics)
        return
    n_episodes = total(counts.first)
    if n_episodes >= _REGROWTH * strengths[CHOSEN_AT]:
        _choose_strengths(counts, settings, model)
        strengths[CHOSEN_AT] = n_episodes
    shrink_to_states(model.cells, settings, strengths[FOR_JUDGING], model.can_end, dynamics)


@buffer_kernel
def fit_learning(
    cells: Cells,
    settings: Settings,
    strengths: Floats,
    permitted: Bools,
    learning: Dynamics,
    allowed: Bools,
) -> None:
    """After `fit_dynamics`: the table that learns a policy, and the actions that it may take.

    The other smoothers learn from the table that judges, which `learning` must then be.
    """
    n_states, n_actions = allowed.shape
    adaptive = settings.smoother == ADAPTIVE
    if adaptive:
        for_rewards, for_moves = strengths[FOR_REWARDS], strengths[FOR_TRANSITIONS]
        shrink_to_actions(cells, settings, for_rewards, for_moves, learning)
    for s in range(n_states):
        most = 0.0
        for a in range(n_actions):
            most = max(most, cells.count[s, a])
        fewest = min(most, FEWEST_TO_CHOOSE) if adaptive else 1.0
        for a in range(n_actions):
            allowed[s, a] = cells.count[s, a] >= fewest if most > 0.0 else permitted[s, a]


@inlined
def _fit_behavior(settings: Settings, model: Model) -> None:
    """The behavior policy, unless it is a table, and the pooled law of the states."""
    count, (n_states, n_actions) = model.cells.count, model.cells.count.shape
    for s in range(n_states):
        visits = n_permitted = 0.0
        for a in range(n_actions):
            visits += count[s, a]
            n_permitted += model.permitted[s, a]
        prior = settings.visit_prior if visits > 0.0 else 1.0
        if model.behavior_kind != TABLE:
            for a in range(n_actions):
                smoothed = count[s, a] + prior * model.permitted[s, a]
                model.behavior[s, a] = smoothed / (visits + prior * n_permitted)
        model.state_law[s] = visits + settings.visit_prior
    normalize(model.state_law)


@inlined
def _fit_stationary_law(settings: Settings, solver: Solver, model: Model, count: float) -> bool:
    law = model.state_law
    solved = prepare(model.dynamics, model.behavior, _ALMOST_ONE, solver)
    solved = solved and discounted_visits(model.dynamics, solver, law, model.stationary)
    size = total(model.stationary)
    # A state that the fitted chain never enters would otherwise get an unbounded ratio.
    for s in range(len(law)):
        law[s] = max(model.stationary[s] / size, settings.visit_prior / count)
    normalize(law)
    return solved


@inlined
def _possible_share(cells: Cells, s: int, a: int, state_mass: float, prior: float) -> float:
    """The share of a state's rows in which an action had a chance: the mean of [A = a] / b.

    It is steadied towards 1 by `prior` imagined transitions of the cell's mean weight.
    """
    count, balanced = cells.count[s, a], cells.balanced_mass[s, a]
    if balanced == 0.0:
        return 1.0
    imagined = prior * balanced / count
    return (balanced + imagined) / (state_mass + imagined)


@buffer_kernel
def fit_exposure(
    settings: Settings, start: Start, n_episodes: float, solver: Solver, model: Model
) -> bool:
    """Fill model.source, and model.exposure = m(s) b(a|s). Return whether that converged.

    m is the expected sum of step weights at a state in one episode. Where b is known by row, the
    score divides by it instead.
    """
    cells, (n_states, n_actions) = model.cells, model.cells.count.shape
    all_count = all_mass = 0.0
    for s in range(n_states):
        all_count += total(cells.count[s])
        all_mass += total(cells.mass[s])
    _fit_behavior(settings, model)
    solved, empirical = True, settings.law == EMPIRICAL_LAW
    if settings.law == STATIONARY_LAW:
        solved = _fit_stationary_law(settings, solver, model, all_count)
    prior_mass = settings.visit_prior * all_mass / all_count
    for s in range(n_states):
        state_mass = total(cells.mass[s])
        mass = state_mass + prior_mass if empirical else model.state_law[s] * all_mass
        for a in range(n_actions):
            share = 1.0 if model.behavior_kind == BY_ROW else model.behavior[s, a]
            if model.balanced:
                share = _possible_share(cells, s, a, state_mass, 2.0 * settings.visit_prior)
            model.exposure[s, a] = mass * share / n_episodes
            if empirical and model.behavior_kind == ESTIMATED:
                model.exposure[s, a] = (cells.mass[s, a] + prior_mass) / n_episodes
        model.source[s] = start.law[s] if empirical or start.kind == GIVEN else model.state_law[s]
    return solved


@buffer_kernel
def fit_nuisances(
    dynamics: Dynamics,
    source: Floats,
    exposure: Floats,
    gamma: float,
    solver: Solver,
    out: Evaluation,
) -> bool:
    """Fill in all of `out` for out.policy, with ratio(s, a) = visits(s) pi(a|s) / exposure(s, a)."""
    solved = evaluate_policy(dynamics, gamma, solver, out)
    solved = solved and discounted_visits(dynamics, solver, source, out.visits)
    n_states, n_actions = out.ratio.shape
    for s in range(n_states):
        for a in range(n_actions):
            flow = out.visits[s] * out.policy[s, a]
            out.ratio[s, a] = flow / exposure[s, a] if exposure[s, a] > 0 else 0.0
    return solved
