"""What all estimators share: from options to a problem, and from scores to results."""

import inspect
import textwrap
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import FrozenInstanceError, dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar, cast

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.further_outcomes import by_outcome
from pyopeinf._data.policies.checks import warn_if_same_as_baseline
from pyopeinf._diagnostics.audit import Audit
from pyopeinf._diagnostics.design import check_reward_scale
from pyopeinf._diagnostics.few_units import few_units_warning
from pyopeinf._diagnostics.final_outcome import repeated_outcome
from pyopeinf._diagnostics.further_tables import few_units_in_table
from pyopeinf._diagnostics.missing import on_outcomes
from pyopeinf._diagnostics.tables import diagnose
from pyopeinf._errors import (
    ConditioningWarning,
    CoverageWarning,
    DataError,
    DataWarning,
    collecting_warnings,
)
from pyopeinf._estimators.budget import within_budget
from pyopeinf._estimators.for_whom import further_tables
from pyopeinf._estimators.further_outcomes import (
    OF_THE_REWARD,
    Learned,
    check_takes_outcomes,
    table_of_outcomes,
)
from pyopeinf._estimators.options import OfEveryEstimator, Options, checked_options, declared
from pyopeinf._estimators.policy_class import NO_OPTIMUM, of_trees
from pyopeinf._estimators.presets import DEFAULT, PRESETS
from pyopeinf._estimators.study import about_the_data, recorded_options, summary_facts
from pyopeinf._evaluation.budget import learn_within_budget
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.further_tables import infer_table
from pyopeinf._evaluation.later_outcomes import with_lags
from pyopeinf._evaluation.pseudo_df import with_added_df
from pyopeinf._evaluation.pseudo_outcomes import with_pseudo_outcomes
from pyopeinf._evaluation.question import (
    check_covariates_apply,
    choose_learner,
    fixed_policy,
    pose,
)
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.splits import Choose
from pyopeinf._evaluation.table_pseudo_outcomes import table_terms
from pyopeinf._evaluation.training import Training
from pyopeinf._inference.degrees_of_freedom import with_satterthwaite, with_uneven_clusters
from pyopeinf._inference.parameters import IMPROVEMENT, VALUE, Errors, Parameters
from pyopeinf._inference.scores import Inference, average, from_scores
from pyopeinf._jobs.blas import one_blas_thread
from pyopeinf._jobs.caught_warnings import recording
from pyopeinf._learners.protocol import Learner, capabilities
from pyopeinf._messages import message, type_name
from pyopeinf._options import check_flag
from pyopeinf._records.estimates import OUTCOMES, EstimateTable
from pyopeinf._records.functions import StateFunction, calls_users_code
from pyopeinf._records.run import Run, squared_influences
from pyopeinf._records.study import Study, Target
from pyopeinf._results.results import Results

Fitted = TypeVar("Fitted", bound=Results)
Repeat = tuple[Run, Inference]

_MOST_SCORES = 500_000_000


@dataclass(frozen=True, eq=False)
class Scored:
    """What an estimator's `_score` returns."""

    runs: tuple[Run, ...]
    repeats: Sequence[Inference]  # each alone
    inference: Inference  # all together
    options: dict[str, Any]  # those that only the fit could fill in
    widening: Floats | float = 0.0  # of its standard errors, beyond those of the repeats
    described: str = VALUE  # the parameter whose policy the results describe
    splits: Sequence[Run] = ()  # the repeats themselves, where `runs` has only their mean


def averaged(repeats: Sequence[Repeat], **options: Any) -> Scored:
    runs, inferences = zip(*repeats, strict=True)
    return Scored(runs, inferences, average(inferences), options)


