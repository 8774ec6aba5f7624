"""The doubly robust score, decision by decision: one kernel for each estimand.

Both are built from the Bellman residual R + gamma V(S') - Q(S, A), with V = 0 after termination.
Where S' may be censored, V(S') becomes m + [seen] / p * (V(S') - m), with m its fitted mean and p
its chance of being seen (Robins, Rotnitzky and Zhao 1994).
"""

from typing import NamedTuple

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.jit import inlined, kernel


class Rows(NamedTuple):
    """The n decisions to score, episode by episode."""

    position: Ints  # (n), in the arrays of the whole log
    here: Ints  # (n): the place of S among the P states at which the nuisances are given
    ahead: Ints  # (n): likewise for S', or -1 after termination
    action: Ints  # of the whole log
    reward: Floats  # of the whole log


class Tables(NamedTuple):
    """One policy's nuisances at P states, after each of H steps. Merged actions have one column."""

    ratio: Floats  # (P, A)
    row_factor: Floats  # what multiplies the ratio in each row of the whole log; empty for 1
    q: Floats  # (H, P, A)
    next_value: Floats  # (H, P): V one step later
    completion: Floats  # (H, n): what the fitted means add to the weighted V(S')
    seen_weight: Floats  # (n): [seen] / p; like `completion`, empty where nothing is censored


@inlined
def _weight(rows: Rows, tables: Tables, i: int) -> float:
    row = rows.position[i]
    ratio = tables.ratio[rows.here[i], min(rows.action[row], tables.ratio.shape[1] - 1)]
    return ratio * tables.row_factor[row] if len(tables.row_factor) else ratio


@inlined
def _residual(rows: Rows, tables: Tables, gamma: float, h: int, i: int) -> float:
    row, s, following = rows.position[i], rows.here[i], 0.0
    if rows.ahead[i] >= 0:
        following = tables.next_value[h, rows.ahead[i]]
        if len(tables.seen_weight):
            following = tables.seen_weight[i] * following + tables.completion[h, i]
    q = tables.q[h, s, min(rows.action[row], tables.q.shape[2] - 1)]
    return rows.reward[row] + (gamma * following - q)


@kernel
def weighted_residuals(rows: Rows, tables: Tables, gamma: float, h: int, out: Floats) -> None:
    """Fill out, (2, n), with each decision's weight and its residual after h steps.

    Their product is the decision's term in the discounted score (Wei 2025, section 5.4).
    """
    for i in range(len(rows.position)):
        out[0, i], out[1, i] = _weight(rows, tables, i), _residual(rows, tables, gamma, h, i)


@kernel
def window_terms(
    rows: Rows,
    tables: Tables,
    gamma: float,
    first_value: Floats,
    step: Ints,
    link_weight: Floats,
    last_start: int,
    carried: Floats,
    out: Floats,
) -> None:
    """Fill out, (n), with the score of the window that starts at each decision, or with 0.

    That is V_0(S) + D_0 (Jiang and Li 2016), where D_H = 0 and, h decisions into the window,

        D_h = pi(A | S) / b * (the residual after h steps + gamma link_weight D_h+1).

    `link_weight` is [the next decision is seen] over its chance. Like `step`, it is of the whole
    log. One pass from the last row back serves every window. `carried`, (H + 1), starts at 0.
    """
    for i in range(len(out) - 1, -1, -1):
        odds, t = _weight(rows, tables, i), step[rows.position[i]]
        onward = gamma * link_weight[rows.position[i]]
        for h in range(max(t - last_start, 0), min(t + 1, len(tables.q))):
            carried[h] = odds * (_residual(rows, tables, gamma, h, i) + onward * carried[h + 1])
        out[i] = first_value[rows.here[i]] + carried[0] if t <= last_start else 0.0
