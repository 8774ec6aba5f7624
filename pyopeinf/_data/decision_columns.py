"""What was known at logged decisions, as columns of the user's own names and types."""

import difflib
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Ints
from pyopeinf._data.column_types import own_column
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.coding import sort_key
from pyopeinf._data.log import Log
from pyopeinf._data.policies.states import decoded
from pyopeinf._data.values import count, listing, plain, show, some
from pyopeinf._errors import DataError

_FLAGS = {"true": 1, "false": 0, "t": 1, "f": 0, "yes": 1, "no": 0, "y": 1, "n": 0, "1": 1, "0": 0}
_NUMBER = "decision"
"""Unless a column has this name, it counts each episode's decisions from 1."""


class DecisionColumns:
    """It gives the time, state, features and covariates of some rows of a log, for an `option`."""

    def __init__(self, data: Episodes, log: Log, rows: Ints, option: str) -> None:
        self._data, self._log, self.rows, self.option = data, log, rows, option
        self.labels = labels = data._labels
        self._times = [] if log.times is None else [*log.times.columns]
        known = (*labels.state_columns, *labels.feature_columns, *labels.covariate_columns)
        self.names = list(dict.fromkeys([*self._times, *known, _NUMBER]))

    @cached_property
    def episodes(self) -> Ints:
        return np.repeat(np.arange(self._log.n_episodes), self._log.lengths())[self.rows]

    @cached_property
    def units(self) -> Ints:
        return self._log.unit_of_row()[self.rows]

    def read(self, name: Any) -> pd.Series:
        """Return a column without blanks. Labels are a categorical of those that occur."""
        if name not in self.names:
            raise self.unknown(name)
        column = self._as_given(name)
        blank = column.isna().to_numpy()
        if column.dtype.kind == "f":
            blank = blank | np.isinf(column.to_numpy(np.float64, na_value=np.nan))
        if blank.any():
            others = ", give them a label of their own, or leave those decisions out with among"
            raise DataError(
                f"Column {name!r}, given as {self.option}, is blank at "
                f"{count(int(blank.sum()), 'decision')} ({self.where(blank)}). Fill in the blanks"
                f"{others * (self.option != 'among')}."
            )
        if column.dtype.kind in "biuf":
            return column.astype(getattr(column.dtype, "numpy_dtype", column.dtype))
        if column.dtype.kind in "mM":
            return column
        if isinstance(column.dtype, pd.CategoricalDtype):
            return column.cat.remove_unused_categories()
        order = sorted(column.unique(), key=lambda label: sort_key(plain(label)))
        return pd.Series(pd.Categorical(column, pd.Index(order, dtype=object)))

    def flags(self, name: Any) -> Bools:
        codes, distinct = pd.factorize(self.read(name))
        labels = [plain(value) for value in distinct]
        flags = [_FLAGS.get(str(label).strip().casefold()) for label in labels]
        if None in flags:
            wrong = np.array([flag is None for flag in flags])
            raise DataError(
                f"Column {name!r}, given as {self.option}, must be true or false, or 1 or 0, but "
                f"has {listing(np.array(labels, object)[wrong], 3)} ({self.where(wrong[codes])}). "
                "Make a column that is true at the decisions to keep, and give it as a covariate."
            )
        return np.array(flags, np.bool_)[codes]

    def unknown(self, name: Any) -> DataError:
        after = {self.labels.action_column: "action", self.labels.reward_column: "reward"}
        if name in after:
            return DataError(
                f"{self.option} names the {after[name]}, {name!r}, which is not known before the "
                "decision. Give its previous value as a covariate, and name that."
            )
        close = difflib.get_close_matches(str(name), [*map(str, self.names)], n=1)
        return DataError(
            f"{self.option} names {name!r}, which is not the time, nor a column of the state, "
            f"features or covariates ({listing(self.names, 20)})."
            + "".join(f" Did you mean {one!r}?" for one in close)
            + " To use another column, give it to Episodes.from_frame as one of the covariates."
        )

    def where(self, marked: Bools) -> str:
        places = np.flatnonzero(marked)
        first, steps = places[:3], self._log.steps()[self.rows[places[:3]]]
        episodes = self.episodes[first]
        times = [f"step {step}" for step in steps]
        if self._log.times is not None:
            columns = [self._log.times.at(name, episodes, steps) for name in self._times]
            values = [row if len(row) > 1 else row[0] for row in zip(*columns, strict=True)]
            times = [f"time {show(value)}" for value in values]
        ids = self._data._ids[episodes]
        texts = [f"episode {show(one)} at {time}" for one, time in zip(ids, times, strict=True)]
        return some(texts, len(places))

    def name_units(self, units: Ints) -> str:
        ids = self._data._unit_ids
        return f"{ids.name} {listing(ids[np.sort(units)])}"

    def _as_given(self, name: Any) -> pd.Series:
        labels, log, rows = self.labels, self._log, self.rows
        if name in labels.state_columns:
            by_state = own_column(labels, name, pd.Series(labels.state_values(name)))
            return pd.Series(by_state.array.take(log.state[rows]))
        for names, values in (
            (labels.feature_columns, log.features),
            (labels.covariate_columns, log.covariates),
        ):
            if name in names:
                column = pd.Series(decoded(labels, name, values[rows, names.index(name)]))
                return column if labels.dated_kind(name) else own_column(labels, name, column)
        if name not in self._times:
            return pd.Series(log.steps()[rows] + 1, dtype=np.int64)
        assert log.times is not None
        return log.times.at(name, self.episodes, log.steps()[rows])
