"""Solve (I - gamma K) x = b, or its transpose, for the chain K that a policy induces."""

import numpy as np

from pyopeinf._arrays import Flag, Floats, Ints
from pyopeinf._kernels.jit import buffer_kernel, inlined, summing_kernel
from pyopeinf._kernels.structs import Dynamics

RESIDUAL = 1e-12
"""An iteration has converged when its largest residual is this share of the largest entry."""

_SMALLEST_PIVOT = 1e-13
_KRYLOV_RESTARTS = 8
_KRYLOV_STEPS = 250


@buffer_kernel
def sweep_limit(dynamics: Dynamics) -> int:
    """How many sweeps a plain iteration may take before it is declared a failure."""
    return max(5_000, 3_000_000_000 // (len(dynamics.successor) + dynamics.reward.size + 100))


@summing_kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@buffer_kernel
def largest(values: Floats) -> float:
    """The largest absolute value, or infinity where one is NaN."""
    top = 0.0
    for value in values:
        top = np.inf if np.isnan(value) else max(top, abs(value))
    return top


@summing_kernel
def edge_sum(
    probability: Floats, successor: Ints, complete: bool, first: int, stop: int, values: Floats
) -> float:
    total = 0.0
    if complete:  # no look-ups, so the loop is vectorized
        for s in range(np.uint64(len(values))):
            total += probability[np.uint64(first) + s] * values[s]
    else:
        for edge in range(first, stop):
            total += probability[edge] * values[successor[edge]]
    return total


@buffer_kernel
def _eliminate(
    dynamics: Dynamics, policy: Floats, gamma: float, transpose: Flag, b: Floats, x: Floats
) -> bool:
    """Gaussian elimination. The matrix is diagonally dominant, so it needs no pivoting."""
    n_states, n_actions = policy.shape
    matrix, pointer = dynamics.square, dynamics.pointer
    for s in range(n_states):
        x[s] = b[s]
        for t in range(n_states):
            matrix[s, t] = 0.0
        for a in range(n_actions):
            weight = gamma * policy[s, a]
            if weight > 0.0:
                shared = weight * dynamics.prior_share[s, a]
                for t in range(n_states):
                    matrix[s, t] -= shared * dynamics.prior[a, t]
                for edge in range(pointer[s * n_actions + a], pointer[s * n_actions + a + 1]):
                    matrix[s, dynamics.successor[edge]] -= weight * dynamics.probability[edge]
        matrix[s, s] += 1.0
    size, one = np.uint64(n_states), np.uint64(1)
    if transpose:
        for i in range(size):
            for j in range(i):
                matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    for k in range(size):
        if not matrix[k, k] > _SMALLEST_PIVOT:
            return False
        matrix[k, k] = 1.0 / matrix[k, k]
        for i in range(k + one, size):
            factor = matrix[i, k] * matrix[k, k]
            x[i] -= factor * x[k]
            for j in range(k + one, size):
                matrix[i, j] -= factor * matrix[k, j]
    for back in range(size):
        row = size - one - back
        total = x[row]
        for j in range(row + one, size):
            total -= matrix[row, j] * x[j]
        x[row] = total * matrix[row, row]
    return True


@buffer_kernel
def _multiply(
    dynamics: Dynamics, policy: Floats, gamma: float, transpose: Flag, x: Floats, out: Floats
) -> None:
    """out = (I - gamma K) x, or the same with K transposed."""
    n_states, n_actions = policy.shape
    pointer, successor, probability = dynamics.pointer, dynamics.successor, dynamics.probability
    through_prior = dynamics.by_action[0]
    for a in range(n_actions):
        through_prior[a] = 0.0 if transpose else dot(dynamics.prior[a], x)
    for s in range(n_states):
        out[s] = x[s]
    for s in range(n_states):
        for a in range(n_actions):
            weight = gamma * policy[s, a]
            if weight == 0.0:
                continue
            first, stop = pointer[s * n_actions + a], pointer[s * n_actions + a + 1]
            if transpose:
                flow = weight * x[s]
                through_prior[a] += flow * dynamics.prior_share[s, a]
                for edge in range(first, stop):
                    out[successor[edge]] -= flow * probability[edge]
            else:
                ahead = edge_sum(probability, successor, dynamics.complete, first, stop, x)
                out[s] -= weight * (ahead + dynamics.prior_share[s, a] * through_prior[a])
    if transpose:
        for a in range(n_actions):
            for s in range(n_states):
                out[s] -= through_prior[a] * dynamics.prior[a, s]


@buffer_kernel
def _bicgstab(dynamics: Dynamics, policy: Floats, gamma: float, transpose: Flag) -> None:
    """Improve the guess in vectors[0], whose residual is in vectors[1] (van der Vorst 1992)."""
    work = dynamics.vectors
    x, residual, shadow, direction, v, t = work[0], work[1], work[2], work[3], work[4], work[5]
    for s in range(len(x)):
        shadow[s] = direction[s] = residual[s]
    rho = dot(shadow, residual)
    for _ in range(_KRYLOV_STEPS):
        _multiply(dynamics, policy, gamma, transpose, direction, v)
        alpha = rho / dot(shadow, v)
        if not np.isfinite(alpha):
            return
        for s in range(len(x)):
            x[s] += alpha * direction[s]
            residual[s] -= alpha * v[s]
        if largest(residual) <= 0.3 * RESIDUAL * largest(x):
            return
        _multiply(dynamics, policy, gamma, transpose, residual, t)
        omega = dot(t, residual) / dot(t, t)
        if not np.isfinite(omega):
            return
        for s in range(len(x)):
            x[s] += omega * residual[s]
            residual[s] -= omega * t[s]
        previous, rho = rho, dot(shadow, residual)
        beta = rho / previous * alpha / omega
        if not np.isfinite(beta) or largest(residual) <= 0.3 * RESIDUAL * largest(x):
            return
        for s in range(len(x)):
            direction[s] = residual[s] + beta * (direction[s] - omega * v[s])


@buffer_kernel
def _iterate(
    dynamics: Dynamics, policy: Floats, gamma: float, transpose: Flag, b: Floats, x: Floats
) -> bool:
    """Krylov steps from x while they help; then plain sweeps, which are slow but sure."""
    guess, residual = dynamics.vectors[0], dynamics.vectors[1]
    for s in range(len(x)):
        guess[s] = x[s]
    best, restarts_left = np.inf, _KRYLOV_RESTARTS
    for _ in range(sweep_limit(dynamics)):
        _multiply(dynamics, policy, gamma, transpose, guess, residual)
        for s in range(len(x)):
            residual[s] = b[s] - residual[s]
        error = largest(residual)
        if restarts_left >= 0 and not error < best:
            restarts_left = -1
            for s in range(len(x)):
                guess[s] = x[s]
            continue
        best = error
        for s in range(len(x)):
            x[s] = guess[s]
        if error <= RESIDUAL * largest(x):
            # A singular system can look solved by a huge x.
            return error <= 0.1 * largest(b) or largest(b) == 0.0
        if restarts_left > 0:
            _bicgstab(dynamics, policy, gamma, transpose)
            restarts_left -= 1
        else:
            restarts_left = -1
            for s in range(len(x)):
                guess[s] += residual[s]
    return False


@inlined
def solve(
    dynamics: Dynamics, policy: Floats, gamma: float, transpose: Flag, b: Floats, x: Floats
) -> bool:
    """Overwrite x, a warm start, with the solution. Return whether it was found."""
    if len(dynamics.square):
        return _eliminate(dynamics, policy, gamma, transpose, b, x)
    if largest(b) == 0.0:
        for s in range(len(x)):
            x[s] = 0.0
    return _iterate(dynamics, policy, gamma, transpose, b, x)
