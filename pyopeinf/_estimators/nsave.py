"""Nonparametric sequential value evaluation."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import repeat
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyopeinf._arrays import Floats, Ints
from pyopeinf._diagnostics.audit import Audit
from pyopeinf._estimators.base import Repeat, Scored, Sequential, averaged
from pyopeinf._estimators.options import Gamma, OfDoublyRobust, Option, whole, with_options
from pyopeinf._estimators.policy_class import WithPolicyClass
from pyopeinf._estimators.schedule import FEWEST_SCORED, check_initial_size, plan_blocks
from pyopeinf._evaluation.folds import (
    Repeater,
    compiled_orderings,
    folds,
    run_orderings,
    with_improvement,
)
from pyopeinf._inference.scores import Inference, backfilled, each_from_scores
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels.fused import Trace
from pyopeinf._records.run import Run
from pyopeinf._records.study import Target

_FEWEST_FOR_A_SCALE = 100
_BATCH, _QUICK_WORK = 10, 2e6  # orderings that run together, if each visits fewer transitions

OPTIMAL = Target(
    "the value of an optimal policy",
    "the policies that were learned, each judged on episodes it had not seen",
    learned=True,
    weighted=True,
)


@with_options
@dataclass(eq=False, repr=False)
class NSAVE(WithPolicyClass, OfDoublyRobust, Sequential):
    """The value of the optimal policy, whether or not actions tie.

    Episodes are taken in a random order. Each is scored under a policy learned from those before
    it, so the scores form a martingale even if the learned policy never settles. It needs at
    least 20 episodes.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809.

    Luedtke and van der Laan (2016), Statistical inference for the mean outcome under a possibly
    non-unique optimal treatment strategy. Annals of Statistics 44, 713-742.

    Shi, Zhang, Lu and Song (2022), Statistical inference of the value function for reinforcement
    learning in infinite-horizon settings. arXiv:2001.04515.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> results = ope.NSAVE(data, gamma=0.7).fit()
    >>> bound = results.lower_bound()["improvement"]
    """

    gamma: Gamma
    _: KW_ONLY
    n_initial: Annotated[int | None, Option(whole(low=4))] = None
    """How many episodes only train, before the first is scored."""
    refit_every: Annotated[int | None, Option(whole(low=1))] = None
    """Episodes between refits. By default 5, or 2% of those so far if that is more. Large
    problems refit less often."""
    scale_window: Annotated[int | None, Option(whole(low=2), default=500)] = None
    """How many recent episodes give the scale that weights a score, by default 500, or as few as
    100 with a horizon."""

    _target = OPTIMAL
    _fewest_episodes = 2 * FEWEST_SCORED

    def _prepare(self) -> None:
        check_initial_size(self._given.get("n_initial"), self._data.n_episodes)
        if self._problem.windows is not None and "scale_window" not in self._given:
            # Scoring these again at each refit is most of the work.
            fewer = self._options.scale_window // self._problem.windows_per_row
            self._options.scale_window = max(fewer, _FEWEST_FOR_A_SCALE)
        self._schedule = plan_blocks(self._data._log, self._options, self._preset)

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        problem = self._problem
        work = problem.block_work(self._schedule).sum()
        compiled = compiled_orderings(problem, self._learner)
        size = _BATCH if compiled and work < _QUICK_WORK else 1
        together = partial(self._run, repeater)
        repeats = repeater.run_batches(together, self._options.n_repeats, work, size)
        return averaged(repeats, n_initial=int(self._schedule.start[0]), shuffle=repeater.shuffle)

    def _run(
        self, repeater: Repeater, rngs: list[np.random.Generator], progress: Progress
    ) -> list[Repeat]:
        """Several orderings, along the first axis of each array."""
        problem, schedule = self._problem, self._schedule
        orders = np.array([repeater.ordering(rng, problem.all_episodes()) for rng in rngs])
        trace, policies = run_orderings(problem, self._learner, orders, schedule, progress)
        first, sizes = schedule.start[0], schedule.stop - schedule.start
        episodes, scores = orders[:, first:], with_improvement(trace.scores[:, first:])
        weights = self._inverse_scales(orders, trace, scores)
        totals = weights.sum(axis=2)
        weights /= totals[..., None]
        if problem.windows is not None:
            scores = np.array([*map(problem.windows.per_window, scores, weights, episodes)])
        fit = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        runs = [*map(Run, episodes.astype(np.int32), repeat(fit), scores, weights, policies)]
        if self._preset.behavior_from_all:
            runs = [*map(self._cross_fit_behavior, runs, orders, rngs)]
            scores, weights = np.stack([(run.scores, run.weights) for run in runs], axis=1)
        inferences = each_from_scores(scores, weights, problem.scale.rounding)
        if self._preset.as_published:
            inferences = [*map(self._as_published, inferences, np.sqrt(len(fit)) / totals)]
        return list(zip(runs, inferences, strict=True))

    def _inverse_scales(self, orders: Ints, trace: Trace, scores: Floats) -> Floats:
        scale, preset, schedule = self._problem.scale, self._preset, self._schedule
        floor = max(preset.scale_floor * scale.score_sd, scale.rounding)
        if preset.scale == "online":
            return 1 / np.maximum(_rolling_spreads(with_improvement(trace.recent), scores), floor)
        scales = trace.scales.swapaxes(1, 2)
        if preset.as_published:
            scales = np.maximum(scales, floor)
        else:
            floors = preset.scale_floor * scale.past_score_sds(orders, schedule.fit_stop)
            scales = backfilled(np.maximum(scales, floors[:, None]), scale.rounding)
        return (1 / scales).repeat(schedule.stop - schedule.start, axis=2)

    def _as_published(self, inference: Inference, from_scales: Floats) -> Inference:
        sequential = inference.se > 0
        sequential[1] &= not self._preset.behavior_from_all
        return replace(inference, se=np.where(sequential, from_scales, inference.se))

    def _cross_fit_behavior(self, run: Run, order: Ints, rng: np.random.Generator) -> Run:
        """Score the comparator on every episode, the initial ones too."""
        behavior = np.empty(len(order))
        for training, held_out in folds(self._problem, self._learner, self._options.n_folds, rng):
            behavior[held_out] = training.scores(training.comparator, held_out)[:, 1]
        padding = (len(order) - len(run.episodes), 0)
        scores, weights = (np.pad(rows, ((0, 0), padding)) for rows in (run.scores, run.weights))
        scores[1], weights[1] = behavior[order], 1 / len(order)
        fit = np.pad(run.fit, padding, constant_values=-1)
        return Run(order.astype(np.int32), fit, scores, weights, run.policies)


def _rolling_spreads(initial: Floats, scores: Floats) -> Floats:
    """For each score, the standard deviation of as many before it as there are initial ones."""
    earlier = np.concatenate([initial, scores[..., :-1]], axis=-1)
    return sliding_window_view(earlier, initial.shape[-1], axis=-1).std(axis=-1, ddof=1)
