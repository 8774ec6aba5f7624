"""The learner for discrete states."""

from dataclasses import dataclass
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any

from pyopeinf._data.values import listing
from pyopeinf._errors import DataError
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Capabilities, FusedPass
from pyopeinf._learners.tabular.bootstrap import optimum_draws
from pyopeinf._learners.tabular.buffers import Smoothing
from pyopeinf._learners.tabular.fused import run_fused, unit_sums
from pyopeinf._learners.tabular.model import TabularModel, fit_process
from pyopeinf._learners.training_data import TrainingData

_DEFAULTS = vars(Smoothing())


@dataclass(frozen=True)
class TabularLearner(Smoothing):
    """Fits tables of mean rewards and transition probabilities, and solves them exactly.

    Parameters
    ----------
    smoother : {"adaptive", "hierarchical", "pseudocount"}, optional
        How sparse cells are shrunk. The default is ``"adaptive"``, or ``"hierarchical"`` if a
        shrinkage is given.

        - ``"adaptive"`` learns a policy from a table that is shrunk towards each action's average
          over all states. It evaluates a policy by another, shrunk towards each state's own
          outcomes, which allows no transition that the data never show. The amount of shrinkage is
          estimated.
        - ``"hierarchical"`` uses the first table for both, with fixed shrinkage. That biases the
          estimates where states lead only to their neighbors.
        - ``"pseudocount"`` shrinks rewards towards 0.5 and transitions towards uniform. It has
          that bias too, and presumes rewards in [0, 1].
    reward_shrinkage : float, optional
        The pseudo-count of the prior reward in each cell: 8 for ``"hierarchical"``, and 1
        for ``"pseudocount"``. With ``"adaptive"``, it replaces the chosen one.
    transition_shrinkage : float, optional
        The same for transitions: 5 in each cell, or for ``"pseudocount"`` 0.25 to each next
        state. Unless it is 0, we also add a pseudo-count of 0.5 to each state's visits.
    estimate_behavior : bool
        Estimate the behavior policy in the ratio even where the data give it as a table.

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809, appendices A.2 and A.3, for the named smoothers.

    Examples
    --------
    >>> TabularLearner().smoother
    'adaptive'
    >>> TabularLearner(reward_shrinkage=4).transition_shrinkage
    5.0
    """

    def fit(self, data: TrainingData) -> TabularModel:
        """Fit the tables to these episodes."""
        _check_suits(data._problem)
        return TabularModel(self, data)

    def _capabilities(self) -> Capabilities:
        # The compiled passes would skip a subclass's own fit.
        compiled = type(self).fit is TabularLearner.fit
        return _can(compiled, *_options_of(self))


_options_of = attrgetter(*_DEFAULTS)


@lru_cache(maxsize=64)
def _can(compiled: bool, *values: Any) -> Capabilities:
    options = dict(zip(_DEFAULTS, values, strict=True))
    smoothing = Smoothing(**options)
    return Capabilities(
        name=f"The {smoothing.smoother} table",
        check=_check_suits,
        runs_no_users_code=compiled,
        releases_gil=compiled,
        solves_its_equations=True,
        imputes_next_states=False,
        has_published_error=lambda problem: smoothing.smoother != "adaptive",
        is_richest=compiled and options == _DEFAULTS,
        fused=FusedPass(partial(run_fused, smoothing), unit_sums) if compiled else None,
        optimum_draws=partial(optimum_draws, smoothing),
        fitted_process=partial(fit_process, smoothing),
    )


def _check_suits(problem: Problem) -> None:
    if problem.log.has_features:
        raise DataError(
            "TabularLearner, which the presets use too, cannot take the continuous features "
            f"{listing(problem.labels.feature_columns)}. Use LinearLearner, or cut them into "
            "a few bins and give those as `state`."
        )
