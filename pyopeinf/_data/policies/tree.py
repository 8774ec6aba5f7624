"""A decision tree in the user's own column names and labels, and the actions that it takes."""

import datetime as dt
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data import tables
from pyopeinf._data.frames.measures import read_flags, to_number
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.numbers import as_written, finite_numbers, missing_values
from pyopeinf._data.policies.states import decoded
from pyopeinf._data.values import Lookup, is_number, listing, plain, show
from pyopeinf._errors import DataError

Column: TypeAlias = Callable[[Any, Ints], Any]
"""This takes a column's name and some rows, and returns their values."""


@dataclass(frozen=True)
class Question:
    """This asks if a column is at most `cut`, or else if it is in `levels` and not in `others`."""

    column: Any
    cut: Any = None
    levels: tuple[Hashable, ...] = ()
    others: tuple[Hashable, ...] = ()
    ordered: bool = False
    """This is true if `levels` and then `others` are the column's labels in their order."""

    def ask(self, values: Any) -> Bools:
        if is_number(self.cut) and values.dtype.kind in "biuf":
            return finite_numbers(pd.Series(values), self.column) <= self.cut
        if pd.isna(values).any():
            raise missing_values(self.column)
        codes, distinct = pd.factorize(values)
        labels = [plain(value) for value in distinct]
        return (self._among(labels) if self.cut is None else self._at_most(labels))[codes]

    def _among(self, labels: list[Any]) -> Bools:
        known = (*self.levels, *self.others)
        found = Lookup(known).find_all(labels)
        if (found < 0).any():
            new = listing(labels[i] for i in np.flatnonzero(found < 0))
            raise DataError(
                f"Column {self.column!r} has {new}, but the rule was learned on {listing(known)} "
                "and says nothing of other values. Recode them, or leave those rows out."
            )
        return found < len(self.levels)

    def _at_most(self, labels: list[Any]) -> Bools:
        if is_number(self.cut):
            numbers = [to_number(label) for label in labels]
            if None not in numbers:
                return finite_numbers(pd.Series(numbers, dtype=float), self.column) <= self.cut
        elif all(map(_is_date, labels)):
            with suppress(TypeError, ValueError):  # Only one of the two may have a time zone.
                return np.array([pd.Timestamp(v) <= pd.Timestamp(self.cut) for v in labels], bool)
        dates = (
            "" if is_number(self.cut) else " Write dates as 2024-01-31, with the same time zone."
        )
        raise DataError(
            f"The rule compares column {self.column!r} with {show(self.cut)}, but it has "
            f"{listing(labels)}. Give values of the same kind.{dates}"
        )


def _is_date(label: Any) -> bool:
    """Only text that starts with the year leaves no doubt about the day and the month."""
    return isinstance(label, dt.date) or bool(re.match(r"\s*\d{4}-\d\d-\d\d", str(label)))


@dataclass(frozen=True)
class Split:
    question: Question
    yes: "Node"
    no: "Node"


@dataclass(frozen=True)
class RandomLeaf:
    """A tree's leaf that takes `action` with some probability, and else `otherwise`."""

    action: Hashable
    probability: float
    otherwise: Hashable


Node: TypeAlias = Split | Hashable
"""A leaf is the label of an action, or under a budget perhaps a `RandomLeaf`."""
Path: TypeAlias = tuple[tuple[Question, bool], ...]


def leaves(node: Node, path: Path = ()) -> Iterator[tuple[Path, Hashable]]:
    """Yield each leaf's questions with their answers, and its action. Yes comes before no."""
    if isinstance(node, Split):
        yield from leaves(node.yes, (*path, (node.question, True)))
        yield from leaves(node.no, (*path, (node.question, False)))
    else:
        yield path, node


def chances_of(leaf: Hashable) -> dict[Hashable, float]:
    """Return the actions that a leaf may take, with their probabilities."""
    if isinstance(leaf, RandomLeaf):
        return {leaf.action: leaf.probability, leaf.otherwise: 1 - leaf.probability}
    return {leaf: 1.0}


