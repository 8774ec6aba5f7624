"""The improvement as a linear function of moderators, on its own scale or on that of log ratios.

The fit is on orthonormal regressors, so neither a moderator's unit nor its origin costs digits. The
test and the curve come from that basis too, and so do not depend on how the formula is written.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants import moderation
from pyopeinf._data.decision_columns import DecisionColumns
from pyopeinf._data.moderators import Moderators
from pyopeinf._data.values import count, listing
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._evaluation.further_tables import FurtherTable, Inferred, Projected, RewardEffects
from pyopeinf._evaluation.moderation_curve import curve
from pyopeinf._evaluation.training import Terms
from pyopeinf._inference.parameters import IMPROVEMENT, VALUE, Parameters
from pyopeinf._inference.projection import (
    Fit,
    Projection,
    Regressors,
    Weighted,
    linear_fit,
    log_fit,
    scored_units,
)
from pyopeinf._inference.wald import WaldTest, wald_test
from pyopeinf._learners.problem import Problem
from pyopeinf._records.estimates import MODERATION, EstimateTable

_UNITS_TRIED = 8  # of those with the most leverage, for a term that rests on one or two
_SINGULAR = 1e-8


class Moderation(FurtherTable):
    name = MODERATION

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters,
        moderators: Moderators,
        link: str,
        known: DecisionColumns,
    ) -> None:
        super().__init__(problem, parameters)
        self._moderators, self._is_log, self._known = moderators, link == "log", known
        self._check_size(len(np.unique(known.units)))
        order = np.argsort(known.units, kind="stable")
        basis, self._to_terms = _orthonormal(moderators)
        self._x = Regressors(basis[order], known.units[order], problem.units.n)
        self._check_units(self._x.windows > 0, "")
        self.n_cells, self.n_estimates = len(order) + 1, 2 * len(moderators.names)
        self._cell = np.full(problem.log.n_transitions, len(order))  # The last is for other rows.
        self._cell[known.rows[order]] = np.arange(len(order))
        # The coefficients come first, and then those of the orthonormal regressors.
        self._to_rows = np.vstack([self._to_terms, np.eye(len(self._to_terms))])

    def cell_sums(self, terms: Terms, rows: Ints, first: int) -> Floats:
        sums = np.zeros(self.n_cells)
        sums[self._cell[rows[first:]]] = terms.by_decision[first:]
        return sums

    def project(self, repeats: Sequence[Weighted]) -> Projected:
        parameters, p = self.parameters, len(self._to_terms)
        n_scored = int(np.count_nonzero(repeats[0].inflation))
        self._check_size(n_scored)
        is_scored = scored_units(repeats)
        if not is_scored.all():
            self._check_units(is_scored & (self._x.windows > 0), " that did not only train")
        names = (VALUE, parameters.comparator) if self._is_log else (IMPROVEMENT,)
        rows, gain = [*map(parameters.index, names)], [parameters.index(IMPROVEMENT)]
        used = [Weighted(one.sums[rows, :-1], one.weights[gain], one.inflation) for one in repeats]
        fit = self._log_fit(used) if self._is_log else linear_fit(used, self._x)
        estimates, influences = fit.projection
        spread = np.einsum("mp,upq,mq->mu", self._to_rows, self._x.grams, self._to_rows)
        expected = spread.sum(axis=1) ** 2 / np.sum(spread**2, axis=1)
        per_reward = np.linalg.norm(self._to_rows @ fit.inverse, axis=1)
        return Projected(
            Projection(estimates @ self._to_rows.T, self._to_rows @ influences),
            partial(self._effects, fit),
            np.full(2 * p, float(n_scored - p)),
            self.problem.scale.rounding * per_reward,
            expected,
        )

    def record(self, found: Inferred) -> EstimateTable:
        moderators, p = self._moderators, len(self._to_terms)
        inference, basis = (
            found.inference.rows(np.arange(p)),
            found.inference.rows(np.arange(p) + p),
        )
        constant = self._x.x.mean(axis=1)
        has_constant = constant @ constant > 1 - _SINGULAR
        test = wald_test(
            "the moderators' slopes are 0",
            np.linalg.svd(constant[None])[2][1:] if has_constant else np.eye(p),
            basis.estimate,
            basis.covariance(),
            found.influences[p:],
            found.most_df,
        )
        details = {
            "formula": moderators.formula,
            "link": "log" if self._is_log else "identity",
            "origins": {str(name): date for name, date in moderators.origins.items()},
            "test": asdict(test) if isinstance(test, WaldTest) else test,
            "curve": curve(moderators, self._to_terms, basis, float(inference.df.min())),
        }
        rows = pd.DataFrame(index=pd.Index(moderators.names, name="term"))
        return EstimateTable(rows, inference, details)

    def improvements(self) -> dict[int, str]:
        return {row: f"the coefficient {name!r}" for row, name in enumerate(self._moderators.names)}

    def rows_to_sample(self) -> Ints:
        x = self._moderators.x
        return self._known.rows[np.append(x.argmin(axis=0), x.argmax(axis=0))]

    def _log_fit(self, repeats: Sequence[Weighted]) -> Fit:
        try:
            return log_fit(repeats, self._x)
        except (ConvergenceError, np.linalg.LinAlgError):
            raise DataError(
                f"link='log' finds no finite ratio along {self._moderators.formula!r}. For some "
                f"values of the moderators, column {self.problem.labels.reward_column!r} is "
                f"(almost) always 0 under the policy or the {self.parameters.comparator}. Merge "
                "rare labels, use fewer terms, or use link='identity'."
            ) from None

    def _effects(self, fit: Fit, of_rewards: RewardEffects) -> Iterator[Floats]:
        loadings = self._to_rows @ fit.inverse @ self._x.x / len(self._x.unit)
        top = loadings * np.exp(-self._x.at(fit.coefficients)) if self._is_log else loadings
        value = of_rewards(0, lambda starts, h: top[:, self._cell[starts]])
        yield value - of_rewards(1, lambda starts, h: loadings[:, self._cell[starts]])

    def _check_size(self, n_units: int) -> None:
        p = len(self._moderators.names)
        most = min(n_units - moderation.FEWEST_UNITS_IN_A_GROUP, moderation.MOST_COEFFICIENTS)
        if p > most:
            raise DataError(
                f"The moderators {self._moderators.formula!r} have {p} coefficients, but the "
                f"{count(n_units, self.problem.units.noun)} that are scored allow at most "
                f"{max(most, 0)}. Use fewer terms, or merge labels."
            )

    def _check_units(self, counted: Bools, which: str) -> None:
        """Refuse a combination of the terms that is 0 in all but one or two of these units."""
        grams = self._x.grams * counted[:, None, None] / len(self._x.unit)
        heaviest = np.argsort(-np.einsum("upp->u", grams), kind="stable")[:_UNITS_TRIED]
        whole = grams.sum(axis=0)
        for size in range(moderation.FEWEST_UNITS_IN_A_GROUP):
            for units in map(list, combinations(heaviest, size)):
                left, directions = np.linalg.eigh(whole - grams[units].sum(axis=0))
                if left[0] > _SINGULAR:
                    continue
                parts = np.abs(self._to_terms @ directions[:, 0]) * self._moderators.x.std(axis=0)
                terms = np.array(self._moderators.names, object)[parts >= 1e-6 * parts.max()]
                named = f" ({self._known.name_units(np.array(units))})" if size else ""
                raise DataError(
                    f"The moderators' term {listing(terms)} rests on only "
                    f"{count(size, self.problem.units.noun)}{which}{named}, and its standard error "
                    f"needs at least {moderation.FEWEST_UNITS_IN_A_GROUP}. Merge rare labels, or "
                    "leave the term out." + " Or use more repeats." * bool(which)
                )


def _orthonormal(moderators: Moderators) -> tuple[Floats, Floats]:
    """Return regressors with mean square 1, and what turns their coefficients into the terms'."""
    x, names = moderators.x, moderators.names
    size = np.abs(x).max(axis=0)
    size[size == 0] = 1.0
    scaled = x / size
    basis, factor = np.linalg.qr(scaled)
    left = np.abs(factor.diagonal()) <= moderation.COLLINEAR * np.linalg.norm(scaled, axis=0)
    for j in np.flatnonzero(left):
        if not np.ptp(x[:, j]):
            raise DataError(
                f"The moderators' term {names[j]!r} is constant: it is {x[0, j]:g} at every "
                "decision that counts. Leave it out, or merge labels that never occur together."
            )
        parts = np.abs(np.linalg.solve(factor[:j, :j], factor[:j, j]))
        others = np.array(names[:j], object)[parts > 1e-6 * parts.max()]
        raise DataError(
            f"The moderators are collinear: {names[j]!r} is a combination of {listing(others)}, so "
            "their coefficients cannot be told apart. Leave one out."
        )
    root = np.sqrt(len(x))
    return basis * root, np.linalg.inv(factor) * root / size[:, None]
