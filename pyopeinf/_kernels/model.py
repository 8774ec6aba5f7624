"""Counts to the start law, the tables that judge and learn a policy, and a policy's ratio."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import discounted_visits, evaluate_policy
from pyopeinf._kernels.empirical_bayes import (
    LEAST_SHRINKAGE,
    reward_shrinkage,
    transition_shrinkage,
)
from pyopeinf._kernels.endings import shrink_endings
from pyopeinf._kernels.jit import buffer_kernel, inlined
from pyopeinf._kernels.linear import prepare
from pyopeinf._kernels.shrinkage import shrink_to_actions, shrink_to_states, tally_cells
from pyopeinf._kernels.structs import COUNT, FIRST, Counts, InitialDistribution

FEWEST_TO_CHOOSE = 5
"""An adaptive table's policy takes an action with fewer transitions only if it is the commonest."""

_REGROWTH = 1.25  # strengths are chosen again once the training episodes have grown by this factor
_FIRST_GUESS = 8.0
_HARMLESS = 4.0  # below this strength, less shrinkage adds noise and removes no bias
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
def _choose_strengths(
    counts: structs.Counts, settings: structs.Settings, model: structs.Model
) -> None:
    edges, (n_states, n_actions) = model.dynamics.edges, model.cells.transitions.shape
    for prior in range(2):
        by_state, strengths = np.bool_(prior == structs.TO_STATES), model.shrinkage[prior]
        for_rewards, for_moves = settings.reward_shrinkage, settings.transition_shrinkage
        if n_actions == 1:  # a cell is its own state's average, and no policy is learned
            for_rewards = for_moves = LEAST_SHRINKAGE
        if np.isnan(for_rewards):
            for_rewards = reward_shrinkage(edges, counts.edges, n_states, by_state)
        if np.isnan(for_moves):
            guess = strengths[structs.FOR_TRANSITIONS] if model.chosen_from[0] else _FIRST_GUESS
            for_moves = transition_shrinkage(edges, counts.edges, by_state, guess, model.arrivals)
        strengths[structs.FOR_REWARDS], strengths[structs.FOR_TRANSITIONS] = for_rewards, for_moves


@buffer_kernel
def fit_dynamics(counts: structs.Counts, settings: structs.Settings, model: structs.Model) -> None:
    """Fill model.cells and model.dynamics from counts of at least one transition."""
    dynamics, strengths = model.dynamics, model.shrinkage
    weighted = counts.balanced if model.balanced else counts.edges
    tally_cells(dynamics.edges, counts.edges, weighted, model.cells, dynamics.probability)
    if settings.smoother != structs.ADAPTIVE:
        for_rewards, for_moves = settings.reward_shrinkage, settings.transition_shrinkage
        shrink_to_actions(model.cells, settings, for_rewards, for_moves, dynamics)
        return
    n_episodes = total(counts.first)
    if n_episodes >= _REGROWTH * model.chosen_from[0]:
        _choose_strengths(counts, settings, model)
        model.chosen_from[0] = n_episodes
    for_rewards = strengths[structs.TO_STATES, structs.FOR_REWARDS]
    for_moves = strengths[structs.TO_STATES, structs.FOR_TRANSITIONS]
    # Without shrinkage of its moves, a cell that only loops would never end.
    least = min(LEAST_SHRINKAGE, for_moves)
    if not settings.is_sparse:  # with two, a reward that comes at an ending would part from it
        for_rewards = for_moves = min(for_rewards, for_moves)
    if np.isnan(settings.reward_shrinkage + settings.transition_shrinkage):
        # Those suit single cells. A value adds up many, in which noise cancels and bias does not.
        for_rewards = max(for_rewards / 2.0, min(for_rewards, _HARMLESS))
        for_moves = max(for_moves / 2.0, min(for_moves, _HARMLESS))
    shrink_to_states(model.cells, settings, max(for_moves, least), model.can_end, dynamics)
    if settings.is_sparse:
        by_state = np.bool_(True)
        shrink_endings(
            settings.models_termination,
            model.cells,
            settings.origin,
            by_state,
            for_rewards,
            for_moves,
            dynamics,
        )


