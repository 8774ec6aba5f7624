"""What the estimators share that repeat cross-fitting over random splits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._diagnostics.audit import Audit
from pyopeinf._diagnostics.ties import unclear_choices, unclear_gain
from pyopeinf._diagnostics.trees import unsettled_trees
from pyopeinf._errors import CoverageWarning, DataError
from pyopeinf._estimators.base import Estimator, Fitted, Repeat, Scored, averaged
from pyopeinf._estimators.options import OfDoublyRobust, Option, whole
from pyopeinf._evaluation.further_tables import Tally
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.splits import folds, score_blocks
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._inference.influence import unit_scores
from pyopeinf._inference.parameters import IMPROVEMENT
from pyopeinf._inference.scores import Inference, with_fitting_error
from pyopeinf._jobs.threads import Progress
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.run import Run, keep_policies


@dataclass(eq=False, repr=False, kw_only=True)
class CrossFitted(OfDoublyRobust, Estimator[Fitted]):
    n_folds: Annotated[int | None, Option(whole(low=2), default=5)] = None
    """The number of folds, by default 5."""

    def _prepare(self) -> None:
        if self._options.n_folds > (units := self._problem.units).n:
            raise DataError(
                f"n_folds={self._options.n_folds} is more than the {units.n} {units.noun}s. Use "
                "fewer folds."
            )

    @property
    def _one_half(self) -> bool:
        return self._choices.one_half and self._target.learned and "n_folds" not in self._given

    @property
    def _work(self) -> float:
        """The work of one repeat, in transitions visited."""
        visited = self.data.n_transitions * self._problem.windows_per_row
        return self._options.n_folds * (visited + self._problem.solve_work)

    def _policies(self, training: Training) -> Sequence[StateFunction | FittedPolicy]:
        return [self._policy(training)]

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        repeats = repeater.run(self._split, self._options.n_repeats, self._work)
        return averaged(repeats, n_folds="one half") if self._one_half else averaged(repeats)

    def _split(self, rng: np.random.Generator, progress: Progress) -> Repeat:
        problem, tally = self._problem, Tally(self._further)
        blocks = folds(problem.units, self._options.n_folds, rng)[: 1 if self._one_half else None]
        units = np.concatenate([block.scored for block in blocks])
        choose = self._chooser(units, self._policies)
        scored = score_blocks(problem, self._learner, blocks, choose, progress, tally)
        sums = self._parameters.from_policies(np.hstack([block.sums for block in scored]))
        weights = np.full((1, len(units)), 1 / len(units))
        run = Run(
            episodes=units.astype(np.int32),
            fit=np.arange(len(scored), dtype=np.int32).repeat([len(one.units) for one in scored]),
            scores=unit_scores(sums, weights, problem.unit_sizes(units)),
            weights=weights,
            policies=keep_policies(problem.log, [block.policy for block in scored]),
            table_sums=tally.sums,
        )
        return run, self._inference_of(run)

    def _combined(self, repeats: Sequence[Inference], scores: Sequence[Floats]) -> Inference:
        mean = super()._combined(repeats, scores)
        if self._target.learned or self._plain_errors:
            return mean
        return with_fitting_error(mean, scores, self._options.n_folds)

    def _with_fitting_error(self, scored: Scored, runs: Iterable[Run]) -> Scored:
        if self._plain_errors:
            return scored
        splits = [run.by_unit(self._problem.units).in_order() for run in runs]
        wider = with_fitting_error(scored.inference, splits, self._options.n_folds)
        return replace(scored, inference=wider, widening=wider.se - scored.inference.se)

    def _review(self, inference: Inference, runs: Sequence[Run], audit: Audit) -> None:
        if self._target.holds_with_ties or self._one_half or not inference.se.any():
            return
        if self._problem.trees:
            audit.say(CoverageWarning, unsettled_trees(self._problem, self._learner))
        elif self._problem.log.has_features:
            statistic = inference.t_statistic()[self._parameters.index(IMPROVEMENT)]
            audit.say(CoverageWarning, unclear_gain(statistic))
        else:
            policy = runs[0].policies.at(self._problem.log.all_states()).mean(axis=0)
            audit.say(CoverageWarning, unclear_choices(audit.support, policy))
