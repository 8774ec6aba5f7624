"""Stand-ins for censored next states, so that a learner sees the transitions of all decisions."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._data.indicators import Indicators
from pyopeinf._data.log import UNSEEN, Log
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem


def reweighted_counts(problem: Problem, rows: Ints, counts: structs.Counts) -> structs.Counts:
    """Share each cell's count of seen next states anew, so that those stand for the unseen too."""
    graph, propensity = problem.graph, problem.log.propensity
    assert problem.seen_weight is not None
    seen, found = graph.edges.kind == structs.OBSERVED, structs.Counts(*map(np.copy, counts))
    for sums, per in ((found.edges, None), (found.balanced, propensity)):
        if len(sums):
            weight = problem.seen_weight[rows] / (1.0 if per is None else per[rows])
            shares = seen * sum_by(graph.edge[rows], weight, len(seen))
            total, count = (
                problem.cell_totals(one).ravel()[graph.cell]
                for one in (shares, seen * sums[:, structs.COUNT])
            )
            moved = seen & (total > 0)
            sums[moved, structs.COUNT] = (count * shares)[moved] / total[moved]
    return found


def donor_rows(
    log: Log, rows: Ints, pool: Ints, seen_weight: Floats | None = None, *, merged: bool
) -> Ints:
    """Return the rows, with each whose next state is unseen replaced by a similar one of the pool.

    A donor has the same discrete state and action, failing that the same state, and failing that
    any. Among those it has the nearest features; without features, the donors take turns.
    With a `seen_weight`, the outcome is a feature too, or a donor's turns follow its weight.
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
                rows[places] = _matched(log, rows[places], pool[order[first:stop]], seen_weight)
    return rows


def _matched(log: Log, rows: Ints, donors: Ints, seen_weight: Floats | None) -> Ints:
    if not log.has_features and seen_weight is not None:
        turns = np.cumsum(np.maximum(seen_weight[donors] - 1, 1e-9))
        return donors[turns.searchsorted((np.arange(len(rows)) + 0.5) * turns[-1] / len(rows))]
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
    if seen_weight is not None:
        outcome = [
            log.reward[some, None] / (log.reward[donors].std() or 1.0) for some in (donors, rows)
        ]
        theirs, ours = np.hstack([theirs, outcome[0]]), np.hstack([ours, outcome[1]])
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
