"""A rule as plain JSON values. docs/deploying.md is the specification of this form."""

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from pyopeinf._data.frames import dated
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies.tree import Node, Question, Split, leaf_probabilities, questions
from pyopeinf._data.values import is_number, plain, show

FORMAT, VERSION = "pyopeinf-rule", 1
"""Apps rely on the form. Raise the version for any change that an interpreter could notice."""

Plain = dict[str, Any]


def document(labels: Labels, kind: str, columns: Mapping[Any, Plain], rule: Any) -> Plain:
    gate, default = labels.available_column, labels.default_action
    return {
        "format": FORMAT,
        "version": VERSION,
        "kind": kind,
        "actions": written(labels.actions),
        "default_action": None if default is None else _label(default),
        "available": None if gate is None else str(gate),
        "if_unknown": "no_answer" if default is None else "default_action",
        "columns": [{"name": str(name), **how} for name, how in columns.items()],
        "rule": rule,
    }


def written(labels: Iterable[Hashable]) -> list[Any]:
    return [_label(label) for label in labels]


def _label(label: Any) -> Any:
    label = plain(label)
    if isinstance(label, tuple):
        return written(label)
    return show(label) if isinstance(label, dt.date) else label


def of_labels(known: Iterable[Hashable]) -> Plain:
    return {"type": "label", "labels": written(dict.fromkeys(known))}


def of_numbers(*, are_dates: bool) -> Plain:
    return {"type": "date" if are_dates else "number"}


def tree_document(root: Node, labels: Labels) -> Plain:
    columns = {question.column: _column(question) for question in questions(root)}
    return document(labels, "tree", columns, _node(root, labels))


def _column(question: Question) -> Plain:
    if question.cut is None:
        return of_labels([*question.levels, *question.others])
    return of_numbers(are_dates=isinstance(question.cut, dt.date))


def _node(node: Node, labels: Labels) -> Any:
    if not isinstance(node, Split):
        return leaf_probabilities(node, labels).tolist()
    question, cut = node.question, node.question.cut
    asks: Plain
    if cut is None:
        asks = {"op": "in", "column": str(question.column), "labels": written(question.levels)}
    else:
        asks = {"op": "at_most", "column": str(question.column), "cut": _position(cut)}
    return asks | {"yes": _node(node.yes, labels), "no": _node(node.no, labels)}


def _position(cut: Any) -> float:
    if is_number(cut):
        return plain(cut)
    return float(dated.to_days(pd.Series([pd.Timestamp(cut)]))[0])
