"""The parameters within groups of decisions."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._constants.moderation import FEWEST_UNITS_IN_A_GROUP, MOST_GROUPS
from pyopeinf._data.decision_columns import DecisionColumns
from pyopeinf._data.labels import distinct_name
from pyopeinf._data.values import count, listing, plain, show
from pyopeinf._errors import DataError
from pyopeinf._evaluation.further_tables import FurtherTable, Inferred, Projected, RewardEffects
from pyopeinf._evaluation.training import Terms
from pyopeinf._inference.parameters import IMPROVEMENT, Parameters
from pyopeinf._inference.projection import Weighted, group_means, scored_units
from pyopeinf._inference.wald import WaldTest, equality_contrasts, wald_test
from pyopeinf._learners.problem import Problem
from pyopeinf._records.estimates import SUBGROUPS, EstimateTable

_GROUPS_AT_ONCE = 16  # This bounds the memory of their effects.
_OWN_COLUMNS = (
    *("parameter", "term", "units", "decisions", "estimate", "std_error", "statistic", "p_value"),
    *("lower", "upper", "lower_bound"),
)


class Subgroups(FurtherTable):
    name = SUBGROUPS

    def __init__(
        self, problem: Problem, parameters: Parameters, names: Sequence[Any], known: DecisionColumns
    ) -> None:
        super().__init__(problem, parameters)
        self._names, self._known, n_units = list(names), known, problem.units.n
        group, self._labels = _crossed([known.read(name) for name in names], names)
        n_groups = len(self._labels)
        self.n_cells, self.n_estimates = n_groups * n_units, n_groups * len(parameters.names)
        self._group = np.zeros(problem.log.n_transitions, np.int64)  # Other rows' terms are 0.
        self._group[known.rows] = group
        self._cell = self._group * n_units + self.unit_of_row
        self._counts = np.bincount(self._cell[known.rows], minlength=self.n_cells).reshape(
            -1, n_units
        )
        self._held = np.count_nonzero(self._counts, axis=1)
        for small in np.flatnonzero(self._held < FEWEST_UNITS_IN_A_GROUP).tolist():
            raise DataError(
                f"The subgroup with {self._in_words(small)} is held by only "
                f"{count(self._held[small], problem.units.noun)} "
                f"({known.name_units(np.flatnonzero(self._counts[small]))}), and its standard "
                f"errors need at least {FEWEST_UNITS_IN_A_GROUP}. Merge it with another group, or "
                "leave its decisions out with among."
            )

    def cell_sums(self, terms: Terms, rows: Ints, first: int) -> Floats:
        return sum_by(self._cell[rows[first:]], terms.by_decision[first:], self.n_cells)

    def project(self, repeats: Sequence[Weighted]) -> Projected:
        is_scored, k = scored_units(repeats), len(self.parameters.names)
        held = np.count_nonzero(self._counts * is_scored, axis=1)
        for small in np.flatnonzero(held < FEWEST_UNITS_IN_A_GROUP).tolist():
            raise DataError(
                f"The subgroup with {self._in_words(small)} has only "
                f"{count(held[small], self.problem.units.noun)} that did not serve for training "
                f"alone, and needs {FEWEST_UNITS_IN_A_GROUP}. Use more repeats, or merge groups."
            )
        shaped = [one._replace(sums=one.sums.reshape(k, *self._counts.shape)) for one in repeats]
        expected = self._counts.sum(axis=1) ** 2 / np.sum(self._counts**2, axis=1)
        return Projected(
            group_means(shaped, self._counts.astype(np.float64)),
            self._effects,
            np.repeat(held - 1.0, k),
            self.problem.scale.rounding,
            expected.repeat(k),
        )

    def record(self, found: Inferred) -> EstimateTable:
        names, k = self.parameters.names, len(self.parameters.names)
        keys = [distinct_name(name, _OWN_COLUMNS) for name in self._names]
        index = pd.MultiIndex.from_tuples(
            [(*labels, name) for labels in self._labels for name in names],
            names=[*keys, "parameter"],
        )
        sizes = {"units": self._held.repeat(k), "decisions": self._counts.sum(axis=1).repeat(k)}
        gains = np.eye(self.n_estimates)[self.parameters.index(IMPROVEMENT) :: k]
        test = wald_test(
            "the subgroups' improvements are equal",
            equality_contrasts(len(gains)) @ gains,
            found.inference.estimate,
            found.inference.covariance(),
            found.influences,
            found.most_df,
        )
        details = {"test": asdict(test) if isinstance(test, WaldTest) else test}
        return EstimateTable(pd.DataFrame(sizes, index), found.inference, details)

    def improvements(self) -> dict[int, str]:
        rows = range(
            self.parameters.index(IMPROVEMENT), self.n_estimates, len(self.parameters.names)
        )
        return {row: f"the improvement where {self._in_words(g)}" for g, row in enumerate(rows)}

    def rows_to_sample(self) -> Ints:
        rows = self._known.rows
        return rows[np.unique(self._group[rows], return_index=True)[1]]

    def _effects(self, of_rewards: RewardEffects) -> Iterator[Floats]:
        sizes = self._counts.sum(axis=1)
        for first in range(0, len(sizes), _GROUPS_AT_ONCE):
            groups = np.arange(len(sizes))[first : first + _GROUPS_AT_ONCE, None]

            def share(starts: Ints, h: int, groups: Ints = groups) -> Floats:
                return (self._group[starts] == groups) / sizes[groups]

            by_policy = np.stack([of_rewards(policy, share) for policy in range(2)], axis=1)
            yield self.parameters.from_policies(by_policy).reshape(-1, by_policy.shape[2])

    def _in_words(self, group: int) -> str:
        pairs = zip(self._names, self._labels[group], strict=True)
        return " and ".join(f"{name!r} = {show(label)}" for name, label in pairs)


def _crossed(columns: list[pd.Series], names: Sequence[Any]) -> tuple[Ints, list[tuple[Any, ...]]]:
    """Return each decision's group, and the labels of the groups that occur, in order."""
    group = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column, sort=True)
        group, groups = pd.factorize(group * len(distinct) + codes, sort=True)
    if len(groups) > MOST_GROUPS:
        raise DataError(
            f"subgroups makes {len(groups):,} groups of {listing(names)}, and the limit is "
            f"{MOST_GROUPS}. Cut a number into a few bins, or give it as one of the moderators."
        )
    examples = np.empty(len(groups), np.int64)
    examples[group] = np.arange(len(group))
    labels = [map(plain, column.array.take(examples)) for column in columns]
    return group, list(zip(*labels, strict=True))
