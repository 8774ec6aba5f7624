"""Several candidate policies, evaluated jointly."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.episodes import Episodes
from pyopeinf._errors import DataError
from pyopeinf._estimators.afterwards import Afterwards
from pyopeinf._estimators.base import by_repeat
from pyopeinf._estimators.cross_fit import CrossFitted, folds, keep_policies
from pyopeinf._inference.scores import from_scores, with_covariance
from pyopeinf._inference.winner import MAX_CANDIDATES
from pyopeinf._jobs import Report
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.tabular import TabularLearner
from pyopeinf._results.records import Run
from pyopeinf._results.selection import SelectionResults

_WORK_PER_CALL = 1e7  # in transitions visited: little enough for Ctrl-C to be heard
_NO_OPTIMUM = (
    "optimum_interval is about the best of all policies: use NSAVE for that. For the best of "
    "these candidates, use selected_conf_int."
)


class PolicySelection(CrossFitted):
    """The values of named candidate policies, with honest intervals for the best.

    All candidates are scored on the same folds, so their covariance is known, and the winner's
    interval can allow for its having been picked.

    Parameters
    ----------
    data, gamma, learner, weighting, start, n_repeats, preset, n_folds
        As for `PolicyValue`.
    policies : mapping
        From a name to a policy, for up to 2,048 candidates. See also `all_policies`.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> rules = {"never": "none", "if engaged": lambda s: "new" if s.days_engaged else "none"}
    >>> winner = ope.PolicySelection(data, rules, gamma=0.7).fit().selected_conf_int()
    """

    _target = "selected"

    def __init__(
        self,
        data: Episodes,
        policies: Mapping[str, Any],
        gamma: float,
        *,
        learner: Learner | None = None,
        weighting: str | None = None,
        start: Any = None,
        n_repeats: int | None = None,
        preset: str | None = None,
        n_folds: int | None = None,
    ) -> None:
        shared = {"learner": learner, "weighting": weighting, "start": start, "preset": preset}
        super().__init__(data, gamma, n_repeats=n_repeats, n_folds=n_folds, **shared)
        self._names = _checked_names(policies)
        self._check_size((len(policies) + 1) * self._recipe.n_repeats)
        self._policies = [
            self._read_policy(rule, f"Policy {name!r}")
            for name, rule in zip(self._names, policies.values(), strict=True)
        ]

    def fit(
        self, seed: int = 0, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> SelectionResults:
        """Estimate every candidate's value, and the behavior's. See `NSAVE.fit`."""
        problem, n_episodes = self._problem, self._data.n_episodes
        named = zip(self._names, self._policies, strict=True)
        fixed = {f"Policy {name!r}": rule for name, rule in named}
        audit = self._audit(fixed)
        # With little data, threads would only queue for the interpreter.
        work = self._work * (len(self._names) if self._data.n_transitions > 100_000 else 1)
        tables = self._repeat(self._score, self._recipe.n_repeats, work, seed, n_jobs, progress)
        weights = np.full((1, n_episodes), 1 / n_episodes)
        repeats = [from_scores(scores, weights, problem.rounding) for scores in tables]
        scores = sum(tables[1:], tables[0]) / len(tables)
        # Averaging whole covariances keeps the variance of every difference right.
        covariance = np.mean([one.covariance() for one in repeats], axis=0)
        inference = with_covariance(from_scores(scores, weights, problem.rounding), covariance)
        inference = replace(inference, skew=np.mean([one.skew for one in repeats], axis=0))
        plain_errors = inference.se
        inference = self._with_fitting_error(inference, tables)

        leaders = inference.estimate[:-1] >= inference.estimate[:-1].max() - problem.rounding
        best = int(np.argmax(leaders))
        winner = self._policies[best]
        everyone = np.arange(n_episodes, dtype=np.int32)
        policies = keep_policies(problem, [winner])
        runs = (Run(everyone, np.zeros_like(everyone), scores, weights, policies),)
        afterwards = Afterwards(problem, self._learner, lambda fit: fit.evaluate(winner), runs)
        final_fit = afterwards.final_fit()  # before the study, which reports its cautions too
        inference = self._audited(inference, runs, afterwards, audit)
        options = {"n_repeats": len(tables), **self._fold_options, "seed": int(seed)}
        return SelectionResults(
            self._study(options, audit, (*self._names, "behavior")),
            inference.normal() if self._recipe.paper_formulas else inference,
            by_repeat(repeats, inference.se - plain_errors),
            runs,
            final_fit,
            afterwards.diagnostics(inference.se[[best]], learned=False),
            afterwards.optimum([], progress, _NO_OPTIMUM),
            afterwards.process(),
        )

    def _score(self, rng: np.random.Generator, report: Report) -> Floats:
        """(candidates + 1, N): one split's scores, with the behavior's last."""
        problem, n_folds, n_policies = self._problem, self._recipe.n_folds, len(self._policies)
        scores = np.empty((n_policies + 1, self._data.n_episodes))
        at_once = 1
        if type(self._learner) is TabularLearner:
            at_once = max(int(_WORK_PER_CALL * n_folds / self._work), 1)
        for fold, (training, held_out) in enumerate(folds(problem, self._learner, n_folds, rng)):
            for k in range(0, n_policies, at_once):
                pairs = training.candidate_scores(self._policies[k : k + at_once], held_out)
                scores[k : k + len(pairs), held_out] = pairs[:, :, 0]
                report((fold + k / n_policies) / n_folds)
            scores[-1, held_out] = pairs[0, :, 1]
        return scores


def _checked_names(policies: Any) -> tuple[str, ...]:
    if not isinstance(policies, Mapping) or not policies:
        raise DataError("policies must give each of one or more candidate policies a name.")
    if len(policies) > MAX_CANDIDATES:
        raise DataError(
            f"There are {len(policies):,} candidates, and the limit is {MAX_CANDIDATES:,}. To find "
            "the best of all policies, use NSAVE."
        )
    names = tuple(str(name) for name in policies)
    if "behavior" in names or len(set(names)) < len(names):
        raise DataError(
            "The candidates need distinct names, and 'behavior' is kept for the logging policy. "
            "Rename them."
        )
    return names
