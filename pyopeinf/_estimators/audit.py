"""What a fit checks before it returns, since it can make the numbers unsafe."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._diagnostics import design, support, surprise
from pyopeinf._diagnostics.reach import Reach, leaves_the_data
from pyopeinf._errors import DataWarning, OpeWarning, SupportWarning, warn
from pyopeinf._inference.scores import Inference, with_imagined_terms
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import StateFunction
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._results.records import Run

_POLICIES_TRACED = 8
_WIDENED = (
    "Few outcomes bear on some of these estimates, so their intervals were widened to allow for "
    "one more extreme outcome."
)


class Audit:
    """Warns, and keeps what it said for the results.

    `fixed` has the policies to be evaluated, keyed by how to name them, unless they are learned.
    With `plain_errors`, a standard error is raised only where one outcome could outweigh it.
    """

    def __init__(
        self, problem: Problem, fixed: Mapping[str, StateFunction] | None, *, plain_errors: bool
    ) -> None:
        self._plain_errors = plain_errors
        self._problem, self.support = problem, support.Support(problem)
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.say(DataWarning, design.unrandomized_rows(problem))
        self.say(DataWarning, design.ignored_by_preset(problem.log))
        self.say(SupportWarning, design.constant_reward(problem))
        if fixed is None:
            self.say(SupportWarning, support.rare_actions(problem))
        elif problem.log.has_features:
            self.say(SupportWarning, support.unlogged_actions(self.support, fixed))
        if problem.gamma == 1 and not problem.log.has_features:
            self._check_endings(fixed)

    def say(self, category: type[OpeWarning], messages: Sequence[str]) -> None:
        for message in messages:
            warn(message, category)
        self.warnings += messages

    def reach(self, policies: Floats) -> Reach:
        return Reach(self.support, policies)

    @cached_property
    def behavior(self) -> Reach:
        return self.reach(self.support.behavior[None])

    def evaluated(self, runs: Sequence[Run]) -> Reach:
        """Of a few of the evaluated policies, spread evenly by weight from the first fits on."""
        weights = np.cumsum([run.fit_weights(0) for run in runs], axis=0)[-1]
        points = (np.arange(_POLICIES_TRACED) + 0.5) / _POLICIES_TRACED * weights.sum()
        fits = np.searchsorted(np.cumsum(weights), points)
        tables = [runs[k % len(runs)].policies[fit] for k, fit in enumerate(fits)]
        if tables[0].ndim == 1:
            tables = [np.eye(self._problem.log.n_actions)[table] for table in tables]
        return self.reach(np.array(tables))

    def widened_on_table(
        self, inference: Inference, pairs: Sequence[tuple[Reach, ...]]
    ) -> Inference:
        """Each parameter is a policy's value, or the difference between two."""
        if self._problem.as_published:
            return inference
        return self._widened(inference, [surprise.table_effects(*pair) for pair in pairs])

    def widened_on_rows(self, inference: Inference, weights: Iterable[Floats]) -> Inference:
        """Each parameter has its weight for every transition."""
        return self._widened(inference, [surprise.row_effects(self._problem, w) for w in weights])

    @staticmethod
    def row_weights(training: Training, fitted: FittedPolicy) -> list[Floats]:
        """For the value, the behavior and the improvement."""
        ours, theirs = (training.row_weights(f, training.data) for f in (fitted, training.behavior))
        return [ours, theirs, ours - theirs]

    def check_reach(self, named: Mapping[str, tuple[Reach, float, float]]) -> None:
        """Each policy comes with the standard errors of its value and of its improvement."""
        if self.support.sparse.any():
            self.say(SupportWarning, leaves_the_data(named, self.behavior))

    def _widened(self, inference: Inference, effects: Sequence[tuple[float, float]]) -> Inference:
        terms = np.where(np.abs(effects) > self._problem.rounding, effects, 0.0)
        widened = with_imagined_terms(inference, terms, as_floor=self._plain_errors)
        if (widened.se > 1.25 * inference.se).any():
            self.notes.append(_WIDENED)
        return widened

    def _check_endings(self, fixed: Mapping[str, StateFunction] | None) -> None:
        if fixed is None:
            return self.say(SupportWarning, support.endless(self.support, "some policy", None))
        states = self._problem.log.all_states()
        for who, policy in fixed.items():
            if found := support.endless(self.support, who[0].lower() + who[1:], policy(states)):
                return self.say(SupportWarning, found)
        return None
