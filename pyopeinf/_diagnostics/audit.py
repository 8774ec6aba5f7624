"""What a fit checks before it returns, since it can make the numbers unsafe."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.log import States
from pyopeinf._diagnostics import design, overlap, support, surprise
from pyopeinf._diagnostics.reach import Reach, leaves_the_data
from pyopeinf._diagnostics.remainder import remainder_warning
from pyopeinf._errors import CoverageWarning, DataWarning, OpeWarning, SupportWarning, warn
from pyopeinf._evaluation.full_fit import FullFit
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._inference.scores import Inference, with_imagined_terms
from pyopeinf._learners.problem import Problem
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.run import Run

_LEARNED = "The learned policy"
_POLICIES_TRACED = 8
_WIDENED = (
    "Few outcomes bear on some of these estimates, so their intervals were widened to allow for "
    "one more extreme outcome."
)


class Audit:
    """Warns, and keeps what it said for the results.

    `fixed` has the policies to be evaluated, keyed by how to name them. Else they are learned.
    With `plain_errors`, a standard error is raised only where one outcome could outweigh it.

    An inference has a parameter for each policy, then the behavior, and then perhaps the
    improvement of the only policy.
    """

    def __init__(
        self, problem: Problem, fixed: Mapping[str, StateFunction], *, plain_errors: bool
    ) -> None:
        self._problem, self._fixed, self._plain_errors = problem, fixed, plain_errors
        self.support = support.Support(problem)
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.say(DataWarning, design.unrandomized_rows(problem) or design.unreached_rows(problem))
        self.say(DataWarning, design.ignored_by_preset(problem.log))
        self.say(SupportWarning, design.constant_reward(problem))
        if not fixed:
            self.say(SupportWarning, support.rare_actions(problem))
        elif problem.log.has_features:
            self.say(SupportWarning, support.unlogged_actions(self.support, fixed))
        if problem.gamma == 1 and not problem.log.has_features:
            self.say(SupportWarning, self._endless())

    def say(self, category: type[OpeWarning], messages: Sequence[str]) -> None:
        for message in messages:
            warn(message, category)
        self.warnings += messages

    def review(self, inference: Inference, full: FullFit) -> Inference:
        """Warn of what makes these intervals unsafe, and widen them where few outcomes count."""
        has_features, fixed = self._problem.log.has_features, self._fixed
        if not has_features:
            inference = self._review_on_table(inference, full.runs)
        if full.can.self_contained:  # the rest waits for the diagnostics
            return inference
        fits = {next(iter(fixed), _LEARNED): full.fitted}
        if len(fixed) > 1:
            fits = {who: full.training.evaluate(policy) for who, policy in fixed.items()}
        if has_features:
            inference = self._review_on_rows(inference, full.training, fits)
        errors = _policy_errors(inference, len(fits))
        named = {who: (fits[who], errors[k]) for k, who in enumerate(fits)}
        self.say(CoverageWarning, remainder_warning(full.training, named))
        return inference

    def _review_on_table(self, inference: Inference, runs: Sequence[Run]) -> Inference:
        support, states = self.support, self._problem.log.all_states()
        if self._problem.as_published and not support.sparse.any():
            return inference
        reaches = {who: Reach(support, f(states)[None]) for who, f in self._fixed.items()}
        reaches = reaches or {_LEARNED: Reach(support, _traced_policies(runs, states))}
        behavior = Reach(support, support.behavior[None])
        effects = [surprise.cell_effects(reach) for reach in (*reaches.values(), behavior)]
        inference = self._widened(inference, effects, np.maximum(support.counts.ravel(), 1))
        if support.sparse.any():
            errors = _policy_errors(inference, len(reaches))
            named = {who: (reaches[who], errors[k]) for k, who in enumerate(reaches)}
            self.say(SupportWarning, leaves_the_data(named, behavior))
        return inference

    def _review_on_rows(
        self, inference: Inference, training: Training, fits: Mapping[str, FittedPolicy]
    ) -> Inference:
        data = training.data
        named = {who: (fitted, training.row_weights(fitted, data)) for who, fitted in fits.items()}
        for who, (_, weights) in named.items():
            measures = overlap.overlap_measures(data, weights)
            if overlap.has_few_episodes(measures, data.n_episodes):
                name = "this policy" if len(fits) == 1 else support.in_a_sentence(who)
                self.say(SupportWarning, overlap.little_data(measures, data.n_episodes, name))
                break
        self.say(SupportWarning, overlap.beyond_the_features(data, named))
        weighted = [
            *(pair[1] for pair in named.values()),
            training.row_weights(training.behavior, data),
        ]
        effects = [surprise.row_effects(self._problem, weights) for weights in weighted]
        return self._widened(inference, effects, np.ones(len(data.rewards)))

    def _widened(self, inference: Inference, effects: list[Floats], times: Floats) -> Inference:
        if self._problem.as_published:
            return inference
        if len(inference.se) > len(effects):
            effects = [*effects, effects[0] - effects[1]]
        terms, correlation = surprise.imagined_terms(np.array(effects), times)
        terms[np.abs(terms) <= self._problem.scale.rounding] = 0.0
        widened = with_imagined_terms(inference, terms, correlation, as_floor=self._plain_errors)
        if (widened.se > 1.25 * inference.se).any():
            self.notes.append(_WIDENED)
        return widened

    def _endless(self) -> list[str]:
        if not self._fixed:
            return support.endless(self.support, "some policy", None)
        states = self._problem.log.all_states()
        for who, policy in self._fixed.items():
            if found := support.endless(self.support, support.in_a_sentence(who), policy(states)):
                return found
        return []


def _policy_errors(inference: Inference, n_policies: int) -> Floats:
    """(policies, 2): the standard errors of each one's value, and of its improvement."""
    if len(inference.se) > n_policies + 1:
        return inference.se[None, ::2]
    covariance = inference.covariance()
    variances = np.diag(covariance)[:-1] - 2 * covariance[-1, :-1] + covariance[-1, -1]
    return np.column_stack([inference.se[:-1], np.sqrt(np.maximum(variances, 0.0))])


def _traced_policies(runs: Sequence[Run], states: States) -> Floats:
    """A few of the evaluated policies, spread evenly by weight from the first fits to the last."""
    weights = np.sum([run.fit_weights(0) for run in runs], axis=0)
    points = (np.arange(_POLICIES_TRACED) + 0.5) / _POLICIES_TRACED * weights.sum()
    fits = np.searchsorted(np.cumsum(weights), points)
    return np.vstack([runs[k % len(runs)].policies.at(states, [fit]) for k, fit in enumerate(fits)])
