"""From gains by state and action to the best tree of a class."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants.tables import FEWEST_TO_CHOOSE, MOST_TREE_AXES, WITHHELD_EXPECTED_ROWS
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log, States
from pyopeinf._data.policies.tree import Node, Split, feature_values, state_values
from pyopeinf._data.values import listing, show
from pyopeinf._errors import DataError
from pyopeinf._jobs.threads import interruptibly
from pyopeinf._kernels import tree as kernel
from pyopeinf._learners.tree.policy_class import Tree
from pyopeinf._learners.tree.splits import (
    Axis,
    FeatureCuts,
    LabelAxis,
    declared_order,
    place_cuts,
    state_axes,
)
from pyopeinf._messages import message

_BATCH = 64
"""At depth 1, this many axes are searched at a time. It bounds the memory, and moves no result."""
_LONG_SEARCH = 3e7
"""A search of so many rows and cuts, times pairs of axes, takes about a tenth of a second."""


class TreeSpace:
    """These are the trees of a class, on the columns of these data. No outcome shapes them."""

    def __init__(self, tree: Any, data: Episodes, log: Log, randomized: Bools) -> None:
        """`log` has the transitions of `data` that the fit uses."""
        if not isinstance(tree, Tree):
            raise DataError(
                message(
                    "policy_class must be Tree(), with its brackets, not {tree!r}.",
                    in_r="policy_class must be tree_class(), with its brackets, not {tree!r}.",
                    tree=tree,
                )
            )
        labels = data._labels
        self.tree, self.labels, self.available = tree, labels, log.available
        self.has_choice = log.has_choice
        self.barred = withheld(log, randomized) & self.has_choice[:, None]
        columns, free = tree._columns(labels), np.flatnonzero(self.has_choice)
        self.features = [name for name in columns if name in labels.feature_columns]
        # The axes have a bin for each state with a choice, in the order of those states.
        self.axes: list[Axis | LabelAxis] = []
        # A feature of labels has axes with a bin for each label, and the place of that feature.
        self.label_axes: list[tuple[Axis | LabelAxis, int]] = []
        for name in columns:
            if name not in self.features:
                values = state_values(labels, name)
                order = declared_order(labels, name, values)
                self.axes += state_axes(name, [values[s] for s in free], order)
            elif labels.coded_levels(name):
                place = labels.feature_columns.index(name)
                axes = _label_axes(labels, name, log.features[:, place])
                self.label_axes += [(axis, place) for axis in axes]
            if tree.max_depth > 1 and len(self.axes) + len(self.label_axes) > MOST_TREE_AXES:
                raise DataError(
                    f"With column {name!r}, there are over {MOST_TREE_AXES} ways to split the "
                    "labels, which is too many to search at depth 2. Name fewer columns in `on`, "
                    "merge labels, declare their order if they have one, or use max_depth=1."
                )

    def withheld(self) -> str:
        """Say where a tree may not take an action."""
        action = self.barred.sum(axis=0).argmax()
        states = listing((self.labels.states[s] for s in np.flatnonzero(self.barred[:, action])), 3)
        others = ", and likewise other actions" if self.barred.any(axis=0).sum() > 1 else ""
        return (
            f"The trial never gave action {show(self.labels.actions[action])} in state {states} of "
            f"{listing(self.labels.state_columns)}{others}"
        )


class Search:
    """Search a space of trees at some states with a choice, which place the features' cuts."""

    def __init__(
        self,
        space: TreeSpace,
        points: States,
        counts: Floats,
        cuts: dict[Any, FeatureCuts] | None = None,
    ) -> None:
        """`counts` has the transitions by point and action. `cuts` are any to keep from before."""
        self.cuts = dict(cuts or {})
        self._space, self._counts = space, counts
        barred = np.flatnonzero(space.barred.any(axis=1))
        position = np.cumsum(space.has_choice) - 1
        self._points, self._barred_points = position[points.codes], position[barred]
        axes = [*space.axes, *(axis for axis, _ in space.label_axes)]
        self._features = points.features
        for name in (name for name in space.features if not space.labels.coded_levels(name)):
            place = space.labels.feature_columns.index(name)
            values = feature_values(space.labels, name, points.features[:, place])
            if name not in self.cuts:
                self.cuts[name] = place_cuts(name, values, space.labels.dated_kind(name))
            axes.append(self.cuts[name].axis(values))
        self._axes = axes or [Axis([], np.zeros(len(points), np.int32))]
        self._barred = space.barred[barred]

    def _bins(self, j: int) -> tuple[Ints, Ints]:
        """Return the bins of the points on axis j, and those of the barred states."""
        bins = self._axes[j].bins
        if j < len(self._space.axes):
            return bins[self._points], bins[self._barred_points]
        if (k := j - len(self._space.axes)) < len(self._space.label_axes):
            bins = bins[self._features[:, self._space.label_axes[k][1]].astype(np.intp)]
        return bins, np.full(len(self._barred), kernel.ANY_BIN if self._space.features else 0)

    def _search(self, tallies: Floats) -> tuple[float, Ints]:
        """Return the best gain and its nodes. Each batch of axes meets the best one so far."""
        nodes, depth = np.empty((3, 4), np.int64), self._space.tree.max_depth
        size = len(self._axes) if depth > 1 else _BATCH
        leader: list[int] = []
        for start in range(0, len(self._axes), size):
            batch = [*leader, *range(start, min(start + size, len(self._axes)))]
            bins, barred = (
                np.array(b, np.int32) for b in zip(*map(self._bins, batch), strict=True)
            )
            sizes = np.array([self._axes[j].n_bins for j in batch], np.int64)
            fewest = float(FEWEST_TO_CHOOSE)
            search = partial(
                kernel.best_tree, bins, sizes, tallies, barred, self._barred, fewest, depth, nodes
            )
            work = (len(tallies) + sizes.max() ** 2) * len(batch) ** 2
            gain = interruptibly(search) if work > _LONG_SEARCH else search()
            splits = nodes[:, kernel.COLUMN] != kernel.NO_SPLIT
            nodes[splits, kernel.COLUMN] = np.array(batch)[nodes[splits, kernel.COLUMN]]
            leader = [int(nodes[0, kernel.COLUMN])] if splits[0] else []
        return gain, nodes

    def best(self, gains: Floats) -> tuple[Node, Ints]:
        """Return the tree with the largest sum of gains, and its action at each point."""
        gain, nodes = self._search(np.hstack([gains, self._counts]))
        if gain == -np.inf:
            raise DataError(
                message(
                    "{withheld}, and no {tree!r} can avoid that. Raise max_depth, add those "
                    "columns to `on`, or mark the states with no choice as not `available`.",
                    withheld=self._space.withheld(),
                    tree=self._space.tree,
                )
            )
        root, *children = nodes.tolist()
        low, high = (self._join(n, self._leaf(n[2]), self._leaf(n[3])) for n in children)
        return self._join(root, low, high)

    def constants(self) -> list[tuple[Node, Ints]]:
        """Return the trees of depth 0 that keep to the same limits as a leaf."""
        is_open = ~self._barred.any(axis=0)
        counts = self._counts.sum(axis=0) * is_open
        allowed = is_open & (counts >= min(counts.max(), FEWEST_TO_CHOOSE))
        return [self._leaf(int(action)) for action in np.flatnonzero(allowed)]

    def _leaf(self, action: int) -> tuple[Node, Ints]:
        return self._space.labels.actions[action], np.full(len(self._counts), action)

    def _join(
        self, node: list[int], low: tuple[Node, Ints], high: tuple[Node, Ints]
    ) -> tuple[Node, Ints]:
        axis, cut = node[kernel.COLUMN], node[kernel.CUT]
        if axis == kernel.NO_SPLIT:
            return low
        split = Split(self._axes[axis].questions[cut], low[0], high[0])
        return split, np.where(self._bins(axis)[0] <= cut, low[1], high[1])


def _label_axes(labels: Labels, name: Any, codes: Floats) -> list[Axis | LabelAxis]:
    """Ties go to the labels that occur first, and not to those whose names come first."""
    levels = labels.coded_levels(name)
    first = pd.unique(np.append(codes.astype(np.intp), np.arange(len(levels))))
    axes = state_axes(name, [levels[c] for c in first], declared_order(labels, name, levels))
    back = np.argsort(first)
    return [
        replace(a, bins=a.bins[back]) if isinstance(a, Axis) else replace(a, codes=a.codes[back])
        for a in axes
    ]


def withheld(log: Log, randomized: Bools) -> Bools:
    """Mark the available actions that the design ruled out.

    Without a table of probabilities, only the log tells. But many columns make many rare states,
    in which some action is missing by chance, and a tree exists to pool those.
    """
    missing = log.available & ~randomized
    if log.behavior is not None or not missing.any():
        return missing
    free = log.has_choice[log.state]
    shares = np.bincount(log.action[free], minlength=log.n_actions) / max(free.sum(), 1)
    visits = np.bincount(log.state, minlength=log.n_states)
    return missing & ((np.outer(visits, shares) >= WITHHELD_EXPECTED_ROWS) | (shares == 0))
