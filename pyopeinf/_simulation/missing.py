"""Outcomes that go missing from a simulated trial."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data import tables
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import Log
from pyopeinf._errors import DataError
from pyopeinf._simulation.inputs import by_state


def read_missing(labels: Labels, missing: Any) -> Floats | None:
    """Return the chance that an outcome is missing, by state and action."""
    if missing is None:
        return None
    rows = missing.values() if isinstance(missing, Mapping) else missing
    is_table = isinstance(missing, pd.DataFrame) or (
        np.iterable(rows) and any(map(np.iterable, rows))
    )
    if not is_table or isinstance(missing, str):
        return by_state(labels, missing, "missing")[:, None].repeat(len(labels.actions), axis=1)
    needed = np.ones(len(labels.states), np.bool_)
    table = tables.align_table(labels, missing, needed, "missing", probabilities=False)
    if not ((table >= 0) & (table <= 1)).all():
        raise DataError("missing must give each state and action one number from 0 to 1.")
    return table


def with_missing(log: Log, chances: Floats | None, rng: np.random.Generator) -> Log:
    if chances is None:
        return log
    blank = rng.random(log.n_transitions) < chances[log.state, log.action]
    if blank.all():
        raise DataError("Every outcome of this trial went missing. Give lower chances as missing.")
    reward, n_blank = np.where(blank, np.nan, log.reward), int(blank.sum())
    return replace(log, reward=reward, n_incomplete=n_blank)
