"""Policies that are the user's own functions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data import tables
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.answers import from_choices, from_rows
from pyopeinf._data.policies.calls import call_on_each, call_on_rows
from pyopeinf._data.policies.checks import check_each_state, check_rows
from pyopeinf._data.policies.states import state_frame
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._messages import message

Function = Callable[[Any], Any]


def tabulate(labels: Labels, available: Bools, policy: Function, name: str) -> Floats:
    """Call a function on each discrete state in which there is a choice.

    It gets the state as the user defined it. One that fails on that is tried on the other form,
    with availability or without. An R formula gets all the states at once.
    """
    needed, table = available.sum(axis=1) > 1, np.zeros(available.shape)
    if getattr(policy, "is_formula", False) is True:
        states = States(np.flatnonzero(needed), np.empty((needed.sum(), 0)))
        table[needed] = read_frame_function(labels, available, policy, name, states)(states)
        return table
    spaces, failures = tables.state_spaces(labels), []
    for space in reversed(spaces) if labels.availability_added else spaces:
        cautions: set[str] = set()
        read = partial(from_choices, labels, name=name, cautions=cautions)
        given = [space.states[row] for row in space.position[needed]]
        try:
            given, table[needed] = call_on_each(
                policy, labels, space.columns, given, read, cautions
            )
        except DataError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            failures.append(error)
            continue
        check_each_state(policy, given, read, table[needed], name)
        _warn_of(cautions, name)
        return table
    raise failures[0]


def read_frame_function(
    labels: Labels, available: Bools, policy: Function, name: str, states: States
) -> Callable[[States], Floats]:
    """Check a function of a frame on these states, and return it as a function of any states."""
    cautions: set[str] = set()
    function = partial(call_on_frame, labels, available, policy, name)
    check_rows(partial(function, cautions=cautions), states, name)
    _warn_of(cautions, name)
    return function


def call_on_frame(
    labels: Labels,
    available: Bools,
    policy: Function,
    name: str,
    states: States,
    cautions: set[str] | None = None,
) -> Floats:
    if not len(states):
        return np.zeros((0, len(labels.actions)))
    cautions = set() if cautions is None else cautions

    def read(answer: Any) -> Floats:
        table = from_rows(labels, len(states), name, cautions, _with_classes(policy, answer))
        return tables.as_distributions(table, available[states.codes], name, None)

    try:
        return call_on_rows(policy, labels, state_frame(labels, states), read, cautions)
    except ValueError as error:
        if "truth value" not in str(error):
            raise
        raise DataError(
            message(
                "{name} treats a column as one value. With features, a function gets a frame of "
                "many states at once: write {cure}.",
                name=name,
                cure=message(
                    "np.where(rows.x > 0, a, b) in place of `a if x > 0 else b`",
                    in_r="ifelse(s$x > 0, a, b) in place of `if (s$x > 0) a else b`",
                ),
            )
        ) from error


def _with_classes(policy: Function, answer: Any) -> Any:
    """Name the columns of a classifier's own `predict_proba`, if its classes are the actions."""
    if getattr(policy, "__name__", None) == "predict_proba" and isinstance(answer, np.ndarray):
        classes = getattr(getattr(policy, "__self__", None), "classes_", None)
        return answer if classes is None else pd.DataFrame(answer, columns=classes)
    return answer


def _warn_of(cautions: set[str], name: str) -> None:
    for caution in sorted(cautions)[:3]:
        warn(f"{name} {caution}", DataWarning)
