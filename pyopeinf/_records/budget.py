"""A policy that keeps within a budget."""

import math
from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, first_true
from pyopeinf._constants.budget import PRICE_TIE
from pyopeinf._constants.tables import TIE
from pyopeinf._data.log import States
from pyopeinf._records.functions import LearnedPolicy, checked_call


@dataclass(frozen=True, eq=False)
class PricedPolicy:
    """A policy that treats only where its best effect over the default action exceeds a price."""

    policy: LearnedPolicy
    default: int  # This is the position of the default action.
    price: float
    probability: float  # This is the chance of treating where the effect equals the price.

    @property
    def calls_users_code(self) -> bool:
        return self.policy.calls_users_code

    def __call__(self, states: States) -> Floats:
        treatment, effect = best_treatments(self.policy, self.default, states)
        above, tied = against_price(effect, self.price)
        chance = above + self.probability * tied
        if not (can_wait := self.policy.allowed[:, self.default]).all():
            chance[~can_wait.take(states.codes)] = 1.0
        chances = np.eye(self.policy.allowed.shape[1]).take(treatment, axis=0) * chance[:, None]
        chances[:, self.default] = 1 - chance
        return chances


def greedy_of(policy: LearnedPolicy | PricedPolicy) -> LearnedPolicy:
    return policy.policy if isinstance(policy, PricedPolicy) else policy


def best_treatments(policy: LearnedPolicy, default: int, states: States) -> tuple[Ints, Floats]:
    """Return each state's best treatment, and its effect, which is -inf where none is allowed."""
    q = checked_call(policy.q, states, policy.allowed.shape[1], "optimal Q-function").T
    effects = np.ascontiguousarray(q) - q[default]
    if not policy.allowed.all():
        effects[~policy.allowed.T.take(states.codes, axis=1)] = -np.inf
    effects[default] = -np.inf
    top = effects.max(axis=0)
    return first_true(effects >= top - TIE * np.abs(top)), top


def against_price(effect: Floats, price: float) -> tuple[Bools, Bools]:
    """Mark the effects that exceed the price, and those that equal it."""
    margin = tie_margin(price)
    above = effect > price + margin
    return above, ~above & (effect >= price - margin)


def tie_margin(price: float) -> float:
    return PRICE_TIE * price if math.isfinite(price) else 0.0
