"""Functions of the state that are plain data: tables, and greedy and softmax policies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._data.log import States
from pyopeinf._errors import DataError
from pyopeinf._kernels.bellman import TIE

StateFunction: TypeAlias = Callable[[States], Floats]
"""Maps n states to an (n, A) array, with one column per action."""


@dataclass(frozen=True, eq=False)
class Table:
    """A function of the discrete state alone."""

    values: Floats
    calls_users_code: ClassVar[bool] = False

    def __call__(self, states: States) -> Floats:
        return self.values[states.codes]


@dataclass(frozen=True, eq=False)
class RestrictedTable(Table):
    """An optimal Q-function, with the actions that its learner has seen enough of to choose."""

    allowed: Bools


@dataclass(frozen=True, eq=False)
class LearnedPolicy:
    """Greedy for `q` among the allowed actions, or its softmax at inverse temperature `beta`."""

    q: StateFunction
    allowed: Bools  # by discrete state
    beta: float | None = None

    @property
    def calls_users_code(self) -> bool:
        return calls_users_code(self.q)

    def __call__(self, states: States) -> Floats:
        n_actions = self.allowed.shape[1]
        q = checked_call(self.q, states, n_actions, "optimal Q-function")
        q = np.where(self.allowed[states.codes], q, -np.inf)
        top = q.max(axis=1, keepdims=True)
        if self.beta is None:
            first_tied = np.argmax(q >= top - TIE * np.abs(top), axis=1)
            return np.eye(n_actions)[first_tied]
        odds = np.exp(self.beta * np.where(q > -np.inf, q - top, 0.0)) * (q > -np.inf)
        return odds / odds.sum(axis=1, keepdims=True)


def calls_users_code(function: StateFunction) -> bool:
    return getattr(function, "calls_users_code", True)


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
