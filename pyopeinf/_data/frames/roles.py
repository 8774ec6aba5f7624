"""Which columns of a table play which part, checked before any is read."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._data.values import listing
from pyopeinf._errors import DataError, DataWarning, warn
from pyopeinf._messages import message

Names = tuple[Any, ...]


def as_names(columns: Any, option: str) -> Names:
    """Return one name or several as a tuple."""
    if columns is None:
        return ()
    several = np.iterable(columns) and not isinstance(columns, str)
    names = tuple(str(n) if isinstance(n, str) else n for n in (columns if several else [columns]))
    is_values = isinstance(columns, set | frozenset) or hasattr(columns, "iloc")
    if is_values or not all(isinstance(name, Hashable) for name in names):
        kind = message("a list", in_r="a vector")
        template = "{option} must be the name of a column, or {kind} of names."
        raise DataError(message(template, option=option, kind=kind))
    if len(set(names)) < len(names):
        raise DataError(f"{option} names a column twice: {listing(names)}. Give each name once.")
    return names


def as_name(column: Any, option: str, *, required: bool = False) -> Any:
    if isinstance(column, list | tuple) and len(column) == 1:
        column = column[0]
    if not isinstance(column, str | int | np.integer) and (required or column is not None):
        raise DataError(
            message(
                "{option} must be the name of one column, not {kind}.",
                in_r="{option} must be the name of one column, not {column!r}.",
                option=option,
                kind=type(column).__name__,
                column=column,
            )
        )
    return column


def as_time_names(columns: Any) -> Names:
    """Return the columns of the time, from the coarsest to the finest."""
    if isinstance(columns, list | tuple | pd.Index) and len(columns):
        return as_names(columns, "time")
    return (as_name(columns, "time", required=True),)


@dataclass(frozen=True)
class Roles:
    id: Any
    time: Names
    state: Names
    action: Any
    reward: Any
    propensity: Any
    next_state: Names
    terminal: Any
    available: Any
    next_available: Any
    features: Names
    next_features: Names
    propensity_option: str = "behavior"
    """The option that names the column `propensity`, and so says what it holds."""
    covariates: Names = ()
    cluster: Any = None
    outcomes: Names = ()

    def __post_init__(self) -> None:
        # Whatever reads the covariates reads the state too, so it needs no second copy.
        known = self.state_columns + self.features
        object.__setattr__(self, "covariates", tuple(c for c in self.covariates if c not in known))
        after = dict.fromkeys((*self.next_state_columns, *self.next_features), "next state")
        after |= dict.fromkeys(self.outcomes, "outcome of a decision")
        after |= {self.terminal: "terminal flag", self.reward: "reward", self.action: "action"}
        for name in (name for name in self.covariates if name in after):
            raise DataError(
                f"Column {name!r} is the {after[name]}, so it cannot be a covariate, which is "
                "known before the decision. Leave it out, or give its previous value instead."
            )
        if both := [name for name in self.features if name in self.state_columns]:
            raise DataError(f"Column {listing(both)} is in the state and in features. Choose one.")
        if self.action in self.state_columns + self.features:
            raise DataError(
                f"Column {self.action!r} is the action, so it cannot be part of the state in which "
                "that action is chosen. Use the previous decision's action instead."
            )
        for option, now, later in (
            ("state", self.state, self.next_state),
            ("features", self.features, self.next_features),
        ):
            if self.explicit and len(now) != len(later):
                raise DataError(
                    f"next_{option} must name one column for each column of {option}, in the same "
                    f"order: it names {len(later)}, and {option} names {len(now)}."
                )
        if self.next_available is not None and not (self.explicit and self.availability_added):
            raise DataError(
                "next_available is only used with next_state or next_features, and an available "
                "column that is not in state. Leave it out."
            )
        if self.reward in self.state + self.features:
            warn(
                f"Column {self.reward!r} is both the reward and part of the state, which is known "
                "before the decision. If it is the decision's outcome, put its previous value in "
                "the state instead."
                + " If this is meant, give the reward as a copy of the column."
                * (self.reward in self.state),
                DataWarning,
            )

    @property
    def explicit(self) -> bool:
        """Whether each row holds its own next state."""
        return bool(self.next_state or self.next_features)

    @property
    def of_treatment(self) -> bool:
        """Whether the probabilities are of treatment, rather than of the action received."""
        return self.propensity_option == "treatment_probability"

    @property
    def availability_added(self) -> bool:
        return self.available is not None and self.available not in self.state

    @property
    def state_columns(self) -> Names:
        return (*self.state, self.available) if self.availability_added else self.state

    @property
    def next_state_columns(self) -> Names:
        """Where next states are explicit, each of `state_columns` has a name here, or None."""
        if self.explicit and self.availability_added:
            return (*self.next_state, self.next_available)
        return self.next_state

    def label_columns(self) -> dict[Any, str]:
        """Return the columns that are read as labels, and the option that names each."""
        columns = {self.action: "action"} | dict.fromkeys(self.state_columns, "state")
        columns |= dict.fromkeys(self.next_state_columns, "next_state")
        next_of = dict(zip(self.state_columns, self.next_state_columns, strict=False))
        columns |= dict.fromkeys([self.available, next_of.get(self.available)], "available")
        return {name: option for name, option in columns.items() if name is not None}

    def other_columns(self) -> dict[Any, str]:
        columns = {self.cluster: "cluster"} | dict.fromkeys(self.covariates, "covariates")
        columns |= dict.fromkeys(self.outcomes, "outcomes")
        columns |= {self.id: "id"} | dict.fromkeys(self.time, "time") | {self.reward: "reward"}
        columns |= {self.propensity: self.propensity_option, self.terminal: "terminal"}
        columns |= dict.fromkeys(self.features, "features")
        columns |= dict.fromkeys(self.next_features, "next_features")
        return {name: option for name, option in columns.items() if name is not None}
