"""Functions of the state that results keep: tables, learned policies, and the user's own code."""

import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from pyopeinf._arrays import Bools, Floats, first_true
from pyopeinf._constants.tables import TIE
from pyopeinf._data.log import States
from pyopeinf._data.policies.covariates import CovariatePolicy
from pyopeinf._data.policies.tree import Node
from pyopeinf._errors import DataError, NotAvailableError

StateFunction: TypeAlias = Callable[[States], Floats]
"""It maps n states to an (n, A) array, with one column per action."""


@dataclass(frozen=True, eq=False)
class Table:
    """A function of the discrete state alone."""

    values: Floats
    calls_users_code: ClassVar[bool] = False

    def __call__(self, states: States) -> Floats:
        return self.values.take(states.codes, axis=0)


@dataclass(frozen=True, eq=False)
class TreeTable(Table):
    """A tree's action probabilities by discrete state."""

    root: Node


@dataclass(frozen=True, eq=False)
class LearnedPolicy:
    """The greedy policy of `q` among the allowed actions, or its softmax at `beta`."""

    q: StateFunction
    allowed: Bools  # by discrete state
    beta: float | None = None

    @property
    def calls_users_code(self) -> bool:
        return calls_users_code(self.q)

    def __call__(self, states: States) -> Floats:
        n_actions = self.allowed.shape[1]
        q = checked_call(self.q, states, n_actions, "optimal Q-function")
        if not self.allowed.all():
            q = np.where(self.allowed.take(states.codes, axis=0), q, -np.inf)
        by_action = np.ascontiguousarray(q.T)
        top = by_action.max(axis=0)
        if self.beta is None:
            first_tied = first_true(by_action >= top - TIE * np.abs(top))
            return np.eye(n_actions).take(first_tied, axis=0)
        odds = np.exp(self.beta * np.where(q > -np.inf, q - top[:, None], 0.0)) * (q > -np.inf)
        return odds / odds.sum(axis=1, keepdims=True)


def calls_users_code(function: StateFunction) -> bool:
    return getattr(function, "calls_users_code", True)


def reads_covariates(policy: StateFunction | None) -> bool:
    return isinstance(policy, CovariatePolicy)


def checked_call(function: StateFunction, states: States, n_actions: int, what: str) -> Floats:
    """Call a learner's function, and refuse an answer that no score could use."""
    values = np.array(function(states), dtype=np.float64, order="C")
    if values.shape != (len(states), n_actions):
        raise DataError(
            f"The learner's {what} returned shape {values.shape} for {len(states)} states and "
            f"{n_actions} actions. It must return one row per state and one column per action."
        )
    if not np.isfinite(values).all():
        raise DataError(f"The learner's {what} returned NaN or infinity. It must be finite.")
    return values


class KeptFunction:
    """A function of continuous states. One that is the user's own code may not survive storage."""

    def __init__(
        self, function: StateFunction | None, recorded: tuple[States, Floats] | None = None
    ) -> None:
        """`recorded` has some states, and what the function gave for them at the fit."""
        self.function, self.recorded = function, recorded

    def __call__(self, states: States) -> Floats:
        if self.function is None:
            raise NotAvailableError(
                "This policy is your own code, or comes from your own learner, so it was not "
                "stored with the results. Fit again to apply it to new states."
            )
        if self.recorded is not None:
            at, expected = self.recorded
            if not np.allclose(self.function(at), expected, atol=1e-9 * np.abs(expected).max()):
                raise NotAvailableError(
                    "Your policy, basis or learner no longer gives what it gave at the fit, so "
                    "these results cannot apply it to new states. Restore it, or fit again."
                )
        return self.function(states)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            pickle.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return KeptFunction, (None,)
        return KeptFunction, (self.function, self.recorded)


def freeze(kept: Sequence[KeptFunction], states: States) -> None:
    """Replace users' code by a copy, with the variables that it reads as they stand now.

    A function of an imported module is not copied, and some objects cannot be. The recorded answers
    then keep a change from passing in silence.
    """
    import cloudpickle

    functions = [one.function for one in kept]
    answers = [one(states) for one in kept]
    with suppress(Exception):  # Any object may refuse to be copied, in any way.
        copies = pickle.loads(cloudpickle.dumps(functions))
        if np.allclose(copies[0](states), answers[0]):
            functions = copies
    for one, function, answer in zip(kept, functions, answers, strict=True):
        one.function, one.recorded = function, (states, np.array(answer))
