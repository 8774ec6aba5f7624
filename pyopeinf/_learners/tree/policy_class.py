"""The class of trees that a user asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyopeinf._constants.tables import DEEPEST_TREE
from pyopeinf._data.labels import Labels
from pyopeinf._data.values import listing, plain
from pyopeinf._errors import DataError
from pyopeinf._messages import r_value
from pyopeinf._options import check_count


@dataclass(frozen=True)
class Tree:
    """Rules of a few if-then lines, as the `policy_class` of `NSAVE` or `GreedyValue`.

    Parameters
    ----------
    max_depth : {0, 1, 2}
        The greatest depth of the decision tree. With 0, the rule is the best constant action.
    on : column or list of columns, optional
        The state and feature columns that a rule may split on (its tailoring variables); by default
        all. The others still serve to evaluate it.

    Notes
    -----
    From a current rule, each action's fitted advantage is weighted by that rule's occupancy, and
    an exhaustive search finds the tree with the largest sum. That is repeated a few times, and the
    tree of the highest fitted value is kept.

    References
    ----------
    Zhou, Athey and Wager (2023), Offline multi-action policy learning. doi:10.1287/opre.2022.2271.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> stump = ope.Tree(max_depth=1, on=["before_8pm", "days_engaged"])
    >>> rule = ope.NSAVE(data, gamma=0.7, policy_class=stump, n_repeats=2).fit().rule
    """

    max_depth: int = DEEPEST_TREE
    on: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        depth = check_count("max_depth", self.max_depth, low=0)
        if depth > DEEPEST_TREE:
            raise DataError(
                f"max_depth={depth} is too deep: the search is exact, and goes to depth "
                f"{DEEPEST_TREE}. Use 0, 1 or 2, or drop policy_class for a policy of any form."
            )
        object.__setattr__(self, "max_depth", depth)
        if self.on is None:
            return
        names: Any = self.on if np.iterable(self.on) and not isinstance(self.on, str) else [self.on]
        names = sorted(names, key=str) if isinstance(names, set | frozenset) else names
        object.__setattr__(self, "on", tuple(dict.fromkeys(plain(name) for name in names)))
        if depth and not self.on:
            raise DataError("on names no column. Name some, or use max_depth=0 for no split.")

    def __repr__(self) -> str:
        return f"Tree(max_depth={self.max_depth}, on={None if self.on is None else list(self.on)})"

    @property
    def in_r(self) -> str:
        """This is how a message shows the class to a user of R."""
        return f"tree_class(max_depth={self.max_depth}, on={r_value(self.on)})"

    def _columns(self, labels: Labels) -> list[Any]:
        """Return them in the data's order, so that the order of `on` settles no tie."""
        known, gate = [*labels.state_columns, *labels.feature_columns], labels.available_column
        if covariates := [name for name in self.on or () if name in labels.covariate_columns]:
            raise DataError(
                f"The tree's `on` names {listing(covariates)}, given as covariates. Those only "
                "reduce the variance of the estimates, and may be blank, so a learned rule never "
                "uses them. Give the column as `features` or `state` instead."
            )
        if unknown := [name for name in self.on or () if name not in known]:
            raise DataError(
                f"The tree's `on` names {listing(unknown)}, but the state and feature columns are "
                f"{listing(known, 20)}. Choose among those, or add it to `state` or `features`."
            )
        if gate is not None and gate in (self.on or ()):
            raise DataError(
                f"The tree's `on` names {gate!r}, the column of availability. Drop it: every rule "
                "takes the default action where there is no choice."
            )
        wanted = known if self.on is None else self.on
        return [name for name in known if name in wanted and name != gate and self.max_depth]
