"""Choose the shrinkage by empirical Bayes, for cells that share a prior by state or by action."""

import math

import numpy as np

from pyopeinf._arrays import Flag, Floats
from pyopeinf._constants.tables import FLAT_LIKELIHOOD, LEAST_SHRINKAGE, MOST_SHRINKAGE
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.structs import CENSORED, COUNT, TERMINATED, Cells, Edges

Changes = tuple[float, float, float, float]
"""Halving or doubling the shrinkage changes a product by two logarithms and two more factors."""

NO_TRANSITIONS = 1e-9
"""A count below this is rounding error. Balanced counts are not whole numbers."""

_ROUNDING, _LOG_2 = 1e-11, math.log(2.0)
_LONGEST_PRODUCT, _FACTORS_BEFORE_STIRLING = 12.0, 4.0


@kernel
def _analysis_of_variance(
    counts: Floats, totals: Floats, squares: Floats, by_state: Flag
) -> tuple[float, float, float, float]:
    """Analyze the variance of an outcome, given its sums by cell, with cells nested in groups.

    Return within, excess, size and the sum of squares. `within` is the pooled variance inside
    cells, or infinity if none has two transitions. excess / size is the moment estimate of the
    variance of the true cell means (Searle, Casella and McCulloch 1992, Variance Components, 3.6).
    """
    n_states, n_actions = counts.shape
    all_squares = by_cells = by_groups = within_df = between_df = size = 0.0
    for group in range(n_states if by_state else n_actions):
        group_count = group_total = squared_counts = 0.0
        for member in range(n_actions if by_state else n_states):
            s, a = (group, member) if by_state else (member, group)
            count, total = counts[s, a], totals[s, a]
            if count > 0.0:
                all_squares += squares[s, a]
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
    within = max(all_squares - by_cells, 0.0) / within_df if within_df > 0.0 else np.inf
    return within, by_cells - by_groups - between_df * within, size, all_squares


@inlined
def reward_shrinkage(cells: Cells, by_state: Flag) -> float:
    """Return the variance of the rewards within cells, over that between their true means."""
    within, excess, size, squares = _analysis_of_variance(
        cells.transitions, cells.plain_reward_sum, cells.plain_square_sum, by_state
    )
    if not excess > _ROUNDING * squares:
        return MOST_SHRINKAGE
    return min(max(within * size / excess, LEAST_SHRINKAGE), MOST_SHRINKAGE)


@inlined
def inverse_termination_shrinkage(cells: Cells, by_state: Flag) -> float:
    """Return the inverse of that ratio for the indicator of termination. It may be 0."""
    within, excess, size, _ = _analysis_of_variance(
        cells.transitions, cells.ended, cells.ended, by_state
    )
    return excess / (within * size + NO_TRANSITIONS) if excess > NO_TRANSITIONS else 0.0


@kernel
def _stirling(low: float, high: float) -> float:
    """Return log(Gamma(high) / Gamma(low)) to 1e-6 from 4 up, far quicker than two lgammas."""
    leading = (high - 0.5) * math.log(high) - (low - 0.5) * math.log(low) - (high - low)
    above, below = 1.0 / high, 1.0 / low
    cubes = above * above * above - below * below * below
    return leading + (above - below) * (1.0 / 12.0) - cubes * (1.0 / 360.0)


@kernel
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


@kernel
def _likelihood_gains(
    edges: Edges, sums: Floats, by_state: Flag, shrinkage: float, arrivals: Floats
) -> tuple[float, float]:
    """Return the gains in log likelihood from halving the shrinkage and from doubling it.

    A cell's distribution of outcomes is taken as Dirichlet(shrinkage * that of its group).
    """
    n_states = len(arrivals) - 1
    n_actions = (len(edges.pointer) - 1) // n_states
    above = below = (0.0, 0.0, 1.0, 1.0)
    n_single = 0  # The factor of an outcome seen once in its cell just halves or doubles.
    for group in range(n_states if by_state else n_actions):
        group_count = 0.0
        for stage in range(3):  # Add up the group's arrivals, use them, and clear them.
            for member in range(n_actions if by_state else n_states):
                cell = group * n_actions + member if by_state else member * n_actions + group
                count = 0.0
                for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
                    kind = edges.kind[edge]
                    n = sums[edge, COUNT] * (kind != CENSORED)
                    outcome = n_states if kind == TERMINATED else np.int64(edges.successor[edge])
                    if stage == 0:
                        arrivals[outcome] += n
                        group_count += n
                    elif stage == 1:
                        if n > 1.0:
                            above = _rising(shrinkage * arrivals[outcome] / group_count, n, above)
                        n_single += n == 1.0
                        count += n
                    else:
                        arrivals[outcome] = 0.0
                if count > 0.0:
                    below = _rising(shrinkage, count, below)
    singles = n_single * _LOG_2
    return (
        above[0] - below[0] + math.log(above[2]) - math.log(below[2]) - singles,
        above[1] - below[1] + math.log(above[3]) - math.log(below[3]) + singles,
    )


@kernel
def transition_shrinkage(
    edges: Edges, sums: Floats, by_state: Flag, guess: float, arrivals: Floats
) -> float:
    """Climb from a guess to the power of 2 with the highest Dirichlet-multinomial likelihood.

    Where the likelihood is flat, nothing tells the cells apart, and the most shrinkage is taken.
    """
    shrinkage = guess
    while True:
        from_half, from_double = _likelihood_gains(edges, sums, by_state, shrinkage, arrivals)
        if guess <= shrinkage < MOST_SHRINKAGE and from_double >= -FLAT_LIKELIHOOD:
            shrinkage *= 2.0
        elif LEAST_SHRINKAGE < shrinkage <= guess and from_half >= FLAT_LIKELIHOOD:
            shrinkage /= 2.0
        else:
            return shrinkage
        if not LEAST_SHRINKAGE < shrinkage < MOST_SHRINKAGE:
            return shrinkage
