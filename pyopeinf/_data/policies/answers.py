"""What a policy says in some states, as rows of probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data import tables
from pyopeinf._data.frames.coding import sort_key
from pyopeinf._data.labels import Labels
from pyopeinf._data.sources import as_pandas
from pyopeinf._data.values import Lookup, is_number, listing
from pyopeinf._errors import DataError
from pyopeinf._messages import message

_COLLECTIONS = (Mapping, pd.Series, list, tuple, range, np.ndarray, pd.Index, pd.Categorical)


def is_several(labels: Labels, value: Any) -> bool:
    """Say whether a value is a collection, and not one action. An action may be a pair."""
    if isinstance(value, tuple) and _has_pairs(labels):
        is_numbers = len(value) == len(labels.actions) and all(map(is_number, value))
        holds_actions = any(isinstance(part, _COLLECTIONS) for part in value)
        return Lookup(labels.actions).find(value) < 0 and (is_numbers or holds_actions)
    return isinstance(value, _COLLECTIONS) and getattr(value, "ndim", 1) > 0


def from_choices(
    labels: Labels, choices: list[Any], name: str, cautions: set[str] | None = None
) -> Floats:
    """Make a row of probabilities from each choice, which is an action or its probabilities.

    Where the choices come from a function, `cautions` takes any doubt about their order.
    """
    actions = Lookup(labels.actions)
    table = np.zeros((len(choices), len(labels.actions)))
    for row, choice in enumerate(choices):
        fields = getattr(choice, "_fields", ())
        if fields and (actions.find_all(fields) >= 0).all():
            choice = choice._asdict()
        if is_several(labels, choice):
            table[row] = tables.action_vector(labels, choice, name)
            if cautions is not None and not isinstance(choice, Mapping | pd.Series):
                cautions.update(_doubts_of_order(labels, table[row]))
        elif (code := actions.find(choice[()] if isinstance(choice, np.ndarray) else choice)) >= 0:
            table[row, code] = 1.0
        else:
            raise tables.unknown_action(labels, choice, name)
    return table


def from_rows(labels: Labels, n_rows: int, name: str, cautions: set[str], answer: Any) -> Floats:
    """Read what a function returned for a frame of `n_rows` states."""
    answer, shape = as_pandas(answer), (n_rows, len(labels.actions))
    if isinstance(answer, Mapping) and any(np.ndim(part) for part in answer.values()):
        answer = pd.DataFrame(dict(enumerate(answer.values()))).set_axis(list(answer), axis=1)
    is_indexed = isinstance(answer, pd.Series | pd.DataFrame)
    if is_indexed and answer.index.sort_values().equals(pd.RangeIndex(n_rows)):
        answer = answer.sort_index()  # The function may have sorted or grouped the rows.
    if isinstance(answer, pd.DataFrame):
        values = tables.as_floats(answer, name)
        table = tables.by_action(labels, list(answer.columns), values, name, probabilities=True)
    elif isinstance(answer, Mapping) or not (
        is_several(labels, answer) or isinstance(answer, pd.api.extensions.ExtensionArray)
    ):
        table = np.tile(from_choices(labels, [answer], name), (n_rows, 1))
    elif getattr(answer, "ndim", 1) == 1 and not _is_nested_list(labels, answer):
        table = _from_column(labels, answer, name, cautions)
    else:
        table = _from_matrix(labels, answer, name, cautions)
    if table.shape != shape:
        raise DataError(
            message(
                "{name} was given {n} states and returned the {shape}. Return an action for each "
                "row, or a table of {n} by {n_actions} probabilities.",
                name=name,
                n=n_rows,
                shape=tables.shape_in_words(getattr(answer, "shape", table.shape[:1])),
                n_actions=len(labels.actions),
            )
        )
    return table


def _from_column(labels: Labels, answer: Any, name: str, cautions: set[str]) -> Floats:
    try:
        codes, distinct = pd.factorize(pd.Series(answer), use_na_sentinel=False)
    except TypeError:  # Each row has a list or a mapping of probabilities.
        return from_choices(labels, list(answer), name, cautions)
    return from_choices(labels, list(distinct), name, cautions)[codes]


def _from_matrix(labels: Labels, answer: Any, name: str, cautions: set[str]) -> Floats:
    """Read probabilities in the order of the actions, or else the parts of each row's action."""
    if _has_pairs(labels) and answer.ndim == 2 and answer.shape[1] != len(labels.actions):
        return _from_column(labels, list(map(tuple, answer.tolist())), name, cautions)
    table = tables.as_floats(answer, name)
    if table.shape[1:] == (len(labels.actions),):
        if _has_pairs(labels) and (Lookup(labels.actions).find_all(map(tuple, table)) >= 0).all():
            raise DataError(
                f"{name} returned an array whose rows could be actions or their probabilities. "
                "Return a list of actions, or a data frame whose columns are named by the actions."
            )
        cautions.update(_doubts_of_order(labels, table))
    return table


def _is_nested_list(labels: Labels, answer: Any) -> bool:
    is_list = isinstance(answer, list) and not _has_pairs(labels)
    return is_list and set(map(type, answer)) <= {list, tuple, np.ndarray}


def _has_pairs(labels: Labels) -> bool:
    return any(isinstance(action, tuple) for action in labels.actions)


def _doubts_of_order(labels: Labels, probabilities: Floats) -> list[str]:
    """A classifier sorts its classes, but categorical actions have an order of their own."""
    order = sorted(range(len(labels.actions)), key=lambda code: sort_key(labels.actions[code]))
    if np.array_equal(probabilities, probabilities[..., order], equal_nan=True):
        return []
    return [
        "returns probabilities without names. They are read in the order of the actions "
        f"({listing(labels.actions, 12)}), but a classifier would sort them "
        f"({listing((labels.actions[code] for code in order), 12)}). Name each by its action, as "
        "the columns of a data frame do."
    ]
