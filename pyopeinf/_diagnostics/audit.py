"""What a fit checks before it returns, since it can make the numbers unsafe. It changes none."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyopeinf._arrays import Floats
from pyopeinf._diagnostics import adherence, design, overlap, support
from pyopeinf._diagnostics.remainder import remainder_warning
from pyopeinf._diagnostics.sparse_cells import leaves_the_data
from pyopeinf._errors import CoverageWarning, DataWarning, OpeWarning, SupportWarning, warn
from pyopeinf._evaluation.full_fit import BASELINE, FullFit
from pyopeinf._evaluation.horizon import AtHorizon
from pyopeinf._evaluation.support import Support
from pyopeinf._inference.parameters import Parameters
from pyopeinf._inference.scores import Inference
from pyopeinf._learners.problem import Problem
from pyopeinf._records.functions import StateFunction

_WIDENED = (
    "Few outcomes bear on some of these estimates, so their intervals were widened to allow for "
    "one more extreme outcome."
)
_DEFAULT_Q = (
    "{} has no method q_by_step, so at this horizon the default learner fitted the Q-functions in "
    "the score. The intervals hold all the same."
)


class Audit:
    """It warns, and keeps what it said for the results.

    `fixed` has the policies to be evaluated, by how to name them. Without any, they are learned.
    """

    def __init__(self, problem: Problem, fixed: Mapping[str, StateFunction]) -> None:
        self._problem, self._fixed, self.support = problem, fixed, Support(problem)
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.say(DataWarning, design.unrandomized_rows(problem) or design.unreached_rows(problem))
        self.say(DataWarning, design.ignored_by_preset(problem.log))
        self.say(SupportWarning, design.constant_reward(problem))
        self._baseline = {} if problem.baseline is None else {BASELINE: problem.baseline}
        if not fixed:
            self.say(SupportWarning, support.rare_actions(problem))
        if problem.log.has_features:
            self.say(SupportWarning, support.unlogged_actions(self.support, fixed))
            self.say(SupportWarning, support.unlogged_actions(self.support, self._baseline))
        elif problem.gamma == 1 and problem.windows is None:
            self.say(SupportWarning, self._endless())

    def say(self, category: type[OpeWarning], messages: Sequence[str]) -> None:
        for message in messages:
            warn(message, category)
        self.warnings += messages

    def review(
        self, inference: Inference, from_scores: Inference, parameters: Parameters, full: FullFit
    ) -> None:
        """Warn of what makes these intervals unsafe. `from_scores` has no pseudo-outcomes."""
        if self._problem.windows is not None:
            self._review_windows(full, parameters.errors(from_scores), bool(parameters.candidates))
        else:
            errors = parameters.errors(inference)
            if self._problem.log.has_features:
                self._review_rows(full)
            elif self.support.sparse.any():
                self._review_cells(full, errors)
            if not full.can.self_contained:  # otherwise this waits for the diagnostics
                named = self._named(
                    {who: (one, errors[k]) for k, (who, one) in enumerate(full.fits.items())}
                )
                self.say(CoverageWarning, remainder_warning(full.training, named))
        if (inference.se > 1.25 * from_scores.se).any():
            self.notes.append(_WIDENED)

    def _named(self, by_policy: Mapping[str, Any]) -> dict[str, Any]:
        """Leave the comparator out where it is the behavior, which cannot leave its own data."""
        return {who: one for who, one in by_policy.items() if who != BASELINE or self._baseline}

    def _review_cells(self, full: FullFit, errors: Floats) -> None:
        named = {who: (one, errors[k]) for k, (who, one) in enumerate(full.occupancies.items())}
        other = named.pop(BASELINE)
        self.say(SupportWarning, leaves_the_data(named, other[0]))
        self.say(SupportWarning, leaves_the_data(self._named({BASELINE: other}), other[0]))

    def _review_rows(self, full: FullFit) -> None:
        data, named = full.training.data, self._named(full.row_weights)
        for who, weights in named.items():
            measures = overlap.overlap_measures(data, weights)
            if overlap.has_few_episodes(measures, data.n_episodes):
                name = "this policy" if len(named) == 1 else support.in_a_sentence(who)
                self.say(SupportWarning, overlap.little_data(measures, data.n_episodes, name))
                break
        fits = {who: (full.fits[who], weights) for who, weights in named.items()}
        self.say(SupportWarning, overlap.beyond_the_features(data, fits))

    def _review_windows(self, full: FullFit, errors: Floats, has_candidates: bool) -> None:
        training, found = full.training, []
        assert isinstance(training, AtHorizon)
        for (who, fitted), (error, _) in zip(self._named(full.fits).items(), errors, strict=False):
            found += adherence.poor_adherence(training, fitted, who, self.support, error)
        if found and has_candidates:
            found = [found[0] + support.and_others(len(found) - 1)]
        self.say(SupportWarning, found)
        self.say(CoverageWarning, adherence.censoring_warnings(training.windows))
        self.notes += adherence.censoring_notes(training.windows)
        self.notes += [_DEFAULT_Q.format(f"The model of {full.can.name}")] * training.uses_default_q

    def _endless(self) -> list[str]:
        if not self._fixed:
            return support.endless(self.support, "some policy", None)
        for who, policy in (self._baseline | dict(self._fixed)).items():
            table = policy(self._problem.all_states)
            if found := support.endless(self.support, support.in_a_sentence(who), table):
                return found
        return []
