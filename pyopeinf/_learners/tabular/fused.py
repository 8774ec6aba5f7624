"""The fast path for tables without a horizon, which sums each score by edge in one kernel."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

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
from pyopeinf._kernels.scores import tabulate_score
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
from pyopeinf._learners.unseen_states import fallback_of, tables_of_choices
from pyopeinf._records.functions import StateFunction
from pyopeinf._records.run import PolicyTables

_WORK_PER_CALL = 1e8  # about a tenth of a second
_MOST_SUMS = 4_000_000


def run_fused(
    smoothing: Smoothing,
    problem: Problem,
    orders: Ints,
    schedule: Schedule,
    progress: Progress,
    given: Floats | None,
) -> tuple[Trace, list[PolicyTables]]:
    """Policies that are `given`, for each ordering and block, take the place of learned ones."""
    trace = blank_trace(len(orders), schedule, *problem.log.available.shape)
    trace = trace if given is None else trace._replace(given=given)
    models, settings = blank_models(smoothing, problem), kernel_settings(smoothing, problem)
    rows = problem.rows(models[0].behavior_kind == structs.BY_ROW)
    work = _blank_workspace(problem, models[0], settings, _episode_sums(problem, rows, schedule))
    done = np.tile(problem.block_work(schedule), len(orders)).cumsum()
    calls = done // _WORK_PER_CALL
    pauses = (np.flatnonzero(np.diff(calls)) + 1).tolist() if calls[-1] else []
    for first, stop in pairwise([0, *pauses, len(done)]):
        solved = run_blocks(rows, orders, schedule, first, stop, settings, models, work, trace)
        require_converged(solved, problem)
        progress(done[stop - 1] / done[-1])
    return trace, [*map(partial(tables_of_choices, work.fallback), trace.choices, trace.taken)]


def _episode_sums(problem: Problem, rows: structs.EpisodeRows, schedule: Schedule) -> EpisodeSums:
    """Sum each episode by edge, where that is quicker than walking along its rows."""
    log, cell = problem.log, problem.graph.cell
    width = -(-(len(cell) + log.available.size) // STEP) * STEP
    by_visits = problem.start == structs.POOLED or problem.start_groups is not None
    if (
        log.n_episodes * width > min(4 * log.n_transitions, _MOST_SUMS)
        or (by_visits or len(rows.inverse_propensity))
        or (schedule.start - schedule.recent_start).sum() < 4 * log.n_episodes
    ):
        return EpisodeSums(np.empty((0, 0)), np.empty((0, 0)))

    def add_up() -> Floats:
        sums = np.zeros((log.n_episodes, width))
        sum_episodes(rows, cell, sums)
        return sums

    return EpisodeSums(problem.kept("episode sums", add_up), np.zeros((2, width)))


def unit_sums(
    models: tuple[TabularModel, TabularModel],
    policies: Sequence[StateFunction],
    episodes: Ints,
    progress: Progress,
) -> Floats:
    """Do as `Training.unit_sums` does. The second model is the comparator's."""
    (model, other), data = models, models[0].data
    problem, tables = data._problem, model.tables
    table = structs.blank_score_table(len(problem.graph.cell), data._initial)
    comparator = other.solve(blank_comparator(problem).policy)
    tabulate_score(
        problem.graph.edges, _censored(other), problem.gamma, data._initial, comparator, 1, table
    )
    fit = (tables, _censored(model), problem.gamma, data._initial, model.solver)
    rows = (problem.rows(tables.behavior_kind == structs.BY_ROW), episodes, data._counts)
    work = structs.blank_evaluation(*tables.randomized.shape), table
    sums = np.empty((len(policies) + 1, len(episodes)))
    n_rows = problem.log.n_transitions * len(episodes) / problem.log.n_episodes
    at_once = int(0.1 * _WORK_PER_CALL / (n_rows + problem.solve_work)) + 1
    for first in range(0, len(policies), at_once):
        some = np.array([one(problem.all_states) for one in policies[first:][:at_once]], np.float64)
        pairs = np.empty((len(some), len(episodes), 2))
        require_converged(score_policies(some, *fit, *rows, *work, pairs), problem)
        sums[first:][: len(some)], sums[-1] = pairs[:, :, 0], pairs[0, :, 1]
        progress(first / len(policies))
    return sums


def _censored(model: TabularModel) -> Floats:
    """Return the training sums by edge, or nothing where no next state is censored."""
    counts = model.data._counts
    sums = counts.balanced if model.tables.balanced else counts.edges
    return sums if model.data._problem.graph.has_censored else sums[:0]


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
        fallback=fallback_of(problem),
        optimum=structs.blank_evaluation(*shape),
        target=structs.blank_evaluation(*shape),
        comparator=blank_comparator(problem),
        has_censored=problem.graph.has_censored,
        table=structs.blank_score_table(len(problem.graph.cell), start),
        by_episode=by_episode,
    )
