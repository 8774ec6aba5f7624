"""The learner for discrete states."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._data.values import listing
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import policy_iteration
from pyopeinf._kernels.model import fit_dynamics, fit_exposure, fit_learning, fit_nuisances
from pyopeinf._kernels.sequential import Workspace
from pyopeinf._kernels.strengths import WEAKEST
from pyopeinf._learners.functions import RestrictedTable, Table
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Nuisances, StateFunction
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._options import check_choice, check_flag, check_number

_SMOOTHERS = {
    "adaptive": (structs.ADAPTIVE, None, None),
    "hierarchical": (structs.HIERARCHICAL, 8.0, 5.0),
    "pseudocount": (structs.PSEUDOCOUNT, 1.0, 0.25),
}
_VISIT_PRIOR = 0.5


@dataclass(frozen=True)
class TabularLearner:
    """Fits tables of mean rewards and transition probabilities, and solves them exactly.

    Parameters
    ----------
    smoother : {"adaptive", "hierarchical", "pseudocount"}, optional
        How sparse cells are steadied. The default is ``"adaptive"``, or ``"hierarchical"`` if a
        strength is given.

        - ``"adaptive"`` learns a policy from a table that is shrunk towards each action's average
          over all states. It judges a policy by another, shrunk towards each state's own
          outcomes, which makes no move that the data never show. The data choose the strengths.
        - ``"hierarchical"`` uses the first table for both, with fixed strengths. That biases the
          estimates where states lead only to their neighbors.
        - ``"pseudocount"`` shrinks rewards towards 0.5 and transitions towards uniform. It has
          that bias too, and presumes rewards in [0, 1].
    reward_shrinkage : float, optional
        Imagined observations of the prior reward in each cell: 8 for ``"hierarchical"``, and 1
        for ``"pseudocount"``. With ``"adaptive"``, it replaces the chosen strength.
    transition_shrinkage : float, optional
        Likewise, imagined transitions: 5 in each cell, or for ``"pseudocount"`` 0.25 to each next
        state. Unless it is 0, half an imagined visit also steadies the ratio's denominator.
    estimate_behavior : bool
        Estimate the behavior policy in the ratio even where the data give it as a table.

    Examples
    --------
    >>> TabularLearner().smoother
    'adaptive'
    >>> TabularLearner(reward_shrinkage=4).transition_shrinkage
    5.0
    """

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
            strength = default if given is None else check_number(name, given, low=0)
            object.__setattr__(self, name, strength)

    def fit(self, data: TrainingData) -> "TabularModel":
        """Fit the tables to these episodes."""
        self._check_suits(data._problem)
        return TabularModel(self, data)

    def _check_suits(self, problem: Problem) -> None:
        if problem.log.has_features:
            raise DataError(
                "TabularLearner, which the presets use too, cannot take the continuous features "
                f"{listing(problem.labels.feature_columns)}. Use LinearLearner, or cut them into "
                "a few bins and give those as `state`."
            )


class TabularModel:
    """The table that judges a policy. The one that learns is fitted when it is asked for."""

    def __init__(self, learner: TabularLearner, data: TrainingData) -> None:
        self._problem = problem = data._problem
        self._settings = settings = kernel_settings(learner, problem)
        self.solver = problem.blank_solver()
        self.tables = tables = blank_model(learner, problem, merged=data._merged)
        key = f"strengths of {learner!r}"
        tables.strengths[:], tables.chosen_from[:] = data._carried.get(key, (0.0, 0.0))
        fit_dynamics(data._counts, settings, tables)
        data._carried[key] = tables.strengths, tables.chosen_from
        solved = fit_exposure(settings, data._start, float(data.n_episodes), self.solver, tables)
        require_converged(solved, problem)

    def optimal_q(self) -> StateFunction:
        tables, settings = self.tables, self._settings
        learning, allowed = blank_learning(tables, settings), np.empty_like(tables.permitted)
        fit_learning(tables.cells, settings, tables.strengths, tables.permitted, learning, allowed)
        out = structs.blank_evaluation(*allowed.shape)
        solved = policy_iteration(learning, allowed, settings.gamma, self.solver, out)
        require_converged(solved, self._problem)
        return RestrictedTable(out.q, allowed)

    def evaluate(self, policy: StateFunction) -> Nuisances:
        out = self.solve(policy(self._problem.log.all_states()))
        by_row = self.tables.behavior_kind == structs.BY_ROW
        return Nuisances(Table(out.q), Table(out.ratio), per_propensity=by_row)

    def solve(self, policy: Floats) -> structs.Evaluation:
        """Everything about a states-by-actions policy."""
        tables, gamma = self.tables, self._problem.gamma
        out = structs.blank_evaluation(*tables.permitted.shape)
        out.policy[:] = policy
        solved = fit_nuisances(tables.dynamics, tables.exposure, gamma, self.solver, out)
        require_converged(solved, self._problem)
        return out


def kernel_settings(learner: TabularLearner, problem: Problem) -> structs.Settings:
    smoother, has_terminal = _SMOOTHERS[str(learner.smoother)][0], problem.graph.has_terminal
    # Where no score corrects the shrinkage, there is next to none.
    left_open = WEAKEST if problem.plug_in else np.nan
    for_rewards, for_moves = (
        left_open if strength is None else strength
        for strength in (learner.reward_shrinkage, learner.transition_shrinkage)
    )
    n_outcomes = problem.log.n_states + has_terminal if smoother == structs.PSEUDOCOUNT else 1
    return structs.Settings(
        gamma=problem.gamma,
        origin=problem.origin,
        smoother=smoother,
        reward_strength=for_rewards,
        transition_strength=for_moves * n_outcomes,
        visit_prior=0.0 if for_moves == 0 or problem.in_sample else _VISIT_PRIOR,
        has_terminal=has_terminal,
        law=problem.state_law,
    )


def blank_model(learner: TabularLearner, problem: Problem, *, merged: bool) -> structs.Model:
    """Buffers for a model; `merged` treats all actions as one."""
    log, graph, balanced = problem.log, problem.graph, problem.balances and not merged
    n_states, n_actions = shape = (log.n_states, 1 if merged else log.n_actions)
    kind, behavior = structs.BY_ROW if balanced else structs.ESTIMATED, np.zeros(shape)
    if not (merged or learner.estimate_behavior or problem.in_sample):
        if log.behavior is not None:
            kind, behavior = structs.TABLE, log.behavior
        elif log.propensity is not None:
            kind = structs.BY_ROW
    edges, law = graph.merged if merged else graph.edges, np.zeros(len(graph.cell))
    n_priors = 1 if learner.smoother == "adaptive" else n_actions
    return structs.Model(
        dynamics=structs.blank_dynamics(edges, law, n_states, n_priors),
        cells=structs.Cells(*np.zeros((len(structs.Cells._fields), *shape))),
        balanced=balanced,
        strengths=np.zeros((2, 2)),
        chosen_from=np.zeros(1),
        permitted=np.ones(shape, dtype=np.bool_) if merged else problem.choosable,
        behavior_kind=kind,
        behavior=behavior,
        taken=np.zeros(n_actions),
        state_law=np.zeros(n_states),
        stationary=np.zeros(n_states),
        exposure=structs.Exposure(np.zeros(n_states), np.zeros(shape), *np.zeros((2, n_states))),
        arrivals=np.zeros(n_states + 1),
        can_end=np.ones(n_states, dtype=np.bool_),
    )


def blank_learning(model: structs.Model, settings: structs.Settings) -> structs.Dynamics:
    """Buffers for the table that learns a policy, which shares the cells' own laws."""
    if settings.smoother != structs.ADAPTIVE:
        return model.dynamics
    judging = model.dynamics
    return structs.blank_dynamics(judging.edges, judging.probability, *judging.reward.shape)


