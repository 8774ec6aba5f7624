"""The value of a fixed policy."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.policies.read import state_action_table
from pyopeinf._data.policies.states import state_codes
from pyopeinf._diagnostics.audit import Audit
from pyopeinf._errors import CoverageWarning, DataError, DataWarning
from pyopeinf._estimators.base import Repeat, Scored, averaged
from pyopeinf._estimators.cross_fitted import CrossFitted
from pyopeinf._estimators.options import Gamma, Option, one_of, with_options
from pyopeinf._evaluation.repeats import Repeater
from pyopeinf._evaluation.splits import train
from pyopeinf._evaluation.training import FittedPolicy, Training
from pyopeinf._inference.scores import add_independent_error, from_scores
from pyopeinf._kernels import structs
from pyopeinf._learners.protocol import capabilities
from pyopeinf._records.functions import StateFunction, Table
from pyopeinf._records.study import Target
from pyopeinf._results.results import Results

_UNUSED = {"direct": "ratio", "mis": "q"}
_NO_OPTIMUM = (
    "optimum_interval is not available with first_states, since its bootstrap resamples episodes "
    "only. lower_bound holds for the optimum too."
)


FIXED = Target("the value of a fixed policy", "the policy that you gave")


@with_options
@dataclass(eq=False, repr=False)
class PolicyValue(CrossFitted[Results]):
    """The value of a policy that was fixed before the data were seen.

    In a micro-randomized trial, ``PolicyValue(data, 1, baseline=0, horizon=1, among="available")``
    estimates the causal excursion effect, as its ``improvement``.

    The methods "direct" and "mis" fit on all episodes, and their standard errors allow for that
    fit. Since nothing corrects their shrinkage, the default table has a pseudo-count of only 1/16
    for them. With ``preset="paper-simulation"``, each half of the episodes is scored by the other.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809.

    Kallus and Uehara (2019), Efficiently breaking the curse of horizon in off-policy evaluation
    with double reinforcement learning. arXiv:1909.05850.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> intervals = ope.PolicyValue(data, "standard", gamma=0.7).fit().conf_int()
    """

    policy: Annotated[Any, Option(by_state=True)]
    """One action label; a mapping from state to action; a states-by-actions table of probabilities;
    or a function of the state."""
    gamma: Gamma = None
    method: Annotated[str, Option(one_of("dr", "direct", "mis"), label="Method")] = "dr"
    """`"dr"` (doubly robust), `"direct"` (the fitted model's own value) or `"mis"` (marginal
    importance sampling)."""
    _: KW_ONLY
    q: Annotated[Any, Option(by_state=True)] = None
    """Your own Q-values for this policy, as a states-by-actions table, in place of fitted ones.
    They must not come from these episodes."""
    ratio: Annotated[Any, Option(by_state=True)] = None
    """Your own occupancy ratio, in place of a fitted one: the policy's discounted visits to a state
    and action, over the expected sum of step weights there in one episode. For episodes of L steps
    and uniform weighting, that is the density ratio of mean 1 divided by `(1 - gamma) * L`."""
    first_states: Any = None
    """A separate sample of states from the initial distribution. With one independent transition
    in each episode, this gives the point-level estimator (the paper's DR,1)."""

    _target = FIXED

    def _prepare(self) -> None:
        super()._prepare()
        options = self._options
        self._refuse_others()
        self._fixed = {"The policy": self._read_policy(options.policy)}
        self._tables = self._read_tables({"q": options.q, "ratio": options.ratio})
        if self.method != "dr" and not self._tables:
            self._prepare_plug_in()
        self._first_states = None
        if options.first_states is not None:
            self._first_states = self._read_sample(options.first_states)
            self._no_optimum = _NO_OPTIMUM

    def _score(self, repeater: Repeater, audit: Audit) -> Scored:
        self._check_method(audit)
        repeats = repeater.run(self._split, self._options.n_repeats, self._work)
        if self._problem.plug_in:
            repeats = self._recentered(repeats, self._plug_in_estimates())
        if self._first_states is not None:
            repeats = self._with_start_error(repeats)
        if self._problem.plug_in:
            return averaged(repeats)
        return self._with_fitting_error(averaged(repeats), (run for run, _ in repeats))

    @property
    def _plain_errors(self) -> bool:
        return bool(self._tables) or super()._plain_errors

    def _policies(self, training: Training) -> Sequence[StateFunction | FittedPolicy]:
        return [self._fitted_policy(training) if self._tables else self._policy(training)]

    def _fitted_policy(self, training: Training) -> FittedPolicy:
        fitted = training.evaluate(self._policy(training))
        if self._tables and self.method in _UNUSED:
            fitted = fitted.flattened(_UNUSED[self.method], 0.0)
        return fitted.using(**self._tables)

    def _refuse_others(self) -> None:
        options, problem = self._options, self._problem
        others: list[str] = [name for name in ("q", "ratio", "first_states") if name in self._given]
        others += [f"method={options.method!r}"] * (options.method != "dr")
        if others and problem.windows is not None:
            raise DataError(
                f"{others[0]} rests on the Markov model, which a horizon does without. Drop one of "
                "the two."
            )
        by_row = problem.log.propensity is not None and not problem.balances
        if by_row and "ratio" in others and problem.baseline is not None:
            raise DataError("A preset cannot pair your own ratio with a baseline. Drop the preset.")

    def _read_tables(self, tables: dict[str, Any]) -> dict[str, Table]:
        given = {name: table for name, table in tables.items() if table is not None}
        if _UNUSED.get(self.method) in given:
            raise DataError(
                f"method={self.method!r} makes no use of {_UNUSED[self.method]}. Drop it, or "
                "use method='dr'."
            )
        return {name: Table(state_action_table(self.data, t, name)) for name, t in given.items()}

    def _read_sample(self, first_states: Any) -> Ints:
        log = self.data._log
        if self._options.start is not None or log.has_features:
            raise DataError("first_states takes the place of start, and needs discrete states.")
        codes = state_codes(self.data, first_states)
        if len(codes) < 2:
            raise DataError(
                "first_states needs at least 2 states. For a known distribution, use start."
            )
        shares = np.bincount(codes, minlength=log.n_states) / len(codes)
        self._problem = replace(self._problem, start=structs.GIVEN, given_start=shares)
        return codes

    def _prepare_plug_in(self) -> None:
        if self._problem.discounted or self.preset is not None:
            raise DataError(
                f"method={self.method!r} with fitted nuisances has uniform weights and no preset. "
                "Drop weighting and preset, or use method='dr'."
            )
        self._problem = replace(self._problem, plug_in=True)

    def _check_method(self, audit: Audit) -> None:
        if self._tables:
            trust = "if either nuisance is" if self.method == "dr" else "only if it is"
            names = " and ".join(self._tables)
            audit.notes.append(f"The {names} came from you. The intervals hold {trust} right.")
        if "ratio" in self._tables:
            audit.say(DataWarning, self._looks_like_density_ratio(self._tables["ratio"].values))
        if self._problem.plug_in and not capabilities(self._learner).solves_its_equations:
            message = (
                f"method={self.method!r} keeps whatever bias {type(self._learner).__name__} has, "
                "and its standard error does not allow for that. Use method='dr'."
            )
            audit.say(CoverageWarning, [message])

    def _looks_like_density_ratio(self, ratio: Floats) -> list[str]:
        problem, log = self._problem, self._problem.log
        by_edge = problem.count(problem.all_episodes()).edges[:, structs.STEP_WEIGHT]
        mass = by_edge.sum()
        mean = (ratio.ravel()[problem.graph.cell] * by_edge).sum() / mass
        expected = problem.scale.effective_horizon * log.n_episodes / mass
        if abs(mean - 1) >= 0.2 or 0.5 < mean / expected < 2:
            return []
        return [
            f"ratio averages {mean:.2f} over the logged transitions, like a density ratio, "
            f"but should average about {expected:.3g}. Multiply a density ratio by that."
        ]

    def _plug_in_estimates(self) -> Floats:
        """Return the in-sample score, with a ratio of 0 ("direct") or a constant Q ("mis").

        That constant is the value of the mean reward. It stands in for the cells that were never
        logged, which no weight can reach, so that the estimate follows the rewards' origin.
        """
        problem = replace(self._problem, in_sample=True)
        training = train(problem, self._learner, problem.all_episodes())
        target = training.evaluate(self._policy(training))
        # Imputed next states add noise to a fit, which only the whole score takes out again.
        imputes = training.can.imputes_next_states or problem.seen_weight is not None
        if not (problem.graph.has_censored and imputes):
            unused = _UNUSED[self.method]
            level = problem.scale.mean * problem.scale.effective_horizon if unused == "q" else 0.0
            target = target.flattened(unused, level)
            training.comparator = training.comparator.flattened(unused, level)
        sums = training.unit_sums([target], problem.all_episodes())
        return self._parameters.from_policies(sums).mean(axis=1)

    def _recentered(self, repeats: list[Repeat], estimates: Floats) -> list[Repeat]:
        """The doubly robust scores are these estimates' influence values too, up to their mean."""
        moved = []
        for run, _ in repeats:
            scores = run.scores + (estimates - run.scores.mean(axis=1))[:, None]
            run = replace(run, scores=scores)
            moved.append((run, self._inference_of(run)))
        return moved

    def _with_start_error(self, repeats: list[Repeat]) -> list[Repeat]:
        problem = self._problem
        training = train(problem, self._learner, problem.all_episodes())
        sample = problem.log.all_states()[self._first_states]
        pair = (self._fitted_policy(training), training.comparator)
        values = self._parameters.from_policies(np.array([one.value(sample) for one in pair]))
        error = from_scores(
            values, np.full((1, len(sample)), 1 / len(sample)), problem.scale.rounding
        )
        return [(run, add_independent_error(inference, error)) for run, inference in repeats]