def leaf_probabilities(leaf: Hashable, labels: Labels) -> Floats:
    chances, row = chances_of(leaf), np.zeros(len(labels.actions))
    row[Lookup(labels.actions).find_all(chances)] = list(chances.values())
    return row


def questions(node: Node) -> list[Question]:
    """List the distinct questions, from the root down."""
    return list(dict.fromkeys(question for path, _ in leaves(node) for question, _ in path))


def rows_by_leaf(node: Node, column: Column, rows: Ints) -> Iterator[tuple[Hashable, Ints]]:
    """Yield each leaf's action and rows. A column is read only in the rows that ask about it."""
    if isinstance(node, Split):
        yes = node.question.ask(column(node.question.column, rows))
        yield from rows_by_leaf(node.yes, column, rows[yes])
        yield from rows_by_leaf(node.no, column, rows[~yes])
    else:
        yield node, rows


state_values = Labels.state_values


def feature_values(labels: Labels, name: Any, values: Floats) -> Floats:
    """Return a feature's values as the user's frame prints them, for a tree to compare."""
    return as_written(values) if labels.type_of(name).is_float32 else values


def columns_of(labels: Labels, states: States) -> Column:
    def column(name: Any, rows: Ints) -> Any:
        if name in labels.feature_columns:
            values = states.features[rows, labels.feature_columns.index(name)]
            return decoded(labels, name, feature_values(labels, name, values))
        codes, distinct = pd.factorize(pd.Series(labels.state_values(name), dtype=object))
        return pd.Categorical.from_codes(codes[states.codes[rows]], distinct)

    return column


def is_available(values: Any, name: Any) -> Bools:
    """Read a column of availability."""
    flags, missing = read_flags(
        pd.Series(values), name, "available", lambda rows: f"row {np.argmax(rows) + 1}"
    )
    if missing.any():
        raise DataError(f"Column {name!r} has missing values. Say where there was a choice.")
    return flags


def has_choice(labels: Labels) -> Bools:
    """Say for each discrete state whether it has a choice of actions."""
    if labels.available_column is None:
        return np.ones(len(labels.states), np.bool_)
    return is_available(labels.state_values(labels.available_column), labels.available_column)


@dataclass(frozen=True, eq=False)
class TreePolicy:
    """This applies a tree to states. Where there is no choice, it takes the available action."""

    root: Node
    labels: Labels
    available: Bools
    calls_users_code: ClassVar[bool] = False

    def __call__(self, states: States) -> Floats:
        options = [*np.eye(len(self.labels.actions))]
        chosen = self.available.argmax(axis=1).take(states.codes)
        free = np.flatnonzero((self.available.sum(axis=1) > 1).take(states.codes))
        for leaf, rows in rows_by_leaf(self.root, columns_of(self.labels, states), free):
            chosen[rows] = len(options)
            options.append(leaf_probabilities(leaf, self.labels))
        return np.take(options, chosen, axis=0)


def tree_policy(root: Node, labels: Labels, available: Bools, name: str) -> TreePolicy:
    """Check a tree from elsewhere against the columns and actions of these data."""
    actions = [action for _, leaf in leaves(root) for action in chances_of(leaf)]
    check_applies([one.column for one in questions(root)], actions, labels, name)
    return TreePolicy(root, labels, available)


def check_applies(columns: list[Any], actions: list[Any], labels: Labels, name: str) -> None:
    known = (*labels.state_columns, *labels.feature_columns)
    if absent := [column for column in columns if column not in known]:
        raise DataError(
            f"{name} asks about {listing(dict.fromkeys(absent))}, but the state and feature "
            f"columns of these data are {listing(known, 20)}. Add it to `state` or `features`."
        )
    for action in actions:
        if Lookup(labels.actions).find(action) < 0:
            raise tables.unknown_action(labels, action, name)
