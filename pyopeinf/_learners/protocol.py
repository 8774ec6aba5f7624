"""What an estimator asks of a learner, and all that a learner may offer beyond that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import estimation
from pyopeinf._data.log import States
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels.fused import Schedule, Trace
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.study import FittedProcess


@dataclass(frozen=True, eq=False)
class Nuisances:
    """What the score needs to know of one policy.

    The estimator derives V from ``q`` and the policy, so the two always agree.

    Attributes
    ----------
    q : callable
        States to the policy's Q-values, an (n, A) array.
    ratio : callable
        States to ``w(s, a)``, an (n, A) array: the policy's discounted visits to (s, a), over the
        expected sum of step weights at (s, a) in one logged episode.
    per_propensity : bool
        Whether ``ratio`` is still to be divided by each row's known propensity.
    """

    q: StateFunction
    ratio: StateFunction
    per_propensity: bool = field(default=False, kw_only=True)


class FittedModel(Protocol):
    """What a learner has learned from some episodes. It may also have the `OptionalMethods`."""

    def optimal_q(self) -> StateFunction:
        """Return the optimal Q-function. A `RestrictedQ` also limits the policy's actions."""

    def evaluate(self, policy: StateFunction) -> Nuisances:
        """Return the Q-function and the ratio of a policy. The latter may be a `FactoredRatio`."""


class OptionalMethods(NamedTuple):
    """The methods that a model may have. Each is None where it does not."""

    update: Callable[[TrainingData], FittedModel] | None
    """Return a new model with these episodes added. NSAVE calls it in place of `fit`."""
    q_by_step: Callable[[StateFunction, int, float], Sequence[StateFunction]] | None
    """Given a policy, a horizon and gamma, return the policy's Q after 0, 1, ... steps."""
    cache_basis_at: Callable[[TrainingData], None] | None
    """Take note of some episodes, at whose states the model's functions will be called."""
    optimal_q_and_residuals: Callable[[], tuple[Floats, Floats]] | None
    """Return the optimal Q at each training decision, and its residual there, to grow a tree on."""
    column_importance: Callable[[], pd.Series] | None
    """Return each column's share of the variance of the fitted effect."""

    @classmethod
    def of(cls, model: FittedModel) -> "OptionalMethods":
        return cls(*[getattr(model, name, None) for name in cls._fields])


@dataclass(frozen=True, eq=False)
class RestrictedQ:
    """An optimal Q-function, with the actions that have enough transitions to be chosen."""

    q: StateFunction
    allowed: Bools  # by discrete state

    def __call__(self, states: States) -> Floats:
        return self.q(states)


@dataclass(frozen=True, eq=False)
class FactoredRatio:
    """The ratio w(s, a) = rho(s) pi(a|s) / b(a|s). A known propensity can take the place of b."""

    of_states: StateFunction  # rho, with one column
    policy: StateFunction
    behavior: StateFunction

    def numerator(self, states: States) -> Floats:
        return self.of_states(states) * self.policy(states)

    def __call__(self, states: States) -> Floats:
        top, behavior = self.numerator(states), self.behavior(states)
        return np.divide(top, behavior, out=np.zeros_like(top), where=behavior > 0)


@runtime_checkable
class Learner(Protocol):
    """Anything with a method ``fit(data)`` that returns a model of those episodes alone.

    The model has two methods: ``optimal_q()``, which returns a function from `States` to an
    (n, A) array, and ``evaluate(policy)``, which returns `Nuisances`. The estimator picks the
    training episodes, forms the policy, and scores other episodes, so a learner cannot mix them up.

    The model may have two more. ``update(data)`` returns a new model with these episodes added.
    ``q_by_step(policy, horizon, gamma)`` returns the policy's Q-functions after 0, 1, ... steps,
    and takes the place of ``evaluate`` at a horizon. Without it, the default learner fits those.

    Examples
    --------
    A learner that counts the fits of another:

    >>> class Counting:
    ...     def __init__(self, inner):
    ...         self.inner, self.n_fits = inner, 0
    ...     def fit(self, data):
    ...         self.n_fits += 1
    ...         return self.inner.fit(data)
    """

    def fit(self, data: TrainingData) -> FittedModel: ...


class FusedPass(NamedTuple):
    """Compiled stand-ins for the loop without a horizon. Tests hold them equal to it."""

    run_orderings: Callable[[Problem, Ints, Schedule, Progress, Floats | None], tuple[Trace, Any]]
    unit_sums: Callable[..., Floats]


@dataclass(frozen=True)
class Capabilities:
    """What a learner can do beyond the protocol. Ours declare it in a method `_capabilities`."""

    name: str
    """It stands at the start of a sentence."""
    check: Callable[[Problem], None] = lambda problem: None
    """It refuses a problem that the learner cannot take, before any fit."""
    runs_no_users_code: bool = False
    """Whether its fit to all episodes may wait until the results need it."""
    checks_bias_at_once: bool = False
    """Whether `fit` warns of the bias that it leaves, even though the diagnostics may wait."""
    releases_gil: bool = False
    """Whether its repeats gain from threads."""
    work_per_transition: float = 1.0
    """Roughly its time outside the interpreter for each transition, over that of a table."""
    pools_columns: bool = False
    """Whether it needs no rows in a crossed cell. At a horizon it then reads covariates too."""
    refit_growth: float = estimation.REFIT_GROWTH
    """NSAVE refits it once the training episodes have grown by this share."""
    root_refits: float = estimation.ROOT_REFITS
    """With features, NSAVE refits it at most about this over the root of the transitions."""
    solves_its_equations: bool = False
    """Whether "direct" and "mis" share the influence function of the doubly robust estimate."""
    imputes_next_states: bool = True
    """Whether it fits the stand-in that `TrainingData` gives for a censored next state."""
    has_published_error: Callable[[Problem], bool] = lambda problem: (
        problem.plug_in or not problem.log.has_features
    )
    """Whether the standard error is a published formula, to which we add no terms."""
    is_richest: bool = False
    """Whether no richer learner could measure its bias."""
    fused: FusedPass | None = None
    optimum_draws: Callable[[Problem, np.random.Generator, bool | None, int], Floats] | None = None
    """It bootstraps the optimal value and improvement."""
    fitted_process: Callable[[Problem], FittedProcess] | None = None
    """It fits a table to all episodes, to simulate from."""


def capabilities(learner: Learner) -> Capabilities:
    # From the class, since a wrapper that forwards attributes must still have its own fit called.
    declared = getattr(type(learner), "_capabilities", None)
    return declared(learner) if declared else Capabilities(type(learner).__name__)
