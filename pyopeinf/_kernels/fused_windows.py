"""The loops of `fused`, at a horizon. They stand apart so that other fits need not compile them."""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import policy_iteration
from pyopeinf._kernels.counts import add_counts
from pyopeinf._kernels.fused import Schedule, Trace, Workspace, adopt_optimum, forget, score_spreads
from pyopeinf._kernels.jit import buffer_kernel
from pyopeinf._kernels.model import fit_dynamics, fit_learning
from pyopeinf._kernels.references import by_reference
from pyopeinf._kernels.windows import (
    Induction,
    WindowRows,
    WindowTable,
    center_windows,
    estimate_inverse_chances,
    induce,
    iterate_values,
    score_windows,
    tabulate_windows,
)


@by_reference
class WindowWork(NamedTuple):
    """What the loop needs beside its `Workspace`."""

    windows: WindowRows
    inductions: tuple[Induction, Induction]  # of the policy and of the comparator
    table: WindowTable
    estimates_behavior: bool
    learning_steps: int  # of value iteration; 0 to learn the discounted optimum


@buffer_kernel
def run_window_blocks(
    rows: structs.EpisodeRows,
    orders: Ints,
    schedule: Schedule,
    first_step: int,
    stop_step: int,
    settings: structs.Settings,
    models: tuple[structs.Model, structs.Model],
    work: Workspace,
    trace: Trace,
    more: WindowWork,
) -> bool:
    """As `run_blocks`."""
    model, windows, table = models[0], more.windows, more.table
    edges, sums, through = model.dynamics.edges, work.counts.edges, work.solver.through_prior
    learning, allowed, optimum = work.learning, work.allowed, work.optimum
    merged = models[1].cells.transitions.size < model.cells.transitions.size
    for step in range(first_step, stop_step):
        k, block = step // len(schedule.start), step % len(schedule.start)
        order = orders[k]
        for column in range(0 if block else 2):
            forget(models[column], work)
        counted = schedule.fit_stop[block - 1] if block else 0
        add_counts(rows, order[counted : schedule.fit_stop[block]], work.counts)
        for column in range(1 + merged):
            fit_dynamics(work.counts, settings, models[column])
        fit_learning(model.cells, settings, model.shrinkage, model.randomized, learning, allowed)
        if more.learning_steps:
            iterate_values(learning, allowed, more.learning_steps, through, optimum)
        elif not policy_iteration(learning, allowed, settings.gamma, work.solver, optimum):
            return False
        adopt_optimum(work, trace.choices[k, block])
        if more.estimates_behavior:
            estimate_inverse_chances(edges.pointer, sums, model.randomized, table.inverse_chance)
        for column in range(2):
            policy = work.comparator.policy if column else work.target.policy
            fitted = more.inductions[column]
            induce(models[column].dynamics, policy, windows.gamma, through, fitted)
            tabulate_windows(edges, sums, windows.gamma, policy, fitted, column, table)
        start, stop = schedule.start[block], schedule.stop[block]
        recent = order[schedule.recent_start[block] : start]
        scores = trace.recent[k][: len(recent)]
        score_windows(rows, windows, recent, table, scores)
        center_windows(windows.size, recent, scores)
        score_spreads(scores, trace.scales[k, block])
        score_windows(rows, windows, order[start:], table, trace.scores[k][start:stop])
    return True


@buffer_kernel
def score_window_policies(
    policies: Floats,
    dynamics: structs.Dynamics,
    sums: Floats,
    through_prior: Floats,
    rows: structs.EpisodeRows,
    windows: WindowRows,
    episodes: Ints,
    fitted: Induction,
    table: WindowTable,
    out: Floats,
) -> None:
    """Fill out, (policies, n, 2), as `score_windows` does."""
    for k in range(len(policies)):
        induce(dynamics, policies[k], windows.gamma, through_prior, fitted)
        tabulate_windows(
            dynamics.edges, sums, windows.gamma, policies[k], fitted, np.int64(0), table
        )
        score_windows(rows, windows, episodes, table, out[k])
