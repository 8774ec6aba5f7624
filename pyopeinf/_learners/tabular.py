"""The learner for discrete states."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.values import listing
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import evaluate_policy, policy_iteration
from pyopeinf._kernels.model import fit_model, fit_ratio
from pyopeinf._kernels.sequential import Workspace
from pyopeinf._learners.functions import Table
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Nuisances, StateFunction
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._options import check_choice, check_flag, check_number

_DEFAULT_STRENGTHS = {"hierarchical": (8.0, 5.0), "pseudocount": (1.0, 0.25)}
_VISIT_PRIOR = 0.5


@dataclass(frozen=True)
class TabularLearner:
    """Fits a table of mean rewards and transition probabilities, and solves it exactly.

    Parameters
    ----------
    smoother : {"hierarchical", "pseudocount"}
        How sparse cells are steadied. ``"hierarchical"`` shrinks each towards its action's
        average over all states, and works in any unit of reward. ``"pseudocount"`` shrinks
        rewards towards 0.5 and transitions towards uniform, so it presumes rewards in [0, 1].
    reward_shrinkage : float, optional
        Imagined observations of the prior reward in each cell: 8, or 1 for ``"pseudocount"``.
    transition_shrinkage : float, optional
        Imagined transitions: 5 in each cell, or for ``"pseudocount"`` 0.25 to each next state.
        Unless it is 0, half an imagined visit also steadies the ratio's denominator.
    estimate_behavior : bool
        Estimate the behavior policy in the ratio even where the data give it.

    Examples
    --------
    >>> TabularLearner(reward_shrinkage=4).transition_shrinkage
    5.0
    """

    smoother: Literal["hierarchical", "pseudocount"] = "hierarchical"
    _: KW_ONLY
    reward_shrinkage: float | None = None
    transition_shrinkage: float | None = None
    estimate_behavior: bool = False

    def __post_init__(self) -> None:
        check_choice("smoother", self.smoother, tuple(_DEFAULT_STRENGTHS))
        check_flag("estimate_behavior", self.estimate_behavior)
        names = ("reward_shrinkage", "transition_shrinkage")
        for name, default in zip(names, _DEFAULT_STRENGTHS[self.smoother], strict=True):
            given = getattr(self, name)
            strength = default if given is None else check_number(name, given, low=0)
            object.__setattr__(self, name, strength)

    def fit(self, data: TrainingData) -> "TabularModel":
        """Fit the tables to these episodes."""
        problem = data._problem
        self._check_suits(problem)
        model = blank_model(self, problem, merged=data._merged)
        require_converged(fit_model(data._counts, kernel_settings(self, problem), model), problem)
        return TabularModel(problem, model)

    def _check_suits(self, problem: Problem) -> None:
        if problem.log.has_features:
            raise DataError(
                "TabularLearner, which the presets use too, cannot take the continuous features "
                f"{listing(problem.labels.feature_columns)}. Use LinearLearner, or cut them into "
                "a few bins and give those as `state`."
            )


class TabularModel:
    """A fitted table."""

    def __init__(self, problem: Problem, tables: structs.Model) -> None:
        self._problem = problem
        self.tables = tables

    def optimal_q(self) -> StateFunction:
        tables, gamma = self.tables, self._problem.gamma
        out = structs.blank_evaluation(*tables.visited.shape)
        solved = policy_iteration(tables.dynamics, tables.allowed, gamma, out)
        require_converged(solved, self._problem)
        return Table(out.q)

    def evaluate(self, policy: StateFunction) -> Nuisances:
        out = self.solve(policy(self._problem.log.all_states()))
        by_row = self.tables.behavior_kind == structs.BY_ROW
        return Nuisances(Table(out.q), Table(out.ratio), per_propensity=by_row)

    def solve(self, policy: Floats) -> structs.Evaluation:
        """Everything about a states-by-actions policy."""
        out, gamma = structs.blank_evaluation(*self.tables.visited.shape), self._problem.gamma
        out.policy[:] = policy
        solved = evaluate_policy(self.tables.dynamics, gamma, out)
        require_converged(solved and fit_ratio(self.tables, gamma, out), self._problem)
        return out


def kernel_settings(learner: TabularLearner, problem: Problem) -> structs.Settings:
    assert learner.reward_shrinkage is not None
    assert learner.transition_shrinkage is not None
    hierarchical, has_terminal = learner.smoother == "hierarchical", problem.graph.has_terminal
    strength = learner.transition_shrinkage
    return structs.Settings(
        gamma=problem.gamma,
        hierarchical=hierarchical,
        reward_strength=learner.reward_shrinkage,
        transition_strength=strength * (1 if hierarchical else problem.log.n_states + has_terminal),
        visit_prior=_VISIT_PRIOR if strength > 0 and not problem.in_sample else 0.0,
        has_terminal=has_terminal,
        weighted=problem.discounted,
        law=problem.state_law,
        start=problem.start,
        given_start=problem.given_start,
    )


def blank_model(learner: TabularLearner, problem: Problem, *, merged: bool) -> structs.Model:
    """Buffers for a model; `merged` treats all actions as one."""
    log, graph = problem.log, problem.graph
    n_states, n_actions = cells = (log.n_states, 1 if merged else log.n_actions)
    kind, behavior = structs.ESTIMATED, np.zeros(cells)
    if not (merged or learner.estimate_behavior or problem.in_sample):
        if log.behavior is not None:
            kind, behavior = structs.TABLE, log.behavior
        elif log.propensity is not None:
            kind = structs.BY_ROW
    pointer = graph.pointer[:: log.n_actions].copy() if merged else graph.pointer
    return structs.Model(
        dynamics=structs.blank_dynamics(pointer, graph.successor, n_states, n_actions),
        continues=graph.continues,
        permitted=np.ones(cells, dtype=np.bool_) if merged else problem.choosable,
        behavior_kind=kind,
        behavior=behavior,
        visited=np.zeros(cells),
        mass=np.zeros(cells),
        allowed=np.zeros(cells, dtype=np.bool_),
        start=np.zeros(n_states),
        source=np.zeros(n_states),
        exposure=np.zeros(cells),
        stationary=np.zeros(n_states),
    )


def blank_workspace(learner: TabularLearner, problem: Problem) -> Workspace:
    """Buffers for the kernels that refit many times."""
    log = problem.log
    merged = log.behavior is None
    model = blank_model(learner, problem, merged=False)
    baseline_model = blank_model(learner, problem, merged=True) if merged else model
    baseline = structs.blank_evaluation(*baseline_model.visited.shape)
    baseline.policy[:] = 1.0 if log.behavior is None else log.behavior
    return Workspace(
        counts=problem.blank_counts(),
        model=model,
        merged=merged,
        baseline_model=baseline_model,
        target=structs.blank_evaluation(log.n_states, log.n_actions),
        baseline=baseline,
        table=structs.blank_score_table(len(problem.graph.cell), log.n_states, problem.start),
    )


def require_converged(solved: bool, problem: Problem) -> None:
    if not solved:
        raise ConvergenceError(
            f"The fitted model's Bellman equations could not be solved at gamma={problem.gamma}: "
            "some policy takes (almost) forever to end or to mix. Use a smaller gamma, or a "
            "TabularLearner with a larger transition_shrinkage."
        )
