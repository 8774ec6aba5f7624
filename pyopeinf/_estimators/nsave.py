"""Nonparametric sequential value evaluation."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import repeat
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import estimation, missing
from pyopeinf._constants.moderation import FEWEST_CLUSTERS_FOR_SCALES
from pyopeinf._data.episodes import Episodes
from pyopeinf._diagnostics.audit import Audit
from pyopeinf._estimators.base import Repeat, Scored, Sequential, averaged
from pyopeinf._estimators.budget import WithBudget
from pyopeinf._estimators.options import Gamma, OfDoublyRobust, Option, whole, with_options
from pyopeinf._estimators.policy_class import WithPolicyClass
from pyopeinf._estimators.schedule import check_initial_size, plan_blocks
from pyopeinf._evaluation.further_tables import Tally
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.splits import ScoredBlock, folds, in_episodes, score_blocks, sequence
from pyopeinf._evaluation.training import fused_pass, require_transitions
from pyopeinf._inference.influence import deviations, unit_scores
from pyopeinf._inference.parameters import IMPROVEMENT
from pyopeinf._inference.scores import Inference, average_orderings, backfilled, each_from_scores
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels.fused import Schedule
from pyopeinf._learners.protocol import FusedPass, capabilities
from pyopeinf._records.run import Run, keep_policies
from pyopeinf._records.study import Target

_BATCH, _QUICK_WORK = 10, 2e6  # orderings that run together, if each visits fewer transitions
_WORK_OUTSIDE_PYTHON = 2e5  # in one block, from which the kernels take most of its time

OPTIMAL = Target(
    "the value of learned policies",
    "the policies that were learned, each evaluated on held-out episodes",
    learned=True,
    weighted=True,
)


class _Orderings(NamedTuple):
    """What R orderings give, for k parameters."""

    sums: Floats  # (R, k, scored units)
    scales: Floats  # (R, k, blocks): the standard deviations among the recent units
    initial: Floats  # (R, k, n): the sums of the first units, where later scales reuse the scores
    policies: list[Any]  # of each ordering's blocks


@with_options
@dataclass(eq=False, repr=False)
class NSAVE(WithBudget, WithPolicyClass, OfDoublyRobust, Sequential):
    """The value of learned policies, with a lower bound for the optimal one, even under ties.

    Episodes (participants) are taken in a random order. Each gets a doubly robust score under a
    policy learned from those before it, so the estimate is asymptotically normal even if the
    learned policy never converges. It needs at least 20 episodes.

    `Results.conf_int` covers the weighted mean value of those learned policies, which may fall
    short of the optimal value. `Results.lower_bound` holds for the optimal value too. For discrete
    states without a horizon, `Results.optimum_interval` covers it from both sides.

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

    gamma: Gamma = None
    _: KW_ONLY
    n_initial: Annotated[int | None, Option(whole(low=4))] = None
    """How many episodes are used for training only, before the first is evaluated. With clusters,
    this and the next two options count clusters."""
    refit_every: Annotated[int | None, Option(whole(low=1))] = None
    """The number of episodes between refits. By default 5, or 2% of those so far if that is more.
    Large problems refit less often."""
    scale_window: Annotated[int | None, Option(whole(low=2), default=500)] = None
    """How many recent episodes estimate the standard deviation whose inverse weights a score, by
    default 500, or as few as 100 with a horizon."""

    _target = OPTIMAL
    _fewest_episodes = 2 * estimation.FEWEST_SCORED

    def _prepare(self) -> None:
        check_initial_size(self._given.get("n_initial"), self._problem.units)
        if self._problem.windows is not None and "scale_window" not in self._given:
            # Scoring these again at each refit is most of the work.
            fewer = self._options.scale_window // self._problem.windows_per_row
            self._options.scale_window = max(fewer, estimation.FEWEST_FOR_A_SCALE)
        if (units := self._problem.units).are_clusters and "scale_window" not in self._given:
            self._options.scale_window = max(
                self._options.scale_window * units.n // units.n_episodes, 2
            )
        can = capabilities(self._learner)
        growth = can.refit_growth
        if self._problem.seen_weight is not None:  # No fused pass can serve so many refits.
            growth = max(growth, missing.REFIT_GROWTH)
        self._schedule = plan_blocks(
            self.data._log, self._options, self._choices, growth, can.root_refits
        )

    def _for_outcome(self, data: Episodes) -> "NSAVE":
        other = super()._for_outcome(data)
        other._schedule = self._schedule
        return other

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        problem = self._problem
        units = problem.units
        work = problem.block_work(in_episodes(self._schedule, units, np.arange(units.n))).sum()
        size = _BATCH if self._fused and work < _QUICK_WORK and not units.are_clusters else 1
        outside_python = work * capabilities(self._learner).work_per_transition
        outside_python *= 2 if problem.trees else 1  # The search for a tree is compiled too.
        if not self._fused and outside_python < _WORK_OUTSIDE_PYTHON * len(self._schedule.start):
            work = 0.0  # Threads would only queue for the interpreter.
        together = partial(self._run, repeater)
        repeats = repeater.run_batches(together, self._options.n_repeats, work, size)
        n_initial = int(self._schedule.start[0])
        scored = averaged(repeats, n_initial=n_initial, shuffle=repeater.shuffle)
        if not self._choices.small_sample_corrections:
            return scored
        return replace(scored, inference=self._combined(scored.repeats, ()))

    def _combined(self, repeats: Sequence[Inference], scores: Sequence[Floats]) -> Inference:
        return average_orderings(repeats, 1 - self._schedule.start[0] / self._schedule.stop[-1])

    @property
    def _fused(self) -> FusedPass | None:
        return None if self._problem.trees else fused_pass(self._problem, self._learner)

    def _run(
        self, repeater: Repeater, rngs: list[np.random.Generator], progress: Progress
    ) -> list[Repeat]:
        """Run several orderings, which lie along the first axis of each array."""
        problem, schedule, tally = self._problem, self._schedule, Tally(self._further)
        orders = np.array([repeater.ordering(rng, np.arange(problem.units.n)) for rng in rngs])
        if problem.units.are_clusters:
            (order,) = orders
            schedule = in_episodes(schedule, problem.units, order)
            orders = problem.units.episodes(order)[None]
        found = (
            self._by_fused_pass(orders, schedule, progress)
            if self._fused
            else self._by_loop(orders[0], schedule, progress, tally)
        )
        units, sizes = orders[:, schedule.start[0] :], schedule.stop - schedule.start
        if self._learned is None:
            weights = self._inverse_scales(orders, schedule, found)
        else:
            same = [*map(self._learned.run, units)]
            weights = np.array([run.weights[: len(self._parameters.names)] for run in same])
            found = found._replace(policies=[run.policies for run in same])
        if self._parameters.budgeted:  # They then describe the very policies of the improvement.
            gain = self._parameters.index(IMPROVEMENT)
            weights[:, gain + 1 :] = weights[:, [gain]]
        totals = weights.sum(axis=2)
        weights /= totals[..., None]
        scores = unit_scores(found.sums, weights, problem.unit_sizes(units))
        fit = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        runs = [*map(Run, units.astype(np.int32), repeat(fit), scores, weights, found.policies)]
        if self._further or problem.units.are_clusters:
            run = replace(runs[0], table_sums=tally.sums)
            return [(run, self._inference_of(run))]
        if self._choices.behavior_from_all:
            runs = [*map(self._cross_fit_behavior, runs, orders, rngs)]
            scores, weights = np.stack([(run.scores, run.weights) for run in runs], axis=1)
        inferences = each_from_scores(scores, weights, self._rounding)
        if self._choices.error_from_scales:
            inferences = [*map(self._with_errors, inferences, np.sqrt(len(fit)) / totals)]
        return list(zip(runs, inferences, strict=True))

    def _by_loop(
        self, order: Ints, schedule: Schedule, progress: Progress, tally: Tally
    ) -> _Orderings:
        problem, named = self._problem, self._parameters.from_policies
        blocks = sequence(order, schedule)
        choose = self._chooser(order[schedule.start[0] :], lambda fit: [self._policy(fit)])
        scored = score_blocks(problem, self._learner, blocks, choose, progress, tally)
        return _Orderings(
            named(np.hstack([block.sums for block in scored]))[None],
            np.transpose([self._scales(block) for block in scored])[None],
            named(scored[0].recent_sums)[None],
            [keep_policies(problem.log, [block.policy for block in scored])],
        )

    def _scales(self, block: ScoredBlock) -> Floats:
        sums = self._parameters.from_policies(block.recent_sums)
        left = deviations(sums, self._problem.unit_sizes(block.recent_units))
        return np.sqrt(np.einsum("kn,kn->k", left, left) / max(left.shape[1] - 1, 1))

    def _by_fused_pass(self, orders: Ints, schedule: Schedule, progress: Progress) -> _Orderings:
        named = self._parameters.from_policies
        for order in orders:
            require_transitions(self._problem, order[: schedule.fit_stop[0]])
        assert self._fused is not None
        given = None
        if self._learned is not None:
            runs = map(self._learned.run, orders[:, schedule.start[0] :])
            given = np.array([run.policies.at(self._problem.all_states) for run in runs])
        trace, policies = self._fused.run_orderings(
            self._problem, orders, schedule, progress, given
        )
        sums = named(trace.scores[:, schedule.start[0] :].swapaxes(1, 2))
        return _Orderings(
            sums, trace.scales.swapaxes(1, 2), named(trace.recent.swapaxes(1, 2)), policies
        )

    def _inverse_scales(self, orders: Ints, schedule: Schedule, found: _Orderings) -> Floats:
        scale, choices, units = self._problem.scale, self._choices, self._problem.units
        if units.are_clusters and units.n < FEWEST_CLUSTERS_FOR_SCALES:
            return np.ones_like(found.sums)
        floor = max(choices.scale_floor * scale.score_sd, scale.rounding)
        if choices.scale == "online":
            return 1 / np.maximum(_rolling_spreads(found.initial, found.sums), floor)
        if choices.floor_from_past:
            floors = choices.scale_floor * scale.past_score_sds(orders, schedule.fit_stop)
            scales = backfilled(np.maximum(found.scales, floors[:, None]), scale.rounding)
        else:
            scales = np.maximum(found.scales, floor)
        return (1 / scales).repeat(schedule.stop - schedule.start, axis=2)

    def _with_errors(self, inference: Inference, from_scales: Floats) -> Inference:
        sequential, parameters = inference.se > 0, self._parameters
        sequential[parameters.index(parameters.comparator)] &= not self._choices.behavior_from_all
        return replace(inference, se=np.where(sequential, from_scales, inference.se))

    def _cross_fit_behavior(self, run: Run, order: Ints, rng: np.random.Generator) -> Run:
        """Score the comparator on every episode, the initial ones too."""
        behavior, blocks = (
            np.empty(len(order)),
            folds(self._problem.units, self._options.n_folds, rng),
        )
        for block in score_blocks(
            self._problem, self._learner, blocks, lambda fit: [fit.comparator], lambda share: None
        ):
            behavior[block.units] = block.sums[-1]
        padding, row = (
            (len(order) - len(run.episodes), 0),
            self._parameters.index(self._parameters.comparator),
        )
        scores, weights = (np.pad(rows, ((0, 0), padding)) for rows in (run.scores, run.weights))
        scores[row], weights[row] = behavior[order], 1 / len(order)
        fit = np.pad(run.fit, padding, constant_values=-1)
        return Run(order.astype(np.int32), fit, scores, weights, run.policies)


def _rolling_spreads(initial: Floats, scores: Floats) -> Floats:
    """Return the standard deviation of the scores before each: as many as the initial ones."""
    earlier = np.concatenate([initial, scores[..., :-1]], axis=-1)
    return sliding_window_view(earlier, initial.shape[-1], axis=-1).std(axis=-1, ddof=1)
