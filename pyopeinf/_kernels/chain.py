"""The transition matrix K(s, t) = sum over a of pi(a|s) P(t|s, a) of a policy, times gamma."""

import numpy as np

from pyopeinf._arrays import Flag, Floats, Ints
from pyopeinf._kernels.jit import buffer_kernel, inlined, summing_kernel
from pyopeinf._kernels.structs import Chain, Dynamics, Solver


@summing_kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@summing_kernel
def row_sum(
    probability: Floats, successor: Ints, complete: bool, first: int, stop: int, values: Floats
) -> float:
    total = 0.0
    if complete:  # no look-ups, so the loop is vectorized
        for s in range(np.uint64(len(values))):
            total += probability[np.uint64(first) + s] * values[s]
    else:
        for entry in range(first, stop):
            total += probability[entry] * values[successor[entry]]
    return total


@inlined
def _extend_row(dynamics: Dynamics, cell: int, weight: float, s: int, solver: Solver) -> None:
    """Add a cell's law to row s of the chain, which so far ends at pointer[s + 1]."""
    edges, chain, place = dynamics.edges, solver.chain, solver.place
    first, stop = np.int64(chain.pointer[s]), np.int64(chain.pointer[s + 1])
    for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
        flow, t = weight * dynamics.probability[edge], edges.successor[edge]
        if place[t] >= first:
            chain.probability[place[t]] += flow
        elif flow > 0.0 or edges.complete:
            place[t], chain.successor[stop], chain.probability[stop] = stop, t, flow
            stop += 1
    chain.pointer[s + 1] = stop


@buffer_kernel
def build_chain(dynamics: Dynamics, policy: Floats, gamma: float, solver: Solver) -> None:
    """Leave gamma K in solver.matrix, or where there is none, in solver.chain."""
    n_states, n_actions = policy.shape
    edges, matrix, chain, n_priors = (
        dynamics.edges,
        solver.matrix,
        solver.chain,
        len(dynamics.prior),
    )
    for s in range(n_states):
        solver.place[s] = -1
    for s in range(n_states):
        to_state = 0.0
        for p in range(n_priors):
            chain.prior_weight[s, p] = 0.0
        for a in range(n_actions):
            to_state += policy[s, a] * dynamics.state_share[s, a]
            if n_priors:
                share = gamma * policy[s, a] * dynamics.prior_share[s, a]
                chain.prior_weight[s, min(a, n_priors - 1)] += share
        chain.pointer[s + 1] = chain.pointer[s]
        for t in range(len(matrix)):
            matrix[s, t] = 0.0
        for a in range(n_actions):
            own = policy[s, a] * dynamics.own_share[s, a]
            weight, cell = gamma * (own + to_state * dynamics.state_mix[s, a]), s * n_actions + a
            if weight > 0.0 and len(matrix):
                for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
                    matrix[s, edges.successor[edge]] += weight * dynamics.probability[edge]
            elif weight > 0.0:
                _extend_row(dynamics, cell, weight, s, solver)
        for p in range(n_priors):
            if chain.prior_weight[s, p] > 0.0:
                for t in range(len(matrix)):
                    matrix[s, t] += chain.prior_weight[s, p] * dynamics.prior[p, t]


@buffer_kernel
def multiply(
    chain: Chain, prior: Floats, complete: bool, transpose: Flag, x: Floats, out: Floats
) -> None:
    """out = (I - gamma K) x, or the same with K transposed."""
    pointer, successor, probability = chain.pointer, chain.successor, chain.probability
    through_prior, n_states, n_priors = chain.through_prior, len(x), len(prior)
    for p in range(n_priors):
        through_prior[p] = 0.0 if transpose else dot(prior[p], x)
    if not transpose:
        for s in range(n_states):
            first, stop = pointer[s], pointer[s + 1]
            ahead = row_sum(probability, successor, complete and stop > first, first, stop, x)
            for p in range(n_priors):
                ahead += chain.prior_weight[s, p] * through_prior[p]
            out[s] = x[s] - ahead
        return
    for s in range(n_states):
        out[s] = x[s]
    for s in range(n_states):
        here = x[s]
        for entry in range(pointer[s], pointer[s + 1]):
            out[successor[entry]] -= here * probability[entry]
        for p in range(n_priors):
            through_prior[p] += here * chain.prior_weight[s, p]
    for p in range(n_priors):
        for s in range(n_states):
            out[s] -= through_prior[p] * prior[p, s]
