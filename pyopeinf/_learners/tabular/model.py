"""The tables fitted to some episodes."""

from functools import cached_property

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import policy_iteration
from pyopeinf._kernels.induction import induce, iterate_values
from pyopeinf._kernels.model import fit_dynamics, fit_exposure, fit_learning, fit_nuisances
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Nuisances, RestrictedQ
from pyopeinf._learners.tabular.buffers import (
    Smoothing,
    blank_learning,
    blank_model,
    kernel_settings,
    require_converged,
)
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.functions import StateFunction, Table
from pyopeinf._records.study import FittedProcess

_NOISE_POINTS = 1_000


class TabularModel:
    """The table that evaluates a policy. The one that learns is fitted when it is asked for."""

    def __init__(self, smoothing: Smoothing, data: TrainingData) -> None:
        self.data, self._problem = data, (problem := data._problem)
        self._settings = settings = kernel_settings(smoothing, problem)
        self.solver = problem.blank_solver()
        self._tables = tables = blank_model(smoothing, problem, merged=data._merged)
        key = ("shrinkage", smoothing.reward_shrinkage, smoothing.transition_shrinkage)
        if key in data._carried:
            tables.shrinkage[:], tables.chosen_from[:] = data._carried[key]
        fit_dynamics(data._counts, settings, tables)
        if settings.smoother == structs.ADAPTIVE:
            data._carried[key] = tables.shrinkage, tables.chosen_from

    @cached_property
    def tables(self) -> structs.Model:
        """They include what a ratio divides by, which a horizon does without."""
        initial, n_episodes = self.data._initial, float(self.data.n_episodes)
        solved = fit_exposure(self._settings, initial, n_episodes, self.solver, self._tables)
        require_converged(solved, self._problem)
        return self._tables

    def optimal_q(self) -> StateFunction:
        tables, settings = self._tables, self._settings
        learning, allowed = blank_learning(tables, settings), np.empty_like(tables.randomized)
        fit_learning(tables.cells, settings, tables.shrinkage, tables.randomized, learning, allowed)
        out = structs.blank_evaluation(*allowed.shape)
        if (windows := self._problem.windows) is not None:
            n_steps, gamma = windows.horizon, windows.gamma
            iterate_values(learning, allowed, n_steps, gamma, self.solver.through_prior, out)
        else:
            solved = policy_iteration(learning, allowed, settings.gamma, self.solver, out)
            require_converged(solved, self._problem)
        return RestrictedQ(Table(out.q), allowed)

    def evaluate(self, policy: StateFunction) -> Nuisances:
        out = self.solve(policy(self._problem.all_states))
        by_row = self.tables.behavior_kind == structs.BY_ROW
        return Nuisances(Table(out.q), Table(out.ratio), per_propensity=by_row)

    def q_by_step(self, policy: StateFunction, horizon: int, gamma: float) -> list[StateFunction]:
        table = np.ascontiguousarray(policy(self._problem.all_states), dtype=np.float64)
        value, q = np.zeros(len(table)), np.empty((horizon, *table.shape))
        induce(self._tables.dynamics, table, gamma, self.solver.through_prior, value, q)
        return [*map(Table, q)]

    def solve(self, policy: Floats) -> structs.Evaluation:
        """Return the values, the occupancy and the ratio of a states-by-actions policy."""
        tables, gamma = self.tables, self._problem.gamma
        out = structs.blank_evaluation(*tables.randomized.shape)
        out.policy[:] = policy
        solved = fit_nuisances(tables.dynamics, tables.exposure, gamma, self.solver, out)
        require_converged(solved, self._problem)
        return out


def fit_process(smoothing: Smoothing, problem: Problem) -> FittedProcess:
    log, data = problem.log, TrainingData(problem, problem.all_episodes())
    tables, cell = TabularModel(smoothing, data).tables, problem.graph.cell
    dynamics, noise = tables.dynamics, None
    seen, reward = ~np.isnan(log.outcomes), dynamics.reward
    if np.isin(log.outcomes[seen], (0.0, 1.0)).all():
        reward = reward if seen.all() else reward.clip(0, 1)  # Pseudo-outcomes can pass the ends.
    else:
        residuals = np.sort((log.outcomes - reward[log.state, log.action])[seen])
        bins = np.array_split(residuals - residuals.mean(), min(len(residuals), _NOISE_POINTS))
        noise = np.array([part.mean() for part in bins])
        noise -= noise.mean()
        if noise.any():
            noise *= residuals.std() / noise.std()  # binning lost a little of the spread
    return FittedProcess(
        cell=cell,
        successor=dynamics.edges.successor,
        probability=dynamics.own_share.ravel()[cell] * dynamics.probability,
        prior_share=dynamics.prior_share,
        prior=dynamics.prior,
        reward=reward,
        start=data._initial.probability,
        behavior=tables.behavior if log.behavior is None else log.behavior,
        available=log.available,
        noise=noise,
        state_share=dynamics.state_share,
        state_law=dynamics.state_mix.ravel()[cell] * dynamics.probability,
    )
