"""Loops that fit and score without returning to Python: NSAVE's blocks, and many fixed policies."""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import policy_iteration
from pyopeinf._kernels.counts import add_counts
from pyopeinf._kernels.episode_sums import EpisodeSums, score_sums
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.model import (
    fit_dynamics,
    fit_exposure,
    fit_initial,
    fit_learning,
    fit_nuisances,
    normalize,
    total,
)
from pyopeinf._kernels.numba_internals import by_reference
from pyopeinf._kernels.scores import AND_COUNT, REVISIT, VISIT, score_episodes, tabulate_score

FOLLOWS_BEHAVIOR = -1  # in place of an action, among a policy's choices


@by_reference
class Fallback(NamedTuple):
    """A learned policy has these chances in a state without training transitions."""

    chances: Floats  # (S, A); empty where it takes the fitted optimum there too
    by_shares: bool  # whether they are still to be weighted by the actions' training counts
    has_choice: Bools  # (S): the states in which those are counted


@by_reference
class Workspace(NamedTuple):
    """One refit hands this to the next."""

    counts: structs.Counts
    start: structs.InitialDistribution
    solver: structs.Solver
    learning: structs.Dynamics
    allowed: Bools
    fallback: Fallback
    optimum: structs.Evaluation  # of the table that learns
    target: structs.Evaluation
    comparator: structs.Evaluation  # the behavior, or a baseline
    has_censored: bool
    table: structs.ScoreTable
    by_episode: EpisodeSums


@by_reference
class Schedule(NamedTuple):
    """Each block has these positions in the ordering. Block b scores start[b]:stop[b]."""

    fit_stop: Ints  # its model is fitted on :fit_stop[b]
    recent_start: Ints  # its scale comes from recent_start[b]:start[b]
    start: Ints
    stop: Ints


@by_reference
class Trace(NamedTuple):
    """The loop records this for each of R orderings."""

    scores: Floats  # (R, N, 2), by position in the ordering
    recent: Floats  # (R, most recent episodes, 2): the scores that gave the latest scale
    scales: Floats  # (R, blocks, 3): value, comparator, improvement
    choices: Ints  # (R, blocks, S)
    taken: Floats  # (R, blocks, A): the actions' training counts, where a fallback needs them
    given: Floats  # (R, blocks, S, A): policies to evaluate in place of learning; else empty


def blank_trace(n_orderings: int, schedule: Schedule, n_states: int, n_actions: int) -> Trace:
    n_blocks, longest = len(schedule.start), (schedule.start - schedule.recent_start).max()
    shapes = (schedule.stop[-1], 2), (longest, 2), (n_blocks, 3)
    scores, rescored, scales = (np.empty((n_orderings, *shape)) for shape in shapes)
    choices = np.zeros((n_orderings, n_blocks, n_states), np.int32)
    taken = np.zeros((n_orderings, n_blocks, n_actions))
    return Trace(scores, rescored, scales, choices, taken, np.empty((0, 0, 0, 0)))


@kernel
def forget(model: structs.Model, work: Workspace) -> None:
    """Clear all that one block hands to the next: counts, shrinkage and warm starts."""
    counts = work.counts
    for sums in (counts.edges, counts.balanced):
        for edge in range(len(sums)):
            for column in range(sums.shape[1]):
                sums[edge, column] = 0.0
    model.chosen_from[0] = 0.0
    for s in range(len(counts.first)):
        counts.first[s] = model.stationary[s] = 0.0
        for fitted in (work.optimum, work.target, work.comparator):
            fitted.value[s] = fitted.visits[s] = 0.0


@kernel
def score_spreads(scores: Floats, out: Floats) -> None:
    """Fill out with the sample standard deviations of both columns, and of their difference."""
    n = len(scores)
    target_mean = other_mean = 0.0
    for row in range(n):
        target_mean += scores[row, 0]
        other_mean += scores[row, 1]
    target_mean, other_mean = target_mean / n, other_mean / n
    target_squares = other_squares = gain_squares = 0.0
    for row in range(n):
        target, other = scores[row, 0] - target_mean, scores[row, 1] - other_mean
        target_squares += target * target
        other_squares += other * other
        gain_squares += (target - other) * (target - other)
    out[0] = np.sqrt(target_squares / (n - 1))
    out[1] = np.sqrt(other_squares / (n - 1))
    out[2] = np.sqrt(gain_squares / (n - 1))


@inlined
def adopt_optimum(work: Workspace, choices: Ints) -> None:
    """Make the optimum the target's policy, and record its actions."""
    policy = work.optimum.policy
    for s in range(len(choices)):
        for a in range(policy.shape[1]):
            work.target.policy[s, a] = policy[s, a]
            if policy[s, a] == 1.0:
                choices[s] = a


