"""A smoother and a problem, in the form that the kernels take."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from pyopeinf._constants import tables
from pyopeinf._errors import ConvergenceError
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._options import check_choice, check_flag, check_number

_SMOOTHERS = {
    "adaptive": (structs.ADAPTIVE, None, None),
    "hierarchical": (structs.HIERARCHICAL, *tables.HIERARCHICAL_SHRINKAGE),
    "pseudocount": (structs.PSEUDOCOUNT, *tables.PSEUDOCOUNT_SHRINKAGE),
}


@dataclass(frozen=True)
class Smoothing:
    """These are the options of `TabularLearner`."""

    smoother: Literal["adaptive", "hierarchical", "pseudocount"] | None = None
    _: KW_ONLY
    reward_shrinkage: float | None = None
    transition_shrinkage: float | None = None
    estimate_behavior: bool = False

    def __post_init__(self) -> None:
        names = ("reward_shrinkage", "transition_shrinkage")
        if self.smoother is None:
            fixed = any(getattr(self, name) is not None for name in names)
            object.__setattr__(self, "smoother", "hierarchical" if fixed else "adaptive")
        smoother = check_choice("smoother", self.smoother, tuple(_SMOOTHERS))
        check_flag("estimate_behavior", self.estimate_behavior)
        for name, default in zip(names, _SMOOTHERS[smoother][1:], strict=True):
            given = getattr(self, name)
            shrinkage = default if given is None else check_number(name, given, low=0)
            object.__setattr__(self, name, shrinkage)


def kernel_settings(smoothing: Smoothing, problem: Problem) -> structs.Settings:
    smoother, has_terminal = _SMOOTHERS[str(smoothing.smoother)][0], problem.graph.has_terminal
    # Where no score corrects the shrinkage, there is next to none.
    left_open = tables.LEAST_SHRINKAGE if problem.plug_in else np.nan
    for_rewards, for_transitions = (
        left_open if shrinkage is None else shrinkage
        for shrinkage in (smoothing.reward_shrinkage, smoothing.transition_shrinkage)
    )
    n_outcomes = problem.log.n_states + has_terminal if smoother == structs.PSEUDOCOUNT else 1
    is_sparse = math.isnan(for_rewards) and math.isnan(for_transitions) and _is_sparse(problem)
    is_large = problem.log.n_states > structs.DENSE_STATES  # It has kernels of its own anyway.
    unsmoothed = for_transitions == 0 or problem.in_sample
    return structs.Settings(
        gamma=problem.gamma,
        origin=problem.scale.origin,
        smoother=smoother,
        reward_shrinkage=for_rewards,
        transition_shrinkage=for_transitions * n_outcomes,
        visit_pseudo_count=0.0 if unsmoothed else tables.VISIT_PSEUDO_COUNT,
        has_terminal=has_terminal,
        is_sparse=is_sparse,
        state_distribution=problem.state_distribution,
        models_termination=True if is_sparse or is_large or problem.gamma == 1 else None,
    )


def _is_sparse(problem: Problem) -> bool:
    """Return whether the cells are very many, or chance moves a cell's effective horizon much.

    A fixed policy favors no lucky cells, so more shrinkage would only bias it.
    """
    if not problem.learns:
        return False
    gamma, ending, n_cells = problem.gamma, problem.scale.ending, problem.log.available.size
    error = gamma * (ending * (1 - ending) * n_cells / problem.log.n_transitions) ** 0.5
    tolerated = tables.SPARSE_HORIZON_ERROR * (1 - gamma + gamma * ending)
    return n_cells > tables.SPARSE_CELLS or error > tolerated


def blank_model(smoothing: Smoothing, problem: Problem, *, merged: bool) -> structs.Model:
    """Make the buffers of a model; `merged` treats all actions as one."""
    log, graph, balanced = problem.log, problem.graph, problem.balances and not merged
    n_states, n_actions = shape = (log.n_states, 1 if merged else log.n_actions)
    kind, behavior = structs.BY_ROW if balanced else structs.ESTIMATED, np.zeros(shape)
    if not (merged or smoothing.estimate_behavior or problem.in_sample):
        if log.behavior is not None:
            kind, behavior = structs.TABLE, log.behavior
        elif log.propensity is not None:
            kind = structs.BY_ROW
    edges, probability = graph.merged if merged else graph.edges, np.zeros(len(graph.cell))
    n_priors = 1 if smoothing.smoother == "adaptive" else n_actions
    return structs.Model(
        dynamics=structs.blank_dynamics(edges, probability, n_states, n_priors),
        cells=structs.Cells(*np.zeros((len(structs.Cells._fields), *shape))),
        balanced=balanced,
        shrinkage=np.zeros((2, 2)),
        chosen_from=np.zeros(1),
        randomized=np.ones(shape, dtype=np.bool_) if merged else problem.randomized,
        behavior_kind=kind,
        behavior=behavior,
        taken=np.zeros(n_actions),
        state_distribution=np.zeros(n_states),
        stationary=np.zeros(n_states),
        exposure=structs.Exposure(np.zeros(n_states), np.zeros(shape), *np.zeros((2, n_states))),
        arrivals=np.zeros(n_states + 1),
        can_end=np.ones(n_states, dtype=np.bool_),
    )


def blank_learning(model: structs.Model, settings: structs.Settings) -> structs.Dynamics:
    """Make the buffers of the table that learns, which shares the cells' own distributions."""
    if settings.smoother != structs.ADAPTIVE:
        return model.dynamics
    shared = model.dynamics
    return structs.blank_dynamics(shared.edges, shared.probability, *shared.reward.shape)


def blank_models(smoothing: Smoothing, problem: Problem) -> tuple[structs.Model, structs.Model]:
    """Make one for the policy and one for its comparator, which may have merged actions."""
    model = blank_model(smoothing, problem, merged=False)
    if not problem.merges_comparator:
        return model, model
    return model, blank_model(smoothing, problem, merged=True)


def blank_comparator(problem: Problem) -> structs.Evaluation:
    log = problem.log
    policy = np.ones((log.n_states, 1)) if log.behavior is None else log.behavior
    if problem.baseline is not None:
        policy = problem.baseline(log.all_states())
    return structs.blank_evaluation(*policy.shape)._replace(policy=policy)


def require_converged(solved: bool, problem: Problem) -> None:
    if not solved:
        raise ConvergenceError(
            f"The fitted model's Bellman equations could not be solved at gamma={problem.gamma}: "
            "some policy takes (almost) forever to end or to mix. Use a smaller gamma, or a "
            "TabularLearner with a larger transition_shrinkage."
        )