@buffer_kernel
def fit_learning(
    cells: structs.Cells,
    settings: structs.Settings,
    strengths: Floats,
    randomized: Bools,
    learning: structs.Dynamics,
    allowed: Bools,
) -> None:
    """After `fit_dynamics`: the table that learns a policy, and the actions that it may take.

    The other smoothers learn from the table that judges, which `learning` must then be.
    """
    n_states, n_actions = allowed.shape
    adaptive = settings.smoother == structs.ADAPTIVE
    if adaptive:
        for_rewards = strengths[structs.TO_ACTIONS, structs.FOR_REWARDS]
        for_moves = strengths[structs.TO_ACTIONS, structs.FOR_TRANSITIONS]
        shrink_to_actions(cells, settings, for_rewards, for_moves, learning)
        if settings.is_sparse and settings.has_terminal:
            by_state = np.bool_(False)
            shrink_endings(
                settings.models_termination,
                cells,
                settings.origin,
                by_state,
                for_rewards,
                for_moves,
                learning,
            )
    for s in range(n_states):
        most = 0.0
        for a in range(n_actions):
            most = max(most, cells.transitions[s, a])
        fewest = min(most, FEWEST_TO_CHOOSE) if adaptive else 1.0
        for a in range(n_actions):
            allowed[s, a] = cells.transitions[s, a] >= fewest if most > 0.0 else randomized[s, a]


@inlined
def _fit_behavior(settings: structs.Settings, model: structs.Model) -> None:
    """The behavior policy, unless it is a table, and the pooled law of the states."""
    count, (n_states, n_actions) = model.cells.transitions, model.cells.transitions.shape
    for a in range(n_actions):
        model.taken[a] = 1.0
    # A state without transitions follows the overall shares.
    if settings.smoother == structs.ADAPTIVE:
        for s in range(n_states):
            for a in range(n_actions):
                model.taken[a] += count[s, a]
    for s in range(n_states):
        visits = total(count[s])
        if model.behavior_kind != structs.TABLE:
            for a in range(n_actions):
                prior = settings.visit_pseudo_count if visits > 0.0 else model.taken[a]
                model.behavior[s, a] = count[s, a] + prior * model.randomized[s, a]
            normalize(model.behavior[s])
        model.state_distribution[s] = visits + settings.visit_pseudo_count
    normalize(model.state_distribution)


@inlined
def _fit_stationary_law(
    settings: structs.Settings, solver: structs.Solver, model: structs.Model, count: float
) -> bool:
    law = model.state_distribution
    solved = prepare(model.dynamics, model.behavior, _ALMOST_ONE, solver)
    solved = solved and discounted_visits(model.dynamics, solver, law, model.stationary)
    size = total(model.stationary)
    # A state that the fitted chain never enters would otherwise get an unbounded ratio.
    for s in range(len(law)):
        law[s] = max(model.stationary[s] / size, settings.visit_pseudo_count / count)
    normalize(law)
    return solved


@inlined
def _possible_share(cells: structs.Cells, s: int, a: int, state_mass: float, prior: float) -> float:
    """The share of a state's rows in which an action had a chance: the mean of [A = a] / b.

    It is steadied towards 1 by `prior` imagined transitions of the cell's mean weight.
    """
    count, balanced = cells.transitions[s, a], cells.balanced_mass[s, a]
    if balanced == 0.0:
        return 1.0
    imagined = prior * balanced / count
    return (balanced + imagined) / (state_mass + imagined)


