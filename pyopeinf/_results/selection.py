"""The results of comparing candidate policies."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyopeinf._arrays import Bools, Floats
from pyopeinf._errors import NotAvailableError
from pyopeinf._inference.degrees_of_freedom import (
    for_uneven_clusters,
    satterthwaite,
    variance_shares,
)
from pyopeinf._inference.ratio import ROUNDING_OF_VALUE, ROUNDING_OF_VARIANCE
from pyopeinf._inference.scores import Inference
from pyopeinf._inference.wald import WaldTest, equality_contrasts, wald_test
from pyopeinf._inference.winner import Selection
from pyopeinf._options import check_choice
from pyopeinf._records.estimates import PAIRWISE
from pyopeinf._results.frames import POLICY_PARAMETERS, estimates_table
from pyopeinf._results.pairwise import pairwise_table
from pyopeinf._results.plot_data import candidate_intervals
from pyopeinf._results.results import Results

if TYPE_CHECKING:
    from pyopeinf._results.summary import Report


@dataclass(frozen=True, eq=False, repr=False)
class SelectionResults(Results):
    """Joint estimates for named candidate policies, and post-selection intervals for the best.

    `params`, `conf_int` and the like have a row per candidate, and one for ``behavior`` or
    ``baseline``. Those intervals are naive: each holds for a candidate named in advance, but not
    for the winner. `policy`, `q_values` and `diagnostics` describe the (first) winner.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> rules = {"never": "none", "always": "standard"}
    >>> results = ope.PolicySelection(data, rules, gamma=0.7).fit()
    >>> list(results.selected_conf_int().columns)
    ['estimate', 'lower', 'upper']
    """

    @property
    def winners(self) -> list[str]:
        """The candidates with the largest estimate, ties included."""
        estimates, selection = self._values
        return self._candidates[selection.winners(estimates)].tolist()

    @property
    def improvements(self) -> pd.DataFrame:
        """Each candidate's paired gain over the behavior or the baseline, with its own test.

        The columns are those of `to_frame`, at the 95% level. Like `conf_int`, a row holds for a
        candidate named in advance, and is not adjusted for multiple comparisons.
        """
        return estimates_table(self._gain_inference(), self._candidates, 0.05)

    def plausibly_optimal(self, alpha: float = 0.05) -> list[str]:
        """A set that holds every truly best candidate with probability 1 - alpha.

        Parameters
        ----------
        alpha : float
            The level is 1 - alpha.

        Returns
        -------
        list of str
            The candidates' names.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> data = ope.designs.unique().sample(200, 30)  # Simulated.
        >>> results = ope.PolicySelection(data, {"never": 0, "always": 1}, gamma=0.7).fit()
        >>> set(results.winners) <= set(results.plausibly_optimal())
        True
        """
        estimates, selection = self._values
        return self._candidates[selection.plausibly_optimal(estimates, alpha)].tolist()

    def selected_conf_int(
        self, method: str = "two_step", alpha: float = 0.05, *, parameter: str = "value"
    ) -> pd.DataFrame:
        """Intervals for the winners, which allow for their having been picked.

        Parameters
        ----------
        method : str
            One of the seven methods of `winner_interval`.
        alpha : float
            The level is 1 - alpha.
        parameter : {"value", "improvement"}
            The winner's value, or its improvement over the behavior or the baseline.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with a row per winner.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> data = ope.designs.unique().sample(200, 30)  # Simulated.
        >>> results = ope.PolicySelection(data, {"never": 0, "always": 1}, gamma=0.7).fit()
        >>> gain = results.selected_conf_int(parameter="improvement")
        """
        check_choice("parameter", parameter, POLICY_PARAMETERS)
        # Subtracting the behavior changes no comparison, so the same method serves both.
        estimates, selection = self._values if parameter == "value" else self._gains
        winners, lower, upper = selection.interval(estimates, method, alpha)
        columns = {"estimate": estimates[winners], "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=self._candidates[winners])

    def ratio(self, alpha: float = 0.05) -> pd.Series:
        """Refuse, since no interval for the ratio allows for the selection."""
        raise NotAvailableError(
            "A ratio for the winner would not allow for its having been picked. Use "
            "selected_conf_int for its improvement, or PolicyValue for a policy named in advance."
        )

    def _table_names(self) -> list[str]:
        return [*dict.fromkeys([*self._tables, PAIRWISE])]

    def _table_frame(self, table: str, alpha: float) -> pd.DataFrame:
        if table != PAIRWISE:
            return super()._table_frame(table, alpha)
        own = np.flatnonzero(self._is_candidate)
        values, influences = self._inference.rows(own), self._influences[own]
        return pairwise_table(
            self._candidates, values, influences, self._skew_and_df, self._values[1], alpha
        )

    def _test(self, table: str) -> WaldTest | str:
        if table != PAIRWISE:
            return super()._test(table)
        own = np.flatnonzero(self._is_candidate)
        values, influences = self._inference.rows(own), self._influences[own]
        return wald_test(
            "the candidates' values are equal",
            equality_contrasts(len(own)),
            values.estimate,
            values.covariance(),
            influences,
            influences.shape[1] - 1 if np.isfinite(values.df).all() else np.inf,
        )

    def _describe(self, report: "Report") -> None:
        alpha = report.alpha
        corrected = {p: self.selected_conf_int(alpha=alpha, parameter=p) for p in POLICY_PARAMETERS}
        report.add_selection(self.to_frame(alpha), self.plausibly_optimal(alpha), corrected)
        if self._study.comparator == "baseline":
            report.add_comparisons(estimates_table(self._gain_inference(), self._candidates, alpha))

    def _plot_table(self, kind: str, alpha: float) -> pd.DataFrame:
        if kind == "path":
            raise NotAvailableError(
                "Candidate policies have no sequential path. Use NSAVE for one."
            )
        if kind == "intervals":
            return candidate_intervals(
                self._study, self.to_frame(alpha), self.selected_conf_int(alpha=alpha)
            )
        return super()._plot_table(kind, alpha)

    @cached_property
    def _is_candidate(self) -> Bools:
        return np.array([name != self._study.comparator for name in self._study.parameters])

    @property
    def _candidates(self) -> pd.Index:
        return pd.Index(self._study.parameters)[self._is_candidate]

    @cached_property
    def _values(self) -> tuple[Floats, Selection]:
        inference, own = self._inference, self._is_candidate
        covariance = inference.covariance()[np.ix_(own, own)]
        return inference.estimate[own], self._selection(covariance, inference.df[own])

    @cached_property
    def _gains(self) -> tuple[Floats, Selection]:
        estimates, covariance = self._differences()
        return estimates, self._selection(covariance, self._gain_inference().df)

    def _differences(self) -> tuple[Floats, Floats]:
        """Return each candidate's estimate less the comparator's, and the covariance of those."""
        values, joint, own = (
            self._inference.estimate,
            self._inference.covariance(),
            self._is_candidate,
        )
        other = self._study.parameters.index(self._study.comparator)
        shared, variance = joint[own, other], joint[other, other]
        covariance = joint[np.ix_(own, own)] - shared - shared[:, None] + variance
        differs = np.diag(covariance) > ROUNDING_OF_VARIANCE * variance
        estimates = values[own] - values[other]
        negligible = ~differs & (np.abs(estimates) <= ROUNDING_OF_VALUE * abs(values[other]))
        return np.where(negligible, 0.0, estimates), covariance * np.outer(differs, differs)

    def _gain_inference(self) -> Inference:
        """Treat the differences as parameters, with the skewness of the units' paired scores."""
        (estimates, covariance), own = self._differences(), self._is_candidate
        se = np.sqrt(np.diag(covariance))
        scale = np.where(se > 0, se, np.inf)[:, None]
        skew, df = self._skew_and_df((self._influences[own] - self._influences[~own]) / scale)
        return Inference(estimates, se, skew, df, covariance / scale / scale.T)

    @cached_property
    def _influences(self) -> Floats:
        scores = self._runs[0].by_unit(self._study.units).scores
        return (scores - scores.mean(axis=1, keepdims=True)) / scores.shape[1]

    def _skew_and_df(self, terms: Floats) -> tuple[Floats, Floats]:
        """`terms` has the units' influences on some differences, over their standard errors."""
        skew, df = np.einsum("kn,kn,kn->k", terms, terms, terms), self._inference.df.min()
        if not self._study.satterthwaite:
            # The paper's presets use normal quantiles, with no correction for skewness.
            return skew * np.isfinite(df), np.full(len(terms), df)
        most = np.full(len(terms), terms.shape[1] - 1.0)
        skew, most = for_uneven_clusters(skew, most, self._study.units.sizes)
        return skew, np.minimum(satterthwaite(variance_shares(terms**2)), most)

    def _selection(self, covariance: Floats, df: Floats) -> Selection:
        """The errors share one number of degrees of freedom, which is the winner's."""
        winner = self._inference.estimate[self._is_candidate].argmax()
        return Selection(covariance, df=float(df[winner]), seed=self._study.options["seed"])

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
