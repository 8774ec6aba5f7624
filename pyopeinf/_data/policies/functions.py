"""Policies that are the user's own functions."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data import tables
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import LoggedStates, States
from pyopeinf._data.policies.answers import from_choices, from_rows
from pyopeinf._data.policies.calls import call_on_each, call_on_rows
from pyopeinf._data.policies.checks import check_each_state, check_rows, is_refusal, logged_choices
from pyopeinf._data.policies.code import attributes_in, texts_in
from pyopeinf._data.policies.covariates import CovariatePolicy, logged_decisions
from pyopeinf._data.policies.states import decoded, state_frame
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


def read_function(
    data: Episodes, policy: Function, name: str
) -> Floats | Callable[[States], Floats]:
    """Read a function of the state and features, or failing that, one of the covariates too."""
    labels, log, failure = data._labels, data._log, None
    # In R, a variable of the workspace would stand in for a missing column without a word.
    if not set(getattr(policy, "formula_variables", ())) & set(labels.covariate_columns):
        try:
            if log.has_features:
                return read_frame_function(labels, log.available, policy, name, logged_choices(log))
            return tables.as_distributions(
                tabulate(labels, log.available, policy, name), log.available, name, labels.states
            )
        except Exception as error:  # A user's function can miss a column in any way.
            if not labels.covariate_columns or isinstance(error, Warning) or is_refusal(error):
                raise
            failure = error
    try:
        function = read_frame_function(
            labels, log.available, policy, name, logged_decisions(log), with_covariates=True
        )
    except Exception as error:
        if failure is None or is_refusal(error) or _names_a_covariate(labels, policy, failure):
            raise error from None
        raise failure from None
    if failure is not None and not log.has_features:
        with suppress(Exception):  # It may have lacked only a frame, and no covariate.
            table = call_on_frame(labels, log.available, policy, name, log.all_states())
            if np.array_equal(function(logged := logged_decisions(log)), table[logged.codes]):
                return table
    return CovariatePolicy.of(function, log)


def _names_a_covariate(labels: Labels, policy: Function, failure: Exception) -> bool:
    names = texts_in(policy) | attributes_in(policy)
    return any(name in names or repr(name) in str(failure) for name in labels.covariate_columns)


def read_frame_function(
    labels: Labels,
    available: Bools,
    policy: Function,
    name: str,
    states: States,
    *,
    with_covariates: bool = False,
) -> Callable[[States], Floats]:
    """Check a function of a frame on these states, and return it as a function of any states."""
    cautions: set[str] = set()
    function = partial(
        call_on_frame, labels, available, policy, name, with_covariates=with_covariates
    )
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
    *,
    with_covariates: bool = False,
) -> Floats:
    if not len(states):
        return np.zeros((0, len(labels.actions)))
    cautions = set() if cautions is None else cautions

    def read(answer: Any) -> Floats:
        table = from_rows(labels, len(states), name, cautions, _with_classes(policy, answer))
        return tables.as_distributions(table, available[states.codes], name, None)

    rows = state_frame(labels, states)
    if with_covariates:
        covariates = zip(
            labels.covariate_columns, cast(LoggedStates, states).covariates.T, strict=True
        )
        more = pd.DataFrame({column: decoded(labels, column, x) for column, x in covariates})
        rows = pd.concat([rows, more], axis=1)
    try:
        return call_on_rows(policy, labels, rows, read, cautions)
    except ValueError as error:
        if "truth value" not in str(error):
            raise
        raise DataError(
            message(
                "{name} treats a column as one value. With {columns}, a function gets a frame of "
                "many states at once: write {cure}.",
                columns="covariates" if with_covariates else "features",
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
