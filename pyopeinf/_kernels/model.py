"""From counts, fit the initial distribution, the tables that evaluate and learn, and the ratio."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import tables
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import discounted_visits, evaluate_policy
from pyopeinf._kernels.empirical_bayes import reward_shrinkage, transition_shrinkage
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.linear import prepare
from pyopeinf._kernels.shrinkage import shrink_to_actions, shrink_to_states, tally_cells
from pyopeinf._kernels.structs import COUNT, FIRST, Counts, InitialDistribution
from pyopeinf._kernels.termination import shrink_termination


@kernel
def total(values: Floats) -> float:
    result = 0.0
    for value in values:
        result += value
    return result


@kernel
def normalize(values: Floats) -> None:
    size = total(values)
    for index in range(len(values)):
        values[index] /= size


@inlined
def _choose_shrinkage(
    counts: structs.Counts, settings: structs.Settings, model: structs.Model
) -> None:
    edges, n_actions = model.dynamics.edges, model.cells.transitions.shape[1]
    for prior in range(2):
        by_state, shrinkage = np.bool_(prior == structs.TO_STATES), model.shrinkage[prior]
        for_rewards, for_transitions = settings.reward_shrinkage, settings.transition_shrinkage
        if n_actions == 1:  # A cell is then its own state's average, and no policy is learned.
            for_rewards = for_transitions = tables.LEAST_SHRINKAGE
        if np.isnan(for_rewards):
            for_rewards = reward_shrinkage(model.cells, by_state)
        if np.isnan(for_transitions):
            guess = (
                shrinkage[structs.FOR_TRANSITIONS]
                if model.chosen_from[0]
                else tables.FIRST_SHRINKAGE
            )
            for_transitions = transition_shrinkage(
                edges, counts.edges, by_state, guess, model.arrivals
            )
        shrinkage[structs.FOR_REWARDS], shrinkage[structs.FOR_TRANSITIONS] = (
            for_rewards,
            for_transitions,
        )


@kernel
def fit_dynamics(counts: structs.Counts, settings: structs.Settings, model: structs.Model) -> None:
    """Fill model.cells and model.dynamics from counts of at least one transition."""
    dynamics, shrinkage = model.dynamics, model.shrinkage
    weighted = counts.balanced if model.balanced else counts.edges
    tally_cells(dynamics.edges, counts.edges, weighted, model.cells, dynamics.probability)
    if settings.smoother != structs.ADAPTIVE:
        for_rewards, for_transitions = settings.reward_shrinkage, settings.transition_shrinkage
        shrink_to_actions(model.cells, settings, for_rewards, for_transitions, dynamics)
        return
    n_episodes = total(counts.first)
    if n_episodes >= tables.GROWTH_BEFORE_RETUNING * model.chosen_from[0]:
        _choose_shrinkage(counts, settings, model)
        model.chosen_from[0] = n_episodes
    for_rewards = shrinkage[structs.TO_STATES, structs.FOR_REWARDS]
    for_transitions = shrinkage[structs.TO_STATES, structs.FOR_TRANSITIONS]
    # Without shrinkage of its transitions, a cell that only loops would never end.
    least = min(tables.LEAST_SHRINKAGE, for_transitions)
    if not settings.is_sparse:  # With two amounts, a final reward would part from termination.
        for_rewards = for_transitions = min(for_rewards, for_transitions)
    if np.isnan(settings.reward_shrinkage + settings.transition_shrinkage):
        # Those suit single cells. A value adds up many, in which noise cancels and bias does not.
        for_rewards = max(for_rewards / 2.0, min(for_rewards, tables.HARMLESS_SHRINKAGE))
        for_transitions = max(
            for_transitions / 2.0, min(for_transitions, tables.HARMLESS_SHRINKAGE)
        )
    shrink_to_states(model.cells, settings, max(for_transitions, least), model.can_end, dynamics)
    if settings.is_sparse:
        shrink_termination(
            settings.models_termination,
            model.cells,
            settings.origin,
            np.bool_(True),
            for_rewards,
            for_transitions,
            dynamics,
        )


@kernel
def fit_learning(
    cells: structs.Cells,
    settings: structs.Settings,
    shrinkage: Floats,
    randomized: Bools,
    learning: structs.Dynamics,
    allowed: Bools,
) -> None:
    """After `fit_dynamics`, fit the table that learns a policy, and mark the actions it may take.

    The other smoothers learn from the table that evaluates, which `learning` must then be.
    """
    n_states, n_actions = allowed.shape
    adaptive = settings.smoother == structs.ADAPTIVE
    if adaptive:
        for_rewards = shrinkage[structs.TO_ACTIONS, structs.FOR_REWARDS]
        for_transitions = shrinkage[structs.TO_ACTIONS, structs.FOR_TRANSITIONS]
        shrink_to_actions(cells, settings, for_rewards, for_transitions, learning)
        if settings.is_sparse and settings.has_terminal:
            shrink_termination(
                settings.models_termination,
                cells,
                settings.origin,
                np.bool_(False),
                for_rewards,
                for_transitions,
                learning,
            )
    for s in range(n_states):
        most = 0.0
        for a in range(n_actions):
            most = max(most, cells.transitions[s, a])
        fewest = min(most, tables.FEWEST_TO_CHOOSE) if adaptive else 1.0
        for a in range(n_actions):
            allowed[s, a] = cells.transitions[s, a] >= fewest if most > 0.0 else randomized[s, a]


@inlined
def _fit_behavior(settings: structs.Settings, model: structs.Model) -> None:
    """Fit the behavior policy, unless it is a table, and the pooled distribution of the states."""
    count, (n_states, n_actions) = model.cells.transitions, model.cells.transitions.shape
    # In an adaptive table, a state without transitions follows the overall shares.
    for a in range(n_actions):
        model.taken[a] = 1.0
        for s in range(n_states if settings.smoother == structs.ADAPTIVE else 0):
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
def _fit_stationary(
    settings: structs.Settings, solver: structs.Solver, model: structs.Model, count: float
) -> bool:
    shares = model.state_distribution
    solved = prepare(model.dynamics, model.behavior, tables.ALMOST_ONE, solver)
    solved = solved and discounted_visits(model.dynamics, solver, shares, model.stationary)
    size = total(model.stationary)
    # A state that the fitted chain never enters would otherwise get an unbounded ratio.
    for s in range(len(shares)):
        shares[s] = max(model.stationary[s] / size, settings.visit_pseudo_count / count)
    normalize(shares)
    return solved


@inlined
def _possible_share(cells: structs.Cells, s: int, a: int, state_mass: float, prior: float) -> float:
    """Return the share of a state's rows in which an action had a chance: the mean of [A = a] / b.

    It is shrunk towards 1 by a pseudo-count of `prior` transitions of the cell's mean weight.
    """
    count, balanced = cells.transitions[s, a], cells.balanced_mass[s, a]
    if balanced == 0.0:
        return 1.0
    pseudo_mass = prior * balanced / count
    return (balanced + pseudo_mass) / (state_mass + pseudo_mass)


@kernel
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
        solved = _fit_stationary(settings, solver, model, all_count)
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
                # With a pseudo-count of 1, the inverse of a Poisson count is unbiased.
                out.of_cell[s, a] = (cells.mass[s, a] + (1 + adaptive) * prior_mass) / n_episodes
        out.of_seen[s] = mass / n_episodes if adaptive and empirical and not unseen else 0.0
        out.pseudo_mass[s] = prior_mass / n_episodes if adaptive and empirical else 0.0
        out.initial[s] = (
            start.probability[s]
            if empirical or start.kind == structs.GIVEN
            else model.state_distribution[s]
        )
    return solved


@inlined
def _ratio_of_rare_states(visits: Floats, state_mass: Floats) -> float:
    """Return the mean of visits / mass over the training states, weighted towards the rarest."""
    ratios = weights = 0.0
    for s in range(len(state_mass)):
        if state_mass[s] > 0.0:
            ratios += visits[s] / state_mass[s] ** 2
            weights += 1.0 / state_mass[s]
    return ratios / weights if weights > 0.0 else 0.0


@kernel
def fit_nuisances(
    dynamics: structs.Dynamics,
    logged: structs.Exposure,
    gamma: float,
    solver: structs.Solver,
    out: structs.Evaluation,
) -> bool:
    """Fill in all of `out` for out.policy, with ratio(s, a) = visits(s) pi(a|s) / (m(s) b(a|s)).

    A table knows of no visits to a state that training never saw, yet a scored episode may spend
    all its time there, as in a small stratum. So the pseudo-count in m(s) gets the ratio of the
    rarest states that were seen, in the manner of Good (1953).
    """
    solved = evaluate_policy(dynamics, gamma, solver, out)
    solved = solved and discounted_visits(dynamics, solver, logged.initial, out.visits)
    n_states, n_actions = out.ratio.shape
    rare_ratio = _ratio_of_rare_states(out.visits, logged.of_seen)
    for s in range(n_states):
        visits = out.visits[s] + rare_ratio * logged.pseudo_mass[s]
        for a in range(n_actions):
            exposure = logged.of_cell[s, a]
            out.ratio[s, a] = visits * out.policy[s, a] / exposure if exposure > 0 else 0.0
    return solved


@kernel
def fit_initial(pointer: Ints, counts: Counts, start: InitialDistribution) -> None:
    """Fill start.probability and start.visit_weight.

    A group's probability is split by its visits. That split is estimated, so each visit to state s
    adds to the score (V(s) - the group's mean V) * the group's probability / its visits per
    episode. Those are the training episodes' visits: an episode's own may depend on its outcomes.
    """
    n_states, shares = len(start.probability), start.probability
    if not len(start.group):
        for s in range(n_states):
            shares[s] = counts.first[s] if start.kind == FIRST else start.given[s]
        normalize(shares)
        return
    n_actions, n_episodes = (len(pointer) - 1) // n_states, total(counts.first)
    for s in range(n_states):
        start.group_visits[s] = shares[s] = 0.0
    for s in range(n_states):
        for edge in range(pointer[s * n_actions], pointer[(s + 1) * n_actions]):
            shares[s] += counts.edges[edge, COUNT]
        start.group_visits[start.group[s]] += shares[s]
    for s in range(n_states):
        share, visits = start.group_share[start.group[s]], start.group_visits[start.group[s]]
        shares[s] = share * shares[s] / visits if visits > 0.0 else start.given[s]
        start.visit_weight[s] = share * n_episodes / visits if visits > 0.0 else 0.0
