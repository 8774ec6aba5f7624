"""Policy evaluation, occupancy, and the optimal Q-function. Each returns whether it converged."""

import numpy as np

from pyopeinf._arrays import Bools, Flag, Floats
from pyopeinf._constants.tables import RESIDUAL, TIE
from pyopeinf._kernels.chain import dot, row_sum
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.linear import largest, prepare, solve, sweep_limit
from pyopeinf._kernels.structs import Dynamics, Evaluation, Solver

_ROUGH, _MOST_ROUGH_STEPS = 1e-5, 30
_SHORT_ROW = 12  # The sum over so few edges costs less than a call.


@kernel
def back_up(
    dynamics: Dynamics, gamma: float, through_prior: Floats, value: Floats, q: Floats
) -> None:
    """Fill q with reward + gamma P value."""
    n_states, n_actions = q.shape
    edges = dynamics.edges
    pointer, successor, complete = edges.pointer, edges.successor, edges.complete
    for a in range(n_actions):
        if a < len(dynamics.prior):
            through_prior[a] = dot(dynamics.prior[a], value)
        else:
            through_prior[a] = through_prior[0] if a else 0.0
    for s in range(n_states):
        through_state = 0.0
        for a in range(n_actions):
            first, stop = pointer[s * n_actions + a], pointer[s * n_actions + a + 1]
            in_order = complete and stop > first + _SHORT_ROW
            own = row_sum(dynamics.probability, successor, in_order, first, stop, value)
            through_state += dynamics.state_mix[s, a] * own
            ahead = dynamics.own_share[s, a] * own + dynamics.prior_share[s, a] * through_prior[a]
            q[s, a] = dynamics.reward[s, a] + gamma * ahead
        for a in range(n_actions):
            q[s, a] += gamma * dynamics.state_share[s, a] * through_state


@kernel
def _evaluate(
    dynamics: Dynamics, gamma: float, tolerance: float, solver: Solver, out: Evaluation
) -> bool:
    for s in range(len(out.value)):
        solver.mean_reward[s] = dot(out.policy[s], dynamics.reward[s])
    if not prepare(dynamics, out.policy, gamma, solver):
        return False
    solved = solve(dynamics, solver, np.bool_(False), tolerance, solver.mean_reward, out.value)
    back_up(dynamics, gamma, solver.through_prior, out.value, out.q)
    return solved


@inlined
def evaluate_policy(dynamics: Dynamics, gamma: float, solver: Solver, out: Evaluation) -> bool:
    """Fill out.value = (I - gamma K)^-1 r and out.q for out.policy."""
    return _evaluate(dynamics, gamma, RESIDUAL, solver, out)


@kernel
def discounted_visits(dynamics: Dynamics, solver: Solver, start: Floats, visits: Floats) -> bool:
    """Fill visits with start (I - gamma K)^-1, for the policy that the solver last evaluated."""
    return solve(dynamics, solver, np.bool_(True), RESIDUAL, start, visits)


@inlined
def _best_allowed(q: Floats, allowed: Bools, s: int) -> float:
    top = -np.inf
    for a in range(allowed.shape[1]):
        if allowed[s, a]:
            top = max(top, q[s, a])
    return top


@kernel
def make_greedy(allowed: Bools, keep_ties: Flag, out: Evaluation) -> bool:
    """Make out.policy greedy for out.q, and return whether it changed.

    Among tied actions it takes the first, or with `keep_ties` stays with the present one.
    """
    n_states, n_actions = allowed.shape
    tolerance = TIE * largest(out.value)
    changed = False
    for s in range(n_states):
        top, choice = _best_allowed(out.q, allowed, s), -1
        for a in range(n_actions):
            tied = allowed[s, a] and not out.q[s, a] < top - tolerance
            if tied and (choice < 0 or (keep_ties and out.policy[s, a] == 1.0)):
                choice = a
        for a in range(n_actions):
            share = 1.0 if a == choice else 0.0
            changed |= out.policy[s, a] != share
            out.policy[s, a] = share
    return changed


@kernel
def policy_iteration(
    dynamics: Dynamics, allowed: Bools, gamma: float, solver: Solver, out: Evaluation
) -> bool:
    """Fill out.policy, out.value and out.q with the optimum, from out.value (Howard 1960)."""
    back_up(dynamics, gamma, solver.through_prior, out.value, out.q)
    make_greedy(allowed, np.bool_(False), out)
    # Far from the optimum, rough values improve a policy as well as exact ones do.
    for _ in range(0 if len(solver.matrix) else _MOST_ROUGH_STEPS):
        if not _evaluate(dynamics, gamma, _ROUGH, solver, out):
            return False
        if not make_greedy(allowed, np.bool_(True), out):
            break
    settled = False
    for _ in range(1_000 + len(out.value)):
        if not evaluate_policy(dynamics, gamma, solver, out):
            return False
        if settled:
            return True
        # Keeping ties rules out cycles; the last step makes the answer independent of the path.
        if not make_greedy(allowed, np.bool_(True), out):
            if not make_greedy(allowed, np.bool_(False), out):
                return True
            settled = True
    return False


@kernel
def value_iteration(
    dynamics: Dynamics, allowed: Bools, gamma: float, solver: Solver, out: Evaluation
) -> bool:
    """Find what `policy_iteration` finds, by sweeps that solve no linear system."""
    for _ in range(sweep_limit(len(dynamics.probability) + allowed.size)):
        back_up(dynamics, gamma, solver.through_prior, out.value, out.q)
        change = 0.0
        for s in range(len(out.value)):
            top = _best_allowed(out.q, allowed, s)
            change = max(change, abs(top - out.value[s]))
            out.value[s] = top
        if change <= 0.01 * RESIDUAL * largest(out.value):
            make_greedy(allowed, np.bool_(False), out)
            return True
    return False
