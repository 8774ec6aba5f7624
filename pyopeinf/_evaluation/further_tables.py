"""Tables of estimates beside the main one, all from the same terms.

A table says how a repeat's terms are summed, and how those sums become estimates and influences.
From there it takes the way of the main parameters, so the two agree wherever they overlap.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import thresholds
from pyopeinf._evaluation.training import Terms
from pyopeinf._inference.degrees_of_freedom import (
    satterthwaite,
    variance_shares,
    with_uneven_clusters,
)
from pyopeinf._inference.influence import as_equal_scores, cluster_inflation
from pyopeinf._inference.parameters import Parameters
from pyopeinf._inference.projection import Projection, Weighted
from pyopeinf._inference.scores import Inference, from_scores, with_pseudo_terms
from pyopeinf._learners.problem import Problem
from pyopeinf._records.estimates import EstimateTable
from pyopeinf._records.run import Run, squared_influences

Combine = Callable[[Sequence[Inference], Sequence[Floats]], Inference]
"""It combines repeats as the estimator does, given each one's inference and its units' scores."""
RewardEffects = Callable[[int, Callable[[Ints, int], Floats]], Floats]
"""It gives the effect on m estimates of one extreme outcome at each of n decisions, as (m, n).

Its arguments are a policy's position, and a function that says how much the outcome h steps into
the windows from some rows of the log counts in each estimate, as (m, rows).
"""


class Projected(NamedTuple):
    projection: Projection
    effects: Callable[[RewardEffects], Iterator[Floats]]  # for some of the estimates at a time
    most_df: Floats
    rounding: Floats | float
    expected_units: Floats  # the number that each estimate would rest on if all units were alike


class Inferred(NamedTuple):
    inference: Inference
    df: Floats  # by the spread of the units alone, which the table's own limits do not lower
    influences: Floats  # (m, units that were ever scored), as a mean over the repeats
    shares: Floats  # (m, the same): of each variance
    scored: Ints  # those units
    expected_units: Floats
    most_df: float


class FurtherTable:
    name: str
    n_cells: int
    n_estimates: int

    def __init__(self, problem: Problem, parameters: Parameters) -> None:
        assert problem.windows is not None
        self.problem, self.windows, self.parameters = problem, problem.windows, parameters
        self.unit_of_row = problem.log.unit_of_row()

    def cell_sums(self, terms: Terms, rows: Ints, first: int) -> Floats:
        """Sum one policy's terms within cells. They are for these rows, and count from `first`."""
        raise NotImplementedError

    def project(self, repeats: Sequence[Weighted]) -> Projected:
        raise NotImplementedError

    def record(self, found: Inferred) -> EstimateTable:
        raise NotImplementedError

    def improvements(self) -> dict[int, str]:
        """Return the estimates to check for resting on a few units, with their names in words."""
        return {}

    def rows_to_sample(self) -> Ints:
        """Return rows that a sample of a large log must have, for every estimate to show in it."""
        return np.empty(0, np.int64)


class Tally:
    """It adds up the terms of one repeat, for each table."""

    def __init__(self, tables: Sequence[FurtherTable]) -> None:
        self._tables = tables
        self.sums = tuple(np.zeros((len(t.parameters.policies) + 1, t.n_cells)) for t in tables)

    def __bool__(self) -> bool:
        return bool(self._tables)

    def add(self, first: int, policy: int, terms: Terms, rows: Ints) -> None:
        for table, sums in zip(self._tables, self.sums, strict=True):
            sums[policy] += table.cell_sums(terms, rows, first)


def infer_table(
    table: FurtherTable,
    runs: Sequence[Run],
    sums: Sequence[Floats],
    combine: Combine,
    pseudo_terms: Callable[[Projected], tuple[Floats, Floats]],
) -> Inferred:
    """`sums` has each run's sums for this table."""
    repeats = [_weighted(table, run, one) for run, one in zip(runs, sums, strict=True)]
    found = table.project(repeats)
    by_unit = [*map(_by_unit, runs, repeats, *found.projection)]
    alone = [from_scores(run.scores, run.weights, found.rounding) for run in by_unit]
    together = combine(alone, [run.scores for run in by_unit])
    most_df = float(together.df.max())  # The joint test has a rule of its own for uneven units.
    together = with_uneven_clusters(together, table.problem.units.sizes)
    scored, squares = squared_influences(by_unit)
    shares = variance_shares(squares * (together.se > 0)[:, None])
    terms, n_bearing = pseudo_terms(found)
    wider = with_pseudo_terms(together, terms, together.correlation, as_floor=False)
    df = satterthwaite(shares)
    # As for the main estimates, pseudo-outcomes add degrees of freedom where many units bear.
    needed = np.minimum(
        thresholds.FEWEST_EFFECTIVE_EPISODES, thresholds.SMALL_TRIAL_SHARE * found.expected_units
    )
    adds = (df < thresholds.NEARLY_NORMAL_DF) & (n_bearing > needed) & (together.se > 0)
    df[adds] *= np.minimum(wider.se[adds] / together.se[adds], 1e10) ** 4
    inference = replace(wider, df=np.minimum(df, np.minimum(together.df, found.most_df)))
    mean = found.projection.influences.mean(axis=0)[:, scored]
    return Inferred(inference, df, mean, shares, scored, found.expected_units, most_df)


def _weighted(table: FurtherTable, run: Run, sums: Floats) -> Weighted:
    """The episodes of a unit are scored together, and so share a weight."""
    units, windows, names = table.problem.units, table.windows, table.parameters.names
    weights, unit = np.zeros((len(names), units.n)), units.of_episode[run.episodes]
    own = run.weights[: len(names)]  # The parameters of a budget are in the main table alone.
    weights[:, unit] = own / np.einsum("kn,n->k", own, windows.numbers[run.episodes])[:, None]
    inflation = cluster_inflation(np.bincount(unit, minlength=units.n))
    return Weighted(table.parameters.from_policies(sums) * windows.mean_number, weights, inflation)


def _by_unit(run: Run, repeat: Weighted, estimate: Floats, influences: Floats) -> Run:
    units = np.flatnonzero(repeat.inflation)
    scores, weights = (
        as_equal_scores(estimate, influences[:, units]),
        np.full((1, len(units)), 1 / len(units)),
    )
    return replace(run, episodes=units, scores=scores, weights=weights)
