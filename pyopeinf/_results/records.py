"""The plain records that results are made of, and that `storage` writes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._results.held import Held

Value = TypeVar("Value")

PARAMETERS = ("value", "behavior", "improvement")


class Lazy(Generic[Value]):
    """A value worked out on first use. Pickling works it out, and leaves the data behind."""

    def __init__(self, compute: Callable[[], Value]) -> None:
        self._state: tuple[Callable[[], Value] | None, Any] = (compute, None)

    @classmethod
    def of(cls, value: Value) -> "Lazy[Value]":
        lazy = cls(lambda: value)
        lazy.get()
        return lazy

    def get(self) -> Value:
        compute, value = self._state
        if compute is not None:
            value = compute()
            self._state = (None, value)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy.of, (self.get(),)


@dataclass(frozen=True, eq=False)
class Study:
    """What was estimated, from which data, and how."""

    estimator: str
    target: str  # "optimal", "greedy", "smoothed", "fixed" or "selected"
    parameters: tuple[str, ...]
    options: dict[str, Any]
    labels: Labels
    ids: pd.Index
    n_transitions: int
    simulated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()  # what makes the numbers unsafe


@dataclass(frozen=True, eq=False)
class Run:
    """One ordering or one split: n scored episodes, k parameters and F fits."""

    episodes: Ints  # (n) positions, in the order in which they were scored
    fit: Ints  # (n): which fit's policy scored each, or -1 where only the behavior was scored
    scores: Floats  # (k, n)
    weights: Floats  # (k, n) or (1, n); rows sum to 1, and 0 means not scored
    policies: Any  # (F, S) action codes, (F, S, A) probabilities, or F Held functions

    def fit_weights(self, parameter: int) -> Floats:
        """How much each fit's policy counts in a parameter."""
        weights = self.weights[parameter if len(self.weights) > 1 else 0]
        return sum_by(self.fit + 1, weights, len(self.policies) + 1)[1:]

    def policy_tables(self, n_actions: int) -> Floats:
        """(F, S, A), for discrete states."""
        return np.eye(n_actions)[self.policies] if self.policies.ndim == 2 else self.policies


@dataclass(frozen=True, eq=False)
class FinalFit:
    """The policy and its Q-values from all episodes, at every state or at a sample of them."""

    states: States
    policy: Floats
    q: Floats  # NaN for an action without support that the policy does not take
    functions: tuple[Held, Held] | None  # the policy and Q, where states are continuous


@dataclass(frozen=True, eq=False)
class FittedProcess:
    """The table fitted to all episodes, from which a trial like this one can be simulated."""

    cell: Ints  # of each edge
    successor: Ints
    probability: Floats
    prior_share: Floats
    prior: Floats
    reward: Floats
    start: Floats
    behavior: Floats
    permitted: Any
    noise: Floats | None  # equally likely reward residuals with mean 0; None for 0/1 rewards
    state_share: Floats | None = None  # (S, A): the chance of moving by the state's own law
    state_law: Floats | None = None  # of each edge: its share of that law
