"""The column that says which episodes belong together, such as the site."""

from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.frames import coding
from pyopeinf._data.frames.spelling import warn_of_lookalikes
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.values import count, show
from pyopeinf._errors import DataError


def read_clusters(column: pd.Series, name: Any, line: Timeline, episodes: Ints) -> pd.Index | None:
    """Return the cluster of each of these episodes, or None where no two share one."""
    coded = coding.code_values(*coding.factorize(line.sort(column), name), own_order=False)
    if (blank := coded.codes < 0).any():
        raise DataError(
            f"Column {name!r}, given as cluster, is missing in {count(int(blank.sum()), 'row')} "
            f"({line.where(blank)}). Fill it in. An episode that is independent of all others can "
            "have a label of its own."
        )
    moves = np.setdiff1d(np.flatnonzero(np.diff(coded.codes)) + 1, line.starts)
    if len(moves):
        before, after = (show(coded.labels[coded.codes[moves[0] - back]]) for back in (1, 0))
        raise DataError(
            f"An episode is in two clusters: column {name!r} changes from {before} to {after} "
            f"({line.where(moves)}). Give each episode one cluster, such as its first, or merge "
            "clusters that share people. If an id is reused for different people, give each "
            "their own."
        )
    warn_of_lookalikes(coded.present(), name)
    codes = coded.codes[line.starts[episodes]]
    if len(np.unique(codes)) == len(codes):
        return None
    return pd.Index(coded.labels, name=name, tupleize_cols=False)[codes]
