"""Strengths of shrinkage by empirical Bayes, for cells that share a prior by state or by action."""

import math

import numpy as np

from pyopeinf._arrays import Flag, Floats
from pyopeinf._kernels.jit import buffer_kernel, inlined
from pyopeinf._kernels.structs import COUNT, ENDED, REWARD, SQUARE, UNFOLLOWED, Edges

WEAKEST, STRONGEST = 2.0**-4, 2.0**7

_ROUNDING = 1e-11
_LONGEST_PRODUCT, _FACTORS_BEFORE_STIRLING = 12.0, 4.0


@inlined
def _layout(edges: Edges, n_states: int, by_state: Flag) -> tuple[int, int, int, int]:
    """The numbers of groups and of cells in each, and the strides of both among the cells."""
    n_actions = (len(edges.pointer) - 1) // n_states
    return (n_states, n_actions, n_actions, 1) if by_state else (n_actions, n_states, 1, n_actions)


@buffer_kernel
def reward_strength(edges: Edges, sums: Floats, n_states: int, by_state: Flag) -> float:
    """within / between, from a one-way analysis of variance of the cells in each group.

    `within` is the pooled variance inside cells, and `between` the moment estimate of the variance
    of the true cell means (Searle, Casella and McCulloch 1992, Variance Components, section 3.6).
    """
    n_groups, n_members, group_stride, stride = _layout(edges, n_states, by_state)
    squares = by_cells = by_groups = within_df = between_df = size = 0.0
    for group in range(n_groups):
        group_count = group_total = squared_counts = 0.0
        for member in range(n_members):
            cell, count, total = group * group_stride + member * stride, 0.0, 0.0
            for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
                count += sums[edge, COUNT]
                total += sums[edge, REWARD]
                squares += sums[edge, SQUARE]
            if count > 0.0:
                by_cells += total * total / count
                within_df += count - 1.0
                between_df += 1.0
                group_count += count
                group_total += total
                squared_counts += count * count
        if group_count > 0.0:
            by_groups += group_total * group_total / group_count
            between_df -= 1.0
            size += group_count - squared_counts / group_count
    within = max(squares - by_cells, 0.0) / max(within_df, 1.0)
    excess = by_cells - by_groups - between_df * within
    if within_df == 0.0 or excess <= _ROUNDING * squares:
        return STRONGEST
    return min(max(within * size / excess, WEAKEST), STRONGEST)


@inlined
def _log_rising(base: float, count: float, product: float) -> tuple[float, float]:
    """log(product * base (base + 1) ... (base + count - 1)), as a logarithm and a new product."""
    total = 0.0
    n_factors = count if count <= _LONGEST_PRODUCT else _FACTORS_BEFORE_STIRLING
    for step in range(int(n_factors)):
        product *= base + step
    if n_factors < count:  # Stirling's series, good to 1e-6 and far quicker than two lgammas
        low, high = base + n_factors, base + count
        total = (high - 0.5) * math.log(high) - (low - 0.5) * math.log(low) - (high - low)
        total += (1.0 / high - 1.0 / low) / 12.0 - (1.0 / high**3 - 1.0 / low**3) / 360.0
    return (total, product) if 1e-200 < product < 1e200 else (total + math.log(product), 1.0)


@buffer_kernel
def _log_likelihood(
    edges: Edges, sums: Floats, by_state: Flag, strength: float, arrivals: Floats
) -> float:
    """Of the cells' outcomes, if their laws are Dirichlet(strength * their group's law)."""
    n_states = len(arrivals) - 1
    n_groups, n_members, group_stride, stride = _layout(edges, n_states, by_state)
    total, above, below = 0.0, 1.0, 1.0
    for group in range(n_groups):
        group_count = 0.0
        for stage in range(3):  # add up the group's arrivals, use them, and clear them
            for member in range(n_members):
                cell, count = group * group_stride + member * stride, 0.0
                for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
                    n, kind = sums[edge, COUNT], edges.kind[edge]
                    if n == 0.0 or kind == UNFOLLOWED:
                        continue
                    outcome = n_states if kind == ENDED else np.int64(edges.successor[edge])
                    if stage == 0:
                        arrivals[outcome] += n
                        group_count += n
                    elif stage == 1:
                        base = strength * arrivals[outcome] / group_count
                        term, above = _log_rising(base, n, above)
                        total += term
                        count += n
                    else:
                        arrivals[outcome] = 0.0
                if count > 0.0:
                    term, below = _log_rising(strength, count, below)
                    total -= term
    return total + math.log(above) - math.log(below)


@buffer_kernel
def transition_strength(
    edges: Edges, sums: Floats, by_state: Flag, guess: float, arrivals: Floats
) -> float:
    """The power of 2 of the highest Dirichlet-multinomial likelihood, climbing from a guess.

    Where the likelihood is flat, nothing tells the cells apart, and the strongest is taken.
    """
    strength = guess
    best = _log_likelihood(edges, sums, by_state, strength, arrivals)
    for factor in (2.0, 0.5):
        while WEAKEST <= factor * strength <= STRONGEST:
            found = _log_likelihood(edges, sums, by_state, factor * strength, arrivals)
            if found < best + (-1e-3 if factor > 1.0 else 1e-3):
                break
            strength, best = factor * strength, found
        if strength > guess:
            break
    return strength
