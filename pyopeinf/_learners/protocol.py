"""What an estimator asks of a learner."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias, runtime_checkable

from pyopeinf._arrays import Floats
from pyopeinf._data.log import States
from pyopeinf._learners.training_data import TrainingData

StateFunction: TypeAlias = Callable[[States], Floats]
"""Maps n states to an (n, A) array, with one column per action."""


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
    """What a learner has learned from some episodes.

    It may also have a method ``update(data)``, which returns a new model of its own episodes
    plus those in ``data``. NSAVE then calls that in place of fitting again from the start.
    """

    def optimal_q(self) -> StateFunction:
        """The optimal Q-function."""
        ...

    def evaluate(self, policy: StateFunction) -> Nuisances:
        """The Q-function and ratio of a policy, which maps states to action probabilities."""
        ...


@runtime_checkable
class Learner(Protocol):
    """Anything with a method ``fit(data)`` that returns a model of those episodes alone.

    The model has two methods: ``optimal_q()``, which returns a function from `States` to an
    (n, A) array, and ``evaluate(policy)``, which returns `Nuisances`. The estimator picks the
    training episodes, forms the policy, and scores other episodes, so a learner cannot mix them up.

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
