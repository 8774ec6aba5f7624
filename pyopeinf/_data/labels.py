"""The user's names for the integer codes."""

import datetime as dt
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from pyopeinf._data.values import is_number


def distinct_name(name: Any, taken: Collection[Any]) -> Any:
    """Rename a user's column if a table's own columns have taken its name."""
    while name in taken:
        name = f"{name}_label"
    return name


def levels_of(index: pd.Index) -> list[pd.Index]:
    """Return each level's values. pandas would mistake a position for a name that is a number."""
    nameless = index.set_names([None] * index.nlevels)
    return [nameless.get_level_values(level) for level in range(index.nlevels)]


class ColumnType(NamedTuple):
    """This is what the plain labels do not say about one of the user's columns."""

    column: Any
    dtype: str = ""
    levels: tuple[Hashable, ...] = ()
    """These are all the categories in their order, even those that do not occur."""
    ordered: bool = False
    has_objects: bool = False
    """This is true if the labels are the text of objects, such as intervals or durations."""
    in_r: tuple[tuple[str, tuple[Any, ...]], ...] = ()
    """These are the named vectors from which R builds the column again."""

    @property
    def is_float32(self) -> bool:
        return self.dtype.lower() in ("float32", "float[pyarrow]")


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
    column_types: tuple[tuple[Any, ...], ...] = field(default=(), repr=False, compare=False)
    """Each holds the fields of a `ColumnType`."""
    covariate_columns: tuple[str, ...] = ()
    codes: tuple[tuple[Any, tuple[Hashable, ...]], ...] = ()
    """Each pairs a feature or a covariate of labels with them, in the order of their codes."""
    dated: tuple[tuple[Any, str], ...] = ()
    """Each pairs a feature or a covariate that is held as a number of days with its kind."""
    examples: tuple[tuple[Any, pd.Series], ...] = field(
        default=(), repr=False, compare=False, metadata={"stored": False}
    )
    """Each pairs a column's name with a Series of its exact type. Only the user's own functions
    need these, and saved results hold neither."""

    def type_of(self, name: Any) -> ColumnType:
        return ColumnType(*next((one for one in self.column_types if one[0] == name), [name]))

    def coded_levels(self, name: Any) -> tuple[Hashable, ...]:
        """Return the labels behind a feature's or a covariate's codes. A number has none."""
        return dict(self.codes).get(name, ())

    def dated_kind(self, name: Any) -> str:
        """Return the kind of a feature or a covariate of dates or durations. Others have none."""
        return dict(self.dated).get(name, "")

    def holds_numbers(self, name: Any) -> bool:
        """Say whether this is a feature or a covariate that was read as plain numbers."""
        is_other = self.coded_levels(name) or self.dated_kind(name)
        return name in (*self.feature_columns, *self.covariate_columns) and not is_other

    def ordered_values(self, name: Any) -> tuple[Hashable, ...]:
        """Return a state column's values in their order, or nothing if they have none."""
        declared, values = self.type_of(name), set(self.state_values(name))
        if declared.ordered and values <= set(declared.levels):
            return tuple(level for level in declared.levels if level in values)
        has_order = all(map(is_number, values)) or all(isinstance(v, dt.date) for v in values)
        return tuple(sorted(values)) if has_order else ()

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
