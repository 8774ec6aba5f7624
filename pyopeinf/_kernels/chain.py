"""The transition matrix K(s, t) = sum over a of pi(a|s) P(t|s, a) of a policy, times gamma."""

from pyopeinf._arrays import Flag, Floats, Ints
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.structs import Chain, Dynamics


@kernel(vectorize=True, reorder_sums=True)
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@kernel(vectorize=True)
def copy(values: Floats, out: Floats) -> None:
    """Numba takes seconds to compile `out[:] = values`, which may also allocate."""
    for index in range(len(values)):
        out[index] = values[index]


@inlined
def row_sum(
    probability: Floats, successor: Ints, in_order: bool, first: int, stop: int, values: Floats
) -> float:
    """`in_order` says that the row has every state, so that its sum needs no look-ups."""
    total = 0.0
    if in_order:
        total = dot(values, probability[first:])
    else:
        for entry in range(first, stop):
            total += probability[entry] * values[successor[entry]]
    return total


@inlined
def _shares(dynamics: Dynamics, policy: Floats, gamma: float, s: int, of_priors: Floats) -> float:
    """Fill in row s's weight on each prior, and return the policy's weight on the state's prior."""
    to_state, n_priors = 0.0, len(dynamics.prior)
    for p in range(n_priors):
        of_priors[p] = 0.0
    for a in range(policy.shape[1]):
        to_state += policy[s, a] * dynamics.state_share[s, a]
        if n_priors:
            of_priors[a if n_priors > 1 else 0] += gamma * policy[s, a] * dynamics.prior_share[s, a]
    return to_state


@kernel(vectorize=True)
def build_matrix(
    dynamics: Dynamics, policy: Floats, gamma: float, matrix: Floats, of_priors: Floats
) -> None:
    """Fill the matrix with I - gamma K. `of_priors` is work space."""
    (n_states, n_actions), edges = policy.shape, dynamics.edges
    for s in range(n_states):
        to_state = _shares(dynamics, policy, gamma, s, of_priors)
        for t in range(n_states):
            matrix[s, t] = 0.0
        for p in range(len(dynamics.prior)):
            share = of_priors[p]
            if share > 0.0:
                for t in range(n_states):
                    matrix[s, t] -= share * dynamics.prior[p, t]
        for a in range(n_actions):
            own = policy[s, a] * dynamics.own_share[s, a]
            weight, cell = gamma * (own + to_state * dynamics.state_mix[s, a]), s * n_actions + a
            if weight > 0.0:
                for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
                    matrix[s, edges.successor[edge]] -= weight * dynamics.probability[edge]
        matrix[s, s] += 1.0


@kernel
def build_chain(dynamics: Dynamics, policy: Floats, gamma: float, chain: Chain) -> None:
    """Fill the chain with gamma K."""
    (n_states, n_actions), edges, place = policy.shape, dynamics.edges, chain.place
    place[:] = -1
    stop = 0
    for s in range(n_states):
        first, to_state = stop, _shares(dynamics, policy, gamma, s, chain.prior_weight[s])
        for a in range(n_actions):
            own = policy[s, a] * dynamics.own_share[s, a]
            weight, cell = gamma * (own + to_state * dynamics.state_mix[s, a]), s * n_actions + a
            if not weight > 0.0:
                continue
            for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
                flow, t = weight * dynamics.probability[edge], edges.successor[edge]
                if place[t] >= first:
                    chain.probability[place[t]] += flow
                elif flow > 0.0 or edges.complete:
                    place[t], chain.successor[stop], chain.probability[stop] = stop, t, flow
                    stop += 1
        chain.pointer[s + 1] = stop


@kernel
def multiply(
    chain: Chain, prior: Floats, complete: bool, transpose: Flag, x: Floats, out: Floats
) -> None:
    """Fill out with (I - gamma K) x, or the same with K transposed."""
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
    copy(x, out)
    for s in range(n_states):
        here = x[s]
        for entry in range(pointer[s], pointer[s + 1]):
            out[successor[entry]] -= here * probability[entry]
        for p in range(n_priors):
            through_prior[p] += here * chain.prior_weight[s, p]
    for p in range(n_priors):
        for s in range(n_states):
            out[s] -= through_prior[p] * prior[p, s]
