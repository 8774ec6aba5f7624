"""Bootstrap draws of the plug-in optimum, whose upper quantile bounds the optimal value."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._arrays import Bools, Floats
from pyopeinf._constants import tables
from pyopeinf._data.log import TERMINAL
from pyopeinf._jobs.threads import Progress, run_jobs
from pyopeinf._kernels import structs
from pyopeinf._kernels.bootstrap import plug_in_optima
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular.buffers import (
    Smoothing,
    blank_comparator,
    blank_models,
    kernel_settings,
    require_converged,
)

_LIGHTLY_POOLED = Smoothing(
    reward_shrinkage=tables.BOOTSTRAP_SHRINKAGE, transition_shrinkage=tables.BOOTSTRAP_SHRINKAGE
)


def optimum_draws(
    smoothing: Smoothing,
    problem: Problem,
    rng: np.random.Generator,
    show: bool | None,
    n_threads: int = 1,
) -> Floats:
    """Draw the optimal value and improvement, as (draws, 2), under exponential weights.

    In every draw the maximum over policies is at least the value of the truly best policy, so
    the upper quantile needs no margin between actions.
    """
    problem = replace(
        problem, discounted=False, state_distribution=structs.EMPIRICAL_STATES, plug_in=True
    )
    by_group = _totals_by_group(problem, rng)
    smoothing = Smoothing() if smoothing.smoother == "adaptive" else _LIGHTLY_POOLED
    large = problem.log.available.size > tables.NORMAL_BOOTSTRAP_CELLS
    streams = rng.spawn(tables.NORMAL_BOOTSTRAP_STREAMS) if large else [rng]

    def draw_part(index: int, progress: Progress) -> Floats:
        n_draws = tables.NORMAL_BOOTSTRAP_DRAWS // len(streams) if large else tables.BOOTSTRAP_DRAWS
        return _draw(smoothing, problem, by_group, n_draws, streams[index], progress)

    title, n_threads = "Bounding the optimum", n_threads * large
    parts = run_jobs(draw_part, len(streams), n_threads=n_threads, show=show, title=title)
    return _predicted(np.concatenate(parts)) if large else parts[0]


def _draw(
    smoothing: Smoothing,
    problem: Problem,
    by_group: Any,
    n_draws: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    (n_totals, n_groups), draws = by_group.shape, np.empty((n_draws, 2))
    at_once = int(np.clip(200_000 // n_totals, 1, 50)) if n_draws == tables.BOOTSTRAP_DRAWS else 1
    buffers = (
        kernel_settings(smoothing, problem),
        problem.blank_counts(),
        problem.blank_initial(),
        blank_models(smoothing, problem),
        *_choices(problem, adaptive=smoothing.smoother == "adaptive"),
        _best_rewards(problem),
        problem.blank_solver(),
        structs.blank_evaluation(*problem.log.available.shape),
        blank_comparator(problem),
    )
    for first in range(0, n_draws, at_once):
        out = draws[first : first + at_once]
        totals = by_group @ rng.standard_exponential((n_groups, len(out)))
        require_converged(plug_in_optima(np.ascontiguousarray(totals.T), *buffers, out), problem)
        progress(first / n_draws)
    return draws


def _predicted(draws: Floats) -> Floats:
    """Return Student's t quantiles of one more draw, since few draws cannot show their tail.

    The optimum of a large table adds up many cells, so it is nearly normal.
    """
    from scipy.special import stdtrit

    n = len(draws)
    quantiles = stdtrit(
        n - 1, (np.arange(tables.BOOTSTRAP_DRAWS) + 0.5) / tables.BOOTSTRAP_DRAWS
    ) * np.sqrt(1 + 1 / n)
    return draws.mean(axis=0) + np.outer(quantiles, draws.std(axis=0, ddof=1))


def _choices(problem: Problem, *, adaptive: bool) -> tuple[Bools, Bools]:
    """Return the actions that the best policy may take, and those with few transitions."""
    count = problem.cell_totals(problem.count(problem.all_episodes()).edges[:, structs.COUNT])
    if adaptive:
        return problem.randomized, problem.randomized & (count < tables.THIN_CELL_TRANSITIONS)
    logged = np.where(count.any(axis=1, keepdims=True), count > 0, problem.randomized)
    return logged, np.zeros_like(logged)


def _best_rewards(problem: Problem) -> tuple[float, float]:
    """Return the best reward at a step that goes on, and at a terminal one."""
    low, high = problem.scale.low, problem.scale.high
    if not problem.graph.has_terminal:
        return high, high
    reward, ends = problem.log.reward, problem.log.next_state == TERMINAL
    return float(reward[~ends].max(initial=low)), float(reward[ends].max())


def _totals_by_group(problem: Problem, rng: np.random.Generator) -> Any:
    """Return the totals that `plug_in_optima` takes, as a sparse matrix with a column per group."""
    from scipy import sparse

    log, units = problem.log, problem.units
    n_groups = min(units.n, tables.BOOTSTRAP_GROUPS)
    group = (rng.permutation(units.n) % n_groups).astype(np.int32)[units.of_episode]
    places = (problem.graph.edge.astype(np.int32), np.repeat(group, log.lengths()))
    shape = (len(problem.graph.cell), n_groups)
    firsts = (np.ones(log.n_episodes), (log.first_state, group))
    terms = [np.ones(log.n_transitions), log.reward - problem.scale.origin]
    if problem.seen_weight is not None:
        terms = [term * problem.seen_weight for term in terms]
    if problem.balances and log.propensity is not None:
        terms += [term / log.propensity for term in terms]
    blocks = [sparse.csr_matrix((term, places), shape=shape) for term in terms]
    blocks.append(sparse.csr_matrix(firsts, shape=(log.n_states, n_groups)))
    return sparse.vstack(blocks, format="csr")
