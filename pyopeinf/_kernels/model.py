"""Counts to a smoothed model, and a model to a policy's ratio."""

from pyopeinf._arrays import Floats
from pyopeinf._kernels.bellman import discounted_visits
from pyopeinf._kernels.jit import buffer_kernel, inlined
from pyopeinf._kernels.structs import (
    BY_ROW,
    COUNT,
    EMPIRICAL_LAW,
    ESTIMATED,
    FIRST,
    GIVEN,
    POOLED,
    REWARD,
    STATIONARY_LAW,
    TABLE,
    Counts,
    Evaluation,
    Model,
    Settings,
)

# Visits under a discount this close to 1 are proportional to the stationary law, and unlike
# that law they are unique for every chain.
_ALMOST_ONE = 1.0 - 1e-10


@buffer_kernel
def _normalize(values: Floats) -> None:
    total = 0.0
    for value in values:
        total += value
    for index in range(len(values)):
        values[index] /= total


@buffer_kernel
def _sum_cells(counts: Counts, settings: Settings, model: Model) -> None:
    """Total the edges by cell. For now, `reward` holds sums and `prior` holds counts."""
    dynamics, edges = model.dynamics, counts.edges
    n_states, n_actions = model.visited.shape
    for a in range(n_actions):
        for s in range(n_states):
            dynamics.prior[a, s] = 0.0
    for s in range(n_states):
        for a in range(n_actions):
            count = reward = mass = 0.0
            cell = s * n_actions + a
            for edge in range(dynamics.pointer[cell], dynamics.pointer[cell + 1]):
                count += edges[edge, COUNT]
                reward += edges[edge, REWARD]
                mass += counts.mass[edge]
                dynamics.probability[edge] = edges[edge, COUNT] * model.continues[edge]
                dynamics.prior[a, dynamics.successor[edge]] += dynamics.probability[edge]
            model.visited[s, a], dynamics.reward[s, a] = count, reward
            model.mass[s, a] = mass if settings.weighted else count


@buffer_kernel
def _fit_priors(settings: Settings, model: Model) -> None:
    """Leave each action's prior next-state law in `prior`, and its reward in by_action[1]."""
    dynamics = model.dynamics
    n_states, n_actions = model.visited.shape
    taken, prior_reward = dynamics.by_action[0], dynamics.by_action[1]
    if not settings.hierarchical:
        for a in range(n_actions):
            prior_reward[a] = 0.5
            for s in range(n_states):
                dynamics.prior[a, s] = 1.0 / (n_states + settings.has_terminal)
        return
    arrivals = dynamics.vectors[7]
    all_taken = all_rewards = 0.0
    for s in range(n_states):
        arrivals[s] = 0.0
    for a in range(n_actions):
        taken[a] = prior_reward[a] = 0.0
        for s in range(n_states):
            taken[a] += model.visited[s, a]
            prior_reward[a] += dynamics.reward[s, a]
            arrivals[s] += dynamics.prior[a, s]
        all_taken += taken[a]
        all_rewards += prior_reward[a]
    # Without discounting, one imagined ending keeps every policy's value finite.
    ending = 1.0 if settings.gamma == 1.0 else 0.0
    for a in range(n_actions):
        if taken[a] > 0.0:
            prior_reward[a] /= taken[a]
            for s in range(n_states):
                dynamics.prior[a, s] /= taken[a] + ending
        else:
            prior_reward[a] = all_rewards / all_taken
            for s in range(n_states):
                dynamics.prior[a, s] = arrivals[s] / (all_taken + ending)


@buffer_kernel
def _shrink(settings: Settings, model: Model) -> None:
    dynamics = model.dynamics
    n_states, n_actions = model.visited.shape
    prior_reward = dynamics.by_action[1]
    for s in range(n_states):
        for a in range(n_actions):
            count, cell = model.visited[s, a], s * n_actions + a
            if count == 0.0:
                dynamics.reward[s, a], dynamics.prior_share[s, a] = prior_reward[a], 1.0
                continue
            total = dynamics.reward[s, a] + settings.reward_strength * prior_reward[a]
            dynamics.reward[s, a] = total / (count + settings.reward_strength)
            scale = 1.0 / (count + settings.transition_strength)
            dynamics.prior_share[s, a] = settings.transition_strength * scale
            for edge in range(dynamics.pointer[cell], dynamics.pointer[cell + 1]):
                dynamics.probability[edge] *= scale


