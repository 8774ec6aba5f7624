"""Stand-ins for censored next states, for learners that need every transition whole."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.indicators import Indicators
from pyopeinf._data.log import UNSEEN, Log


def donor_rows(log: Log, rows: Ints, pool: Ints, *, merged: bool) -> Ints:
    """Return the rows, with each whose next state is unseen replaced by a similar one of the pool.

    A donor has the same discrete state and action, failing that the same state, and failing that
    any. Among those it has the nearest features; without features, the donors take turns.
    """
    rows, pool = rows.copy(), pool[log.next_state[pool] >= 0]
    for n_states, n_actions in (
        (log.n_states, 1 if merged else log.n_actions),
        (log.n_states, 1),
        (1, 1),
    ):
        wanting = np.flatnonzero(log.next_state[rows] == UNSEEN)
        theirs, ours = (
            log.state[some].astype(np.int64) % n_states * n_actions + log.action[some] % n_actions
            for some in (pool, rows[wanting])
        )
        order, by_cell = np.argsort(theirs, kind="stable"), np.argsort(ours, kind="stable")
        cells, firsts = np.unique(ours[by_cell], return_index=True)
        ranges = np.searchsorted(theirs[order], [cells, cells + 1]).T
        for places, (first, stop) in zip(
            np.split(wanting[by_cell], firsts[1:]), ranges, strict=False
        ):
            if stop > first:
                rows[places] = _matched(log, rows[places], pool[order[first:stop]])
    return rows


def _matched(log: Log, rows: Ints, donors: Ints) -> Ints:
    if not log.has_features:
        return donors[((np.arange(len(rows)) + 0.5) * len(donors) / len(rows)).astype(np.int64)]
    from scipy.spatial import KDTree

    labels = Indicators.of(log, log.features[donors])
    numbers = labels.numbers(log.features[donors])
    scale = np.where(np.ptp(numbers, axis=0) > 0, numbers.std(axis=0), 1.0)
    theirs, ours = (
        np.hstack([labels.numbers(features) / scale, labels(features)])
        for features in (log.features[donors], log.features[rows])
    )
    if not labels.is_label.all():
        return donors[KDTree(theirs).query(ours)[1]]
    # With labels alone many donors are equally near, so those take turns.
    _, firsts, group = np.unique(theirs, axis=0, return_index=True, return_inverse=True)
    nearest, sizes = KDTree(theirs[firsts]).query(ours)[1], np.bincount(group.ravel())
    turn = pd.Series(nearest).groupby(nearest).cumcount().to_numpy()
    place = ((turn + 0.5) * sizes[nearest] / np.bincount(nearest)[nearest]).astype(np.int64)
    return donors[
        np.argsort(group.ravel(), kind="stable")[(sizes.cumsum() - sizes)[nearest] + place]
    ]
