"""The value of a fixed policy."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.policies import state_action_table
from pyopeinf._data.states import state_codes
from pyopeinf._errors import CoverageWarning, DataError, DataWarning
from pyopeinf._estimators.audit import Audit
from pyopeinf._estimators.base import Repeat
from pyopeinf._estimators.cross_fit import CrossFitted, with_improvement
from pyopeinf._inference.scores import add_independent_error, from_scores
from pyopeinf._kernels import structs
from pyopeinf._learners.default import fits_its_equations
from pyopeinf._learners.functions import Table
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.tabular import TabularLearner
from pyopeinf._learners.training import FittedPolicy, Training
from pyopeinf._options import check_choice
from pyopeinf._results.results import Results

_UNUSED = {"direct": "ratio", "mis": "q"}
_NO_OPTIMUM = (
    "optimum_interval is not available with first_states, since its bootstrap resamples episodes "
    "only. lower_bound holds for the optimum too."
)


class PolicyValue(CrossFitted):
    """The value of a policy that was fixed before the data were seen.

    Parameters
    ----------
    data, gamma, learner, weighting, start, n_repeats, preset, n_folds
        As for `GreedyValue`, except that ``"paper-simulation"`` scores both halves.
    policy
        One action label; a mapping from state to action; a states-by-actions table of
        probabilities; or a function of the state.
    method : {"dr", "direct", "mis"}
        Doubly robust, the fitted model's own value, or marginal importance sampling. The last
        two fit on all episodes, and their standard errors allow for that fit. Since nothing
        corrects their shrinkage, the default table has a strength of only 1/16 for them.
    q, ratio : states-by-actions table, optional
        Your own nuisances for this policy, used in place of fitted ones. They must not come
        from these episodes. `ratio` is the policy's discounted visits to (s, a), over the
        expected sum of step weights at (s, a) in one episode. For episodes of L steps and uniform
        weighting, that is the density ratio of mean 1 divided by ``(1 - gamma) * L``.
    first_states : sequence of states, optional
        A separate sample from the start law. With one independent transition in each episode,
        this gives the point-level estimator (the paper's DR,1).

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> intervals = ope.PolicyValue(data, "standard", gamma=0.7).fit().conf_int()
    """

    _target = "fixed"

    def __init__(
        self,
        data: Episodes,
        policy: Any,
        gamma: float,
        method: str = "dr",
        *,
        learner: Learner | None = None,
        weighting: str | None = None,
        start: Any = None,
        n_repeats: int | None = None,
        preset: str | None = None,
        n_folds: int | None = None,
        q: Any = None,
        ratio: Any = None,
        first_states: Any = None,
    ) -> None:
        shared = {"learner": learner, "weighting": weighting, "start": start, "preset": preset}
        super().__init__(data, gamma, n_repeats=n_repeats, n_folds=n_folds, **shared)
        self._method = check_choice("method", method, ("dr", "direct", "mis"))
        self._policy = self._read_policy(policy)
        self._given = self._read_tables({"q": q, "ratio": ratio})
        self._plug_in = method != "dr" and not self._given
        if self._plug_in:
            self._prepare_plug_in()
        self._first_states = (
            None if first_states is None else self._read_sample(first_states, start)
        )

    def fit(
        self, seed: int = 0, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> Results:
        """Estimate the value, the behavior's value, and the improvement. See `NSAVE.fit`."""
        audit = self._audit({"The policy": self._policy})
        self._check_method(audit)
        repeats = self._cross_fit(seed, n_jobs, progress)
        if self._plug_in:
            repeats = self._recentered(repeats, self._plug_in_estimates())
        if self._first_states is not None:
            repeats = self._with_start_error(repeats)
        options = self._fold_options | {"method": self._method}
        no_optimum = None if self._first_states is None else _NO_OPTIMUM
        return self._results(repeats, seed, progress, options, audit, no_optimum)

    @property
    def _plain_errors(self) -> bool:
        return bool(self._given) or super()._plain_errors

    def _final_policy(self, training: Training) -> FittedPolicy:
        return training.evaluate(self._policy)

    def _scored_policy(self, training: Training) -> FittedPolicy:
        fitted = self._final_policy(training)
        if self._given and self._method in _UNUSED:
            fitted = fitted.flattened(_UNUSED[self._method], 0.0)
        return fitted.using(**self._given)

    def _read_tables(self, tables: dict[str, Any]) -> dict[str, Table]:
        given = {name: table for name, table in tables.items() if table is not None}
        if _UNUSED.get(self._method) in given:
            raise DataError(
                f"method={self._method!r} makes no use of {_UNUSED[self._method]}. Drop it, or "
                "use method='dr'."
            )
        return {name: Table(state_action_table(self._data, t, name)) for name, t in given.items()}

    def _read_sample(self, first_states: Any, start: Any) -> Any:
        log = self._data._log
        if start is not None or log.has_features:
            raise DataError("first_states takes the place of start, and needs discrete states.")
        codes = state_codes(self._data, first_states)
        if len(codes) < 2:
            raise DataError("first_states needs at least 2 states. For a known law, use start.")
        law = np.bincount(codes, minlength=log.n_states) / len(codes)
        self._problem = replace(self._problem, start=structs.GIVEN, given_start=law)
        return codes

    def _prepare_plug_in(self) -> None:
        if self._problem.discounted or self._preset is not None:
            raise DataError(
                f"method={self._method!r} with fitted nuisances has uniform weights and no preset. "
                "Drop weighting and preset, or use method='dr'."
            )
        self._problem = replace(self._problem, plug_in=True)

    def _check_method(self, audit: Audit) -> None:
        if self._given:
            trust = "if either nuisance is" if self._method == "dr" else "only if it is"
            names = " and ".join(self._given)
            audit.notes.append(f"The {names} came from you. The intervals hold {trust} right.")
        if "ratio" in self._given:
            audit.say(DataWarning, self._looks_like_density_ratio(self._given["ratio"].values))
        if self._plug_in and not fits_its_equations(self._learner):
            message = (
                f"method={self._method!r} keeps whatever bias {type(self._learner).__name__} has, "
                "and its standard error does not allow for that. Use method='dr'."
            )
            audit.say(CoverageWarning, [message])

    def _looks_like_density_ratio(self, ratio: Floats) -> list[str]:
        problem, log = self._problem, self._problem.log
        mass = problem.step_weights.sum()
        mean = np.sum(ratio[log.state, log.action] * problem.step_weights) / mass
        expected = problem.horizon * log.n_episodes / mass
        if abs(mean - 1) >= 0.2 or 0.5 < mean / expected < 2:
            return []
        return [
            f"ratio averages {mean:.2f} over the logged transitions, like a density ratio, "
            f"but should average about {expected:.3g}. Multiply a density ratio by that."
        ]

    def _plug_in_estimates(self) -> Floats:
        """The in-sample score, with the ratio set to 0 ("direct") or Q to a constant ("mis").

        That constant is the value of the mean reward. It stands in for the cells that were never
        logged, which no weight can reach, so that the estimate follows the rewards' origin.
        """
        problem = replace(self._problem, in_sample=True)
        training = Training(problem, self._learner, problem.all_episodes())
        target = training.evaluate(self._policy)
        # Borrowed next states add noise to a fit, which only the whole score takes out again.
        if not problem.graph.has_unfollowed or isinstance(self._learner, TabularLearner):
            unused = _UNUSED[self._method]
            level = problem.reward_moments[0] * problem.horizon if unused == "q" else 0.0
            target = target.flattened(unused, level)
            training.behavior = training.behavior.flattened(unused, level)
        return with_improvement(training.scores(target, problem.all_episodes())).mean(axis=1)

    def _recentered(self, repeats: list[Repeat], estimates: Floats) -> list[Repeat]:
        """The doubly robust scores are these estimates' influence values too, up to their mean."""
        moved = []
        for run, _ in repeats:
            scores = run.scores + (estimates - run.scores.mean(axis=1))[:, None]
            inference = from_scores(scores, run.weights, self._problem.rounding)
            moved.append((replace(run, scores=scores), inference))
        return moved

    def _with_start_error(self, repeats: list[Repeat]) -> list[Repeat]:
        problem = self._problem
        training = Training(problem, self._learner, problem.all_episodes())
        sample = problem.log.all_states()[self._first_states]
        pair = (self._scored_policy(training), training.behavior)
        values = with_improvement(np.column_stack([fitted.value(sample) for fitted in pair]))
        error = from_scores(values, np.full((1, len(sample)), 1 / len(sample)), problem.rounding)
        return [(run, add_independent_error(inference, error)) for run, inference in repeats]
