"""The parameters of further outcomes, each scored under the same policies and in the same units."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._evaluation.further_tables import FurtherTable, Inferred, Projected, RewardEffects
from pyopeinf._evaluation.training import Terms
from pyopeinf._inference.parameters import Parameters
from pyopeinf._inference.projection import Projection, Weighted, group_means
from pyopeinf._learners.problem import Problem
from pyopeinf._records.estimates import OUTCOMES, EstimateTable


class Outcomes(FurtherTable):
    """Its outcomes are the rows of `Terms.by_outcome`: the reward at each lag."""

    name = OUTCOMES

    def __init__(self, problem: Problem, parameters: Parameters) -> None:
        super().__init__(problem, parameters)
        reward = problem.labels.reward_column
        self._names = [f"{reward}, lag {k}" for k in range(self.windows.horizon)]
        self.n_cells = len(self._names) * problem.units.n
        self.n_estimates = len(self._names) * len(parameters.names)

    def cell_sums(self, terms: Terms, rows: Ints, first: int) -> Floats:
        unit, n_units = self.unit_of_row[rows[first:]], self.problem.units.n
        by_outcome = [terms.by_decision] if terms.by_outcome is None else terms.by_outcome
        return np.concatenate([sum_by(unit, one[first:], n_units) for one in by_outcome])

    def project(self, repeats: Sequence[Weighted]) -> Projected:
        units, k = self.problem.units, len(self.parameters.names)
        windows = sum_by(units.of_episode, self.windows.numbers)[None]
        each = [
            group_means(
                [r._replace(sums=r.sums.reshape(k, -1, units.n)[:, [j]]) for r in repeats], windows
            )
            for j in range(len(self._names))
        ]
        return Projected(
            Projection(*(np.concatenate(parts, axis=1) for parts in zip(*each, strict=True))),
            self._effects,
            np.full(self.n_estimates, np.inf),
            self.problem.scale.rounding,
            np.full(self.n_estimates, windows.sum() ** 2 / np.sum(windows**2)),
        )

    def record(self, found: Inferred) -> EstimateTable:
        keys = [self._names, self.parameters.names]
        index = pd.MultiIndex.from_product(keys, names=["outcome", "parameter"])
        return EstimateTable(pd.DataFrame(index=index), found.inference)

    def _effects(self, of_rewards: RewardEffects) -> Iterator[Floats]:
        n_windows, policies = self.windows.numbers.sum(), range(len(self.parameters.policies) + 1)
        for lag in range(len(self._names)):

            def share(starts: Ints, h: int, lag: int = lag) -> Floats:
                return np.full((1, len(starts)), (h == lag) / self.windows.gamma**lag / n_windows)

            if self.parameters.candidates:
                yield from (of_rewards(policy, share) for policy in policies)
            else:
                yield self.parameters.from_policies(
                    np.vstack([of_rewards(p, share) for p in policies])
                )
