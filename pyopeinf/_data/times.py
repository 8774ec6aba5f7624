"""The user's own columns of time, kept so that they can be moderators or subgroups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints


@dataclass(frozen=True, eq=False)
class TimeColumns:
    """Their rows are the table's in order, those that are no transition included."""

    columns: dict[Any, pd.Series]
    first_rows: Ints
    """Each episode's step 0 is in this row."""
    gaps: Ints
    skipped: Ints
    """This many decisions have no row, after each of the rows in `gaps`."""

    def at(self, name: Any, episodes: Ints, steps: Ints) -> pd.Series:
        """Return a column at these steps of these episodes."""
        column, late = self.columns[name], np.zeros(len(self.columns[name]) + 1, np.int64)
        late[self.gaps + 1] = self.skipped
        clock = np.arange(len(late)) + late.cumsum()
        rows = clock.searchsorted(clock[self.first_rows][episodes] + steps)
        return pd.Series(column.array.take(rows))
