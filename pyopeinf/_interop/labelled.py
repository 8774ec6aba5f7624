"""Policies and tables from R, whose meaning depends on the states' and actions' labels."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data import tables
from pyopeinf._data.labels import Labels
from pyopeinf._data.values import Lookup, listing, show
from pyopeinf._errors import DataError
from pyopeinf._interop.interrupts import heard_by_r
from pyopeinf._interop.results import results_object
from pyopeinf._interop.serialize import RVector, classed, serialize
from pyopeinf._interop.to_r import label_text, plain_value
from pyopeinf._results.results import Results

_ONE_NUMBER_BY_STATE = ("start", "dropout", "available")


class RFunctionError(ValueError):
    """A user's R function failed. R keeps the condition, and raises it again by its `number`."""

    number: int = 0


@dataclass(frozen=True, repr=False)
class RFunction:
    """This calls a user's R function of one argument."""

    call: Callable[[bytearray], Any]
    decode: Callable[[Any], Any]
    labels: Labels | None = None
    text: str = "a function"
    in_r = "a function"

    def __call__(self, argument: Any) -> Any:
        if threading.current_thread() is not threading.main_thread():  # R would crash.
            raise DataError("An R function cannot be called from another thread. Use n_jobs = 1.")
        if isinstance(argument, Results):
            argument = results_object(argument)
        elif isinstance(argument, tuple) and self.labels is not None:
            spaces = tables.state_spaces(self.labels)
            columns = next(s.columns for s in spaces if len(s.columns) == len(argument))
            argument = dict(zip(columns, argument, strict=True))
        elif self.labels is not None and not isinstance(argument, pd.DataFrame | np.ndarray):
            argument = _one_column_state(argument, self.labels)
        sent = serialize(plain_value(argument))
        try:
            with heard_by_r():
                answer = self.call(sent)
        except RuntimeError:  # R catches its own errors, so Ctrl-C came just before it could.
            raise KeyboardInterrupt from None
        if answer.get("interrupted"):
            raise KeyboardInterrupt
        if "failure" in answer:
            error = RFunctionError(answer["message"])
            error.number = answer["failure"]
            raise error
        value = self.decode(answer["value"])
        if isinstance(argument, pd.DataFrame | np.ndarray):
            return _for_rows(value, len(argument), self.labels)
        return value

    def __repr__(self) -> str:
        return self.text


class RFormula(RFunction):
    """This is a one-sided formula, as a function of a frame of states."""

    in_r = "a formula"


@dataclass(frozen=True, eq=False)
class ActionColumns:
    """This matrix has column names only, so its rows are in the order of the states."""

    values: Any
    columns: list[str]
    in_r = "a matrix"


class Doubles(list[Any]):
    """R held these numbers as doubles. They arrive as ints where whole, as options need them."""


class NamedDoubles(dict[str, Any]):
    """R held these numbers as doubles, with names."""


def for_labels(value: Any, labels: Labels, name: str) -> Any:
    """Convert a policy, a table or an initial distribution to a form that the estimators take."""
    # Only doubles can be the end of a sweep over probabilities, so policies must see the type.
    if isinstance(value, Doubles):
        return [float(item) for item in value]
    if isinstance(value, NamedDoubles):
        value = {key: float(item) for key, item in value.items()}
    if isinstance(value, RFormula):
        return _formula_policy(replace(value, labels=labels), labels, name)
    if isinstance(value, RFunction):
        return replace(value, labels=labels)
    if isinstance(value, ActionColumns):
        rows = tables.rows_by_position(labels, len(value.values), name)
        return pd.DataFrame(value.values[rows], index=labels.state_index(), columns=value.columns)
    if isinstance(value, pd.DataFrame):
        return _for_frame(value, labels, name)
    if isinstance(value, Mapping):
        return dict(zip(_states_of(list(value), labels), value.values(), strict=True))
    return value


def _one_column_state(value: Any, labels: Labels) -> RVector:
    """Give both the bare value and the state by name, since a function may expect either."""
    named = dict.fromkeys(labels.state_columns, value)
    if len(named) > 1:  # The other column is availability, and every state asked about has it.
        named[str(labels.available_column)] = max(labels.state_values(labels.available_column))
    return classed({"value": plain_value(value), "named": plain_value(named)}, "opeinf_state")


def _formula_policy(formula: RFormula, labels: Labels, name: str) -> Any:
    """Turn a formula into a table by state, or into a function if there are features."""
    rule = partial(_apply_formula, formula, labels, name)
    if labels.feature_columns:
        return rule
    index = labels.state_index()
    answer = rule(index.to_frame(index=False))
    if isinstance(answer, list):
        return pd.DataFrame({".action": pd.Series(answer, index, dtype=object)})
    return answer.set_axis(index) if isinstance(answer, pd.DataFrame) else answer


def _apply_formula(formula: RFormula, labels: Labels, name: str, states: pd.DataFrame) -> Any:
    answer = formula(states)
    if not isinstance(answer, list):
        return answer
    if set(labels.actions) <= {0, 1} or not any(isinstance(item, bool) for item in answer):
        return list(answer)
    if len(labels.actions) != 2 or labels.default_action is None:
        first, last = show(labels.actions[0]), show(labels.actions[-1])
        raise DataError(
            f"{name} gives TRUE or FALSE, but the actions are {listing(labels.actions)}. Name "
            f"them, as in ~ ifelse(condition, {last}, {first})."
        )
    (treated,) = (action for action in labels.actions if action != labels.default_action)
    return [{True: treated, False: labels.default_action}.get(item, item) for item in answer]


def _for_frame(table: pd.DataFrame, labels: Labels, name: str) -> Any:
    given, table = table, tables.indexed_by_state(labels, table)
    if table is given:
        if isinstance(table.index, pd.RangeIndex):  # Row numbers would pass for labels of states.
            raise DataError(
                f"{name} is a data frame, so it needs the state columns "
                f"({', '.join(map(str, labels.state_columns))}), or the states as its row names."
            )
        table = table.set_axis(pd.Index(_states_of(list(table.index), labels)))
    if name not in _ONE_NUMBER_BY_STATE:
        return table
    if table.shape[1] != 1:
        raise DataError(f"{name} must have the state columns, and just one more.")
    return table.iloc[:, 0]


def _states_of(names: list[Any], labels: Labels) -> list[Any]:
    """A name in R is one text, so a state of several columns is written as "low, 1"."""
    spaces = [space for space in tables.state_spaces(labels) if len(space.columns) > 1]
    states = {label_text(state): state for space in spaces for state in space.states}
    if len(states) < sum(len(space.states) for space in spaces):
        return names  # Commas in the labels make the names ambiguous.
    return [states.get(name, name) for name in names]


def _for_rows(answer: Any, n_rows: int, labels: Labels | None) -> Any:
    """Read what a function gave for many states at once."""
    if isinstance(answer, ActionColumns):
        return pd.DataFrame(answer.values, columns=answer.columns)
    if not isinstance(answer, Mapping):
        return answer
    if labels is not None and (Lookup(labels.actions).find_all(answer) >= 0).all():
        return pd.DataFrame(answer, index=range(n_rows))
    return list(answer.values())  # The names are those of the rows.
