"""Turn counts into tables of rewards and transitions, with each cell shrunk towards a prior.

With n transitions in a cell and a shrinkage k, its estimate is (n * its own mean + k * prior) /
(n + k). A decision whose next state is censored moves on like the observed ones of its cell.
"""

from pyopeinf._arrays import Bools, Floats
from pyopeinf._constants.tables import FEWEST_TO_ABSORB
from pyopeinf._kernels import structs
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.structs import Cells, Dynamics, Edges, Settings


@kernel
def tally_cells(edges: Edges, sums: Floats, weighted: Floats, cells: Cells, shares: Floats) -> None:
    """Fill `cells`, and `shares` with each edge's share of its cell's observed transitions.

    `weighted` is `sums`, or the same over the rows' propensities. Scaling it to the cell's count
    gives each transition the weight bbar(a|s) / b, with bbar the harmonic mean of b in the cell.
    """
    n_states, n_actions = cells.transitions.shape
    for s in range(n_states):
        for a in range(n_actions):
            count = mass = plain_reward = squares = weight = balanced_mass = reward = 0.0
            final = censored = followed = 0.0
            span = range(edges.pointer[s * n_actions + a], edges.pointer[s * n_actions + a + 1])
            for edge in span:
                count += sums[edge, structs.COUNT]
                plain_reward += sums[edge, structs.REWARD]
                squares += sums[edge, structs.SQUARE]
                mass += sums[edge, structs.STEP_WEIGHT]
                weight += weighted[edge, structs.COUNT]
                reward += weighted[edge, structs.REWARD]
                balanced_mass += weighted[edge, structs.STEP_WEIGHT]
                if edges.kind[edge] == structs.OBSERVED:
                    followed += weighted[edge, structs.COUNT]
                elif edges.kind[edge] == structs.TERMINATED:
                    final += weighted[edge, structs.REWARD]
                else:
                    censored += weighted[edge, structs.COUNT]
            per_followed = 1.0 / followed if followed > 0.0 else 0.0
            for edge in span:
                observed = edges.kind[edge] == structs.OBSERVED
                shares[edge] = weighted[edge, structs.COUNT] * per_followed if observed else 0.0
            scale = count / weight if weight > 0.0 else 0.0
            onward = scale * (censored + followed)
            cells.transitions[s, a], cells.followed[s, a] = count, scale * followed
            cells.reward_sum[s, a], cells.final_sum[s, a] = scale * reward, scale * final
            cells.onward[s, a], cells.ended[s, a] = onward, count - onward
            cells.mass[s, a], cells.balanced_mass[s, a] = mass, balanced_mass
            cells.plain_reward_sum[s, a], cells.plain_square_sum[s, a] = plain_reward, squares


@kernel
def _pool(
    cells: Cells, settings: Settings, dynamics: Dynamics, first: int, stop: int, prior: Floats
) -> tuple[float, float, float]:
    """Return the count, mean reward and chance of going on, over all states and these actions.

    `prior` gets the distribution of the next state, which is uniform if none was seen.
    """
    n_states, n_actions = cells.transitions.shape
    pointer, successor = dynamics.edges.pointer, dynamics.edges.successor
    count = reward = onward = followed = 0.0
    prior[:] = 0.0
    for s in range(n_states):
        for a in range(first, stop):
            count += cells.transitions[s, a]
            reward += cells.reward_sum[s, a]
            onward += cells.onward[s, a]
            shown, cell = cells.followed[s, a], s * n_actions + a
            followed += shown
            for edge in range(pointer[cell], pointer[cell + 1]):
                prior[successor[edge]] += shown * dynamics.probability[edge]
    for s in range(n_states):
        prior[s] = prior[s] / followed if followed > 0.0 else 1.0 / n_states
    # Without discounting, a pseudo-count of one termination keeps every policy's value finite.
    return count, reward / max(count, 1e-300), onward / max(count + (settings.gamma == 1.0), 1e-300)


@kernel
def shrink_to_actions(
    cells: Cells, settings: Settings, for_rewards: float, for_transitions: float, out: Dynamics
) -> None:
    """The prior is the action's average over all states, or pseudo-counts (Wei 2025, A.2-3)."""
    n_states, n_actions = cells.transitions.shape
    for a in range(n_actions):
        taken, reward, goes_on = _pool(cells, settings, out, a, a + 1, out.prior[a])
        if taken == 0.0:
            taken, reward, goes_on = _pool(cells, settings, out, a - a, n_actions, out.prior[a])
        if settings.smoother == structs.PSEUDOCOUNT:
            reward, goes_on = 0.5 - settings.origin, n_states / (n_states + settings.has_terminal)
            out.prior[a, :] = 1.0 / n_states
        for s in range(n_states):
            count = cells.transitions[s, a]
            k = for_rewards if count > 0.0 else 1.0
            out.reward[s, a] = settings.origin + (cells.reward_sum[s, a] + k * reward) / (count + k)
            k = for_transitions if count > 0.0 else 1.0
            own = cells.onward[s, a] if cells.followed[s, a] > 0.0 else 0.0
            out.own_share[s, a] = own / (count + k)
            out.prior_share[s, a] = (k * goes_on + cells.onward[s, a] - own) / (count + k)


