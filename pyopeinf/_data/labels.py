"""The user's names for the integer codes."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd


def distinct_name(name: Any, taken: Collection[Any]) -> Any:
    """Rename a user's column if a table's own columns have taken its name."""
    while name in taken:
        name = f"{name}_label"
    return name


def levels_of(index: pd.Index) -> list[pd.Index]:
    """Return each level's values. pandas would mistake a position for a name that is a number."""
    nameless = index.set_names([None] * index.nlevels)
    return [nameless.get_level_values(level) for level in range(index.nlevels)]


@dataclass(frozen=True)
class Labels:
    """Labels are plain Python values: str, int, float, bool, date, datetime, or tuples of them."""

    states: tuple[Hashable, ...]
    """Each code has a label, which is a tuple if there are several columns, and 0 if none."""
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
    """This is true if availability was appended to the state, and not named in it by the user."""

    def state_values(self, name: Any) -> list[Any]:
        """Return the value of one state column in each discrete state."""
        states: Any = self.states
        place = self.state_columns.index(name)
        return [state[place] for state in states] if len(self.state_columns) > 1 else list(states)

    def state_index(self) -> pd.Index:
        if len(self.state_columns) > 1:
            return pd.MultiIndex.from_tuples(self.states, names=self.state_columns)
        name = self.state_columns[0] if self.state_columns else "state"
        return pd.Index(self.states, name=name, tupleize_cols=False)

    def action_index(self) -> pd.Index:
        return pd.Index(self.actions, name=self.action_column, tupleize_cols=False)
