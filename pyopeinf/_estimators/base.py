"""What all estimators share: their options, their repeats, and the making of results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.policies import policy_function
from pyopeinf._data.states import grouped_start_law
from pyopeinf._data.unfollowed import with_unfollowed
from pyopeinf._diagnostics.design import check_reward_scale
from pyopeinf._diagnostics.remainder import remainder_warning
from pyopeinf._errors import ConditioningWarning, CoverageWarning, DataError, collecting_warnings
from pyopeinf._estimators.afterwards import Afterwards
from pyopeinf._estimators.audit import LEARNED, Audit, policy_errors
from pyopeinf._estimators.presets import PRESETS, RECIPES, Recipe
from pyopeinf._inference.scores import Inference, average
from pyopeinf._jobs import Report, Result, run_jobs, usable_cores
from pyopeinf._kernels import structs
from pyopeinf._learners.default import default_learner, describe_learner
from pyopeinf._learners.functions import fixed_policy
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, StateFunction
from pyopeinf._learners.tabular import TabularLearner
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._options import check_choice, check_count, check_flag, check_number
from pyopeinf._results.records import PARAMETERS, Run, Study
from pyopeinf._results.results import Results

Repeat = tuple[Run, Inference]

_STARTS = {"first": structs.FIRST, "pooled": structs.POOLED}
_SMALLEST_OPTIONS = {"n_repeats": 1, "n_folds": 2, "n_initial": 4, "refit_every": 1}
_SMALLEST_OPTIONS |= {"scale_window": 2}
_WORK_FOR_THREADS = 5e6  # in transitions visited
_MOST_SCORES = 500_000_000
_REPEATS_STREAM, _BOOTSTRAP_STREAM = 0, 1


class Estimator:
    """Checks the shared options. A subclass says which episodes fit and which are scored."""

    _target: str
    _fewest_episodes: ClassVar[int] = 10

    def __init__(
        self, data: Episodes, gamma: float, *, preset: str | None, start: Any, **options: Any
    ) -> None:
        self._check_data(data)
        self._data, self._warnings = data, list(data._warnings)
        self._preset = preset if preset is None else check_choice("preset", preset, PRESETS)
        self._recipe = _apply(RECIPES[self._preset], options)
        self._problem = _pose(data, gamma, start, self._recipe)
        self._learner = _choose_learner(self._problem, self._recipe.learner)
        self._check_size(len(PARAMETERS) * self._recipe.n_repeats)

    def _check_data(self, data: Episodes) -> None:
        name = type(self).__name__
        if not isinstance(data, Episodes):
            raise DataError(
                f"{name} takes Episodes, not a {type(data).__name__}. Build them first, with "
                "Episodes.from_frame in Python or episodes() in R."
            )
        if data.n_episodes < self._fewest_episodes:
            raise DataError(
                f"{name} needs at least {self._fewest_episodes} episodes, but column "
                f"{data._labels.id_column!r} has only {data.n_episodes}. Its standard errors "
                "come from the spread between episodes, so collect more, or check the `id` column."
            )

    def _check_size(self, scores_per_episode: int) -> None:
        n_scores = self._data.n_episodes * scores_per_episode
        if n_scores > _MOST_SCORES:
            raise DataError(
                f"This fit would keep {n_scores:,} scores, and the limit is {_MOST_SCORES:,}. "
                "Lower n_repeats or the number of policies: so many episodes need few repeats."
            )

    @property
    def _plain_errors(self) -> bool:
        """Whether the standard error is a published formula, which gets no terms of ours."""
        if self._problem.log.has_features:
            return self._problem.plug_in or self._problem.as_published
        adaptive = (
            isinstance(self._learner, TabularLearner) and self._learner.smoother == "adaptive"
        )
        return self._problem.as_published or not adaptive

    def _audit(self, fixed: Mapping[str, StateFunction] | None = None) -> Audit:
        return Audit(self._problem, fixed, plain_errors=self._plain_errors)

    def _read_policy(self, policy: Any, name: str = "policy") -> StateFunction:
        """A user's fixed policy. The results repeat any warning about it."""
        with collecting_warnings() as warnings:
            function = policy_function(self._data, policy, name)
        self._warnings += warnings
        return fixed_policy(self._data._log, function, callable(policy))

    def _final_policy(self, training: Training) -> FittedPolicy:
        """The policy to evaluate, given a fit, with its nuisances."""
        return training.evaluate(training.learn_policy())

    def _repeat(
        self,
        once: Callable[[np.random.Generator, Report], Result],
        n_repeats: int,
        work: float,
        seed: int,
        n_jobs: int | None,
        progress: bool | None,
    ) -> list[Result]:
        """Run the repeats, each from its own stream so that threads cannot change the result."""
        seed = check_count("seed", seed, low=0)
        cores = usable_cores() if n_jobs in (None, -1) else check_count("n_jobs", n_jobs, low=1)
        # Only the tabular learner is known to be safe on threads, and to release the GIL.
        threaded = type(self._learner) is TabularLearner and work * n_repeats >= _WORK_FOR_THREADS
        self._problem.walks()  # build the shared index before any thread needs it
        self._problem.cautions.clear()

        def job(index: int, report: Report) -> Result:
            return once(np.random.default_rng([seed, _REPEATS_STREAM, index]), report)

        return run_jobs(
            job,
            n_repeats,
            n_threads=cores if threaded else 0,
            show=progress if progress is None else check_flag("progress", progress),
            title=type(self).__name__,
        )

    def _study(self, options: dict[str, Any], audit: Audit, parameters: tuple[str, ...]) -> Study:
        data, problem = self._data, self._problem
        audit.say(ConditioningWarning, sorted(problem.cautions))
        shared = {
            "gamma": problem.gamma,
            "preset": self._preset,
            "learner": describe_learner(self._learner),
            "weighting": self._recipe.weighting,
            "start": ("first", "pooled", "given")[problem.start],
            "behavior": problem.behavior_source,
        }
        return Study(
            estimator=type(self).__name__,
            target=self._target,
            parameters=parameters,
            options=shared | options,
            labels=data._labels,
            ids=data._ids,
            n_transitions=data.n_transitions,
            simulated=data._simulated,
            notes=(*data._notes, *audit.notes),
            warnings=(*self._warnings, *audit.warnings),
        )

    def _audited(
        self, inference: Inference, runs: Sequence[Run], afterwards: Afterwards, audit: Audit
    ) -> Inference:
        """Warn of what makes these intervals unsafe, and widen them where few rewards count."""
        has_features, fixed = self._problem.log.has_features, audit.fixed
        if not has_features:
            inference = audit.review_on_table(inference, runs)
        if afterwards.waits:
            return inference
        training, fits = afterwards.training, {next(iter(fixed or [LEARNED])): afterwards.fitted}
        if fixed and len(fixed) > 1:
            fits = {who: training.evaluate(policy) for who, policy in fixed.items()}
        if has_features:
            inference = audit.review_on_rows(inference, training, fits)
        errors = np.column_stack(policy_errors(inference, len(fits)))
        named = dict(zip(fits, zip(fits.values(), errors, strict=True), strict=True))
        audit.say(CoverageWarning, remainder_warning(training, named, self._learner))
        return inference

    def _results(
        self,
        repeats: Sequence[Repeat],
        seed: int,
        progress: bool | None,
        options: dict[str, Any],
        audit: Audit,
        no_optimum: str | None = None,
    ) -> Results:
        runs = tuple(run for run, _ in repeats)
        afterwards = Afterwards(self._problem, self._learner, self._final_policy, runs)
        final_fit = afterwards.final_fit()  # before the study, which reports its cautions too
        plain = average([one for _, one in repeats])
        inference = self._audited(plain, runs, afterwards, audit)
        bootstrap_seed = [int(seed), _BOOTSTRAP_STREAM]
        options = {"n_repeats": len(runs), **options, "seed": int(seed)}
        return Results(
            self._study(options, audit, PARAMETERS),
            inference.normal() if self._recipe.paper_formulas else inference,
            by_repeat([one for _, one in repeats], inference.se - plain.se),
            runs,
            final_fit,
            afterwards.diagnostics(inference.se[::2], learned=self._target != "fixed"),
            afterwards.optimum(bootstrap_seed, progress, no_optimum),
            afterwards.process(),
        )


