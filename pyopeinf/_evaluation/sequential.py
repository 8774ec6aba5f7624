"""One pass over an ordering: learn from the past, and score the next block."""

from pyopeinf._arrays import Ints
from pyopeinf._evaluation.training import Training, require_transitions
from pyopeinf._jobs.threads import Progress
from pyopeinf._kernels.sequential import Schedule, Trace, blank_trace, score_spreads
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.protocol import Learner, capabilities
from pyopeinf._records.run import PolicyFunctions, PolicyTables, keep_policies


def run_ordering(
    problem: Problem, learner: Learner, order: Ints, schedule: Schedule, progress: Progress
) -> tuple[Trace, PolicyTables | PolicyFunctions]:
    """Return the scores and scales, and the policy of each block."""
    require_transitions(problem, order[: schedule.fit_stop[0]])
    if fused := capabilities(learner).run_ordering:
        return fused(problem, order, schedule, progress)
    trace = blank_trace(schedule, n_states=0)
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
        progress(stop / len(order))
    return trace, keep_policies(problem.log, policies)
