"""Nonparametric sequential value evaluation."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import DataError
from pyopeinf._estimators.base import Estimator, Repeat
from pyopeinf._estimators.cross_fit import folds, with_improvement
from pyopeinf._estimators.schedule import FEWEST_SCORED, check_initial_size, plan_blocks
from pyopeinf._estimators.sequential import block_work, run_ordering
from pyopeinf._inference.scores import backfilled, from_scores
from pyopeinf._jobs import Report
from pyopeinf._learners.protocol import Learner
from pyopeinf._options import check_flag
from pyopeinf._results.records import Run
from pyopeinf._results.results import Results


class NSAVE(Estimator):
    """The value of the optimal policy, whether or not actions tie.

    Episodes are taken in a random order. Each is scored under a policy learned from those before
    it, so the scores form a martingale even if the learned policy never settles.

    Parameters
    ----------
    data : Episodes
        At least 20 episodes.
    gamma : float
        The discount, from 0 to 1. It may be 1 only where episodes terminate.
    learner : Learner, optional
        By default ``TabularLearner()``, or ``LinearLearner()`` for continuous states.
    weighting : {"uniform", "discounted"}, optional
        The weight of an episode's steps in its score. The default, uniform, is more precise.
    start : {"first", "pooled"} or distribution, optional
        Where the policy starts: from the episodes' first states (the default), from all their
        states, or from given probabilities by state.
    n_repeats : int, optional
        The number of orderings to average, by default 20.
    preset : {"paper-simulation", "paper-drinkless"}, optional
        Follow one of the paper's two protocols. An explicit option overrides the preset.
    n_initial : int, optional
        How many episodes only train, before the first is scored.
    refit_every : int, optional
        Episodes between refits. By default 5, or 2% of those so far if that is more.
    scale_window : int, optional
        How many recent episodes give the scale that weights a score, by default 500.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> results = ope.NSAVE(data, gamma=0.7).fit()
    >>> bound = results.lower_bound()["improvement"]
    """

    _target = "optimal"
    _fewest_episodes = 2 * FEWEST_SCORED

    def __init__(
        self,
        data: Episodes,
        gamma: float,
        *,
        learner: Learner | None = None,
        weighting: str | None = None,
        start: Any = None,
        n_repeats: int | None = None,
        preset: str | None = None,
        n_initial: int | None = None,
        refit_every: int | None = None,
        scale_window: int | None = None,
    ) -> None:
        super().__init__(
            data,
            gamma,
            learner=learner,
            weighting=weighting,
            start=start,
            n_repeats=n_repeats,
            preset=preset,
            n_initial=n_initial,
            refit_every=refit_every,
            scale_window=scale_window,
        )
        check_initial_size(n_initial, data.n_episodes)
        self._asked_repeats = n_repeats
        self._schedule = plan_blocks(data._log, self._recipe)

    def fit(
        self,
        seed: int = 0,
        *,
        shuffle: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Results:
        """Estimate the value, the behavior's value, and the improvement.

        Parameters
        ----------
        seed : int
            The same seed gives the same bits, whatever the row order and the number of threads.
        shuffle : bool
            If false, make one pass over the episodes in the order of their ids.
        n_jobs : int, optional
            The most threads to use. By default, one per core.
        progress : bool, optional
            Whether to show a progress bar. By default, one appears after two seconds.
        """
        shuffle = check_flag("shuffle", shuffle)
        if not shuffle and self._asked_repeats not in (None, 1):
            raise DataError("shuffle=False leaves one ordering to run. Drop n_repeats, or shuffle.")
        audit = self._audit()
        everyone = self._problem.all_episodes()

        def once(rng: np.random.Generator, report: Report) -> Repeat:
            return self._run(rng.permutation(everyone) if shuffle else everyone, rng, report)

        work = block_work(self._problem, self._schedule).sum()
        n_repeats = self._recipe.n_repeats if shuffle else 1
        repeats = self._repeat(once, n_repeats, work, seed, n_jobs, progress)
        options = {
            "n_initial": int(self._schedule.start[0]),
            "refit_every": self._recipe.refit_every,
            "scale_window": self._recipe.scale_window,
            "shuffle": shuffle,
        }
        return self._results(repeats, seed, progress, options, audit)

    def _run(self, order: Ints, rng: np.random.Generator, report: Report) -> Repeat:
        problem, recipe, schedule = self._problem, self._recipe, self._schedule
        trace, policies = run_ordering(problem, self._learner, order, schedule, report)
        first, sizes = schedule.start[0], schedule.stop - schedule.start
        scores = with_improvement(trace.scores[first:])
        floor = recipe.scale_floor * problem.score_scale
        if recipe.scale == "online":
            scales = _rolling_spreads(with_improvement(trace.window), scores)
            weights = 1 / np.maximum(scales, max(floor, problem.rounding))
        elif recipe.paper_formulas:
            scales = np.maximum(trace.scales.T, max(floor, problem.rounding))
            weights = np.repeat(1 / scales, sizes, axis=1)
        else:
            floors = recipe.scale_floor * problem.past_score_scales(order, schedule.fit_stop)
            scales = backfilled(np.maximum(trace.scales.T, floors), problem.rounding)
            weights = np.repeat(1 / scales, sizes, axis=1)
        totals = weights.sum(axis=1)
        weights /= totals[:, None]
        fit = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        run = Run(order[first:].astype(np.int32), fit, scores, weights, policies)
        if recipe.behavior_from_all:
            run = self._cross_fit_behavior(run, order, rng)
        inference = from_scores(run.scores, run.weights, problem.rounding)
        if recipe.paper_formulas:
            sequential = np.array([True, not recipe.behavior_from_all, True]) & (inference.se > 0)
            se = np.where(sequential, np.sqrt(len(fit)) / totals, inference.se)
            inference = replace(inference, se=se)
        return run, inference

    def _cross_fit_behavior(self, run: Run, order: Ints, rng: np.random.Generator) -> Run:
        """Score the behavior on every episode, the initial ones too."""
        behavior = np.empty(len(order))
        for training, held_out in folds(self._problem, self._learner, self._recipe.n_folds, rng):
            behavior[held_out] = training.scores(training.behavior, held_out)[:, 1]
        padding = (len(order) - len(run.episodes), 0)
        scores, weights = (np.pad(rows, ((0, 0), padding)) for rows in (run.scores, run.weights))
        scores[1], weights[1] = behavior[order], 1 / len(order)
        fit = np.pad(run.fit, padding, constant_values=-1)
        return Run(order.astype(np.int32), fit, scores, weights, run.policies)


def _rolling_spreads(initial: Floats, scores: Floats) -> Floats:
    """For each score, the standard deviation of as many before it as there are initial ones."""
    earlier = np.concatenate([initial, scores[:, :-1]], axis=1)
    return sliding_window_view(earlier, initial.shape[1], axis=1).std(axis=2, ddof=1)
