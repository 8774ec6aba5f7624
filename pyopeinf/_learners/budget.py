"""A limit on the share of decisions that a learned policy treats, and the price that meets it."""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._records.budget import against_price
from pyopeinf._records.functions import Table


@dataclass(frozen=True, eq=False)
class Budget:
    share: float
    default: int  # the position of the action that costs nothing
    counted: Floats  # 1 at each decision of the log that had a choice, and that starts a window
    numbers: Floats  # of those, by episode
    treatments: Bools  # by discrete state: the other actions that the trial could have taken
    untreated: Floats  # by discrete state: the probabilities of the policy that never treats


@dataclass(frozen=True, eq=False)
class Spending:
    """What a policy spends on its training decisions, and what that would buy at random."""

    price: float  # 0 where the budget does not bind
    at_random: Table
    """It gives the best single treatment with one chance, so as to treat the same share."""
    effect: float  # the mean effect of that treatment


def find_price(effects: Floats, counts: Floats, share: float) -> tuple[float, float]:
    """Return the lowest price of 0 or more that keeps within this share of the decisions.

    Each effect is that of so many decisions. The second result is the chance of treating at the
    price which spends the rest. A single decision there is no tie, and makes no rule random.
    """
    if not share:
        return np.inf, 0.0
    allowance = share * counts.sum()
    if counts[effects > 0].sum() <= allowance:
        return 0.0, 0.0
    order = np.argsort(-effects)
    price = float(effects[order[counts[order].cumsum().searchsorted(allowance, side="right")]])
    above, tied = (counts[marked].sum() for marked in against_price(effects, price))
    return price, float((allowance - above) / tied) if tied > 1 else 0.0
