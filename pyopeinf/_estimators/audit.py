"""What a fit checks before it returns, since it can make the numbers unsafe."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._diagnostics import design, overlap, support, surprise
from pyopeinf._diagnostics.reach import Reach, leaves_the_data
from pyopeinf._errors import DataWarning, OpeWarning, SupportWarning, warn
from pyopeinf._inference.scores import Inference, with_imagined_terms
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import StateFunction
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._results.records import Run

LEARNED = "The learned policy"

_POLICIES_TRACED = 8
_WIDENED = (
    "Few outcomes bear on some of these estimates, so their intervals were widened to allow for "
    "one more extreme outcome."
)


class Audit:
    """Warns, and keeps what it said for the results.

    `fixed` has the policies to be evaluated, keyed by how to name them, unless they are learned.
    With `plain_errors`, a standard error is raised only where one outcome could outweigh it.

    An inference has a parameter for each policy, then the behavior, and then perhaps the
    improvement of the only policy.
    """

    def __init__(
        self, problem: Problem, fixed: Mapping[str, StateFunction] | None, *, plain_errors: bool
    ) -> None:
        self._problem, self.fixed, self._plain_errors = problem, fixed, plain_errors
        self.support = support.Support(problem)
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.say(DataWarning, design.unrandomized_rows(problem) or design.unreached_rows(problem))
        self.say(DataWarning, design.ignored_by_preset(problem.log))
        self.say(SupportWarning, design.constant_reward(problem))
        if fixed is None:
            self.say(SupportWarning, support.rare_actions(problem))
        elif problem.log.has_features:
            self.say(SupportWarning, support.unlogged_actions(self.support, fixed))
        if problem.gamma == 1 and not problem.log.has_features:
            self.say(SupportWarning, self._endless())

    def say(self, category: type[OpeWarning], messages: Sequence[str]) -> None:
        for message in messages:
            warn(message, category)
        self.warnings += messages

    def review_on_table(self, inference: Inference, runs: Sequence[Run]) -> Inference:
        """For discrete states: widen the intervals, and warn of a policy that leaves the data."""
        problem, has_sparse_cells = self._problem, self.support.sparse.any()
        if problem.as_published and not has_sparse_cells:
            return inference
        if self.fixed is None:
            tables = {LEARNED: _traced_policies(runs, problem.log.n_actions)}
        else:
            tables = {who: f(problem.log.all_states())[None] for who, f in self.fixed.items()}
        behavior = Reach(self.support, self.support.behavior[None])
        reaches = [Reach(self.support, policies) for policies in tables.values()]
        effects = [surprise.cell_effects(reach) for reach in (*reaches, behavior)]
        inference = self._widened(inference, effects, np.maximum(self.support.counts.ravel(), 1))
        if has_sparse_cells:
            errors = zip(reaches, *policy_errors(inference, len(reaches)), strict=True)
            self.say(
                SupportWarning, leaves_the_data(dict(zip(tables, errors, strict=True)), behavior)
            )
        return inference

    def review_on_rows(
        self, inference: Inference, training: Training, fits: Mapping[str, FittedPolicy]
    ) -> Inference:
        """The same for continuous states, from the fits to all episodes."""
        data = training.data
        weights = [training.row_weights(f, data) for f in (*fits.values(), training.behavior)]
        for who, ours in zip(fits, weights, strict=False):
            measures = overlap.overlap_measures(data, ours)
            if overlap.has_few_episodes(measures, data.n_episodes):
                name = "this policy" if len(fits) == 1 else support.in_a_sentence(who)
                self.say(SupportWarning, overlap.little_data(measures, data.n_episodes, name))
                break
        named = dict(zip(fits, zip(fits.values(), weights, strict=False), strict=True))
        self.say(SupportWarning, overlap.beyond_the_features(data, named))
        effects = [surprise.row_effects(self._problem, ours) for ours in weights]
        return self._widened(inference, effects, np.ones(len(data.rewards)))

    def _widened(self, inference: Inference, effects: list[Floats], times: Floats) -> Inference:
        if self._problem.as_published:
            return inference
        if len(inference.se) > len(effects):
            effects = [*effects, effects[0] - effects[1]]
        terms, correlation = surprise.imagined_terms(np.array(effects), times)
        terms[np.abs(terms) <= self._problem.rounding] = 0.0
        widened = with_imagined_terms(inference, terms, correlation, as_floor=self._plain_errors)
        if (widened.se > 1.25 * inference.se).any():
            self.notes.append(_WIDENED)
        return widened

    def _endless(self) -> list[str]:
        if self.fixed is None:
            return support.endless(self.support, "some policy", None)
        states = self._problem.log.all_states()
        for who, policy in self.fixed.items():
            if found := support.endless(self.support, support.in_a_sentence(who), policy(states)):
                return found
        return []


def policy_errors(inference: Inference, n_policies: int) -> tuple[Floats, Floats]:
    """The standard errors of each policy's value, and of its improvement."""
    if len(inference.se) > n_policies + 1:
        return inference.se[:1], inference.se[2:]
    covariance = inference.covariance()
    variances = np.diag(covariance)[:-1] - 2 * covariance[-1, :-1] + covariance[-1, -1]
    return inference.se[:-1], np.sqrt(np.maximum(variances, 0.0))


def _traced_policies(runs: Sequence[Run], n_actions: int) -> Floats:
    """A few of the evaluated policies, spread evenly by weight from the first fits to the last."""
    weights = np.sum([run.fit_weights(0) for run in runs], axis=0)
    points = (np.arange(_POLICIES_TRACED) + 0.5) / _POLICIES_TRACED * weights.sum()
    fits = np.searchsorted(np.cumsum(weights), points)
    policies = np.array([runs[k % len(runs)].policies[fit] for k, fit in enumerate(fits)])
    return np.eye(n_actions)[policies] if policies.ndim == 2 else policies