@buffer_kernel
def _fit_choices(counts: Counts, settings: Settings, model: Model) -> None:
    """The behavior policy, the actions with support, and the start law."""
    n_states, n_actions = model.visited.shape
    for s in range(n_states):
        visits = n_permitted = 0.0
        for a in range(n_actions):
            visits += model.visited[s, a]
            n_permitted += model.permitted[s, a]
        prior = settings.visit_prior if visits > 0.0 else 1.0
        for a in range(n_actions):
            if model.behavior_kind != TABLE:
                smoothed = model.visited[s, a] + prior * model.permitted[s, a]
                model.behavior[s, a] = smoothed / (visits + prior * n_permitted)
            model.allowed[s, a] = model.visited[s, a] > 0.0 if visits else model.permitted[s, a]
        if settings.start == FIRST:
            model.start[s] = counts.first[s]
        else:
            model.start[s] = visits if settings.start == POOLED else settings.given_start[s]
        model.source[s] = visits + settings.visit_prior
    _normalize(model.start)
    _normalize(model.source)


@inlined
def _fit_exposure(counts: Counts, settings: Settings, model: Model) -> bool:
    """Fill `exposure`, m(s) b(a|s), and replace `source`, which arrives as the pooled law."""
    n_states, n_actions = model.visited.shape
    n_episodes = all_count = all_mass = 0.0
    for s in range(n_states):
        n_episodes += counts.first[s]
        for a in range(n_actions):
            all_count += model.visited[s, a]
            all_mass += model.mass[s, a]
    law, solved = model.source, True
    if settings.law == STATIONARY_LAW:
        solved = discounted_visits(
            model.dynamics, model.behavior, _ALMOST_ONE, law, model.stationary
        )
        for s in range(n_states):
            law[s] = model.stationary[s]
        _normalize(law)
        # A state that the fitted chain never enters would otherwise get an unbounded ratio.
        for s in range(n_states):
            law[s] = max(law[s], settings.visit_prior / all_count)
        _normalize(law)
    prior_mass = settings.visit_prior * all_mass / all_count
    for s in range(n_states):
        mass = law[s] * all_mass
        if settings.law == EMPIRICAL_LAW:
            mass = prior_mass
            for a in range(n_actions):
                mass += model.mass[s, a]
        for a in range(n_actions):
            share = 1.0 if model.behavior_kind == BY_ROW else model.behavior[s, a]
            model.exposure[s, a] = mass * share / n_episodes
            if settings.law == EMPIRICAL_LAW and model.behavior_kind == ESTIMATED:
                model.exposure[s, a] = (model.mass[s, a] + prior_mass) / n_episodes
        if settings.law == EMPIRICAL_LAW or settings.start == GIVEN:
            model.source[s] = model.start[s]
    return solved


@buffer_kernel
def fit_model(counts: Counts, settings: Settings, model: Model) -> bool:
    """Fill the model from counts of at least one transition. Return whether that converged."""
    _sum_cells(counts, settings, model)
    _fit_priors(settings, model)
    _shrink(settings, model)
    _fit_choices(counts, settings, model)
    return _fit_exposure(counts, settings, model)


@buffer_kernel
def fit_ratio(model: Model, gamma: float, out: Evaluation) -> bool:
    """Fill out.visits and out.ratio for out.policy."""
    solved = discounted_visits(model.dynamics, out.policy, gamma, model.source, out.visits)
    n_states, n_actions = out.ratio.shape
    for s in range(n_states):
        for a in range(n_actions):
            exposure = model.exposure[s, a]
            out.ratio[s, a] = out.visits[s] * out.policy[s, a] / exposure if exposure > 0 else 0.0
    return solved
