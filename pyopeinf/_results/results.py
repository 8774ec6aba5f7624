"""What every estimator returns."""

import json
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.policies.rule import Rule
from pyopeinf._data.values import count
from pyopeinf._errors import DataError, NotAvailableError
from pyopeinf._files import write_whole
from pyopeinf._inference.parameters import OF_A_BUDGET
from pyopeinf._inference.scores import Inference
from pyopeinf._inference.wald import WaldTest
from pyopeinf._options import check_alpha, check_choice
from pyopeinf._records.diagnostics import Diagnostics
from pyopeinf._records.estimates import MODERATION, SUBGROUPS, EstimateTable
from pyopeinf._records.run import Run
from pyopeinf._records.study import FinalFit, FittedProcess, Lazy, Study
from pyopeinf._results import frames, further, plot_data
from pyopeinf._results.frames import POLICY_PARAMETERS
from pyopeinf._results.policy_layout import Layout, policy_layout
from pyopeinf._results.ratio import value_ratio
from pyopeinf._results.rules import rule_of
from pyopeinf._results.storage import to_document

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

    from pyopeinf._results.summary import Report


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Estimates and intervals from an estimator's ``fit``. Results never change.

    There are three parameters, each an expected discounted sum of rewards (with a horizon, of so
    many rewards):

    - ``value``: under the evaluated policy. Where the policy is learned, several were learned
      and evaluated, and this is their weighted mean value.
    - ``behavior``: under the policy that logged the data, such as a trial's randomization. Given a
      baseline, ``baseline`` takes its place.
    - ``improvement``: the first minus the second, estimated from paired scores.

    A budget adds ``treated``, the share of the available decisions that the policies treat, and
    ``gain_over_random``, over giving the best single treatment to that share at random.

    Printing them also shows the fit's warnings. The final policy, the diagnostics
    and the bound on the optimum are worked out on first use.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> results = ope.NSAVE(data, gamma=0.7).fit()
    >>> list(results.conf_int().index)
    ['value', 'behavior', 'improvement']
    """

    _study: Study
    _inference: Inference
    _repeats: Floats  # The shape is (repeats, 2, parameters): estimates, then standard errors.
    _runs: tuple[Run, ...]
    _final: Lazy[FinalFit]
    _diagnostics: Lazy[Diagnostics]
    _optimum: Lazy[Floats | str]  # These are bootstrap draws, or the reason why there are none.
    _process: Lazy[FittedProcess | None]
    _tables: dict[str, EstimateTable] = field(default_factory=dict)

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._series(self._inference.estimate, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The estimates' standard errors."""
        return self._series(self._inference.se, "std_error")

    @property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self._series(self._inference.t_statistic(), "statistic")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values against 0. Each is below alpha just when `conf_int` excludes 0."""
        return self._series(self._inference.p_value(), "p_value")

    @property
    def nobs(self) -> int:
        """The number of episodes."""
        return len(self._study.ids)

    @property
    def options(self) -> Mapping[str, Any]:
        """The options in force, with those that a preset or a default filled in."""
        return MappingProxyType(self._study.options)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates.

        Returns
        -------
        DataFrame
            A row and a column per parameter.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> results.cov_params().shape
        (3, 3)
        """
        names = list(self._study.parameters)
        return pd.DataFrame(self._inference.covariance(), index=names, columns=names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Two-sided intervals for the policies that were evaluated.

        A learned policy may fall short of the best one, so these need not cover the optimum.
        For that, use `lower_bound` or `optimum_interval`.

        Parameters
        ----------
        alpha : float
            The level is 1 - alpha.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by parameter. They allow for skewness (Hall 1992).

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> lower, upper = results.conf_int(alpha=0.1).loc["improvement"]
        """
        tail = check_alpha(alpha) / 2
        limits = {"lower": self._inference.limit(1 - tail), "upper": self._inference.limit(tail)}
        return pd.DataFrame(limits, index=list(self._study.parameters))

    def lower_bound(self, alpha: float = 0.05) -> pd.Series:
        """One-sided bounds. They hold for the evaluated policies, and so for the optimum too.

        Parameters
        ----------
        alpha : float
            The level is 1 - alpha.

        Returns
        -------
        Series
            By parameter.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> bool(results.lower_bound()["improvement"] > 0)
        True
        """
        return self._series(self._inference.limit(1 - check_alpha(alpha)), "lower_bound")

    def optimum_interval(self, alpha: float = 0.05) -> pd.DataFrame:
        """Two-sided intervals for the value and the improvement of the best possible policy.

        They hold whether or not actions tie. Each is `conf_int`, extended upwards to a bootstrap
        quantile of the plug-in optimum. That policy keeps to actions that the trial could take.

        Parameters
        ----------
        alpha : float
            The level is 1 - alpha.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, for the value and the improvement.

        Raises
        ------
        NotAvailableError
            Where the upper end cannot be justified, as with continuous states or a horizon.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> at_most = results.optimum_interval().loc["improvement", "upper"]
        """
        draws = self._optimum.get()
        if isinstance(draws, str):
            raise NotAvailableError(draws)
        limits = self.conf_int(alpha).loc[list(POLICY_PARAMETERS)]
        # With few episodes and skewed rewards, the quantile alone falls short too often.
        quantile = np.quantile(draws, 1 - alpha / 2, axis=0)
        return limits.assign(upper=np.maximum(limits["upper"], quantile))

    def ratio(self, alpha: float = 0.05) -> pd.Series:
        """The value over that of the behavior or the baseline, with Fieller's interval.

        Where no reward is negative, neither limit is.

        Parameters
        ----------
        alpha : float
            The level is 1 - alpha.

        Returns
        -------
        Series
            ``estimate``, ``lower`` and ``upper``. Two more numbers are read by name, and are not
            among its entries: ``log_std_error``, the standard error of the ratio's log, and
            ``p_value``, of the two-sided test of a ratio of 1 that the interval inverts.

        Warns
        -----
        CoverageWarning
            If the denominator may be zero, so that the interval is unbounded. Also if no reward is
            negative but the value's estimate is, which then counts as 0.

        References
        ----------
        Fieller (1954), Some problems in interval estimation. JRSS B 16.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> estimate, lower, upper = results.ratio()
        >>> p_value = results.ratio()["p_value"]
        """
        return value_ratio(self._study, self._inference, check_alpha(alpha))

    def to_frame(self, alpha: float = 0.05, *, table: str | None = None) -> pd.DataFrame:
        """One row per parameter: estimate, standard error, test, interval and lower bound.

        Parameters
        ----------
        alpha : float
            The level is 1 - alpha.
        table : {"subgroups", "moderation", "outcomes", "pairwise"}, optional
            Another table than the main one. Its rows are each subgroup's parameters; the
            coefficients of the improvement on the moderators; the parameters at each lag of
            `later_outcomes`; or for a selection, each candidate minus each later one.

        Returns
        -------
        DataFrame
            ``estimate``, ``std_error``, ``statistic``, ``p_value``, ``lower``, ``upper`` and
            ``lower_bound``. Subgroups also have their ``units`` and ``decisions``. Pairs have
            ``simultaneous_lower`` and ``simultaneous_upper``, which hold for all pairs at once.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> text = results.to_frame().to_csv()
        """
        if isinstance(alpha, str):
            raise DataError(f"alpha comes first. For a table, write to_frame(table={alpha!r}).")
        if table is not None:
            return self._table_frame(table, check_alpha(alpha))
        names = pd.Index(self._study.parameters, name="parameter")
        return frames.estimates_table(self._inference, names, check_alpha(alpha))

    def wald_test(self, table: str) -> WaldTest:
        """Test a table's estimates jointly, allowing for the number of independent units.

        Parameters
        ----------
        table : {"subgroups", "moderation", "pairwise"}
            The hypothesis is that the subgroups' improvements are equal, that the moderators'
            slopes are 0, or that a selection's candidates have equal values.

        Returns
        -------
        WaldTest
            It has the F ``statistic``, the number of restrictions ``df``, the denominator's
            degrees of freedom ``df_denom``, and the ``pvalue``.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> data = ope.designs.unique().sample(200, 30)  # Simulated.
        >>> results = ope.PolicyValue(data, 1, horizon=1, baseline=0, subgroups="state").fit()
        >>> results.wald_test("subgroups").df
        5
        """
        return further.available_test(self._test(table), table)

    @property
    def policy(self) -> pd.DataFrame:
        """The policy's action probabilities by state. A learned one uses all episodes.

        With continuous states, the rows are a sample of first states; see `predict`.
        """
        final = self._final.get()
        return frames.state_table(self._study.labels, final.states, final.policy)

    @property
    def rule(self) -> Rule:
        """The policy learned from all episodes: a tree, a table, or the pooled learner's effects.

        It prints as if-then lines, ``rule.predict(frame)`` applies it, and ``rule.to_dict()``
        exports it. For a tree, ``rule.splits`` says how often each split recurs. The intervals are
        for the policies that were evaluated, not for this one alone.
        """
        if isinstance(rule := rule_of(self._study, self._final.get()), str):
            raise NotAvailableError(rule)
        return rule

    @property
    def importance(self) -> pd.Series:
        """Each column's share of the variance of the fitted effect, the largest first.

        The effect is that of `PooledLearner` on all episodes. A product of columns is shared
        equally among them, and with a constant effect all shares are 0. It describes, and tests
        nothing.
        """
        if (shares := self._final.get().importance) is None:
            raise NotAvailableError(
                "These results have no importance. It comes from PooledLearner(), which is the "
                "default at a horizon."
            )
        return shares.rename("importance").copy()

    @property
    def q_values(self) -> pd.DataFrame:
        """The Q-values of `policy`. They are NaN for actions that the data do not support."""
        final = self._final.get()
        return frames.state_table(self._study.labels, final.states, final.q)

    def predict(self, states: Any, kind: str = "action") -> pd.Series | pd.DataFrame:
        """Apply `policy` to the rows of a frame that has the state and feature columns.

        Parameters
        ----------
        states : DataFrame
            A row per state.
        kind : {"action", "probability", "q"}
            The likeliest action, the probability of each action, or their Q-values.

        Returns
        -------
        Series or DataFrame
            An action for each row, or a column for each action.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> results.predict({"state": [0, 5]}, kind="probability").shape
        (2, 2)
        """
        check_choice("kind", kind, ("action", "probability", "q"))
        return frames.predict(self._study.labels, self._final.get(), states, kind)

    @property
    def scores(self) -> pd.DataFrame:
        """Each episode's mean score over the repeats; NaN if it was only ever trained on."""
        return frames.mean_scores(self._study, self._runs)

    @property
    def history(self) -> pd.DataFrame:
        """A row per repeat and scored episode, in order: its fit, scores and weights."""
        return frames.history(self._study, self._runs)

    @property
    def policy_history(self) -> pd.DataFrame:
        """The action probabilities of every evaluated policy, by repeat, fit and state."""
        return frames.policy_history(self._study, self._runs, self._final.get().states)

    @property
    def by_repeat(self) -> pd.DataFrame:
        """The estimate and standard error from each ordering or split alone."""
        return frames.by_repeat(self._study, self._repeats)

    def evaluated_policies(self, parameter: str = "value") -> list[tuple[float, Any]]:
        """The policies whose weighted mean value `conf_int` is about.

        Parameters
        ----------
        parameter : {"value", "improvement"}
            The parameter whose weights to give. Those of a budget have the improvement's.

        Returns
        -------
        list of (float, policy)
            Weights that sum to 1. A policy is a states-by-actions frame, or with continuous states
            a function from a frame of states to their action probabilities.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> weight, policy = results.evaluated_policies()[0]
        """
        of_budget = OF_A_BUDGET if self.options.get("budget") is not None else ()
        check_choice("parameter", parameter, POLICY_PARAMETERS + of_budget)
        return frames.evaluated_policies(self._study, self._runs, parameter)

    def diagnostics(self) -> Diagnostics:
        """Overlap, sparse cells, action gaps, policy stability, and checks of the assumptions.

        Returns
        -------
        Diagnostics
            The tables ``overlap``, ``action_shares``, ``sparse_cells``, ``action_gaps``,
            ``stability``, ``checks`` and at a horizon ``model_check``; and ``notes`` in words.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> p_values = results.diagnostics().checks["check_p_value"]
        """
        return self._diagnostics.get().copy()

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The estimates, what each interval is for, and any warnings, as text, HTML or LaTeX.

        Parameters
        ----------
        alpha : float
            The level is 1 - alpha.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_csv``, ``as_html`` or ``as_latex``.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> latex = results.summary().as_latex()
        """
        from pyopeinf._results.effect_summary import add_tables
        from pyopeinf._results.summary import Report

        report = Report(self._study, self._inference, check_alpha(alpha))
        self._describe(report)
        add_tables(report, self._tables)
        return report.finish(self._repeats, self._diagnostics.get(), self._warnings())

    def plot(
        self, kind: str = "intervals", ax: "Axes | None" = None, alpha: float = 0.05
    ) -> "Axes":
        """Draw on `ax`, or on a new figure, and return the axes.

        Parameters
        ----------
        kind : {"intervals", "policy", "actions", "path", "subgroups", "moderation", "missing"}
            The intervals; the policy, as a tree, a grid of states or points; how often the policy
            and the behavior take each action; the running estimate as episodes are scored; a
            forest plot of the subgroups; the effect along the first numeric moderator, with a
            line for each label of a second that has few, and any others at typical values; or
            missing outcomes and dropout, by action and time.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        alpha : float
            The level is 1 - alpha.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> figure = results.plot("actions").figure
        """
        from pyopeinf._results.effect_plots import draw_moderation, draw_subgroups
        from pyopeinf._results.missing_plot import draw_missing
        from pyopeinf._results.plots import draw
        from pyopeinf._results.policy_plots import draw_policy

        alpha, kind = check_alpha(alpha), check_choice("kind", kind, plot_data.KINDS)
        if kind == "missing":
            return draw_missing(self._study, self._diagnostics.get()._tables.get(kind), ax)
        if kind == MODERATION:
            return draw_moderation(self._study, further.find_table(self._tables, kind), ax, alpha)
        if kind == SUBGROUPS:
            groups, whole = further.find_table(self._tables, kind), self.to_frame(alpha)
            return draw_subgroups(self._study, groups, whole.loc["improvement"], ax, alpha)
        if kind == "policy" and (layout := self._policy_layout()):
            return draw_policy(self._study, layout, ax)
        table = self._plot_table(kind, alpha)
        return draw(self._study, kind, table, self.to_frame(alpha), ax, alpha)

    def save(self, path: str | PathLike[str]) -> None:
        """Write versioned JSON, which `pyopeinf.load` reads in this and every later release.

        Parameters
        ----------
        path : str or path
            The file will hold the episodes' ids and scores, so treat it as participant data.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> results.save("results.json")
        """
        text = json.dumps(self._document(), allow_nan=False)
        write_whole(Path(path).expanduser(), f"{text}\n".encode("ascii"))

    def to_r(self) -> Any:
        """These results as the S3 object that the R package returns. Needs the ``r`` extra.

        Returns
        -------
        rpy2.robjects.ListVector
            Of class ``opeinf_results``.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> results = ope.NSAVE(ope.designs.unique().sample(200, 30), 0.7).fit()  # Simulated.
        >>> in_r = results.to_r()  # doctest: +SKIP
        """
        from pyopeinf._interop.rpy import results_to_r

        return results_to_r(self)

    def __repr__(self) -> str:
        table = self.to_frame()[["estimate", "std_error", "lower", "upper"]]
        table = table.rename(index=frames.one_line).rename_axis(None)
        label = ", simulated data" if self._study.simulated else ""
        label = f", among {among}{label}" if (among := self.options.get("among")) else label
        if later := self.options.get("later_outcomes"):
            label = f", {count(later, 'later outcome')}{label}"
        if (budget := self.options.get("budget")) is not None:
            label = f", budget {budget:g}{label}"
        label = f", horizon {self._study.horizon}{label}" if self._study.horizon else label
        if (units := self._study.units).are_clusters:
            label = f" in {units.n:,} clusters{label}"
        title = f"{self._study.estimator} results ({self.nobs:,} episodes{label}, 95% intervals)"
        lines = [
            textwrap.fill(f"Warning: {w}", 78, subsequent_indent="  ") for w in self._warnings()
        ]
        if self._study.horizon and self._study.target.learned:
            lines.insert(0, f"A larger {self._study.labels.reward_column!r} counts as better.")
        if names := self._table_names():
            lines.insert(0, f"Further tables, by to_frame(table=...): {', '.join(names)}.")
        return "\n".join([title, table.to_string(max_rows=20), *lines])

    def _table_names(self) -> list[str]:
        return [*self._tables]

    def _table_frame(self, table: str, alpha: float) -> pd.DataFrame:
        return further.table_frame(further.find_table(self._tables, table), alpha)

    def _test(self, table: str) -> WaldTest | str:
        return further.stored_test(further.find_table(self._tables, table))

    def _document(self) -> dict[str, Any]:
        return to_document(self, self.to_frame()[["estimate", "std_error", "lower", "upper"]])

    def _optimum_or_refusal(self, alpha: float) -> pd.DataFrame | str:
        draws = self._optimum.get() if self._study.target.learned else ""
        return draws if isinstance(draws, str) else self.optimum_interval(alpha)

    def _describe(self, report: "Report") -> None:
        """Add the estimates to a summary."""
        from pyopeinf._results.budget_summary import add_budget

        table, final = self.to_frame(report.alpha), self._final.get()
        values = table.drop(list(OF_A_BUDGET), errors="ignore")
        report.add_values(values, self._optimum_or_refusal(report.alpha))
        if len(values) < len(table):
            add_budget(report, table, final)
        if final.tree is not None:
            report.add_rule(final.tree)
        if final.importance is not None and self._study.target.learned:
            report.add_importance(final.importance)

    def _plot_table(self, kind: str, alpha: float) -> pd.DataFrame:
        """The numbers behind a plot, for matplotlib here and ggplot2 in R."""
        if kind == "intervals":
            return plot_data.intervals(self.to_frame(alpha), self._optimum_or_refusal(alpha))
        if kind == "path":
            return plot_data.path(self._study, self._runs)
        if kind == "actions":
            return self._diagnostics.get().action_shares.T
        return plot_data.policy(self.policy, self._diagnostics.get().stability.index)

    def _policy_layout(self) -> Layout | None:
        return policy_layout(self._study, self._final.get(), self._diagnostics.get())

    def _warnings(self) -> list[str]:
        """Return the warnings about the data and the fit, and those of the diagnostics."""
        study = self._study
        # Such a fit rests on none of the checks, which on a large log take longer than it did.
        rests_on_design = study.horizon and study.options["behavior"] != "estimated"
        later = () if rests_on_design else self._diagnostics.get()._warnings
        return list(dict.fromkeys([*study.warnings, *later]))

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, _index(self._study.parameters).view(), name=name, copy=True)


@lru_cache(maxsize=16)
def _index(parameters: tuple[Any, ...]) -> pd.Index:
    """Building it takes a tenth of a small fit's time."""
    return pd.Index(list(parameters))
