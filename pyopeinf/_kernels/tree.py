"""The best tree of depth at most 2, by exhaustive search.

Given a gain g_i(a) for each point i and action a, it maximizes

    sum over leaves of max over a of (sum of g_i(a) over the points in the leaf)

which is the objective of Zhou, Athey and Wager (2023), "Offline multi-action policy learning".
Each column is cut into ordered bins. Under a split on column j and another on column k, the leaves
are the quadrants of a table over the bins of j and k, so its cumulative sums give them all. With
n points, p columns, B bins and A actions, the work is O(p^2 (n + B^2) A).
"""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants.tables import TREE_ROUNDING, TREE_SPLIT_COST
from pyopeinf._kernels.jit import inlined, kernel

NO_SPLIT = -1
ANY_BIN = -1
COLUMN, CUT, LOW_ACTION, HIGH_ACTION = range(4)
"""At a node, the points whose bin is at most CUT take LOW_ACTION. Without a split, all do."""


@kernel
def _cumulate(
    bins: Ints, tallies: Floats, barred_bins: Ints, barred: Bools, j: int, k: int, table: Floats
) -> None:
    """Sum each action's gains, transitions and bars over the bins up to c and d, in table[c, d]."""
    n_rows, n_columns, width = table.shape
    n_tallies = tallies.shape[1]
    for i in range(len(tallies)):
        first, second = bins[j, i], bins[k, i]
        for w in range(n_tallies):
            table[first, second, w] += tallies[i, w]
    for i in range(len(barred)):
        row, column = barred_bins[j, i], barred_bins[k, i]
        for c in range(max(row, 0), n_rows if row == ANY_BIN else row + 1):
            for d in range(max(column, 0), n_columns if column == ANY_BIN else column + 1):
                for a in range(barred.shape[1]):
                    table[c, d, n_tallies + a] += barred[i, a]
    for c in range(n_rows):
        for d in range(1, n_columns):
            for w in range(width):
                table[c, d, w] += table[c, d - 1, w]
    for c in range(1, n_rows):
        for d in range(n_columns):
            for w in range(width):
                table[c, d, w] += table[c - 1, d, w]


@kernel
def _quadrants(
    table: Floats,
    c: int,
    d: int,
    fewest: float,
    rounding: float,
    sums: Floats,
    gain: Floats,
    action: Ints,
) -> None:
    """Find the best action and its gain, or -inf, in each leaf 2 * (row > c) + (column > d)."""
    last_row, last_column, n_actions = table.shape[0] - 1, table.shape[1] - 1, table.shape[2] // 3
    for w in range(3 * n_actions):
        sums[0, w] = table[c, d, w]
        sums[1, w] = table[c, last_column, w] - sums[0, w]
        sums[2, w] = table[last_row, d, w] - sums[0, w]
        sums[3, w] = table[last_row, last_column, w] - table[c, last_column, w] - sums[2, w]
    for leaf in range(4):
        most = 0.0
        for a in range(n_actions):
            if sums[leaf, 2 * n_actions + a] == 0.0:
                most = max(most, sums[leaf, n_actions + a])
        gain[leaf], action[leaf] = -np.inf, 0
        for a in range(n_actions):
            is_open = sums[leaf, 2 * n_actions + a] == 0.0
            allowed = is_open and sums[leaf, n_actions + a] >= min(most, fewest)
            if allowed and sums[leaf, a] > gain[leaf] + rounding:
                gain[leaf], action[leaf] = sums[leaf, a], a


@inlined
def _set(node: Ints, column: int, cut: int, low_action: int, high_action: int) -> None:
    node[COLUMN], node[CUT] = column, cut
    node[LOW_ACTION], node[HIGH_ACTION] = low_action, high_action


@kernel(allocates=True)
def best_tree(
    bins: Ints,
    sizes: Ints,
    tallies: Floats,
    barred_bins: Ints,
    barred: Bools,
    fewest: float,
    depth: int,
    nodes: Ints,
) -> float:
    """Fill `nodes` (3, 4) with the root and its low and high child. Return the gain, or -inf.

    `bins` is (p, n) with p >= 1, and column j has sizes[j] bins. `tallies` is (n, 2A): the gains,
    then the numbers of transitions. A leaf takes an action only with `fewest` transitions, or as
    its commonest. Nor does it if it could hold a point of `barred_bins` (p, m) at which that action
    is `barred` (m, A).
    """
    p, width, most_bins = len(sizes), 3 * barred.shape[1], 1
    for j in range(p):
        most_bins = max(most_bins, sizes[j])
    rounding = 0.0
    for i in range(len(tallies)):
        for a in range(barred.shape[1]):
            rounding += TREE_ROUNDING * abs(tallies[i, a])
    cost = TREE_SPLIT_COST * rounding
    sums, gain, action = np.empty((4, width)), np.empty(4), np.empty(4, np.int64)
    # These hold the best child so far, net of its split's cost, by the root's column, cut and side.
    child_gain = np.empty((p, most_bins, 2))
    child = np.empty((p, most_bins, 2, 4), np.int64)

    for distance in range(p if depth > 1 else 1):  # A column with itself gives the leaves.
        for j in range(p - distance):
            k = j + distance
            table = np.zeros((sizes[j], sizes[k], width))
            _cumulate(bins, tallies, barred_bins, barred, j, k, table)
            for c in range(sizes[j] if distance == 0 else 0):
                _quadrants(table, c, sizes[k] - 1, fewest, rounding, sums, gain, action)
                for side in range(2):
                    child_gain[j, c, side] = gain[2 * side]
                    _set(child[j, c, side], NO_SPLIT, 0, action[2 * side], action[2 * side])
            for c in range(sizes[j] - 1 if depth > 1 else 0):
                for d in range(sizes[k] - 1):
                    _quadrants(table, c, d, fewest, rounding, sums, gain, action)
                    for side in range(2):
                        low, high = 2 * side, 2 * side + 1
                        if gain[low] + gain[high] - cost > child_gain[j, c, side] + rounding:
                            child_gain[j, c, side] = gain[low] + gain[high] - cost
                            _set(child[j, c, side], k, d, action[low], action[high])
                        low, high = side, side + 2
                        if gain[low] + gain[high] - cost > child_gain[k, d, side] + rounding:
                            child_gain[k, d, side] = gain[low] + gain[high] - cost
                            _set(child[k, d, side], j, c, action[low], action[high])

    # A cut at a column's last bin leaves all points on its low side.
    best, constant = child_gain[0, sizes[0] - 1, 0], child[0, sizes[0] - 1, 0, LOW_ACTION]
    for node in range(3):
        _set(nodes[node], NO_SPLIT, 0, constant, constant)
    for j in range(p if depth > 0 else 0):
        for c in range(sizes[j] - 1):
            if child_gain[j, c, 0] + child_gain[j, c, 1] - cost > best + rounding:
                best = child_gain[j, c, 0] + child_gain[j, c, 1] - cost
                _set(nodes[0], j, c, 0, 0)
                for side in range(2):
                    for field in range(4):
                        nodes[1 + side, field] = child[j, c, side, field]
    return best
