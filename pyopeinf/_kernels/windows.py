"""The score at a horizon H, summed over each episode's windows (Jiang and Li 2016).

With Q_h and V_h the fitted values after h steps of a window, V_H = 0 and D_H = 0, a window that
starts at t scores V_0(S_t) + D_0, where

    D_h = pi(A | S) / b * (R + gamma (V_h+1(S') + D_h+1) - Q_h(S, A))    at decision t + h.

Where dropout or a gap hides what follows, the model completes the window, and the windows that go
on make up for it (Robins, Rotnitzky and Zhao 1994). With m the mean of V_h+1(S') in the cell,
V_h+1(S') + D_h+1 becomes m + seen_weight (V_h+1(S') - m) + link_weight D_h+1.
"""

from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Code, Floats, Ints
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import back_up, make_greedy
from pyopeinf._kernels.chain import dot
from pyopeinf._kernels.jit import buffer_kernel, inlined, summing_kernel
from pyopeinf._kernels.lanes import add, load_pair, multiply, pair, store
from pyopeinf._kernels.references import by_reference
from pyopeinf._kernels.structs import Dynamics, Edges, EpisodeRows, Evaluation

ODDS, OPENING, RESIDUALS = 0, 2, 4  # where the pairs of columns of WindowTable.edge begin


@by_reference
class WindowRows(NamedTuple):
    """Where the log's windows lie. The first three arrays are by transition, or empty."""

    step: Ints  # int32; empty where episodes have no gaps
    seen_weight: Floats  # [the next state is seen] over its chance; empty where that is always 1
    link_weight: Floats  # the same for the next decision; empty where no window is cut short
    size: Floats  # (N): each episode's number of windows, over their mean number
    mean_number: float
    horizon: int
    last_start: int  # the last step at which a window starts
    gamma: float


@by_reference
class Induction(NamedTuple):
    """A policy's fitted values, by the number of steps done."""

    q: Floats  # (H, S, A)
    value: Floats  # (H + 1, S); the last row is 0


@by_reference
class WindowTable(NamedTuple):
    """Terms of the policy's score and the comparator's, in pairs of columns."""

    edge: Floats  # (E, 4 + 2 H): pi / b, V_0(S), and gamma V_h+1(S') - Q_h(S, A) for each h
    surprise: Floats  # (E, 2 H): gamma (V_h+1(S') - m); no rows without a seen_weight
    inverse_chance: Floats  # (S, A): 1 / b, or 1 where the rows give it
    carried: Floats  # (1, 2 H + 2): work space for D_h; the last pair stays 0


def blank_induction(horizon: int, n_states: int, n_actions: int) -> Induction:
    return Induction(np.empty((horizon, n_states, n_actions)), np.zeros((horizon + 1, n_states)))


def blank_window_table(n_edges: int, windows: WindowRows, inverse_chance: Floats) -> WindowTable:
    width = 2 * windows.horizon
    surprise = np.zeros((n_edges if len(windows.seen_weight) else 0, width))
    edge, carried = np.zeros((n_edges, RESIDUALS + width)), np.zeros((1, width + 2))
    return WindowTable(edge, surprise, inverse_chance, carried)


@buffer_kernel
def induce(
    dynamics: Dynamics, policy: Floats, gamma: float, through_prior: Floats, out: Induction
) -> None:
    """Backward induction: Q_h = reward + gamma P V_h+1, and V_h its mean under the policy."""
    for h in range(len(out.q) - 1, -1, -1):
        back_up(dynamics, gamma, through_prior, out.value[h + 1], out.q[h])
        for s in range(len(policy)):
            out.value[h, s] = dot(policy[s], out.q[h, s])


@buffer_kernel
def iterate_values(
    dynamics: Dynamics, allowed: Bools, n_steps: int, through_prior: Floats, out: Evaluation
) -> None:
    """Fill out.q, out.policy and out.value for the best undiscounted sum of n_steps rewards."""
    for s in range(len(allowed)):
        out.value[s] = 0.0
    for _ in range(n_steps):
        back_up(dynamics, 1.0, through_prior, out.value, out.q)
        make_greedy(allowed, np.bool_(False), out)
        for s in range(len(allowed)):
            out.value[s] = dot(out.policy[s], out.q[s])


@buffer_kernel
def estimate_inverse_chances(pointer: Ints, sums: Floats, randomized: Bools, out: Floats) -> None:
    """1 / b(a|s), by (visits + 1) / (transitions + 1), which is nearly unbiased for it."""
    n_states, n_actions = out.shape
    for s in range(n_states):
        visits = n_randomized = 0.0
        for a in range(n_actions):
            out[s, a] = 0.0
            for edge in range(pointer[s * n_actions + a], pointer[s * n_actions + a + 1]):
                out[s, a] += sums[edge, structs.COUNT]
            visits += out[s, a]
            n_randomized += randomized[s, a]
        for a in range(n_actions):
            out[s, a] = (visits + 1.0) / (out[s, a] + 1.0) if visits > 0.0 else n_randomized


