"""The user's names for the integer codes."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd


def distinct_name(name: Any, taken: Collection[Any]) -> Any:
    """The name of a user's column, in a table whose own columns may have taken it."""
    while name in taken:
        name = f"{name}_label"
    return name


def levels_of(index: pd.Index) -> list[pd.Index]:
    """Each level's values by position. pandas would take a position for a name that is a number."""
    nameless = index.set_names([None] * index.nlevels)
    return [nameless.get_level_values(level) for level in range(index.nlevels)]


@dataclass(frozen=True)
class Labels:
    """Labels are plain Python values: str, int, float, bool, date, datetime, or tuples of them."""

    states: tuple[Hashable, ...]
    """One per code: a tuple where there are several state columns, and (0,) where none."""
    actions: tuple[Hashable, ...]
    state_columns: tuple[str, ...] = ("state",)
    """Availability is part of the state, so its column is among these."""
    feature_columns: tuple[str, ...] = ()
    id_column: str = "episode"
    action_column: str = "action"
    reward_column: str = "reward"
    available_column: str | None = None
    default_action: Hashable | None = None
    availability_added: bool = False
    """Whether availability was appended to the state, rather than named in it by the user."""

    def state_index(self) -> pd.Index:
        if len(self.state_columns) > 1:
            return pd.MultiIndex.from_tuples(self.states, names=self.state_columns)
        name = self.state_columns[0] if self.state_columns else "state"
        return pd.Index(self.states, name=name, tupleize_cols=False)

    def action_index(self) -> pd.Index:
        return pd.Index(self.actions, name=self.action_column, tupleize_cols=False)
