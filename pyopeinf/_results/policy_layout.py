"""Where each part of a policy's plot goes, shared by matplotlib here and ggplot2 in R."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies.conditions import asked, leaf_text, text
from pyopeinf._data.policies.rule import Rule
from pyopeinf._data.policies.tree import Node, Split, chances_of, has_choice, state_values
from pyopeinf._data.values import is_number
from pyopeinf._records.diagnostics import Diagnostics
from pyopeinf._records.study import FinalFit, Study, Visited

_MOST_ROWS, _MOST_ACROSS = 40, 12
_NODE_WIDTH, _ROW_WIDTH = 24, 36  # These are in characters.
_BINS = 8


@dataclass(frozen=True, eq=False)
class Layout:
    """`marks` has a row for each node, tile or point: its x, y, and action by position or -1."""

    kind: str  # It is "tree", "grid" or "points".
    marks: pd.DataFrame
    caption: str
    x_title: str = ""
    y_title: str = ""
    x_labels: Sequence[str] = ()  # They stand at 0, 1, ..., unless the axis is continuous.
    y_labels: Sequence[str] = ()


def policy_layout(study: Study, final: FinalFit, diagnostics: Diagnostics) -> Layout | None:
    """Return None for a table of probabilities, which is drawn as bars."""
    labels = study.labels
    if final.tree is not None:
        return _tree(final.tree)
    if labels.feature_columns:
        return _points(labels, final)
    if (final.policy.max(axis=1) < 1).any() or not has_choice(labels).any():
        return None
    return _grid(study, final, diagnostics)


def _no_choice(labels: Labels) -> str:
    if labels.available_column is None:
        return ""
    return f" If not {labels.available_column}: {text(labels.default_action)}."


def _tree(rule: Rule) -> Layout:
    """The leaves lie at x = 0, 1, ..., and y is the depth."""
    labels, shares, nodes = rule._labels, enumerate(rule._shares), []
    recurs = {row.split: row.share for row in rule._splits.itertuples()}
    by_column = {
        row.column: (row.share, row.split.rpartition("<= ")[2]) for row in rule._splits.itertuples()
    }

    def place(node: Node, depth: int) -> dict[str, Any]:
        mark: dict[str, Any] = {"y": depth, "from_x": np.nan, "answer": "", "action": -1}
        if isinstance(node, Split):
            yes, no = place(node.yes, depth + 1), place(node.no, depth + 1)
            mark["x"] = yes["from_x"] = no["from_x"] = (yes["x"] + no["x"]) / 2
            yes["answer"], no["answer"] = "yes", "no"
            words, column = asked(node.question), node.question.column
            if column in labels.feature_columns and not labels.coded_levels(column):
                share, cuts = by_column[str(column)]
                below = f"{share:.0%} of trees cut it,\nmostly at {cuts}"
            else:
                below = f"in {recurs[words]:.0%} of trees"
            words += "?"
        else:
            mark["x"], share = next(shares)
            mark["action"] = labels.actions.index(
                max(chances := chances_of(node), key=chances.__getitem__)
            )
            words, below = leaf_text(node, text), f"{share:.0%} of decisions"
        nodes.append(mark | {"text": f"{textwrap.fill(words, _NODE_WIDTH)}\n({below})"})
        return nodes[-1]

    place(rule._root, 0)
    caption = "The rule from all episodes."
    if len(nodes) > 1:
        caption += (
            " A split is doubtful if few of the learned trees have it, or they cut far apart."
        )
    return Layout("tree", pd.DataFrame(nodes), caption + _no_choice(labels))


def _grid(study: Study, final: FinalFit, diagnostics: Diagnostics) -> Layout:
    labels, actions = study.labels, final.policy.argmax(axis=1)
    shown = np.flatnonzero(has_choice(labels))
    columns = _state_columns(labels, shown)
    across = _across({name: len(levels) for name, (_, levels) in columns.items()})
    down = [name for name in columns if name not in across]
    y, y_labels = _combined([columns[name] for name in down], len(shown), ", ")
    y_title = ", ".join(map(str, down))
    if len(down) > 1 and len(y_title) + max(map(len, y_labels)) <= _ROW_WIDTH:
        named = [(columns[n][0], [f"{n} = {level}" for level in columns[n][1]]) for n in down]
        y_labels, y_title = _combined(named, len(shown), ", ")[1], ""
    x, x_labels = _combined([columns[name] for name in across], len(shown), "\n")
    if not across:
        x, x_labels = actions[shown], [text(action) for action in labels.actions]
    close = _close_calls(labels, actions, diagnostics)[shown] & study.target.learned
    words = [
        text(labels.actions[a]) + "?" * int(c) for a, c in zip(actions[shown], close, strict=True)
    ]
    marks = pd.DataFrame({"x": x, "y": y, "action": actions[shown], "close": close, "text": words})
    if len(y_labels) > _MOST_ROWS:
        visits = diagnostics.stability["occupancy"].to_numpy()
        visits = visits[np.argsort(labels.state_index().get_indexer(diagnostics.stability.index))]
        kept = np.sort(np.argsort(-np.bincount(y, visits[shown]), kind="stable")[:_MOST_ROWS])
        y_title += f"\n(the {_MOST_ROWS} most visited of {len(y_labels):,})"
        marks = marks[np.isin(y, kept)]
        marks, y_labels = (
            marks.assign(y=np.searchsorted(kept, marks["y"])),
            [y_labels[k] for k in kept],
        )
    caption = (
        "Pale, with a ?: a close call. Its lead is under two standard errors, or data are few."
    )
    blank = " Blank: not in the data." * bool(across and len(marks) < len(x_labels) * len(y_labels))
    caption = (caption * bool(close.any()) + blank + _no_choice(labels)).strip()
    x_title = "\n".join(map(str, across or [labels.action_column]))
    return Layout("grid", marks, caption, x_title, y_title, x_labels, y_labels)


def _state_columns(labels: Labels, states: Ints) -> dict[str, tuple[Ints, list[str]]]:
    names = [name for name in labels.state_columns if name != labels.available_column]
    return {name: _coded(state_values(labels, name), states) for name in names}


def _coded(values: list[Any], rows: Ints) -> tuple[Ints, list[str]]:
    """Code numbers in ascending order, and labels in the states' order, as a factor has them."""
    levels = list(dict.fromkeys(values[row] for row in np.unique(rows)))
    levels = sorted(levels) if all(map(is_number, levels)) else levels
    position = {level: code for code, level in enumerate(levels)}
    return np.array([position[values[row]] for row in rows]), [text(level) for level in levels]


