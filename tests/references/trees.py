"""Every tree of a given depth, listed one by one."""

import itertools

import numpy as np


def best_gain(questions, gains, depth, allowed=None, inside=None):
    """`questions` are masks over the points. `allowed(inside)` masks the actions of a leaf."""
    inside = np.ones(len(gains), bool) if inside is None else inside
    totals = gains[inside].sum(axis=0)
    best = np.where(True if allowed is None else allowed(inside), totals, -np.inf).max()
    for yes in questions if depth else ():
        sides = (inside & yes, inside & ~yes)
        best = max(best, sum(best_gain(questions, gains, depth - 1, allowed, s) for s in sides))
    return best


def all_trees(questions, n_actions, depth):
    """The distinct vectors of actions by point."""
    trees = np.repeat(np.arange(n_actions)[:, None], len(questions[0]), axis=1)
    for _ in range(depth):
        pairs = itertools.product(questions, trees, trees)
        trees = np.unique([np.where(*parts) for parts in pairs], axis=0)
    return trees
