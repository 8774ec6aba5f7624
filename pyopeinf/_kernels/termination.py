"""In a sparse table, shrink each cell's chance of termination apart from its other outcomes.

A learned policy prefers the cells in which no episode happened to terminate. A table that believed
them would expect that policy to go on for far too long, in both Q and the ratio, which no score
corrects. So the chance gets a shrinkage of its own, with no upper limit. Terminal steps and the
others keep separate mean rewards, so that a final reward stays with its termination.
"""

from pyopeinf._arrays import Flag
from pyopeinf._kernels.empirical_bayes import NO_TRANSITIONS, inverse_termination_shrinkage
from pyopeinf._kernels.jit import kernel
from pyopeinf._kernels.structs import Cells, Dynamics


@kernel
def shrink_termination(
    wanted: bool | None,
    cells: Cells,
    origin: float,
    by_state: Flag,
    for_rewards: float,
    for_transitions: float,
    out: Dynamics,
) -> None:
    """Correct a table that was shrunk with `for_transitions`, towards states or towards actions.

    Cells that rely on the prior pooled over all states keep what they have.
    """
    if wanted is None:
        return
    n_states, n_actions = cells.transitions.shape
    weight = min(inverse_termination_shrinkage(cells, by_state), 1.0 / for_transitions)
    n_members = n_actions if by_state else n_states
    for group in range(n_states if by_state else n_actions):
        count = onward = reward = final = 0.0
        for member in range(n_members):
            s, a = (group, member) if by_state else (member, group)
            count += cells.transitions[s, a]
            onward += cells.onward[s, a]
            reward += cells.reward_sum[s, a]
            final += cells.final_sum[s, a]
        k, some_end = for_rewards / count, count - onward > NO_TRANSITIONS
        for member in range(n_members):
            s, a = (group, member) if by_state else (member, group)
            n, going = cells.transitions[s, a], cells.onward[s, a]
            if n == 0.0 or (by_state and not some_end and out.prior_share[s, a] > NO_TRANSITIONS):
                continue
            mean = (cells.reward_sum[s, a] + k * reward) / (n + for_rewards)
            if some_end and onward > NO_TRANSITIONS:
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