@kernel
def _mark_terminating(
    wanted: bool | None, cells: Cells, dynamics: Dynamics, can_end: Bools
) -> None:
    """Mark the states from which the transitions lead to termination, or to the pooled prior.

    That prior has a pseudo-count of termination only for a state without transitions.
    """
    if wanted is None:
        return
    n_states, n_actions = cells.transitions.shape
    pointer, successor = dynamics.edges.pointer, dynamics.edges.successor
    some_end = False
    for stage in range(2):  # The second stage knows whether any state terminates.
        for s in range(n_states):
            count = followed = onward = 0.0
            for a in range(n_actions):
                count += cells.transitions[s, a]
                followed += cells.followed[s, a]
                onward += cells.onward[s, a]
            ends = onward < (1.0 - 1e-9) * count
            some_end |= ends
            can_end[s] = ends or count == 0.0 or (stage == 1 and some_end and followed == 0.0)
    changed, backward = True, True
    while changed:
        changed = False
        for position in range(n_states):
            s = n_states - 1 - position if backward else position
            if not can_end[s]:
                for edge in range(pointer[s * n_actions], pointer[(s + 1) * n_actions]):
                    if dynamics.probability[edge] > 0.0 and can_end[successor[edge]]:
                        can_end[s] = changed = True
        backward = not backward


@inlined
def _is_left(dynamics: Dynamics, s: int) -> bool:
    """Return whether some transition leads from this state to another."""
    pointer, n_actions = dynamics.edges.pointer, dynamics.reward.shape[1]
    left = False
    for edge in range(pointer[s * n_actions], pointer[(s + 1) * n_actions]):
        left |= dynamics.probability[edge] > 0.0 and dynamics.edges.successor[edge] != s
    return left


@kernel
def shrink_to_states(
    cells: Cells, settings: Settings, shrinkage: float, can_end: Bools, out: Dynamics
) -> None:
    """The prior is the state's own outcomes over all actions: reward, next state and termination.

    So the table makes no move that the data never show. But a state that none of its few
    transitions leaves would hold a policy for ever, so it gets a pseudo-count of one transition
    from the prior pooled over all states. So does a state without any, and at gamma = 1 one from
    which no episode terminates.
    """
    n_states, n_actions = cells.transitions.shape
    none = n_actions - n_actions  # For a literal 0, _pool would be compiled again.
    _, all_reward, all_go_on = _pool(cells, settings, out, none, n_actions, out.prior[0])
    if settings.gamma == 1.0:
        _mark_terminating(settings.models_termination, cells, out, can_end)
    for s in range(n_states):
        visits = reward = onward = shown = 0.0
        for a in range(n_actions):
            visits += cells.transitions[s, a]
            reward += cells.reward_sum[s, a]
            onward += cells.onward[s, a]
            shown += cells.onward[s, a] * (cells.followed[s, a] > 0.0)
        per_visit = 1.0 / visits if visits > 0.0 else 0.0
        stuck = visits < FEWEST_TO_ABSORB and onward > visits - 1e-9 and not _is_left(out, s)
        from_all = 1.0 if stuck or (settings.gamma == 1.0 and not can_end[s]) else 0.0
        for a in range(n_actions):
            count, own = cells.transitions[s, a], cells.onward[s, a] * (cells.followed[s, a] > 0.0)
            k = shrinkage if count > 0.0 else (1.0 if visits > 0.0 else 0.0)
            scale = 1.0 / (count + k + from_all)
            total = cells.reward_sum[s, a] + k * reward * per_visit + from_all * all_reward
            out.reward[s, a] = settings.origin + scale * total
            borrowed = scale * (k * onward * per_visit + cells.onward[s, a] - own)
            out.own_share[s, a] = scale * own
            out.state_share[s, a] = borrowed if shown > 0.0 else 0.0
            out.prior_share[s, a] = scale * from_all * all_go_on + borrowed - out.state_share[s, a]
            out.state_mix[s, a] = own / shown if shown > 0.0 else 0.0
