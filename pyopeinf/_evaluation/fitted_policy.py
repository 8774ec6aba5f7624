"""A policy with its own Q-function and ratio."""

from dataclasses import dataclass, replace

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import States
from pyopeinf._kernels import structs
from pyopeinf._learners.protocol import Nuisances
from pyopeinf._records.functions import StateFunction, checked_call

_NO_RATIO = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class FittedPolicy:
    policy: StateFunction
    nuisances: Nuisances
    n_actions: int  # 1 for a behavior policy that is evaluated with the actions merged

    def at(self, states: States, *, with_ratio: bool = True) -> structs.Evaluation:
        policy = self.policy(states)
        q = checked_call(self.nuisances.q, states, self.n_actions, "Q-function")
        value = np.einsum("sa,sa->s", policy, q)
        ratio = _NO_RATIO
        if with_ratio:
            ratio = checked_call(self.nuisances.ratio, states, self.n_actions, "ratio")
        return structs.Evaluation(policy, q, value, np.empty(0), ratio)

    def value(self, states: States) -> Floats:
        return self.at(states, with_ratio=False).value

    def using(self, **functions: StateFunction) -> "FittedPolicy":
        """The same with another `q` or `ratio`."""
        per_propensity = self.nuisances.per_propensity and "ratio" not in functions
        nuisances = replace(self.nuisances, per_propensity=per_propensity, **functions)
        return replace(self, nuisances=nuisances)

    def flattened(self, nuisance: str, level: float) -> "FittedPolicy":
        """The same with `q` or `ratio` set to a constant."""
        shape = (self.n_actions,)
        return self.using(**{nuisance: lambda states: np.full((len(states), *shape), level)})
