"""Policies and tables from R, whose meaning depends on the states' and actions' labels."""

import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data import tables
from pyopeinf._data.frames.dated import DURATION
from pyopeinf._data.labels import ColumnType, Labels
from pyopeinf._data.values import Lookup, listing, show
from pyopeinf._errors import DataError
from pyopeinf._interop.interrupts import heard_by_r
from pyopeinf._interop.results import results_object
from pyopeinf._interop.serialize import RVector, classed, serialize, texts
from pyopeinf._interop.to_r import label_text, names, plain_value, vector
from pyopeinf._results.results import Results

_ONE_NUMBER_BY_STATE = ("start", "dropout", "available")
# Strings, calls and the parts of lists match first, and so fill neither group.
_VARIABLE = re.compile(
    r"""
    "(?:\\.|[^"\\])*" | [$@][\w.]+ | [\w.]+\( | `([^`]+)` | ([\w.]+)
""",
    re.VERBOSE,
)


def formula_variables(text: str) -> list[str]:
    """Return the names in a formula, other than those of functions and of lists' parts."""
    return list(dict.fromkeys(filter(None, map("".join, _VARIABLE.findall(text)))))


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
    is_from_r = True

    def __call__(self, argument: Any) -> Any:
        if threading.current_thread() is not threading.main_thread():  # R would crash.
            raise DataError("An R function cannot be called from another thread. Use n_jobs = 1.")
        if isinstance(argument, Results):
            argument = results_object(argument)
        elif self.labels is not None and not isinstance(argument, pd.DataFrame | np.ndarray):
            argument = _one_state(argument, self.labels)
        elif self.labels is not None and isinstance(argument, pd.DataFrame):
            argument = _durations_in_seconds(argument, self.labels)
        value = plain_value(argument)
        if self.labels is not None and isinstance(value, RVector):
            value = value.having({"column_types": _column_types(self.labels)})
        sent = serialize(value)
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


@dataclass(frozen=True)
class FormulaPolicy:
    """A formula gets many states at once, even without features. It may give TRUE for "treat"."""

    formula: RFormula
    labels: Labels
    name: str
    is_from_r = is_formula = True

    @property
    def formula_variables(self) -> set[str]:
        return set(formula_variables(self.formula.text))

    def __call__(self, states: pd.DataFrame) -> Any:
        answer, labels = self.formula(states), self.labels
        if not isinstance(answer, list):
            return answer
        if set(labels.actions) <= {0, 1} or not any(isinstance(item, bool) for item in answer):
            return answer
        if len(labels.actions) != 2 or labels.default_action is None:
            first, last = show(labels.actions[0]), show(labels.actions[-1])
            raise DataError(
                f"{self.name} gives TRUE or FALSE, but the actions are {listing(labels.actions)}. "
                f"Name them, as in ~ ifelse(condition, {last}, {first})."
            )
        (treated,) = (action for action in labels.actions if action != labels.default_action)
        return [{True: treated, False: labels.default_action}.get(item, item) for item in answer]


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
        return FormulaPolicy(replace(value, labels=labels), labels, name)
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


def _one_state(value: Any, labels: Labels) -> RVector:
    """Give a state by its columns' names. A function may expect one of one column to be bare."""
    if isinstance(value, tuple):
        columns = next(
            s.columns for s in tables.state_spaces(labels) if len(s.columns) == len(value)
        )
        return classed(
            {"named": plain_value(dict(zip(columns, value, strict=True)))}, "opeinf_state"
        )
    named = dict.fromkeys(labels.state_columns, value)
    if len(named) > 1:  # The other column is availability, and every state asked about has it.
        named[str(labels.available_column)] = max(labels.state_values(labels.available_column))
    bare = next((name for name in named if name != labels.available_column), next(iter(named), ""))
    return classed({"bare": str(bare), "named": plain_value(named)}, "opeinf_state")


def _durations_in_seconds(rows: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    names = [name for name in rows if labels.dated_kind(name) == DURATION]
    return rows.assign(**{name: rows[name].dt.total_seconds() for name in names})


def _column_types(labels: Labels) -> dict[str, Any]:
    """Describe the user's columns, so that rbridge/R/columns.R can build them again."""
    types = {}
    for kind in (ColumnType(*fields) for fields in labels.column_types):
        parts = {name: vector(values) for name, values in kind.in_r}
        if kind.levels and "values" not in parts:
            parts["levels"] = names(kind.levels)
            parts["class"] = texts(["ordered"] * kind.ordered + ["factor"])
        if parts:
            types[str(kind.column)] = parts
    return types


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


def _states_of(keys: list[Any], labels: Labels) -> list[Any]:
    """A name in R is one text, so a state of several columns is written as "low, 1"."""
    spaces = [space for space in tables.state_spaces(labels) if len(space.columns) > 1]
    states = {label_text(state): state for space in spaces for state in space.states}
    if len(states) < sum(len(space.states) for space in spaces):
        return keys  # Commas in the labels make the names ambiguous.
    return [states.get(key, key) for key in keys]


def _for_rows(answer: Any, n_rows: int, labels: Labels | None) -> Any:
    """Read what a function gave for many states at once."""
    if isinstance(answer, ActionColumns):
        return pd.DataFrame(answer.values, columns=answer.columns)
    if not isinstance(answer, Mapping):
        return answer
    if labels is not None and (Lookup(labels.actions).find_all(answer) >= 0).all():
        return pd.DataFrame(answer, index=range(n_rows))
    return list(answer.values())  # The names are those of the rows.
