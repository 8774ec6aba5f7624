"""Counts to tables of rewards and transitions, in which each cell is pulled towards a prior.

With n transitions in a cell and a strength k, its estimate is (n * its own mean + k * prior) /
(n + k). A decision whose next state is unseen moves on as those of its cell that show theirs.
"""

from pyopeinf._arrays import Bools, Floats
from pyopeinf._kernels import structs
from pyopeinf._kernels.jit import buffer_kernel, inlined
from pyopeinf._kernels.lanes import add, lane, load_quad, quad
from pyopeinf._kernels.structs import Cells, Dynamics, Edges, Settings

_FEWEST_TO_STAY = 5


@buffer_kernel
def tally_cells(edges: Edges, sums: Floats, weighted: Floats, cells: Cells, law: Floats) -> None:
    """Fill `cells`, and `law` with each edge's share of its cell's followed transitions.

    `weighted` is `sums`, or the same over the rows' propensities. Scaling it to the cell's count
    gives each transition the weight bbar(a|s) / b, with bbar the harmonic mean of b in the cell.
    """
    n_states, n_actions = cells.transitions.shape
    for s in range(n_states):
        for a in range(n_actions):
            totals = balanced = quad(0.0, 0.0, 0.0, 0.0)
            final = unseen = followed = 0.0
            first, stop = edges.pointer[s * n_actions + a], edges.pointer[s * n_actions + a + 1]
            for edge in range(first, stop):
                totals = add(totals, load_quad(sums, edge, 0))
                balanced = add(balanced, load_quad(weighted, edge, 0))
                law[edge] = 0.0
                if edges.kind[edge] == structs.OBSERVED:
                    law[edge] = weighted[edge, structs.COUNT]
                    followed += weighted[edge, structs.COUNT]
                elif edges.kind[edge] == structs.TERMINATED:
                    final += weighted[edge, structs.REWARD]
                else:
                    unseen += weighted[edge, structs.COUNT]
            count, mass = lane(totals, structs.COUNT), lane(totals, structs.STEP_WEIGHT)
            weight, weighted_mass = (
                lane(balanced, structs.COUNT),
                lane(balanced, structs.STEP_WEIGHT),
            )
            reward, onward = lane(balanced, structs.REWARD), unseen + followed
            per_followed = 1.0 / followed if followed > 0.0 else 0.0
            for edge in range(first, stop):
                law[edge] *= per_followed
            scale = count / weight if weight > 0.0 else 0.0
            cells.transitions[s, a], cells.reward_sum[s, a] = count, scale * reward
            cells.onward[s, a], cells.followed[s, a] = scale * onward, scale * followed
            cells.final_sum[s, a] = scale * final
            cells.mass[s, a], cells.balanced_mass[s, a] = mass, weighted_mass


@buffer_kernel
def _pool(
    cells: Cells, settings: Settings, dynamics: Dynamics, first: int, stop: int, prior: Floats
) -> tuple[float, float, float]:
    """Over all states and a range of actions: the count, mean reward and chance of going on.

    `prior` gets the law of the next state, which is uniform if none was seen.
    """
    n_states, n_actions = cells.transitions.shape
    pointer, successor = dynamics.edges.pointer, dynamics.edges.successor
    count = reward = onward = followed = 0.0
    for s in range(n_states):
        prior[s] = 0.0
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
    # Without discounting, one imagined ending keeps every policy's value finite.
    return count, reward / max(count, 1e-300), onward / max(count + (settings.gamma == 1.0), 1e-300)


