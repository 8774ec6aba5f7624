"""Cross-fitting: each episode is scored by a fit to the other folds."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._diagnostics import ties
from pyopeinf._errors import CoverageWarning, DataError
from pyopeinf._estimators.afterwards import Afterwards
from pyopeinf._estimators.audit import Audit
from pyopeinf._estimators.base import Estimator, Repeat
from pyopeinf._inference.scores import Inference, from_scores, with_fitting_error
from pyopeinf._jobs import Report
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, StateFunction
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._results.held import Held
from pyopeinf._results.records import Run


def folds(
    problem: Problem, learner: Learner, n_folds: int, rng: np.random.Generator
) -> Iterator[tuple[Training, Ints]]:
    """Each fold's episodes, with a fit to all others."""
    fold_of = rng.permutation(problem.log.n_episodes) % n_folds
    for fold in range(n_folds):
        held_out = fold_of == fold
        yield Training(problem, learner, np.flatnonzero(~held_out)), np.flatnonzero(held_out)


def with_improvement(pairs: Floats) -> Floats:
    """(n, 2) scores of a policy and the behavior, as (3, n) with their difference."""
    scores = np.empty((3, len(pairs)))
    scores[:2] = pairs.T
    np.subtract(scores[0], scores[1], out=scores[2])
    return scores


def keep_policies(problem: Problem, policies: Sequence[StateFunction]) -> Any:
    """The policies in the most compact form that `Run` takes."""
    log = problem.log
    if log.has_features:
        return tuple(Held(policy) for policy in policies)
    return np.array([policy(log.all_states()) for policy in policies])


def cross_fit(
    problem: Problem,
    learner: Learner,
    choose: Callable[[Training], FittedPolicy],
    n_folds: int,
    rng: np.random.Generator,
    report: Report,
    *,
    first_fold_only: bool = False,
) -> Run:
    episodes, pairs, policies = [], [], []
    for training, held_out in folds(problem, learner, n_folds, rng):
        target = choose(training)
        episodes.append(held_out)
        pairs.append(training.scores(target, held_out))
        policies.append(target.policy)
        if first_fold_only:
            break
        report(len(pairs) / n_folds)
    scored = np.concatenate(episodes).astype(np.int32)
    return Run(
        episodes=scored,
        fit=np.repeat(np.arange(len(episodes), dtype=np.int32), [len(e) for e in episodes]),
        scores=with_improvement(np.concatenate(pairs)),
        weights=np.full((1, len(scored)), 1 / len(scored)),
        policies=keep_policies(problem, policies),
    )


class CrossFitted(Estimator):
    """An estimator that repeats cross-fitting over random splits."""

    def __init__(self, data: Any, gamma: float, **options: Any) -> None:
        super().__init__(data, gamma, **options)
        if self._recipe.n_folds > data.n_episodes:
            raise DataError(
                f"n_folds={self._recipe.n_folds} is more than the {data.n_episodes} episodes. "
                "Use fewer folds."
            )
        self._one_half = self._recipe.one_half and self._target in ("greedy", "smoothed")

    def _scored_policy(self, training: Training) -> FittedPolicy:
        return self._final_policy(training)

    def _audited(
        self, inference: Inference, runs: Sequence[Run], afterwards: Afterwards, audit: Audit
    ) -> Inference:
        if self._target == "fixed" and not self._problem.plug_in:
            in_order = [run.scores[:, np.argsort(run.episodes)] for run in runs]
            inference = self._with_fitting_error(inference, in_order)
        inference = super()._audited(inference, runs, afterwards, audit)
        if self._target in ("greedy", "smoothed") and not self._one_half and inference.se.any():
            if self._problem.log.has_features:
                audit.say(CoverageWarning, ties.unclear_gain(inference.t_statistic()[-1]))
            else:
                policy = runs[0].policies.mean(axis=0)
                audit.say(CoverageWarning, ties.unclear_choices(audit.support, policy))
        return inference

    def _with_fitting_error(self, inference: Inference, splits: Sequence[Floats]) -> Inference:
        if self._plain_errors:
            return inference
        return with_fitting_error(inference, splits, self._recipe.n_folds)

    @property
    def _work(self) -> float:
        """Of one repeat, in transitions visited."""
        return self._recipe.n_folds * (self._data.n_transitions + self._problem.solve_work)

    def _cross_fit(self, seed: int, n_jobs: int | None, progress: bool | None) -> list[Repeat]:
        problem, recipe = self._problem, self._recipe

        def once(rng: np.random.Generator, report: Report) -> Repeat:
            run = cross_fit(
                problem,
                self._learner,
                self._scored_policy,
                recipe.n_folds,
                rng,
                report,
                first_fold_only=self._one_half,
            )
            return run, from_scores(run.scores, run.weights, problem.rounding)

        return self._repeat(once, recipe.n_repeats, self._work, seed, n_jobs, progress)

    @property
    def _fold_options(self) -> dict[str, Any]:
        return {"n_folds": "one half" if self._one_half else self._recipe.n_folds}
