"""In a sparse table: each cell's chance of ending, shrunk apart from its rewards and its moves.

A learned policy prefers the cells in which no episode happened to end. A table that believed them
would expect that policy to go on for far too long, in both Q and the ratio, which no score mends.
So the chance gets a strength of its own, with no upper limit. The mean rewards of the steps that
end and of those that go on are kept apart, so that a final reward stays with its ending.
"""

import numpy as np

from pyopeinf._arrays import Flag
from pyopeinf._kernels.jit import buffer_kernel
from pyopeinf._kernels.structs import Cells, Dynamics

_NONE = 1e-9  # transitions; balanced counts are not whole


@buffer_kernel
def _own_weight(cells: Cells, by_state: Flag) -> float:
    """1 / the strength: between / within, as in `reward_shrinkage`, for the ending's indicator."""
    n_states, n_actions = cells.transitions.shape
    ends = by_cells = by_groups = within_df = between_df = size = 0.0
    for group in range(n_states if by_state else n_actions):
        group_count = group_ends = squared_counts = 0.0
        for member in range(n_actions if by_state else n_states):
            s, a = (group, member) if by_state else (member, group)
            count = cells.transitions[s, a]
            if count > 0.0:
                by_cells += (count - cells.onward[s, a]) ** 2 / count
                within_df += count - 1.0
                between_df += 1.0
                group_count += count
                group_ends += count - cells.onward[s, a]
                squared_counts += count * count
        if group_count > 0.0:
            ends += group_ends
            by_groups += group_ends * group_ends / group_count
            between_df -= 1.0
            size += group_count - squared_counts / group_count
    within = (ends - by_cells) / within_df if within_df > 0.0 else np.inf
    excess = by_cells - by_groups - between_df * within
    return excess / (within * size + _NONE) if excess > _NONE else 0.0


@buffer_kernel
def shrink_endings(
    wanted: bool | None,
    cells: Cells,
    origin: float,
    by_state: Flag,
    for_rewards: float,
    for_moves: float,
    out: Dynamics,
) -> None:
    """Mend a table that was shrunk with `for_moves`, towards states or towards actions.

    Cells that lean on the law of all states keep what they have.
    """
    if wanted is None:
        return
    n_states, n_actions = cells.transitions.shape
    weight = min(_own_weight(cells, by_state), 1.0 / for_moves)
    n_members = n_actions if by_state else n_states
    for group in range(n_states if by_state else n_actions):
        count = onward = reward = final = 0.0
        for member in range(n_members):
            s, a = (group, member) if by_state else (member, group)
            count += cells.transitions[s, a]
            onward += cells.onward[s, a]
            reward += cells.reward_sum[s, a]
            final += cells.final_sum[s, a]
        k, some_end = for_rewards / count, count - onward > _NONE
        for member in range(n_members):
            s, a = (group, member) if by_state else (member, group)
            n, going = cells.transitions[s, a], cells.onward[s, a]
            if n == 0.0 or (by_state and not some_end and out.prior_share[s, a] > _NONE):
                continue
            mean = (cells.reward_sum[s, a] + k * reward) / (n + for_rewards)
            if some_end and onward > _NONE:
                goes_on = (weight * going + onward / count) / (weight * n + 1.0)
                finals = cells.final_sum[s, a] + k * final
                at_end = finals / (n - going + k * (count - onward))
                on_the_way = (mean * (n + for_rewards) - finals) / (going + k * onward)
                mean = goes_on * on_the_way + (1.0 - goes_on) * at_end
                before = out.own_share[s, a] + out.state_share[s, a] + out.prior_share[s, a]
                out.own_share[s, a] *= goes_on / before
                out.state_share[s, a] *= goes_on / before
                out.prior_share[s, a] *= goes_on / before
            out.reward[s, a] = origin + mean