class Estimator(OfEveryEstimator, Generic[Fitted]):
    """A subclass states its `_target`, and in `_score` which episodes fit and which are scored."""

    gamma: float | None
    """The discount, from 0 to 1. With a horizon it may be left out, and is then 1. Without one, it
    may be 1 only where episodes terminate."""

    _target: Target
    _results: Any = Results
    _fewest_episodes = 10
    _with_outcomes = True  # whether the further outcomes are estimated too
    _no_optimum: str | None = None  # why optimum_interval is refused
    _learned: Learned | None = None  # the policies to evaluate, where this is for a further outcome

    def __post_init__(self) -> None:
        self._check_data(self.data)
        self._given, self._warnings = checked_options(self), list(self.data._warnings)
        vars(self).update(self._given)
        self._choices = choices = PRESETS.get(self._given.get("preset", ""), DEFAULT)
        defaults = {name: option.default for name, option in declared(self).items()}
        self._options = options = Options(**defaults | choices.options | self._given)
        if options.gamma is None and options.horizon is None:
            raise DataError(
                "Give gamma, the discount of later rewards, or a horizon, the number of rewards "
                "to count. For the effect on the next outcome alone, use horizon=1."
            )
        check_takes_outcomes(self.data, type(self).__name__, options)
        options.gamma = 1.0 if options.gamma is None else options.gamma
        with collecting_warnings() as warnings:
            self._problem = pose(self.data, options, choices, learns=self._target.learned)
        self._warnings += warnings
        comparator = "behavior" if options.baseline is None else "baseline"
        self._parameters = Parameters(comparator, budgeted=options.budget is not None)
        if trees := self._problem.trees:
            self._target, self._no_optimum = of_trees(self._target, trees.tree), NO_OPTIMUM
        if self._parameters.budgeted:
            self._target = within_budget(self._target)
        check_reward_scale(self._problem)
        self._learner = self._choose_learner()
        reads_more = (
            capabilities(self._learner).pools_columns or self.data._labels.covariate_columns
        )
        if self._problem.windows is not None and reads_more:
            self._problem = replace(self._problem, by_decision=True)
        if options.later_outcomes:
            self._problem = with_lags(self._problem)
        self._check_size(len(self._parameters.names) * options.n_repeats)
        self._fixed: dict[str, StateFunction] = {}  # by how messages name them
        self._prepare()
        in_tables = replace(self._parameters, budgeted=False)
        self._further = further_tables(self.data, self._problem, in_tables, options)
        self._check_size(sum(table.n_estimates for table in self._further) * options.n_repeats)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in declared(self) and "_given" in vars(self):
            raise FrozenInstanceError(
                f"{name} cannot be changed, since the estimator has already read it. Build a new "
                f"{type(self).__name__} with that option."
            )
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        given = (f"{name}={textwrap.shorten(repr(one), 120)}" for name, one in self._given.items())
        return f"{type(self).__name__}({', '.join(given)})"

    def fit(
        self, seed: int = 0, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> Fitted:
        """Estimate the value, that of the behavior or the baseline, and the improvement.

        Parameters
        ----------
        seed : int
            The same seed gives identical results, whatever the row order and the number of threads.
        n_jobs : int, optional
            The most threads to use. By default, one per core.
        progress : bool, optional
            Whether to show a progress bar. By default, one appears after two seconds.

        Returns
        -------
        Results
            Print them for the intervals and any warnings. A selection gives `SelectionResults`.

        Examples
        --------
        >>> import pyopeinf as ope
        >>> data = ope.designs.unique().sample(200, 30)  # Simulated.
        >>> ope.PolicyValue(data, 1, gamma=0.7).fit(seed=1).nobs
        200
        """
        return self._fit(Repeater(type(self).__name__, self._learner, seed, n_jobs, progress))

    def _prepare(self) -> None:
        """Read the estimator's own options."""

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        raise NotImplementedError

    def _review(self, inference: Inference, runs: Sequence[Run], audit: Audit) -> None:
        """Warn of what makes this estimator alone unsafe."""

    def _combined(self, repeats: Sequence[Inference], scores: Sequence[Floats]) -> Inference:
        """Combine the repeats of a further table, given each one's scores by unit."""
        return average(repeats)

    def _inference_of(self, run: Run) -> Inference:
        run = run.by_unit(self._problem.units)
        return from_scores(run.scores, run.weights, self._rounding)

    @property
    def _rounding(self) -> Floats | float:
        return self._parameters.rounding(self._problem.scale.rounding)

    def _choose_learner(self) -> Learner:
        return choose_learner(self._problem, self._options.learner)

    def _policy(self, training: Training) -> StateFunction:
        """Return the policy to evaluate, given a fit."""
        if self._parameters.budgeted:
            return learn_within_budget(training)
        return next(iter(self._fixed.values()), None) or training.learn_policy()

    @property
    def _plain_errors(self) -> bool:
        """Whether the standard error is a published formula, which gets no terms of ours."""
        if not self._choices.small_sample_corrections:
            return True
        published = capabilities(self._learner).has_published_error(self._problem)
        return published and self._problem.windows is None

    def _read_policy(self, policy: Any, name: str = "policy") -> StateFunction:
        """The results repeat any warning about it."""
        with collecting_warnings() as warnings:
            function = fixed_policy(self.data, policy, name)
            check_covariates_apply(function, name, self._options.horizon)
            given = policy, self._options.baseline
            warn_if_same_as_baseline(self.data, name, function, self._problem.baseline, given)
        self._warnings += warnings
        return function

    def _fit(self, repeater: Repeater) -> Fitted:
        given = [*self._fixed.values(), *filter(None, [self._problem.baseline])]
        if any(map(calls_users_code, given)):  # It may not be safe on threads, as R's code is not.
            repeater.n_threads = 0
        can = capabilities(self._learner)
        multiplies_matrices = can.runs_no_users_code and can.fused is None
        with one_blas_thread() if multiplies_matrices else nullcontext():
            return self._estimate(repeater)

    def _estimate(self, repeater: Repeater) -> Fitted:
        problem, parameters = self._problem, self._parameters
        problem.rows()  # builds the shared index before any thread needs it
        problem.cautions.clear()
        audit = Audit(problem, self._fixed)
        if not self.data._simulated:
            audit.say(DataWarning, repeated_outcome(problem))
        scored = self._score(repeater, audit)
        policy = partial(self._described_policy, scored.described)
        weights = [run.fit_weights(parameters.index(scored.described)) for run in scored.runs]
        runs = tuple(replace(run, table_sums=()) if run.table_sums else run for run in scored.runs)
        full = FullFit(audit.support, self._learner, policy, self._fixed, runs, weights, self.data)
        final_fit = full.in_time(full.final_fit)
        units, squares = squared_influences([run.by_unit(problem.units) for run in scored.runs])
        inference = self._infer(scored.inference, squares, full)
        audit.review(inference, scored.inference, parameters, full)
        if self._learned is None:
            self._review(inference, scored.runs, audit)
        few = few_units_warning(
            full, self.data._unit_ids, parameters, inference, scored.inference, units, squares
        )
        audit.say(CoverageWarning, few)
        tables = self._infer_tables(scored.splits or scored.runs, full, audit)
        outcomes = by_outcome(self.data) if self._with_outcomes else ()
        if others := [self._fit_outcome(one, repeater, full, audit) for one in outcomes]:
            tables[OUTCOMES] = table_of_outcomes(tables.get(OUTCOMES), others)
        audit.say(ConditioningWarning, sorted(problem.cautions))
        widening = inference.se - scored.inference.se + scored.widening
        estimates = parameters.estimates(inference, scored.described)
        se = dict(zip(parameters.names, inference.se, strict=True))
        errors = Errors(
            se[scored.described], se[scored.described if parameters.candidates else IMPROVEMENT]
        )
        return self._results(
            self._study(scored, repeater.seed, audit),
            inference,
            np.array([(one.estimate, one.se + widening) for one in scored.repeats]),
            runs,
            final_fit,
            full.in_time(partial(diagnose, full, estimates, errors, learned=not self._fixed)),
            full.optimum(repeater, self._no_optimum),
            full.process(),
            tables,
        )

    def _fit_outcome(
        self, data: Episodes, repeater: Repeater, full: FullFit, audit: Audit
    ) -> Results:
        """Pass on what that fit alone warns of, and what it says of missing outcomes."""
        with recording():  # The reward's estimator has said the same of its options.
            other = self._for_outcome(data)
        other._learned = None if self._fixed else Learned(full)
        with recording(obey_filters=True) as caught:
            results = other._fit(repeater)
        name = f"For the outcome {data._labels.reward_column!r}:"
        for category, text in caught:
            if text not in audit.warnings:
                audit.say(cast(Any, category), [f"{name} {text}"])
        audit.notes += [
            f"{name} {one}" for one in on_outcomes(other._problem) if one not in audit.notes
        ]
        return results

    def _for_outcome(self, data: Episodes) -> Any:
        options = {name: one for name, one in self._given.items() if name not in OF_THE_REWARD}
        options.update(data=data, learner=self._learner)
        return type(self)(**options)

    def _chooser(self, scored: Ints, own: Choose) -> Choose:
        """Return what gives each block its policies, in the repeat that scores these episodes."""
        return own if self._learned is None else self._learned.in_turn(scored)

    def _described_policy(self, name: str, training: Training) -> StateFunction:
        if self._learned is not None:
            return self._learned.final
        if not self._parameters.candidates:
            return self._policy(training)
        return [*self._fixed.values()][self._parameters.index(name)]

    def _infer(self, plain: Inference, squares: Floats, full: FullFit) -> Inference:
        """Return the final numbers. What follows only reads them."""
        if not self._choices.small_sample_corrections:
            return plain.normal()
        plain = with_uneven_clusters(plain, self._problem.units.sizes)
        inference, parameters = with_satterthwaite(plain, squares), self._parameters
        inference = with_pseudo_outcomes(inference, parameters, full, as_floor=self._plain_errors)
        return with_added_df(inference, plain, parameters, full)

    def _infer_tables(
        self, runs: Sequence[Run], full: FullFit, audit: Audit
    ) -> dict[str, EstimateTable]:
        tables = {}
        for k, table in enumerate(self._further):
            sums, pseudo = [run.table_sums[k] for run in runs], partial(table_terms, full, table)
            found = infer_table(table, runs, sums, self._combined, pseudo)
            audit.say(CoverageWarning, few_units_in_table(table, found, self.data._unit_ids))
            tables[table.name] = table.record(found)
        return tables

    def _study(self, scored: Scored, seed: int, audit: Audit) -> Study:
        own, problem = declared(self), self._problem
        of_fit = {"n_repeats": len(scored.repeats), **scored.options, "seed": seed}
        options = recorded_options(self._options, own, problem, self._learner, of_fit)
        return Study(
            estimator=type(self).__name__,
            target=self._target,
            parameters=self._parameters.names,
            options=options,
            notes=(*self.data._notes, *audit.notes),
            warnings=(*self._warnings, *audit.warnings),
            facts=summary_facts(options, own, problem),
            **about_the_data(self.data, problem),
        )

    def _check_data(self, data: Episodes) -> None:
        name = type(self).__name__
        if not isinstance(data, Episodes):
            template = "{name} takes Episodes, not a {kind}. Build them first, with {builder}."
            builder = message(
                "Episodes.from_frame in Python or episodes() in R", in_r="episodes() in R"
            )
            raise DataError(message(template, name=name, kind=type_name(data), builder=builder))
        if (units := data._log.units).n < self._fewest_episodes:
            cure = "collect more, or check the `id` column"
            if units.are_clusters:
                cure = (
                    "collect more. Or leave out cluster, and give that column as a covariate: the "
                    "intervals are then for these clusters alone"
                )
            raise DataError(
                f"{name} needs at least {self._fewest_episodes} {units.noun}s, but column "
                f"{data._unit_ids.name!r} has only {units.n}. Its standard errors come from the "
                f"spread between {units.noun}s, so {cure}."
            )

    def _check_size(self, scores_per_episode: int) -> None:
        n_scores = self.data.n_episodes * scores_per_episode
        if n_scores > _MOST_SCORES:
            raise DataError(
                f"This fit would keep {n_scores:,} scores, and the limit is {_MOST_SCORES:,}. "
                "Lower n_repeats or the number of policies: so many episodes need few repeats."
            )


class Sequential(Estimator[Results]):
    """An estimator that takes the episodes in order."""

    def fit(
        self,
        seed: int = 0,
        *,
        shuffle: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Results:
        repeater = Repeater(type(self).__name__, self._learner, seed, n_jobs, progress)
        repeater.shuffle = check_flag("shuffle", shuffle)
        if not shuffle and self._given.get("n_repeats", 1) > 1:
            raise DataError("shuffle=False leaves one ordering to run. Drop n_repeats, or shuffle.")
        return self._fit(repeater)

    fit.__doc__ = (inspect.getdoc(Estimator.fit) or "").replace(
        "n_jobs :",
        "shuffle : bool\n    If false, make one pass over the episodes in the order of "
        "their ids.\nn_jobs :",
    )
