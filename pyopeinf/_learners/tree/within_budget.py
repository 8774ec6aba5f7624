"""The best tree that treats no more than a share of the decisions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._constants.budget import TREE_MISMATCH
from pyopeinf._constants.tables import FEWEST_TO_CHOOSE
from pyopeinf._data.log import States
from pyopeinf._data.policies.tree import Node, RandomLeaf, Split, columns_of, rows_by_leaf
from pyopeinf._learners.budget import Budget
from pyopeinf._learners.tree.search import Search, TreeSpace
from pyopeinf._records.budget import against_price


class Filled(NamedTuple):
    root: Node
    gain: float
    price: float  # the effect in the last leaf that is treated, or 0 if the budget is not spent
    wanted: float  # the share that the tree treated before it was filled


class Points(NamedTuple):
    """The training decisions that count, merged where their states are discrete."""

    states: States
    gains: Floats  # the sums of each action's doubly robust effect over the default
    counts: Floats  # by action

    @classmethod
    def of(cls, space: TreeSpace, states: States, effects: Floats, actions: Ints) -> "Points":
        counts = np.eye(effects.shape[1])[actions]
        if space.labels.feature_columns:
            return cls(states, effects, counts)
        free = np.flatnonzero(space.has_choice)
        sums = [sum_by(states.codes, one, len(space.has_choice)) for one in (*effects.T, *counts.T)]
        return cls(States(free, np.empty((len(free), 0))), *np.hsplit(np.transpose(sums)[free], 2))


def tree_within_budget(
    space: TreeSpace, budget: Budget, points: Points, price: float, fitted: tuple[Floats, Floats]
) -> Filled:
    """Search with the price off every treatment, and fill the leaves in order of their effects.

    `fitted` has the model's effects, which gave the price, and their counts. Where many lie at the
    price, the search gains nothing by parting those from the others, and may not. So a tree that
    treats too few or too many is compared with one from a price halfway to the next effects.
    """
    actions = space.labels.actions
    if not budget.share:
        return Filled(actions[budget.default], 0.0, price, 0.0)
    search = Search(space, points.states, points.counts)
    costs = np.outer(points.counts.sum(axis=1), np.arange(len(actions)) != budget.default)

    def at(price: float) -> Filled:
        return _filled(space, budget, points, search.best(points.gains - price * costs)[0])

    first = at(price)
    if abs(first.wanted - budget.share) <= TREE_MISMATCH * budget.share:
        return first
    (effects, counts), (above, tied) = fitted, against_price(fitted[0], price)
    beyond = above if first.wanted > budget.share else ~above & ~tied & (price > 0)
    if not beyond.any():
        return first
    other = (price + np.average(effects[beyond].clip(0), weights=counts[beyond])) / 2
    return max(first, at(other), key=lambda one: one.gain)


def _filled(space: TreeSpace, budget: Budget, points: Points, root: Node) -> Filled:
    labels, default = space.labels, budget.default
    every = np.arange(len(points.states))
    chosen, rows = zip(*rows_by_leaf(root, columns_of(labels, points.states), every), strict=True)
    taken = np.array([labels.actions.index(action) for action in chosen])
    gains, counts = (np.array([one[at].sum(axis=0) for at in rows]) for one in points[1:])
    sizes = counts.sum(axis=1)
    gains[~_may_take(space, default, taken, counts)] = -np.inf
    effects = gains.max(axis=1) / np.maximum(sizes, 1)

    order, chances = np.argsort(-effects, kind="stable"), np.zeros(len(sizes))
    order = order[effects[order] > 0]
    left = budget.share * sizes.sum() - (sizes[order].cumsum() - sizes[order])
    chances[order] = np.clip(left / sizes[order], 0, 1)
    is_spent = sizes[order].sum() > budget.share * sizes.sum()
    leaves = (
        _leaf(labels.actions[action], chance, labels.actions[default])
        for action, chance in zip(gains.argmax(axis=1), chances.tolist(), strict=True)
    )
    return Filled(
        _with_leaves(root, leaves),
        float(np.sum((chances * sizes)[order] * effects[order])),
        float(effects[chances > 0].min()) if is_spent else 0.0,
        float(sizes[taken != default].sum() / sizes.sum()),
    )


def _may_take(space: TreeSpace, default: int, taken: Ints, counts: Floats) -> Bools:
    """Mark each leaf's treatments: the one that the search chose, and those with enough rows."""
    enough = counts >= np.minimum(counts.max(axis=1, keepdims=True), FEWEST_TO_CHOOSE)
    allowed = enough & ~space.barred.any(axis=0)
    allowed[np.arange(len(taken)), taken] = True
    allowed[:, default] = False
    return allowed


def _leaf(treatment: Node, chance: float, default: Node) -> Node:
    if 0 < chance < 1:
        return RandomLeaf(treatment, chance, default)
    return treatment if chance else default


def _with_leaves(node: Node, leaves: Iterator[Node]) -> Node:
    """Put these in the place of the leaves, and drop any question that no longer matters."""
    if not isinstance(node, Split):
        return next(leaves)
    yes, no = _with_leaves(node.yes, leaves), _with_leaves(node.no, leaves)
    return yes if yes == no else Split(node.question, yes, no)