def _across(sizes: dict[Any, int]) -> list[Any]:
    """Choose the last columns that fit across the page, in a grid that is taller than wide."""
    across: list[Any] = []
    for name in reversed(sizes):
        width = sizes[name] * math.prod(sizes[other] for other in across)
        is_tall = not across or width**2 <= math.prod(sizes.values())
        if width <= _MOST_ACROSS and is_tall and len(across) + 1 < len(sizes):
            across.insert(0, name)
    return across


def _combined(
    columns: list[tuple[Ints, list[str]]], n_rows: int, separator: str
) -> tuple[Ints, list[str]]:
    if not columns:
        return np.zeros(n_rows, np.int64), [""]
    keys, place = np.unique(np.column_stack([c for c, _ in columns]), axis=0, return_inverse=True)
    names = [[levels[code] for (_, levels), code in zip(columns, key, strict=True)] for key in keys]
    return place.ravel(), [separator.join(parts) for parts in names]


def _close_calls(labels: Labels, actions: Ints, diagnostics: Diagnostics) -> Bools:
    """Flag the states whose action is in doubt, as it is where only one action was logged."""
    gaps, close = diagnostics.action_gaps, np.ones(len(actions), np.bool_)
    if len(gaps):
        state_code, code = labels.state_index().get_indexer, labels.action_index().get_indexer
        states, sparse = state_code(gaps.index), diagnostics.sparse_cells
        few = np.zeros((len(actions), len(labels.actions)), np.bool_)
        few[state_code(sparse.index), code(pd.Index(sparse["action"]))] = True
        best, second = code(pd.Index(gaps["best"])), code(pd.Index(gaps["second"]))
        leads = (best == actions[states]) & (gaps["gap"] > 2 * gaps["std_error"]).to_numpy()
        close[states] = ~leads | few[states, best] | few[states, second]
    return close


def _points(labels: Labels, final: FinalFit) -> Layout:
    """Plot the two columns that best predict the action, of which at least one is a feature."""
    visited = final.visited or Visited(final.states, final.policy.argmax(axis=1), len(final.states))
    states, actions = visited.states, visited.actions
    features = [
        _feature_axis(labels, name, values)
        for name, values in zip(labels.feature_columns, states.features.T, strict=True)
    ]
    of_state = [
        _Axis(str(name), *one) for name, one in _state_columns(labels, states.codes).items()
    ]

    def purity(axis: _Axis) -> float:
        return _purity(axis.values if axis.names else _binned(axis.values), actions)

    x = max(features, key=purity)
    by_action = _Axis(str(labels.action_column), actions, [text(one) for one in labels.actions])
    y = max((one for one in features + of_state if one is not x), key=purity, default=by_action)
    if y in features:  # Numbers go across, where the names of labels would have less room.
        x, y = sorted([x, y], key=lambda axis: (bool(axis.names), features.index(axis)))
    caption = f"Each point is one of the {visited.n_states:,} logged decisions."
    if final.visited is None:
        caption = "Each point is an episode's first state."
    elif len(actions) < visited.n_states:
        caption = f"A random {len(actions):,} of the {visited.n_states:,} logged decisions."
    if len(of_state) + len(features) > 2:
        caption += " The action may depend on other columns too."
    rng = np.random.default_rng(0)
    down, across = (
        axis.values + rng.uniform(-0.3, 0.3, len(actions)) if axis.names else axis.values
        for axis in (y, x)
    )
    marks = pd.DataFrame({"x": across, "y": down, "action": actions})
    return Layout("points", marks, caption + _no_choice(labels), x.title, y.title, x.names, y.names)


@dataclass(frozen=True, eq=False)
class _Axis:
    title: str
    values: Any
    names: Sequence[str] = ()  # Where there are any, the values are positions among them.


def _feature_axis(labels: Labels, name: Any, values: Floats) -> _Axis:
    if levels := labels.coded_levels(name):
        return _Axis(str(name), values.astype(np.intp), [text(level) for level in levels])
    return _Axis(f"{name} (days since 1970)" if labels.dated_kind(name) else str(name), values)


def _binned(values: Floats) -> Ints:
    cuts = np.sort(values)[np.arange(1, _BINS) * len(values) // _BINS] if len(values) else values
    return np.searchsorted(cuts, values)


def _purity(bins: Ints, actions: Ints) -> float:
    """Measure how often two decisions in one bin get the same action (Gini's purity)."""
    counts = np.zeros((bins.max(initial=0) + 1, actions.max(initial=0) + 1))
    np.add.at(counts, (bins, actions), 1)
    return float(((counts**2).sum(axis=1) / np.maximum(counts.sum(axis=1), 1)).sum())
