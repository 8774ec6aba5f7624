"""A rule as the R package's S3 object, and back."""

from typing import Any

import numpy as np

from pyopeinf._data.frames.measures import _FLAGS
from pyopeinf._data.labels import Labels
from pyopeinf._data.policies.rule import Rule
from pyopeinf._data.policies.tree import Node, RandomLeaf, Split
from pyopeinf._data.sources import read_columns
from pyopeinf._errors import DataError
from pyopeinf._interop import to_r
from pyopeinf._interop.serialize import RVector, as_vector, classed, texts
from pyopeinf._results.loading import read_record
from pyopeinf._results.rules import as_fitted, as_stored
from pyopeinf._results.storage import record_text


def rule_object(rule: Rule) -> RVector:
    """The object has all that R needs to print a rule, and to apply a tree, without Python."""
    labels, available = rule._labels, None
    if labels.available_column is not None:
        available = {
            "column": str(labels.available_column),
            "default": labels.actions.index(labels.default_action) + 1,
            "yes": texts(word for word, flag in _FLAGS.items() if flag == 1),
            "no": texts(word for word, flag in _FLAGS.items() if flag == 0),
        }
    members = {
        "text": texts(repr(rule).split("\n")),
        "splits": to_r.frame(rule._splits),
        "action_labels": to_r.vector(labels.actions),
        "tree": _node(rule._root, labels) if type(rule) is Rule else None,
        "columns": texts(map(str, rule._asks_about())),
        "labelled": texts(map(str, labels.state_columns)),
        "available": available,
        "json": record_text(as_stored(rule)).encode("ascii"),
    }
    return classed(members, "opeinf_rule")


def restore_rule(text: Any) -> Rule:
    try:
        return as_fitted(read_record(bytes(text)))
    except DataError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise DataError(f"This rule is damaged ({error!r}). Fit again.") from None


def rule_actions(rule: Rule, states: Any) -> RVector:
    """Return the positions of the actions, from 1, at some rows that all had a choice."""
    wanted = dict.fromkeys(rule._asks_about(), "a column of the rule")
    columns = read_columns(states, wanted) if wanted else {}
    rows = np.arange(len(next(iter(columns.values()))) if columns else 1)
    return to_r.vector(rule._likeliest(columns, rows) + 1)


def rule_as_lists(rule: Rule) -> RVector:
    """An array stays a list in R, where a vector of one entry would be written as a scalar."""
    return as_vector(rule.to_dict())


def _node(node: Node, labels: Labels) -> Any:
    """A leaf is the position of its action, from 1. A random one has the rest as attributes."""
    if isinstance(node, RandomLeaf):
        chance = {"probability": node.probability, "otherwise": _node(node.otherwise, labels)}
        return to_r.vector([_node(node.action, labels)]).having(chance)
    if not isinstance(node, Split):
        return labels.actions.index(node) + 1
    question = node.question
    asks: dict[str, Any] = {"column": str(question.column)}
    if question.cut is None:
        asks["levels"] = to_r.vector([*question.levels, *question.others])
        asks["n_yes"] = len(question.levels)
    else:
        asks["cut"] = to_r.vector([question.cut])
    return asks | {"yes": _node(node.yes, labels), "no": _node(node.no, labels)}
