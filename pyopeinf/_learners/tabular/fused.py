"""Passes that fit and score in one kernel, with no return to Python for each block or policy."""

from itertools import pairwise

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels import structs
from pyopeinf._kernels.fused import (
    Schedule,
    Trace,
    Workspace,
    blank_trace,
    run_blocks,
    score_policies,
)
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.buffers import (
    Smoothing,
    blank_behavior,
    blank_learning,
    blank_models,
    kernel_settings,
    require_converged,
)
from pyopeinf._learners.tabular.model import TabularModel
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.run import PolicyTables

_WORK_PER_CALL = 1e8  # about a tenth of a second


def run_fused(
    smoothing: Smoothing, problem: Problem, order: Ints, schedule: Schedule, progress: Progress
) -> tuple[Trace, PolicyTables]:
    log, trace = problem.log, blank_trace(schedule, problem.log.n_states)
    models, settings = blank_models(smoothing, problem), kernel_settings(smoothing, problem)
    work = _blank_workspace(problem, models[0], settings)
    rows = problem.rows(models[0].behavior_kind == structs.BY_ROW)
    done = np.cumsum(problem.block_work(schedule))
    pauses = np.flatnonzero(np.diff(done // _WORK_PER_CALL)) + 1
    for first, stop in pairwise([0, *pauses.tolist(), len(done)]):
        solved = run_blocks(rows, order, schedule, first, stop, settings, models, work, trace)
        require_converged(solved, problem)
        progress(done[stop - 1] / done[-1])
    choices = trace.choices.astype(np.min_scalar_type(log.n_actions))
    return trace, PolicyTables(np.eye(log.n_actions), choices)


def score_tables(
    model: TabularModel,
    data: TrainingData,
    policies: Floats,
    episodes: Ints,
    table: structs.ScoreTable,
) -> Floats:
    """(policies, n, 2), given the table with the behavior's terms."""
    problem, tables = data._problem, model.tables
    fitted = structs.blank_evaluation(*policies.shape[1:])
    rows = problem.rows(tables.behavior_kind == structs.BY_ROW)
    training = (data._follow_up_sums(tables.balanced), problem.gamma, data._start, model.solver)
    out = np.empty((len(policies), len(episodes), 2))
    solved = score_policies(
        policies, tables, *training, rows, episodes, data._counts, fitted, table, out
    )
    require_converged(solved, problem)
    return out


def _blank_workspace(
    problem: Problem, model: structs.Model, settings: structs.Settings
) -> Workspace:
    start, shape = problem.blank_start(), problem.log.available.shape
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
