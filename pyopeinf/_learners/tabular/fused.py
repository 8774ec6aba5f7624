"""Passes that fit and score in one kernel, with no return to Python for each block or policy."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels import structs
from pyopeinf._kernels.episode_sums import STEP, EpisodeSums, sum_episodes
from pyopeinf._kernels.fused import (
    Schedule,
    Trace,
    Workspace,
    blank_trace,
    run_blocks,
    score_policies,
)
from pyopeinf._kernels.fused_windows import WindowWork, run_window_blocks, score_window_policies
from pyopeinf._kernels.lanes import aligned_zeros
from pyopeinf._kernels.windows import blank_induction
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.buffers import (
    Smoothing,
    blank_comparator,
    blank_learning,
    blank_models,
    kernel_settings,
    require_converged,
)
from pyopeinf._learners.tabular.model import TabularModel
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.run import PolicyTables

_WORK_PER_CALL = 1e8  # about a tenth of a second
_MOST_SUMS = 4_000_000


def run_fused(
    smoothing: Smoothing, problem: Problem, orders: Ints, schedule: Schedule, progress: Progress
) -> tuple[Trace, list[PolicyTables]]:
    log, trace = problem.log, blank_trace(len(orders), schedule, problem.log.n_states)
    models, settings = blank_models(smoothing, problem), kernel_settings(smoothing, problem)
    rows = problem.rows(models[0].behavior_kind == structs.BY_ROW)
    work = _blank_workspace(problem, models[0], settings, _episode_sums(problem, rows, schedule))
    run: Callable[..., bool] = run_blocks
    if problem.windows is not None:
        run = partial(run_window_blocks, more=_blank_window_work(problem, work))
    done = np.tile(problem.block_work(schedule), len(orders)).cumsum()
    calls = done // _WORK_PER_CALL
    pauses = (np.flatnonzero(np.diff(calls)) + 1).tolist() if calls[-1] else []
    for first, stop in pairwise([0, *pauses, len(done)]):
        solved = run(rows, orders, schedule, first, stop, settings, models, work, trace)
        require_converged(solved, problem)
        progress(done[stop - 1] / done[-1])
    choices = trace.choices.astype(np.min_scalar_type(log.n_actions))
    actions = np.eye(log.n_actions)
    return trace, [PolicyTables(actions, one) for one in choices]


def _episode_sums(problem: Problem, rows: structs.EpisodeRows, schedule: Schedule) -> EpisodeSums:
    """Empty unless they are quicker than the rows."""
    log, cell = problem.log, problem.graph.cell
    width = -(-(len(cell) + log.available.size) // STEP) * STEP
    by_visits = problem.start == structs.POOLED or problem.start_groups is not None
    if (
        log.n_episodes * width > min(4 * log.n_transitions, _MOST_SUMS)
        or (by_visits or len(rows.inverse_propensity) or problem.windows is not None)
        or (schedule.start - schedule.recent_start).sum() < 4 * log.n_episodes
    ):
        return EpisodeSums(np.empty((0, 0)), np.empty((0, 0)))

    def add_up() -> Floats:
        sums = aligned_zeros(log.n_episodes, width)
        sum_episodes(rows, cell, sums)
        return sums

    return EpisodeSums(problem.kept("episode sums", add_up), aligned_zeros(2, width))


def score_tables(
    model: TabularModel, data: TrainingData, policies: Floats, episodes: Ints, table: Any
) -> Floats:
    """(policies, n, 2), given the ScoreTable or WindowTable with the comparator's terms."""
    problem, tables = data._problem, model.tables
    out = np.empty((len(policies), len(episodes), 2))
    if problem.windows is not None:
        fit = (tables.dynamics, data._counts.edges, model.solver.through_prior)
        windows = problem.windows.rows
        induction = blank_induction(windows.horizon, *policies.shape[1:])
        score_window_policies(
            policies, *fit, problem.rows(), windows, episodes, induction, table, out
        )
        return out
    fitted = structs.blank_evaluation(*policies.shape[1:])
    rows = problem.rows(tables.behavior_kind == structs.BY_ROW)
    training = (data._follow_up_sums(tables.balanced), problem.gamma, data._initial, model.solver)
    solved = score_policies(
        policies, tables, *training, rows, episodes, data._counts, fitted, table, out
    )
    require_converged(solved, problem)
    return out


def _blank_workspace(
    problem: Problem, model: structs.Model, settings: structs.Settings, by_episode: EpisodeSums
) -> Workspace:
    start, shape = problem.blank_initial(), problem.log.available.shape
    return Workspace(
        counts=problem.blank_counts(),
        start=start,
        solver=problem.blank_solver(),
        learning=blank_learning(model, settings),
        allowed=np.zeros(shape, dtype=np.bool_),
        optimum=structs.blank_evaluation(*shape),
        target=structs.blank_evaluation(*shape),
        comparator=blank_comparator(problem),
        has_censored=problem.graph.has_censored,
        table=structs.blank_score_table(len(problem.graph.cell), start),
        by_episode=by_episode,
    )


def _blank_window_work(problem: Problem, work: Workspace) -> WindowWork:
    assert problem.windows is not None
    windows = problem.windows.rows
    target, comparator = (
        blank_induction(windows.horizon, *one.policy.shape)
        for one in (work.target, work.comparator)
    )
    estimated, table = problem.log.behavior_source == "estimated", problem.blank_window_table()
    return WindowWork(windows, (target, comparator), table, estimated, problem.learning_steps)
