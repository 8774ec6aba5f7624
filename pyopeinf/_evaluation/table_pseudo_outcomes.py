"""The pseudo-outcomes of a further table. A small group is where a rare outcome goes unseen."""

from collections.abc import Callable

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.further_tables import FurtherTable, Projected
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.pseudo_outcomes import furthest_reward, pseudo_terms
from pyopeinf._evaluation.training import by_unit


def table_terms(full: FullFit, table: FurtherTable, found: Projected) -> tuple[Floats, Floats]:
    """Return the estimates' (m, 2) terms, and the effective number of units that bear on each."""
    training, problem, fits = full.training, full.problem, [*full.fits.values()]
    assert isinstance(training, AtHorizon)
    rows = training.sampled_rows
    if rows is not training.data:
        needed = problem.log.offsets.searchsorted(table.rows_to_sample(), side="right") - 1
        rows = training.to_score(np.union1d(rows._episodes, needed))

    def of_rewards(policy: int, share: Callable[[Ints, int], Floats]) -> Floats:
        effects = np.zeros((len(share(rows._rows[:0], 0)), len(rows._rows)))
        for h, at, _, weight in training.walk(fits[policy], rows):
            effects[:, at] += share(rows._rows[at - h], h) * (training.gamma**h * weight)
        return effects

    terms, n_bearing = [], []
    for effects in found.effects(of_rewards):
        for row in effects:
            totals = by_unit(rows, np.abs(row))
            n_bearing.append(totals.sum() ** 2 / (np.sum(totals**2) or 1.0))
            row = row[row != 0] if row.any() else row[:1]
            terms.append(
                pseudo_terms(row[None] * furthest_reward(problem), np.ones(len(row)))[0][0]
            )
    is_rounding = np.abs(terms) <= np.reshape(found.rounding, (-1, 1))
    return np.where(is_rounding, 0.0, terms), np.array(n_bearing)