@kernel
def follow_behavior(
    fallback: Fallback, counts: Floats, policy: Floats, choices: Ints, taken: Floats
) -> None:
    """Give the policy the fallback's chances in each state without counts, and record that."""
    n_states, n_actions = fallback.chances.shape
    for s in range(n_states if fallback.by_shares else 0):
        for a in range(n_actions if fallback.has_choice[s] else 0):
            taken[a] += counts[s, a]
    for s in range(n_states):
        if total(counts[s]) == 0.0:
            choices[s], size = FOLLOWS_BEHAVIOR, 0.0
            for a in range(n_actions):
                size += fallback.chances[s, a] * taken[a]
            for a in range(n_actions):
                policy[s, a] = fallback.chances[s, a] * (taken[a] if size else 1.0)
            if fallback.by_shares:
                normalize(policy[s])


@inlined
def _learn(
    settings: structs.Settings, model: structs.Model, work: Workspace, choices: Ints, taken: Floats
) -> bool:
    learning, optimum = work.learning, work.optimum
    fit_learning(model.cells, settings, model.shrinkage, model.randomized, learning, work.allowed)
    solved = policy_iteration(learning, work.allowed, settings.gamma, work.solver, optimum)
    adopt_optimum(work, choices)
    follow_behavior(work.fallback, model.cells.transitions, work.target.policy, choices, taken)
    return solved


@kernel
def run_blocks(
    rows: structs.EpisodeRows,
    orders: Ints,
    schedule: Schedule,
    first_step: int,
    stop_step: int,
    settings: structs.Settings,
    models: tuple[structs.Model, structs.Model],
    work: Workspace,
    trace: Trace,
) -> bool:
    """Run some of the blocks, resuming where the last call ended. Return whether all converged.

    Steps count through the blocks of the first ordering, then those of the next.
    The first model evaluates the policy. The comparator's has merged actions, or is the first.
    """
    edges, counts, gamma = models[0].dynamics.edges, work.counts, settings.gamma
    merged = models[1].cells.transitions.size < models[0].cells.transitions.size
    holds_out = schedule.fit_stop[0] < schedule.start[0]
    for step in range(first_step, stop_step):
        k, block = step // len(schedule.start), step % len(schedule.start)
        order = orders[k]
        for column in range(0 if block else 2):
            forget(models[column], work)
        if holds_out or not block:  # Otherwise, episodes are counted as they are scored.
            counted = schedule.fit_stop[block - 1] if block else 0
            add_counts(rows, order[counted : schedule.fit_stop[block]], counts)
        fit_initial(edges.pointer, counts, work.start)
        solved, n_episodes = True, float(schedule.fit_stop[block])
        for column in range(2):
            model, fitted = models[column], work.comparator if column else work.target
            if merged or not column:
                fit_dynamics(counts, settings, model)
                solved &= fit_exposure(settings, work.start, n_episodes, work.solver, model)
            if not column and len(trace.given):
                for s in range(fitted.policy.shape[0]):
                    for a in range(fitted.policy.shape[1]):
                        fitted.policy[s, a] = trace.given[k, block, s, a]
            elif not column:
                choices, taken = trace.choices[k, block], trace.taken[k, block]
                solved &= _learn(settings, model, work, choices, taken)
            if not (
                solved and fit_nuisances(model.dynamics, model.exposure, gamma, work.solver, fitted)
            ):
                return False
            sums = counts.balanced if model.balanced else counts.edges
            follow_up = sums[: len(sums) * work.has_censored]
            tabulate_score(edges, follow_up, gamma, work.start, fitted, column, work.table)
        start, stop = schedule.start[block], schedule.stop[block]
        recent = order[schedule.recent_start[block] : start]
        if len(recent):
            rescored = trace.recent[k][: len(recent)]
            if len(work.by_episode.sums):
                score_sums(rows, recent, edges.pointer, work.table, work.by_episode, rescored)
            else:
                score_episodes(rows, recent, work.table, np.int64(REVISIT), work.counts, rescored)
            score_spreads(rescored, trace.scales[k, block])
        visit, out = np.int64(VISIT if holds_out else AND_COUNT), trace.scores[k][start:stop]
        score_episodes(rows, order[start:], work.table, visit, work.counts, out)
    return True


@kernel
def score_policies(
    policies: Floats,
    model: structs.Model,
    follow_up: Floats,
    gamma: float,
    start: structs.InitialDistribution,
    solver: structs.Solver,
    rows: structs.EpisodeRows,
    episodes: Ints,
    counts: structs.Counts,
    fitted: structs.Evaluation,
    table: structs.ScoreTable,
    out: Floats,
) -> bool:
    """Fill out, (policies, n, 2), as `score_episodes` does. Return whether all solves converged."""
    dynamics = model.dynamics
    n_policies, n_states, n_actions = policies.shape
    for k in range(n_policies):
        for s in range(n_states):
            # There is no warm start, so that identical candidates get identical scores.
            fitted.value[s] = fitted.visits[s] = 0.0
            for a in range(n_actions):
                fitted.policy[s, a] = policies[k, s, a]
        if not fit_nuisances(dynamics, model.exposure, gamma, solver, fitted):
            return False
        tabulate_score(dynamics.edges, follow_up, gamma, start, fitted, np.int64(0), table)
        score_episodes(rows, episodes, table, np.int64(VISIT), counts, out[k])
    return True