def by_repeat(repeats: Sequence[Inference], widening: Floats) -> Floats:
    """(repeats, 2, parameters): estimates, and standard errors widened as their mean was."""
    return np.array([(one.estimate, one.se + widening) for one in repeats])


def _apply(recipe: Recipe, options: dict[str, Any]) -> Recipe:
    """An explicit option overrides the preset."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & _SMALLEST_OPTIONS:
        given[name] = check_count(name, given[name], low=_SMALLEST_OPTIONS[name])
    if "weighting" in given:
        check_choice("weighting", given["weighting"], ("uniform", "discounted"))
    if "n_folds" in given:
        given["one_half"] = False
    return replace(recipe, **given) if given else recipe


def _choose_learner(problem: Problem, learner: Learner | None) -> Learner:
    if learner is None:
        return default_learner(problem.log)
    if isinstance(learner, type) or not callable(getattr(learner, "fit", None)):
        raise DataError(
            "learner must be an object with a fit method, such as TabularLearner(), not "
            f"{learner!r}."
        )
    if hasattr(learner, "_check_suits"):
        learner._check_suits(problem)
    return learner


def _pose(data: Episodes, gamma: float, start: Any, recipe: Recipe) -> Problem:
    gamma, log = check_number("gamma", gamma, low=0, high=1), data._log
    if gamma == 1 and not (log.next_state < 0).any():
        raise DataError(
            "gamma=1 adds up rewards without discounting, which needs episodes that end, but none "
            "is marked as terminal. Give a `terminal` column, or use a gamma below 1."
        )
    discounted = recipe.weighting == "discounted"
    published = recipe.paper_formulas
    log = log if published else with_unfollowed(log)
    problem = Problem(
        log, data._labels, gamma, discounted, as_published=published, state_law=recipe.state_law
    )
    check_reward_scale(problem)
    if start is None:
        return problem
    if isinstance(start, str):
        return replace(problem, start=_STARTS[check_choice("start", start, tuple(_STARTS))])
    if log.has_features:
        raise DataError("With continuous features, start must be 'first' or 'pooled'.")
    law, groups = grouped_start_law(data, start)
    groups = None if published else groups
    return replace(problem, start=structs.GIVEN, given_start=law, start_groups=groups)
