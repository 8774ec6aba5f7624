"""The learner that pools many columns."""

import math
from dataclasses import dataclass

import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._constants import pooled
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.basis_layout import check_size
from pyopeinf._learners.linear.learner import LinearLearner, LinearModel
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.pooled.importance import importance
from pyopeinf._learners.pooled.model import Optimum, PooledFit
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Capabilities, Nuisances, RestrictedQ
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.bases import Basis
from pyopeinf._records.functions import StateFunction

_WORK_PER_TRANSITION = 10.0


@dataclass(frozen=True)
class PooledLearner:
    """Penalized regression on many columns, which shrinks those that do not matter towards 0.

    It is the default at a horizon. The mean reward is a main effect plus each action's treatment
    effect. Both are additive in indicators of categories, a linear and a spline term for each
    numeric column, and the crossed state where that is small. Each term has its own ridge penalty,
    chosen by empirical Bayes. The treatment effects also get a few interactions, and the indicator
    of a rectangular region, where the data support them. There is nothing to tune.

    At a horizon the main effect also uses the covariates and the episode's own past as control
    variables, which narrows the intervals. A learned rule never uses those. The intervals rest on
    the randomization, so a poor fit only widens them.

    Without a horizon it learns by fitted Q iteration. It then evaluates a policy as `LinearLearner`
    does, on the same terms, and the intervals rest on that model.

    References
    ----------
    MacKay (1992), Bayesian interpolation. Neural Computation 4, 415-447.

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    >>> results = ope.NSAVE(data, gamma=0.7, learner=ope.PooledLearner(), n_repeats=2).fit()
    >>> len(results.importance)
    3
    """

    def fit(self, data: TrainingData) -> "PooledModel":
        """Fit these episodes. Each part is worked out when it is first needed."""
        return PooledModel(data)

    def _capabilities(self) -> Capabilities:
        return Capabilities(
            name=type(self).__name__,
            check=_check_suits,
            runs_no_users_code=type(self).fit is PooledLearner.fit,
            releases_gil=type(self).fit is PooledLearner.fit,
            work_per_transition=_WORK_PER_TRANSITION,
            solves_its_equations=True,
            has_published_error=lambda problem: problem.plug_in,
            pools_columns=True,
            refit_growth=pooled.REFIT_GROWTH,
        )


def _check_suits(problem: Problem) -> None:
    check_size(design_of(problem).n_coefficients, problem.log)


class _OnPooledTerms(LinearLearner):
    """Shrinkage would bias an interval that rests on the model, so these terms have little."""

    def _basis(self, data: TrainingData) -> tuple[Basis, bool]:
        return Basis(0, design_of(data._problem).terms, False), True


class PooledModel:
    def __init__(self, data: TrainingData) -> None:
        self._data, self._problem = data, data._problem

    def optimal_q(self) -> StateFunction:
        return RestrictedQ(self._optimum.q, self._fit.allowed)

    def evaluate(self, policy: StateFunction) -> Nuisances:
        return self._linear.evaluate(policy)

    def q_by_step(self, policy: StateFunction, horizon: int, gamma: float) -> list[StateFunction]:
        return self._fit.q_by_step(policy, horizon, gamma)

    def cache_basis_at(self, data: TrainingData) -> None:
        if self._problem.by_decision:
            design_of(self._problem).at(data)
        else:
            self._linear.cache_basis_at(data)

    def optimal_q_and_residuals(self) -> tuple[Floats, Floats]:
        q, residuals = self._optimum
        return q(self._fit.points.states)[self._fit.points.here], residuals()

    def column_importance(self) -> pd.Series:
        return importance(self._optimum.q, self._data)

    @cached_property
    def _fit(self) -> PooledFit:
        return PooledFit(self._data)

    @cached_property
    def _linear(self) -> LinearModel:
        return _OnPooledTerms().fit(self._data)

    @cached_property
    def _optimum(self) -> Optimum:
        problem = self._problem
        if problem.windows is not None:
            return self._fit.optimum(problem.windows.horizon, problem.windows.gamma)
        kept = problem.gamma * (1 - problem.scale.ending)
        n_sweeps = math.log(pooled.NEGLIGIBLE_TAIL) / math.log(min(max(kept, 1e-9), 1 - 1e-9))
        return self._fit.optimum(min(math.ceil(n_sweeps), pooled.MOST_SWEEPS), problem.gamma)
