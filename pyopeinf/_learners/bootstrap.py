"""Bootstrap draws of the plug-in optimum, whose upper quantile bounds the optimal value."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._jobs import Report, run_jobs
from pyopeinf._kernels import structs
from pyopeinf._kernels.bootstrap import plug_in_optima
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.tabular import (
    TabularLearner,
    blank_workspace,
    kernel_settings,
    require_converged,
)

LIGHT_SHRINKAGE = TabularLearner(reward_shrinkage=0.5, transition_shrinkage=0.5)

_MOST_GROUPS = 1_000
_DRAWS = 1_000
_DRAWS_IF_LARGE = 200
_LARGE_CELLS = 2_000


def optimum_draws(problem: Problem, rng: np.random.Generator, show: bool | None) -> Floats:
    """(draws, 2): the optimal value and improvement, with episodes weighted exponentially.

    In every draw the maximum over policies is at least the value of the truly best policy, so
    the upper quantile needs no margin between actions.
    """
    problem = replace(problem, discounted=False, state_law=structs.EMPIRICAL_LAW)
    by_group = _totals_by_group(problem, rng)
    n_totals, n_groups = by_group.shape
    large = problem.log.permitted.size > _LARGE_CELLS
    draws = np.empty((_DRAWS_IF_LARGE if large else _DRAWS, 2))
    at_once = 1 if large else int(np.clip(200_000 // n_totals, 1, 50))
    work = blank_workspace(LIGHT_SHRINKAGE, problem)
    settings = kernel_settings(LIGHT_SHRINKAGE, problem)

    def draw_all(_: int, report: Report) -> None:
        for first in range(0, len(draws), at_once):
            out = draws[first : first + at_once]
            totals = by_group @ rng.standard_exponential((n_groups, len(out)))
            solved = plug_in_optima(np.ascontiguousarray(totals.T), settings, work, out)
            require_converged(solved, problem)
            report(first / len(draws))

    run_jobs(draw_all, 1, n_threads=int(large), show=show, title="Bounding the optimum")
    return draws


def _totals_by_group(problem: Problem, rng: np.random.Generator) -> Any:
    """A sparse matrix with a column per group: edge counts, reward sums, then first states."""
    from scipy import sparse

    log = problem.log
    n_groups = min(log.n_episodes, _MOST_GROUPS)
    group = (rng.permutation(log.n_episodes) % n_groups).astype(np.int32)
    places = (problem.graph.edge.astype(np.int32), np.repeat(group, log.lengths()))
    shape = (len(problem.graph.cell), n_groups)
    firsts = (np.ones(log.n_episodes), (log.first_state, group))
    blocks = [
        sparse.csr_matrix((np.ones(log.n_transitions), places), shape=shape),
        sparse.csr_matrix((log.reward, places), shape=shape),
        sparse.csr_matrix(firsts, shape=(log.n_states, n_groups)),
    ]
    return sparse.vstack(blocks, format="csr")
