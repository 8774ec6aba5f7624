"""The compiled search against a list of every tree."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from references.trees import best_gain

from pyopeinf._kernels import tree


def search(bins, gains, counts, depth, barred_bins=None, barred=None, fewest=5.0):
    if barred is None:
        barred_bins, barred = bins[:, :0].copy(), np.zeros((0, gains.shape[1]), bool)
    sizes = np.maximum(bins.max(axis=1), barred_bins.max(axis=1, initial=0)).astype(np.int64) + 1
    nodes, tallies = np.empty((3, 4), np.int64), np.hstack([gains, counts])
    return tree.best_tree(bins, sizes, tallies, barred_bins, barred, fewest, depth, nodes), nodes


def actions_of(nodes, bins):
    def high(node):
        return (node[tree.COLUMN] != tree.NO_SPLIT) & (bins[node[tree.COLUMN]] > node[tree.CUT])

    below = [np.where(high(n), n[tree.HIGH_ACTION], n[tree.LOW_ACTION]) for n in nodes[1:]]
    return np.where(high(nodes[0]), below[1], below[0])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 4), st.booleans())
@pytest.mark.parametrize("depth", [0, 1, 2])
def test_the_search_equals_brute_force(depth, seed, n_columns, n_actions, with_bars):
    rng = np.random.default_rng(seed)
    bins = rng.integers(rng.integers(1, 6, (n_columns, 1)), size=(n_columns, 25), dtype=np.int32)
    gains, counts = rng.normal(size=(25, n_actions)), rng.poisson(1.0, (25, n_actions))
    barred = (rng.random((25, n_actions)) < 0.05) & with_bars

    def allowed(inside):
        is_open, count = ~barred[inside].any(axis=0), counts[inside].sum(axis=0)
        return is_open & (count >= min(5, count[is_open].max(initial=0)))

    questions = [column <= cut for column in bins for cut in range(column.max())]
    expected = best_gain(questions, gains, depth, allowed)
    found, nodes = search(bins, gains, counts, depth, bins, barred)
    assert found == pytest.approx(expected, abs=1e-6)
    if expected > -np.inf:
        taken = np.arange(25), actions_of(nodes, bins)
        assert gains[taken].sum() == pytest.approx(expected)
        assert not barred[taken].any()


def test_of_equal_trees_the_smallest_wins():
    bins = np.indices((3, 4), dtype=np.int32).reshape(2, -1)
    gains = np.column_stack([np.zeros(12), np.where(bins[1] > 1, 0.1, -0.3)])
    _, nodes = search(bins, gains, np.full((12, 2), 9), depth=2)
    assert nodes[:, tree.COLUMN].tolist() == [1, tree.NO_SPLIT, tree.NO_SPLIT]
    _, nodes = search(bins, np.abs(gains), np.full((12, 2), 9), depth=2)
    assert (nodes[:, tree.COLUMN] == tree.NO_SPLIT).all()


def test_a_bar_at_any_bin_holds_across_that_column():
    bins = np.indices((2, 4), dtype=np.int32).reshape(2, -1)
    gains, barred = np.tile([0.0, 1.0], (8, 1)), np.array([[False, True]])
    where = np.array([[0], [tree.ANY_BIN]], np.int32)
    _, nodes = search(bins, gains, np.full((8, 2), 9), 2, where, barred)
    np.testing.assert_array_equal(actions_of(nodes, bins), bins[0])