@inlined
def _mean_ahead(edges: Edges, sums: Floats, value: Floats, cell: int, staying: float) -> float:
    """m, or `staying` where training saw no next state of this cell."""
    count = total = 0.0
    for edge in range(edges.pointer[cell], edges.pointer[cell + 1]):
        if edges.kind[edge] == structs.OBSERVED:
            count += sums[edge, structs.COUNT]
            total += sums[edge, structs.COUNT] * value[edges.successor[edge]]
    return total / count if count > 0.0 else staying


@buffer_kernel
def tabulate_windows(
    edges: Edges,
    sums: Floats,
    gamma: float,
    policy: Floats,
    fitted: Induction,
    column: Code,
    table: WindowTable,
) -> None:
    """Write one policy's terms into a column. With merged actions, it is the behavior."""
    n_states, n_actions = table.inverse_chance.shape
    merged, has_unseen = policy.shape[1] < n_actions, len(table.surprise) > 0
    for s in range(n_states):
        for a in range(n_actions):
            cell, taken = s * n_actions + a, 0 if merged else a
            first, stop = edges.pointer[cell], edges.pointer[cell + 1]
            odds = 1.0 if merged else policy[s, a] * table.inverse_chance[s, a]
            for edge in range(first, stop):
                table.edge[edge, ODDS + column] = odds
                table.edge[edge, OPENING + column] = fitted.value[0, s]
            for h in range(len(fitted.q) if odds > 0.0 else 0):
                q, value = fitted.q[h, s, taken], fitted.value[h + 1]
                mean = _mean_ahead(edges, sums, value, cell, value[s]) if has_unseen else 0.0
                for edge in range(first, stop):
                    ahead = 0.0 if edges.kind[edge] == structs.TERMINATED else mean
                    if edges.kind[edge] == structs.OBSERVED:
                        ahead = value[edges.successor[edge]]
                        if has_unseen:
                            table.surprise[edge, 2 * h + column] = gamma * (ahead - mean)
                    table.edge[edge, RESIDUALS + 2 * h + column] = gamma * ahead - q


@inlined
def _both(number: float) -> Any:
    return pair(number, number)


@inlined
def _sum_windows(rows: EpisodeRows, windows: WindowRows, episode: int, table: WindowTable) -> Any:
    """One pass from the last row back serves every window: D_h of a row needs D_h+1 of the next."""
    horizon, last_start = windows.horizon, windows.last_start
    terms, carried = table.edge, table.carried
    first = rows.offsets[episode]
    stop, total = min(rows.offsets[episode + 1], first + last_start + horizon), _both(0.0)
    for place in range(stop - first - 1, -1, -1):
        row = first + place
        step = windows.step[row] if len(windows.step) else place
        edge, reward = rows.edge[row], _both(rows.reward[row])
        odds = load_pair(terms, edge, ODDS)
        if len(rows.inverse_propensity):
            inverse = rows.inverse_propensity[row]
            odds = multiply(odds, pair(inverse, inverse if rows.has_baseline else 1.0))
        link = windows.link_weight[row] if len(windows.link_weight) else first + place + 1 < stop
        onward = multiply(odds, _both(windows.gamma * link))
        fewest, most = max(step - last_start, 0), min(step, horizon - 1)
        weighted, column = multiply(odds, reward), 2 * fewest
        while column <= 2 * most:  # a range would cost more than so few turns
            own = add(weighted, multiply(odds, load_pair(terms, edge, RESIDUALS + column)))
            later = multiply(onward, load_pair(carried, 0, column + 2))
            store(carried, 0, column, add(own, later))
            column += 2
        if len(windows.seen_weight):
            extra = multiply(odds, _both(windows.seen_weight[row] - 1.0))
            for h in range(fewest, most + 1):
                own = multiply(extra, load_pair(table.surprise, edge, 2 * h))
                store(carried, 0, 2 * h, add(own, load_pair(carried, 0, 2 * h)))
        if not fewest:
            total = add(total, add(load_pair(terms, edge, OPENING), load_pair(carried, 0, 0)))
    return total


@summing_kernel
def score_windows(
    rows: EpisodeRows, windows: WindowRows, episodes: Ints, table: WindowTable, out: Floats
) -> None:
    """Fill out, (n, 2), with each episode's sums over its windows, over their mean number."""
    for position in range(len(out)):
        total = _sum_windows(rows, windows, episodes[position], table)
        store(out, position, 0, multiply(total, _both(1.0 / windows.mean_number)))


@buffer_kernel
def center_windows(size: Floats, episodes: Ints, scores: Floats) -> None:
    """Take out of (n, 2) scores what is due to the episodes' numbers of windows."""
    for column in range(2):
        total = sizes = 0.0
        for position in range(len(scores)):
            total += scores[position, column]
            sizes += size[episodes[position]]
        mean = total / sizes if sizes > 0.0 else 0.0
        for position in range(len(scores)):
            scores[position, column] -= mean * size[episodes[position]]