@buffer_kernel
def fit_exposure(
    settings: structs.Settings,
    start: structs.InitialDistribution,
    n_episodes: float,
    solver: structs.Solver,
    model: structs.Model,
) -> bool:
    """Fill model.exposure. Return whether that converged.

    m is the expected sum of step weights at a state in one episode. Where b is known by row, the
    score divides by it instead.
    """
    cells, (n_states, n_actions) = model.cells, model.cells.transitions.shape
    all_count = all_mass = 0.0
    for s in range(n_states):
        all_count += total(cells.transitions[s])
        all_mass += total(cells.mass[s])
    _fit_behavior(settings, model)
    solved, empirical = True, settings.state_distribution == structs.EMPIRICAL_STATES
    if settings.state_distribution == structs.STATIONARY_STATES:
        solved = _fit_stationary_law(settings, solver, model, all_count)
    out, adaptive = model.exposure, settings.smoother == structs.ADAPTIVE
    prior_mass = settings.visit_pseudo_count * all_mass / all_count
    for s in range(n_states):
        state_mass = total(cells.mass[s])
        unseen = adaptive and empirical and total(cells.transitions[s]) == 0.0
        mass = state_mass + prior_mass if empirical else model.state_distribution[s] * all_mass
        for a in range(n_actions):
            share = 1.0 if model.behavior_kind == structs.BY_ROW else model.behavior[s, a]
            if model.balanced:
                share = _possible_share(cells, s, a, state_mass, 2.0 * settings.visit_pseudo_count)
            out.of_cell[s, a] = mass * share / n_episodes
            if empirical and model.behavior_kind == structs.ESTIMATED and not unseen:
                # With a whole imagined transition, the inverse of a Poisson count is unbiased.
                out.of_cell[s, a] = (cells.mass[s, a] + (1 + adaptive) * prior_mass) / n_episodes
        out.of_seen[s] = mass / n_episodes if adaptive and empirical and not unseen else 0.0
        out.imagined[s] = prior_mass / n_episodes if adaptive and empirical else 0.0
        out.initial[s] = (
            start.probability[s]
            if empirical or start.kind == structs.GIVEN
            else model.state_distribution[s]
        )
    return solved


@inlined
def _ratio_of_rare_states(visits: Floats, state_mass: Floats) -> float:
    """The mean of visits / mass over the training states, weighted towards the rarest."""
    ratios = weights = 0.0
    for s in range(len(state_mass)):
        if state_mass[s] > 0.0:
            ratios += visits[s] / state_mass[s] ** 2
            weights += 1.0 / state_mass[s]
    return ratios / weights if weights > 0.0 else 0.0


@buffer_kernel
def fit_nuisances(
    dynamics: structs.Dynamics,
    logged: structs.Exposure,
    gamma: float,
    solver: structs.Solver,
    out: structs.Evaluation,
) -> bool:
    """Fill in all of `out` for out.policy, with ratio(s, a) = visits(s) pi(a|s) / (m(s) b(a|s)).

    A table knows of no visits to a state that training never saw, yet a scored episode may spend
    all its time there, as in a small stratum. So the imagined part of m(s) gets the ratio of the
    rarest states that were seen, in the manner of Good (1953).
    """
    solved = evaluate_policy(dynamics, gamma, solver, out)
    solved = solved and discounted_visits(dynamics, solver, logged.initial, out.visits)
    n_states, n_actions = out.ratio.shape
    rare_ratio = _ratio_of_rare_states(out.visits, logged.of_seen)
    for s in range(n_states):
        visits = out.visits[s] + rare_ratio * logged.imagined[s]
        for a in range(n_actions):
            exposure = logged.of_cell[s, a]
            out.ratio[s, a] = visits * out.policy[s, a] / exposure if exposure > 0 else 0.0
    return solved


@buffer_kernel
def fit_initial(pointer: Ints, counts: Counts, start: InitialDistribution) -> None:
    """Fill start.probability and start.visit_weight.

    A group's probability is split by its visits. That split is estimated, so each visit to state s
    adds to the score (V(s) - the group's mean V) * the group's probability / its visits per
    episode. Those are the training episodes' visits: an episode's own may depend on its outcomes.
    """
    n_states, law = len(start.probability), start.probability
    if not len(start.group):
        for s in range(n_states):
            law[s] = counts.first[s] if start.kind == FIRST else start.given[s]
        normalize(law)
        return
    n_actions, n_episodes = (len(pointer) - 1) // n_states, total(counts.first)
    for s in range(n_states):
        start.group_visits[s] = law[s] = 0.0
    for s in range(n_states):
        for edge in range(pointer[s * n_actions], pointer[(s + 1) * n_actions]):
            law[s] += counts.edges[edge, COUNT]
        start.group_visits[start.group[s]] += law[s]
    for s in range(n_states):
        share, visits = start.group_share[start.group[s]], start.group_visits[start.group[s]]
        law[s] = share * law[s] / visits if visits > 0.0 else start.given[s]
        start.visit_weight[s] = share * n_episodes / visits if visits > 0.0 else 0.0
