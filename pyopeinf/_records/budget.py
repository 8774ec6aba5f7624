"""What the stored format holds of a policy that keeps within a budget."""

from collections.abc import Hashable
from dataclasses import dataclass

from pyopeinf._records.functions import LearnedPolicy


@dataclass(frozen=True, eq=False)
class PricedPolicy:
    """A policy that treats only where its best effect over the default action exceeds a price."""

    policy: LearnedPolicy
    default: int  # This is the position of the default action.
    price: float
    probability: float  # This is the chance of treating where the effect equals the price.


@dataclass(frozen=True)
class RandomLeaf:
    """A tree's leaf that takes `action` with some probability, and else `otherwise`."""

    action: Hashable
    probability: float
    otherwise: Hashable
