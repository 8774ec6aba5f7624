"""NSAVE's loop for the tabular learner: count, refit, and score the next block."""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.bellman import evaluate_policy, policy_iteration
from pyopeinf._kernels.counts import add_counts
from pyopeinf._kernels.jit import buffer_kernel, inlined
from pyopeinf._kernels.model import fit_model, fit_ratio
from pyopeinf._kernels.scores import AND_COUNT, REVISIT, VISIT, score_episodes, tabulate_score
from pyopeinf._kernels.structs import (
    Counts,
    Evaluation,
    Model,
    ScoreTable,
    Settings,
    Start,
    Walks,
)


class Workspace(NamedTuple):
    """What one refit hands to the next."""

    counts: Counts
    model: Model
    merged: bool  # whether the behavior is evaluated on a model of its own, with one action
    baseline_model: Model  # that model, or else `model` itself
    target: Evaluation
    baseline: Evaluation
    table: ScoreTable


class Schedule(NamedTuple):
    """Positions in the ordering, one per block. Block b scores start[b]:stop[b]."""

    fit_stop: Ints  # its model is fitted on :fit_stop[b]
    window_start: Ints  # its scale comes from window_start[b]:start[b]
    start: Ints
    stop: Ints


class Trace(NamedTuple):
    """What the loop records."""

    scores: Floats  # (N, 2), by position in the ordering
    window: Floats  # (longest window, 2): the latest window's scores
    scales: Floats  # (blocks, 3): value, behavior, improvement
    choices: Ints  # (blocks, S)


@buffer_kernel
def score_spreads(scores: Floats, out: Floats) -> None:
    """Sample standard deviations of both columns, and of their difference."""
    n = len(scores)
    target_mean = behavior_mean = 0.0
    for row in range(n):
        target_mean += scores[row, 0]
        behavior_mean += scores[row, 1]
    target_mean, behavior_mean = target_mean / n, behavior_mean / n
    target_squares = behavior_squares = gain_squares = 0.0
    for row in range(n):
        target, behavior = scores[row, 0] - target_mean, scores[row, 1] - behavior_mean
        target_squares += target * target
        behavior_squares += behavior * behavior
        gain_squares += (target - behavior) * (target - behavior)
    out[0] = np.sqrt(target_squares / (n - 1))
    out[1] = np.sqrt(behavior_squares / (n - 1))
    out[2] = np.sqrt(gain_squares / (n - 1))


@inlined
def solve_both(settings: Settings, work: Workspace) -> bool:
    """From the counts, fit the optimal policy's values and the behavior policy's."""
    model, gamma = work.model, settings.gamma
    solved = fit_model(work.counts, settings, model)
    if work.merged:
        solved &= fit_model(work.counts, settings, work.baseline_model)
    solved &= policy_iteration(model.dynamics, model.allowed, gamma, work.target)
    return solved & evaluate_policy(work.baseline_model.dynamics, gamma, work.baseline)


@buffer_kernel
def run_blocks(
    walks: Walks,
    order: Ints,
    schedule: Schedule,
    first_block: int,
    stop_block: int,
    settings: Settings,
    work: Workspace,
    trace: Trace,
) -> bool:
    """Run some of the blocks, resuming where the last call ended. Return whether all converged."""
    n_states, n_actions = work.target.q.shape
    pointer, successor = work.model.dynamics.pointer, work.model.dynamics.successor
    continues = work.model.continues
    holds_out = schedule.fit_stop[0] < schedule.start[0]
    for block in range(first_block, stop_block):
        if holds_out or not block:  # otherwise, episodes are counted as they are scored
            counted = schedule.fit_stop[block - 1] if block else 0
            add_counts(walks, order[counted : schedule.fit_stop[block]], work.counts)
        solved = solve_both(settings, work)
        solved &= fit_ratio(work.model, settings.gamma, work.target)
        solved &= fit_ratio(work.baseline_model, settings.gamma, work.baseline)
        if not solved:
            return False
        n_transitions = 0.0
        for s in range(n_states):
            for a in range(n_actions):
                n_transitions += work.model.visited[s, a]
                if work.target.policy[s, a] == 1.0:
                    trace.choices[block, s] = a
        mean_length = n_transitions / schedule.fit_stop[block]
        begin = Start(settings.start, work.model.start, mean_length, settings.gamma)
        tabulate_score(pointer, successor, continues, begin, work.target, np.int64(0), work.table)
        tabulate_score(pointer, successor, continues, begin, work.baseline, np.int64(1), work.table)
        start, stop = schedule.start[block], schedule.stop[block]
        recent = order[schedule.window_start[block] : start]
        if len(recent):
            window = trace.window[: len(recent)]
            score_episodes(walks, recent, work.table, np.int64(REVISIT), work.counts, window)
            score_spreads(window, trace.scales[block])
        visit, out = np.int64(VISIT if holds_out else AND_COUNT), trace.scores[start:stop]
        score_episodes(walks, order[start:], work.table, visit, work.counts, out)
    return True
