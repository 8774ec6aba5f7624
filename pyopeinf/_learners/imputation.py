"""Stand-ins for censored next states, for learners that need every transition whole."""

import numpy as np

from pyopeinf._arrays import Ints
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

    features = log.features[donors]
    scale = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), 1.0)
    return donors[KDTree(features / scale).query(log.features[rows] / scale)[1]]