def blank_models(learner: TabularLearner, problem: Problem) -> tuple[structs.Model, structs.Model]:
    """For the policy and for the behavior, whose actions are merged unless it is a known table."""
    model = blank_model(learner, problem, merged=False)
    known = problem.log.behavior is not None
    return model, model if known else blank_model(learner, problem, merged=True)


def blank_behavior(problem: Problem) -> structs.Evaluation:
    log = problem.log
    policy = np.ones((log.n_states, 1)) if log.behavior is None else log.behavior
    return structs.blank_evaluation(*policy.shape)._replace(policy=policy)


def blank_workspace(
    problem: Problem, model: structs.Model, settings: structs.Settings
) -> Workspace:
    """Buffers for the kernel that refits many times."""
    start, shape = problem.blank_start(), problem.log.permitted.shape
    return Workspace(
        counts=problem.blank_counts(),
        start=start,
        solver=problem.blank_solver(),
        learning=blank_learning(model, settings),
        allowed=np.zeros(shape, dtype=np.bool_),
        optimum=structs.blank_evaluation(*shape),
        target=structs.blank_evaluation(*shape),
        behavior=blank_behavior(problem),
        has_unfollowed=problem.graph.has_unfollowed,
        table=structs.blank_score_table(len(problem.graph.cell), start),
    )


def require_converged(solved: bool, problem: Problem) -> None:
    if not solved:
        raise ConvergenceError(
            f"The fitted model's Bellman equations could not be solved at gamma={problem.gamma}: "
            "some policy takes (almost) forever to end or to mix. Use a smaller gamma, or a "
            "TabularLearner with a larger transition_shrinkage."
        )
