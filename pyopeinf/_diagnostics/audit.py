"""The checks that a fit runs before it returns. They may warn, but they change no number."""

from collections.abc import Mapping, Sequence

from pyopeinf._constants import thresholds
from pyopeinf._diagnostics import (
    adherence,
    behavior_model,
    columns,
    design,
    missing,
    overlap,
    support,
)
from pyopeinf._diagnostics.final_outcome import windows_without_the_outcome
from pyopeinf._diagnostics.fresh_draws import dependent_draws
from pyopeinf._diagnostics.remainder import remainder_warning
from pyopeinf._diagnostics.small_chances import small_chance_warning
from pyopeinf._diagnostics.sparse_cells import beyond_the_logged_states, sparse_cell_warning
from pyopeinf._errors import CoverageWarning, DataWarning, OpeWarning, SupportWarning, warn
from pyopeinf._evaluation.full_fit import BASELINE, LEARNED, FullFit
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import Support
from pyopeinf._evaluation.training import FittedPolicy
from pyopeinf._inference.parameters import Errors, Parameters
from pyopeinf._inference.scores import Inference
from pyopeinf._learners.problem import Problem
from pyopeinf._records.functions import StateFunction

_WIDENED = (
    "Some of these estimates rest on few outcomes, so their intervals were widened to allow for "
    "one more extreme outcome."
)
_DEFAULT_Q = (
    "The model of {} has no method q_by_step, so at this horizon the default learner fitted the "
    "Q-functions in the score. The intervals hold all the same."
)


class Audit:
    """It warns, and keeps what it said for the results.

    `fixed` has the policies to evaluate, by their names in messages. Without any, they are learned.
    """

    def __init__(self, problem: Problem, fixed: Mapping[str, StateFunction]) -> None:
        self._problem, self.support = problem, Support(problem)
        self.warnings: list[str] = []
        self.notes = missing.notes(problem) + windows_without_the_outcome(problem)
        self._undrawn = design.unrandomized_rows(problem) or design.near_zero_chances(problem)
        self.say(DataWarning, self._undrawn + dependent_draws(problem))
        self.say(DataWarning, design.ignored_by_preset(problem.log))
        self.say(SupportWarning, design.constant_reward(problem))
        self.say(CoverageWarning, missing.warnings(problem))
        baseline = {} if problem.baseline is None else {BASELINE: problem.baseline}
        if problem.log.has_features:
            self.say(SupportWarning, [] if fixed else support.rare_actions(problem))
            self.say(SupportWarning, support.unlogged_actions(self.support, fixed))
            self.say(SupportWarning, support.unlogged_actions(self.support, baseline))
        elif problem.gamma == 1 and problem.windows is None:
            policies: Mapping[str, StateFunction | None] = (
                {**baseline, **fixed} if fixed else {"Some policy": None}
            )
            self.say(SupportWarning, support.no_termination(self.support, policies))

    def say(self, category: type[OpeWarning], messages: Sequence[str]) -> None:
        for message in messages:
            warn(message, category)
        self.warnings += messages

    def review(
        self, inference: Inference, from_scores: Inference, parameters: Parameters, full: FullFit
    ) -> None:
        """Warn of what makes these intervals unsafe. `from_scores` has no pseudo-outcomes."""
        at_horizon = self._problem.windows is not None
        names = [*(full.fixed or [LEARNED]), BASELINE]
        rows = parameters.errors(from_scores if at_horizon else inference)
        errors = dict(zip(names, rows, strict=True))
        if at_horizon:
            self._review_windows(full, errors, bool(parameters.candidates))
        elif not full.rests_on_cells:
            self._review_rows(full)
        elif self.support.sparse.any():
            self._review_cells(full, errors)
        if self._problem.log.fitted:
            self.say(SupportWarning, behavior_model.without_overlap(full))
            self.say(CoverageWarning, behavior_model.model_dependence(full, errors))
            self.notes += behavior_model.on_the_models(self._problem)
        elif self._problem.log.propensity is not None and not self._undrawn:
            self.say(SupportWarning, small_chance_warning(full.training.data, self._fits(full)))
        if not at_horizon and self._problem.baseline is None:
            self._review_behavior(full, errors[BASELINE])
        if not (at_horizon or full.bias_check_waits):
            self.say(CoverageWarning, remainder_warning(full.training, self._fits(full), errors))
        self.notes += columns.on_pooling(full) + columns.on_covariates(full)
        self.say(DataWarning, columns.unused_covariates(full))
        if (inference.se > thresholds.WIDENING * from_scores.se).any():
            self.notes.append(_WIDENED)

    def _fits(self, full: FullFit) -> dict[str, FittedPolicy]:
        """Leave the comparator out where it is the behavior, whose actions are those of the log."""
        has_baseline = self._problem.baseline is not None
        return {who: one for who, one in full.fits.items() if who != BASELINE or has_baseline}

    def _review_cells(self, full: FullFit, errors: Mapping[str, Errors]) -> None:
        named = dict(full.occupancies)
        other = named.pop(BASELINE)
        self.say(SupportWarning, sparse_cell_warning(named, other, errors))
        if self._problem.baseline is not None:
            self.say(SupportWarning, sparse_cell_warning({BASELINE: other}, other, errors))

    def _review_behavior(self, full: FullFit, errors: Errors) -> None:
        if self._problem.log.has_features:
            data, weights = full.training.data, full.row_weights[BASELINE]
            self.say(SupportWarning, overlap.behavior_beyond_the_features(data, weights))
        elif self.support.sparse.any():
            self.say(SupportWarning, beyond_the_logged_states(full.occupancies[BASELINE], errors))

    def _review_rows(self, full: FullFit) -> None:
        data, fits = full.training.data, self._fits(full)
        for who in fits:
            measures = overlap.overlap_measures(data, full.row_weights[who])
            name = "this policy" if len(fits) == 1 else support.in_a_sentence(who)
            if found := overlap.too_few_episodes(data, measures, name):
                self.say(SupportWarning, found)
                break
        self.say(SupportWarning, overlap.beyond_the_features(data, fits, full.row_weights))

    def _review_windows(
        self, full: FullFit, errors: Mapping[str, Errors], has_candidates: bool
    ) -> None:
        training, found = full.training, []
        assert isinstance(training, AtHorizon)
        for who, one in self._fits(full).items():
            found += adherence.poor_adherence(training, one, who, self.support, errors[who].value)
        if found and has_candidates:
            found = [found[0] + support.and_others(len(found) - 1)]
        self.say(SupportWarning, found)
        if training.uses_default_q:
            self.notes.append(_DEFAULT_Q.format(full.can.name))