@buffer_kernel
def shrink_to_actions(
    cells: Cells, settings: Settings, for_rewards: float, for_moves: float, out: Dynamics
) -> None:
    """The prior is the action's average over all states, or pseudo-counts (Wei 2025, A.2-3)."""
    n_states, n_actions = cells.transitions.shape
    for a in range(n_actions):
        taken, reward, goes_on = _pool(cells, settings, out, a, a + 1, out.prior[a])
        if taken == 0.0:
            taken, reward, goes_on = _pool(cells, settings, out, a - a, n_actions, out.prior[a])
        if settings.smoother == structs.PSEUDOCOUNT:
            reward, goes_on = 0.5 - settings.origin, n_states / (n_states + settings.has_terminal)
            for s in range(n_states):
                out.prior[a, s] = 1.0 / n_states
        for s in range(n_states):
            count = cells.transitions[s, a]
            k = for_rewards if count > 0.0 else 1.0
            out.reward[s, a] = settings.origin + (cells.reward_sum[s, a] + k * reward) / (count + k)
            k = for_moves if count > 0.0 else 1.0
            own = cells.onward[s, a] if cells.followed[s, a] > 0.0 else 0.0
            out.own_share[s, a] = own / (count + k)
            out.prior_share[s, a] = (k * goes_on + cells.onward[s, a] - own) / (count + k)


@buffer_kernel
def _mark_ways_out(wanted: bool | None, cells: Cells, dynamics: Dynamics, can_end: Bools) -> None:
    """Mark the states from which the transitions lead to an ending, or to the law of all states.

    That law has an imagined ending only for a state without transitions.
    """
    if wanted is None:
        return
    n_states, n_actions = cells.transitions.shape
    pointer, successor = dynamics.edges.pointer, dynamics.edges.successor
    some_end = False
    for stage in range(2):  # the second knows whether any state has an ending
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
    """Whether some transition leads from this state to another."""
    pointer, n_actions = dynamics.edges.pointer, dynamics.reward.shape[1]
    left = False
    for edge in range(pointer[s * n_actions], pointer[(s + 1) * n_actions]):
        left |= dynamics.probability[edge] > 0.0 and dynamics.edges.successor[edge] != s
    return left


@buffer_kernel
def shrink_to_states(
    cells: Cells, settings: Settings, strength: float, can_end: Bools, out: Dynamics
) -> None:
    """The prior is the state's own outcomes over all actions: reward, next state and ending.

    So the table makes no move that the data never show. But a state that none of its few
    transitions leaves would hold a policy for ever, so it gets one imagined transition like those
    of all states. So does a state without any, and at gamma = 1 one from which nothing ends.
    """
    n_states, n_actions = cells.transitions.shape
    none = n_actions - n_actions  # not a literal, for which _pool would be compiled again
    _, all_reward, all_go_on = _pool(cells, settings, out, none, n_actions, out.prior[0])
    if settings.gamma == 1.0:
        _mark_ways_out(settings.models_termination, cells, out, can_end)
    for s in range(n_states):
        visits = reward = onward = shown = 0.0
        for a in range(n_actions):
            visits += cells.transitions[s, a]
            reward += cells.reward_sum[s, a]
            onward += cells.onward[s, a]
            shown += cells.onward[s, a] * (cells.followed[s, a] > 0.0)
        per_visit = 1.0 / visits if visits > 0.0 else 0.0
        stuck = visits < _FEWEST_TO_STAY and onward > visits - 1e-9 and not _is_left(out, s)
        from_all = 1.0 if stuck or (settings.gamma == 1.0 and not can_end[s]) else 0.0
        for a in range(n_actions):
            count, own = cells.transitions[s, a], cells.onward[s, a] * (cells.followed[s, a] > 0.0)
            k = strength if count > 0.0 else (1.0 if visits > 0.0 else 0.0)
            scale = 1.0 / (count + k + from_all)
            total = cells.reward_sum[s, a] + k * reward * per_visit + from_all * all_reward
            out.reward[s, a] = settings.origin + scale * total
            borrowed = scale * (k * onward * per_visit + cells.onward[s, a] - own)
            out.own_share[s, a] = scale * own
            out.state_share[s, a] = borrowed if shown > 0.0 else 0.0
            out.prior_share[s, a] = scale * from_all * all_go_on + borrowed - out.state_share[s, a]
            out.state_mix[s, a] = own / shown if shown > 0.0 else 0.0
