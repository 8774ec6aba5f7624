"""One pass over an ordering: learn from the past, and score the next block."""

from itertools import pairwise
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._estimators.cross_fit import keep_policies
from pyopeinf._jobs import Report
from pyopeinf._kernels import structs
from pyopeinf._kernels.sequential import Schedule, Trace, run_blocks, score_spreads
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner
from pyopeinf._learners.tabular import (
    TabularLearner,
    blank_models,
    blank_workspace,
    kernel_settings,
    require_converged,
)
from pyopeinf._learners.training import Training, require_transitions

_WORK_PER_CALL = 1e8  # about a tenth of a second


def block_work(problem: Problem, schedule: Schedule) -> Floats:
    """Roughly what each block costs, in transitions visited."""
    log = problem.log
    visited = 2 * schedule.stop - schedule.start - schedule.window_start
    return visited * (log.n_transitions / log.n_episodes) + problem.solve_work


def run_ordering(
    problem: Problem, learner: Learner, order: Ints, schedule: Schedule, report: Report
) -> tuple[Trace, Any]:
    """Return the scores and scales, and the policy of each block."""
    require_transitions(problem, order[: schedule.fit_stop[0]])
    n_blocks, log = len(schedule.start), problem.log
    trace = Trace(
        scores=np.empty((len(order), 2)),
        window=np.empty(((schedule.start - schedule.window_start).max(), 2)),
        scales=np.empty((n_blocks, 3)),
        choices=np.zeros((n_blocks, log.n_states), dtype=np.int32),
    )
    if type(learner) is TabularLearner:
        _run_fused(problem, learner, order, schedule, trace, report)
        return trace, trace.choices.astype(np.min_scalar_type(log.n_actions))
    return trace, _run_loop(problem, learner, order, schedule, trace, report)


def _run_fused(
    problem: Problem,
    learner: TabularLearner,
    order: Ints,
    schedule: Schedule,
    trace: Trace,
    report: Report,
) -> None:
    models, settings = blank_models(learner, problem), kernel_settings(learner, problem)
    work = blank_workspace(problem, models[0], settings)
    walks = problem.walks(models[0].behavior_kind == structs.BY_ROW)
    done = np.cumsum(block_work(problem, schedule))
    pauses = np.flatnonzero(np.diff(done // _WORK_PER_CALL)) + 1
    for first, stop in pairwise([0, *pauses.tolist(), len(done)]):
        solved = run_blocks(walks, order, schedule, first, stop, settings, models, work, trace)
        require_converged(solved, problem)
        report(done[stop - 1] / done[-1])


def _run_loop(
    problem: Problem,
    learner: Learner,
    order: Ints,
    schedule: Schedule,
    trace: Trace,
    report: Report,
) -> Any:
    training, policies = None, []
    for block, (fit_stop, window_start, start, stop) in enumerate(zip(*schedule, strict=True)):
        training = Training(problem, learner, order[:fit_stop], training)
        target = training.evaluate(training.learn_policy())
        scores = training.scores(target, order[window_start:stop])
        n_recent = start - window_start
        if n_recent:
            trace.window[:n_recent] = scores[:n_recent]
            score_spreads(scores[:n_recent], trace.scales[block])
        trace.scores[start:stop] = scores[n_recent:]
        policies.append(target.policy)
        report(stop / len(order))
    return keep_policies(problem, policies)
