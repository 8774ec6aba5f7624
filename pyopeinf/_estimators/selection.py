"""Several candidate policies, evaluated jointly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyopeinf._diagnostics.audit import Audit
from pyopeinf._errors import DataError
from pyopeinf._estimators.base import Repeat, Scored
from pyopeinf._estimators.cross_fitted import CrossFitted
from pyopeinf._estimators.options import Gamma, with_options
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.training import Training
from pyopeinf._inference.scores import with_covariance
from pyopeinf._inference.winner import MAX_CANDIDATES
from pyopeinf._jobs.threads import Progress
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.run import keep_policies
from pyopeinf._records.study import Target
from pyopeinf._results.selection import SelectionResults


@with_options
@dataclass(eq=False, repr=False)
class PolicySelection(CrossFitted[SelectionResults]):
    """The values of named candidate policies, with post-selection intervals for the best.

    All candidates are scored on the same folds, so their covariance is known, and the winner's
    interval can allow for its having been picked.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809, section 6.2 and appendix B.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> rules = {"never": "none", "if engaged": lambda s: "new" if s.days_engaged else "none"}
    >>> winner = ope.PolicySelection(data, rules, gamma=0.7).fit().selected_conf_int()
    """

    policies: Mapping[str, Any]
    """From a name to a policy, for up to 2,048 candidates. See also `all_policies`."""
    gamma: Gamma = None

    _target = Target("the best of several policies", "the candidates that you gave")
    _results = SelectionResults
    _no_optimum = (
        "optimum_interval is about the best of all policies: use NSAVE for that. For the best of "
        "these candidates, use selected_conf_int."
    )

    def _prepare(self) -> None:
        super()._prepare()
        policies = self._options.policies
        names = _checked_names(policies, self._parameters.comparator)
        self._parameters = replace(self._parameters, candidates=names)
        self._check_size(len(self._parameters.names) * self._options.n_repeats)
        for name, policy in policies.items():
            who = f"Policy {str(name)!r}"
            self._fixed[who] = self._read_policy(policy, who)

    def _policies(self, training: Training) -> Sequence[StateFunction]:
        return [*self._fixed.values()]

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        rounding = self._problem.scale.rounding
        # With little data, threads would only queue for the interpreter.
        work = self._work * (len(self._fixed) if self.data.n_transitions > 100_000 else 1)
        found = repeater.run(self._ordered_split, self._options.n_repeats, work)
        splits, repeats = zip(*found, strict=True)
        scores = sum((one.scores for one in splits[1:]), splits[0].scores) / len(splits)
        # Averaging whole covariances keeps the variance of every difference right.
        covariance = np.mean([one.covariance() for one in repeats], axis=0)
        run = replace(splits[0], scores=scores)
        inference = with_covariance(self._inference_of(run), covariance)
        inference = replace(inference, skew=np.mean([one.skew for one in repeats], axis=0))
        values = inference.estimate[: len(self._fixed)]
        best = int(np.argmax(values >= values.max() - rounding))
        winner = keep_policies(self._problem.log, [[*self._fixed.values()][best]])
        runs, name = (replace(run, policies=winner),), self._parameters.names[best]
        scored = Scored(runs, repeats, inference, {}, described=name, splits=splits)
        return self._with_fitting_error(scored, splits)

    def _ordered_split(self, rng: np.random.Generator, progress: Progress) -> Repeat:
        run, inference = self._split(rng, progress)
        everyone, fit = np.sort(run.episodes), np.zeros_like(run.fit)
        return replace(run, episodes=everyone, fit=fit, scores=run.in_order()), inference


def _checked_names(policies: Any, comparator: str) -> tuple[str, ...]:
    if not isinstance(policies, Mapping) or not policies:
        raise DataError("policies must give each of one or more candidate policies a name.")
    if len(policies) > MAX_CANDIDATES:
        raise DataError(
            f"There are {len(policies):,} candidates, and the limit is {MAX_CANDIDATES:,}. To find "
            "the best of all policies, use NSAVE."
        )
    names = tuple(str(name) for name in policies)
    if comparator in names or len(set(names)) < len(names):
        owner = "logging policy" if comparator == "behavior" else "baseline"
        raise DataError(
            f"The candidates need distinct names, and {comparator!r} is kept for the {owner}. "
            "Rename them."
        )
    return names
