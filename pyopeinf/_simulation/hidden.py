"""What an estimator sees of an MDP whose state has hidden columns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.frames.roles import as_names
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._data.values import listing, show
from pyopeinf._errors import DataError


@dataclass(frozen=True, eq=False)
class View:
    labels: Labels  # These label the observed states.
    seen_as: Ints  # This gives each full state's observed state.
    hidden: tuple[str, ...] = ()

    @classmethod
    def whole(cls, labels: Labels) -> "View":
        return cls(labels, np.arange(len(labels.states)))

    def rows(self, table: Any) -> Any:
        """For each observed state, the row of the first full state that looks like it."""
        return table[np.unique(self.seen_as, return_index=True)[1]]

    def varies_unseen(self, table: Floats | Bools) -> Bools:
        """The full states whose row differs from that of another which looks the same."""
        return (self.rows(table)[self.seen_as] != table).any(axis=1)

    def names_hidden(self, table: Any) -> bool:
        """Whether this is a table by full state."""
        if not isinstance(table, pd.DataFrame | pd.Series):
            return False
        return any(n in self.hidden for n in (*table.index.names, *getattr(table, "columns", ())))

    def observe(self, log: Log) -> Log:
        if not self.hidden:
            return log
        behavior, propensity = log.behavior, None
        if log.behavior is not None and self.varies_unseen(log.behavior).any():
            behavior, propensity = None, log.behavior[log.state, log.action]
        codes = np.append(self.seen_as, TERMINAL).astype(np.int32)  # TERMINAL indexes the end.
        return replace(
            log,
            first_state=codes[log.first_state],
            state=codes[log.state],
            next_state=codes[log.next_state],
            available=self.rows(log.available),
            behavior=None if behavior is None else self.rows(behavior),
            propensity=propensity,
        )


def read_hidden(labels: Labels, hidden: Any, available: Bools) -> View | None:
    names, columns = as_names(hidden, "hidden"), labels.state_columns
    if not names:
        return None
    if unknown := [name for name in names if name not in columns]:
        raise DataError(
            f"hidden names {listing(unknown)}, but the state's columns are {listing(columns)}. "
            "To name the columns, give state_labels as a pandas index (in R, a data frame)."
        )
    kept = [j for j, column in enumerate(columns) if column not in names]
    full: Any = labels.states
    parts = [tuple(state[j] for j in kept) or (0,) for state in full]
    seen = [part if len(part) > 1 else part[0] for part in parts]
    codes = {state: code for code, state in enumerate(dict.fromkeys(seen))}
    in_sight = tuple(columns[j] for j in kept) or ("observed",)
    observed = replace(labels, states=tuple(codes), state_columns=in_sight)
    view = View(observed, np.array([codes[state] for state in seen]), tuple(names))
    if (differs := view.varies_unseen(available)).any():
        raise DataError(
            f"available depends on the hidden {listing(names)}, as in state "
            f"{show(full[differs.argmax()])}, but a policy must know where it has a choice. Give "
            "availability a state column of its own, and leave that in sight."
        )
    return view
