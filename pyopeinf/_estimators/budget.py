"""The option to limit how often a learned policy treats, and what it changes in the claims."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

from pyopeinf._estimators.options import Option
from pyopeinf._options import check_number
from pyopeinf._records.study import Target


@dataclass(eq=False, repr=False, kw_only=True)
class WithBudget:
    budget: Annotated[
        float | None, Option(partial(check_number, low=0, high=1), label="Budget")
    ] = None
    """With a horizon of 1, the largest share of the available decisions, from 0 to 1, at which a
    policy may depart from the default action. That is `default_action`, or else a `baseline` of one
    action. The results gain the parameters `treated` and `gain_over_random`."""


def within_budget(target: Target) -> Target:
    """A learned policy may overspend a little, and then beat the best one within the budget."""
    return replace(
        target, title=f"{target.title} within a budget", best=f"{target.best} of equal cost"
    )
