"""Strengths of shrinkage by empirical Bayes, for cells that share a prior by state or by action."""

import math

import numpy as np

from pyopeinf._arrays import Flag, Floats
from pyopeinf._kernels.jit import buffer_kernel, inlined
from pyopeinf._kernels.structs import CENSORED, COUNT, REWARD, SQUARE, TERMINATED, Edges

LEAST_SHRINKAGE, MOST_SHRINKAGE = 2.0**-4, 2.0**7

Changes = tuple[float, float, float, float]
"""Of a product, if a strength is halved or doubled: two logarithms, then two further factors."""

_ROUNDING, _FLAT, _LOG_2 = 1e-11, 1e-3, math.log(2.0)
_LONGEST_PRODUCT, _FACTORS_BEFORE_STIRLING = 12.0, 4.0


@inlined
def _layout(edges: Edges, n_states: int, by_state: Flag) -> tuple[int, int, int, int]:
    """The numbers of groups and of cells in each, and the strides of both among the cells."""
    n_actions = (len(edges.pointer) - 1) // n_states
    return (n_states, n_actions, n_actions, 1) if by_state else (n_actions, n_states, 1, n_actions)


@buffer_kernel
def reward_shrinkage(edges: Edges, sums: Floats, n_states: int, by_state: Flag) -> float:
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
        return MOST_SHRINKAGE
    return min(max(within * size / excess, LEAST_SHRINKAGE), MOST_SHRINKAGE)


@buffer_kernel
def _stirling(low: float, high: float) -> float:
    """log(Gamma(high) / Gamma(low)), good to 1e-6 from 4 up, and far quicker than two lgammas."""
    leading = (high - 0.5) * math.log(high) - (low - 0.5) * math.log(low) - (high - low)
    above, below = 1.0 / high, 1.0 / low
    cubes = above * above * above - below * below * below
    return leading + (above - below) * (1.0 / 12.0) - cubes * (1.0 / 360.0)


@buffer_kernel
def _rising(base: float, count: float, so_far: Changes) -> Changes:
    """Take in base (base + 1) ... (base + count - 1), for half, once and twice that base."""
    log_down, log_up, down, up = so_far
    half = once = twice = 1.0
    n_factors = count if count <= _LONGEST_PRODUCT else _FACTORS_BEFORE_STIRLING
    for step in range(int(n_factors)):
        half, once, twice = (
            half * (base / 2 + step),
            once * (base + step),
            twice * (2 * base + step),
        )
    per_once = 1.0 / once
    down, up = down * (half * per_once), up * (twice * per_once)
    if n_factors < count:
        middle = _stirling(base + n_factors, base + count)
        log_down += _stirling(base / 2 + n_factors, base / 2 + count) - middle
        log_up += _stirling(2 * base + n_factors, 2 * base + count) - middle
    if down < 1e-200 or up > 1e200:
        return log_down + math.log(down), log_up + math.log(up), 1.0, 1.0
    return log_down, log_up, down, up


@buffer_kernel
def _likelihood_gains(
    edges: Edges, sums: Floats, by_state: Flag, strength: float, arrivals: Floats
) -> tuple[float, float]:
    """In log likelihood, from halving the strength and from doubling it.

    The cells' laws of the outcome are taken as Dirichlet(strength * their group's law).
    """
    n_states = len(arrivals) - 1
    n_groups, n_members, group_stride, stride = _layout(edges, n_states, by_state)
    above = below = (0.0, 0.0, 1.0, 1.0)
    n_single = 0  # outcomes seen once in their cell, whose factor just halves or doubles
    for group in range(n_groups):
        group_count = 0.0
        for stage in range(3):  # add up the group's arrivals, use them, and clear them
            for member in range(n_members):
                cell, count = group * group_stride + member * stride, 0.0
                for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
                    kind = edges.kind[edge]
                    n = sums[edge, COUNT] * (kind != CENSORED)
                    outcome = n_states if kind == TERMINATED else np.int64(edges.successor[edge])
                    if stage == 0:
                        arrivals[outcome] += n
                        group_count += n
                    elif stage == 1:
                        if n > 1.0:
                            above = _rising(strength * arrivals[outcome] / group_count, n, above)
                        n_single += n == 1.0
                        count += n
                    else:
                        arrivals[outcome] = 0.0
                if count > 0.0:
                    below = _rising(strength, count, below)
    singles = n_single * _LOG_2
    return (
        above[0] - below[0] + math.log(above[2]) - math.log(below[2]) - singles,
        above[1] - below[1] + math.log(above[3]) - math.log(below[3]) + singles,
    )


@buffer_kernel
def transition_shrinkage(
    edges: Edges, sums: Floats, by_state: Flag, guess: float, arrivals: Floats
) -> float:
    """The power of 2 of the highest Dirichlet-multinomial likelihood, climbing from a guess.

    Where the likelihood is flat, nothing tells the cells apart, and the strongest is taken.
    """
    strength = guess
    while True:
        from_half, from_double = _likelihood_gains(edges, sums, by_state, strength, arrivals)
        if guess <= strength < MOST_SHRINKAGE and from_double >= -_FLAT:
            strength *= 2.0
        elif LEAST_SHRINKAGE < strength <= guess and from_half >= _FLAT:
            strength /= 2.0
        else:
            return strength
        if not LEAST_SHRINKAGE < strength < MOST_SHRINKAGE:
            return strength
