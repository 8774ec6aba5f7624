"""Solve (I - gamma K) x = b, or its transpose, for the chain K that a policy induces."""

import numpy as np

from pyopeinf._arrays import Flag, Floats
from pyopeinf._constants.tables import RESIDUAL, SMALLEST_PIVOT
from pyopeinf._kernels.chain import build_chain, build_matrix, copy, dot, multiply
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.structs import Chain, Dynamics, Krylov, Solver

_KRYLOV_RESTARTS = 8
_KRYLOV_STEPS = 250


@inlined
def sweep_limit(size: int) -> int:
    """Return how many sweeps over so many numbers an iteration gets before it has failed."""
    return max(5_000, 3_000_000_000 // (size + 100))


@kernel
def largest(values: Floats) -> float:
    """Return the largest absolute value, or infinity where one is NaN."""
    top = 0.0
    for value in values:
        top = np.inf if np.isnan(value) else max(top, abs(value))
    return top


@kernel(vectorize=True)
def _factorize(matrix: Floats) -> bool:
    """Overwrite I - gamma K with its factors L and U, and invert the pivots on the diagonal.

    That matrix is diagonally dominant, so it needs no pivoting.
    """
    size = np.uint64(len(matrix))  # Unsigned indices need no test for a negative one.
    for i in range(len(matrix)):
        row = matrix[i]
        # Each pass eliminates two columns, which halves the writes to the row.
        for k in range(0, i - 1, 2):
            upper, lower = matrix[k], matrix[k + 1]
            first = row[k] = row[k] * upper[k]
            second = row[k + 1] = (row[k + 1] - first * upper[k + 1]) * lower[k + 1]
            for j in range(np.uint64(k + 2), size):
                row[j] = row[j] - first * upper[j] - second * lower[j]
        if i % 2:
            last = row[i - 1] = row[i - 1] * matrix[i - 1, i - 1]
            for j in range(np.uint64(i), size):
                row[j] -= last * matrix[i - 1, j]
        if not row[i] > SMALLEST_PIVOT:
            return False
        row[i] = 1.0 / row[i]
    return True


@kernel
def _substitute(factors: Floats, transpose: Flag, b: Floats, x: Floats) -> None:
    size = len(x)
    for i in range(size):
        total = b[i]
        for j in range(i):
            total -= (factors[j, i] if transpose else factors[i, j]) * x[j]
        x[i] = total * factors[i, i] if transpose else total
    for i in range(size - 1, -1, -1):
        total = x[i]
        for j in range(size - 1, i, -1):  # The newest comes last, so the processor overlaps rows.
            total -= (factors[j, i] if transpose else factors[i, j]) * x[j]
        x[i] = total if transpose else total * factors[i, i]


@inlined
def _bicgstab(
    chain: Chain, prior: Floats, complete: bool, transpose: Flag, tolerance: float, krylov: Krylov
) -> None:
    """Improve krylov.guess, whose residual is krylov.residual (van der Vorst 1992)."""
    x, residual, shadow, direction = krylov.guess, krylov.residual, krylov.shadow, krylov.direction
    v, t = krylov.direction_image, krylov.residual_image
    for s in range(len(x)):
        shadow[s] = direction[s] = residual[s]
    rho = dot(shadow, residual)
    for _ in range(_KRYLOV_STEPS):
        multiply(chain, prior, complete, transpose, direction, v)
        alpha = rho / dot(shadow, v)
        if not np.isfinite(alpha):
            return
        for s in range(len(x)):
            x[s] += alpha * direction[s]
            residual[s] -= alpha * v[s]
        enough = 0.3 * tolerance * largest(x)
        if largest(residual) <= enough:
            return
        multiply(chain, prior, complete, transpose, residual, t)
        omega = dot(t, residual) / dot(t, t)
        if not np.isfinite(omega):
            return
        for s in range(len(x)):
            x[s] += omega * residual[s]
            residual[s] -= omega * t[s]
        previous, rho = rho, dot(shadow, residual)
        beta = rho / previous * alpha / omega
        if not np.isfinite(beta) or largest(residual) <= enough:
            return
        for s in range(len(x)):
            direction[s] = residual[s] + beta * (direction[s] - omega * v[s])


@kernel(vectorize=True)
def _iterate(
    chain: Chain,
    prior: Floats,
    complete: bool,
    transpose: Flag,
    tolerance: float,
    b: Floats,
    x: Floats,
) -> bool:
    """Take Krylov steps from x while they help, and then plain sweeps, which are slow but sure."""
    krylov = chain.krylov
    guess, residual, size = krylov.guess, krylov.residual, largest(b)
    for s in range(len(x)):
        guess[s] = x[s] = x[s] if size else 0.0
    best, restarts_left = np.inf, _KRYLOV_RESTARTS
    for _ in range(sweep_limit(chain.pointer[len(x)] + len(x) + prior.size)):
        multiply(chain, prior, complete, transpose, guess, residual)
        for s in range(len(x)):
            residual[s] = b[s] - residual[s]
        error = largest(residual)
        if restarts_left >= 0 and not error < best:
            restarts_left = -1
            copy(x, guess)
            continue
        best = error
        copy(guess, x)
        if error <= tolerance * largest(x):
            # A singular system can look solved by a huge x.
            return error <= 0.1 * size or tolerance > RESIDUAL
        if restarts_left > 0:
            _bicgstab(chain, prior, complete, transpose, tolerance, krylov)
            restarts_left -= 1
        else:
            restarts_left = -1
            for s in range(len(x)):
                guess[s] += residual[s]
    return False


@kernel
def _prepare(
    dynamics: Dynamics, policy: Floats, gamma: float, solver: Solver, chain: Chain | None
) -> bool:
    if chain is None:  # Numba compiles only the branch that is taken.
        build_matrix(dynamics, policy, gamma, solver.matrix, solver.through_prior)
        return _factorize(solver.matrix)
    build_chain(dynamics, policy, gamma, chain)
    return True


@kernel
def _solve(
    dynamics: Dynamics,
    matrix: Floats,
    chain: Chain | None,
    transpose: Flag,
    tolerance: float,
    b: Floats,
    x: Floats,
) -> bool:
    if chain is None:
        _substitute(matrix, transpose, b, x)
        return True
    return _iterate(chain, dynamics.prior, dynamics.edges.complete, transpose, tolerance, b, x)


@inlined
def prepare(dynamics: Dynamics, policy: Floats, gamma: float, solver: Solver) -> bool:
    """Make the solver ready for this policy. Return false if its equations are singular."""
    return _prepare(dynamics, policy, gamma, solver, solver.chain)


@inlined
def solve(
    dynamics: Dynamics, solver: Solver, transpose: Flag, tolerance: float, b: Floats, x: Floats
) -> bool:
    """After `prepare`, overwrite the warm start x with the solution. Return if it converged."""
    return _solve(dynamics, solver.matrix, solver.chain, transpose, tolerance, b, x)
