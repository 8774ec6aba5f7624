"""What was estimated and how, and what was fitted to all episodes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.rule import Rule
from pyopeinf._data.units import Units
from pyopeinf._records.budget import PricedPolicy
from pyopeinf._records.functions import KeptFunction, LearnedPolicy

Value = TypeVar("Value")


class Lazy(Generic[Value]):
    """A value worked out on first use. Pickling works it out, and leaves the data behind."""

    def __init__(self, compute: Callable[[], Value] | None, value: Any = None) -> None:
        self._state = (compute, value)

    @classmethod
    def of(cls, value: Value) -> "Lazy[Value]":
        return cls(None, value)

    def get(self) -> Value:
        compute, value = self._state
        if compute is not None:
            value = compute()
            self._state = (None, value)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy.of, (self.get(),)


@dataclass(frozen=True)
class Target:
    """What an estimator estimates, in the words of its summary."""

    title: str
    policies: str  # completes "the expected sum of rewards under ..."
    learned: bool = False  # whether the policies come from the episodes
    holds_with_ties: bool = True
    weighted: bool = False  # whether each parameter weights the episodes in its own way
    several: str = "policies"  # completes "the learned ..."
    best: str = "best possible policy"  # of those that could have been learned


@dataclass(frozen=True, eq=False)
class Study:
    """What was estimated, from which data, and how."""

    estimator: str
    target: Target
    parameters: tuple[str, ...]
    options: dict[str, Any]
    labels: Labels
    ids: pd.Index
    n_transitions: int
    simulated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # what makes the numbers unsafe
    facts: dict[str, Any]  # options for the summary's head, by their labels
    baseline: Floats | None = None  # (S, A), where a table gives one
    nonnegative_rewards: bool = False  # Files of formats 1 to 3 do not say.
    clusters: pd.Series | None = None
    """This has each episode's independent unit, by its id, unless the episodes are the units."""
    roles: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    """This names the columns that `labels` does not, under the argument that gave them."""

    @property
    def comparator(self) -> str:
        """It names the parameter that an improvement is over."""
        return "baseline" if self.options.get("baseline") else "behavior"

    @property
    def horizon(self) -> int | None:
        return self.options.get("horizon")

    @property
    def rewards_counted(self) -> int:
        """The number of rewards in a window, or 0 without a horizon."""
        return (self.horizon or 0) + (self.options.get("later_outcomes") or 0)

    @property
    def units(self) -> Units:
        codes = None if self.clusters is None else pd.factorize(self.clusters)[0]
        return Units(len(self.ids), codes)

    @property
    def satterthwaite(self) -> bool:
        """Whether each parameter has its own degrees of freedom, unlike those of older results."""
        return "degrees_of_freedom" in self.options

    @property
    def repeat_name(self) -> str:
        return "split" if "n_folds" in self.options else "ordering"


@dataclass(frozen=True, eq=False)
class FinalFit:
    """The policy and its Q-values from all episodes, at every state or at a sample of them."""

    states: States
    policy: Floats
    q: Floats  # NaN for an action without support that the policy does not take
    functions: tuple[KeptFunction, KeptFunction] | None  # the policy and Q, with features
    price: float | None = field(default=None, kw_only=True)  # of treating, under a budget
    rule: Rule | None = None  # where the policy is learned; only a tree has its root here
    visited: "Visited | None" = None  # where states are continuous
    importance: pd.Series | None = None  # where the learner pools columns
    pooled: LearnedPolicy | PricedPolicy | None = None  # its policy, for labels in new combinations
    reads_covariates: bool = False  # `policy` is then a mean over the logged decisions

    @property
    def tree(self) -> Rule | None:
        return None if self.rule is None or self.rule._root is None else self.rule


@dataclass(frozen=True, eq=False)
class Visited:
    """The logged states that had a choice, or a random sample of very many."""

    states: States
    actions: Ints  # the policy's likeliest
    n_states: int  # before sampling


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
    available: Any
    noise: Floats | None  # equally likely reward residuals with mean 0; None for 0/1 rewards
    state_share: Floats | None = (
        None  # (S, A): the chance of moving by the state's own distribution
    )
    state_law: Floats | None = None  # of each edge: its share of that distribution
