"""The scores of many fixed policies under one fitted table."""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.jit import buffer_kernel
from pyopeinf._kernels.model import fit_nuisances
from pyopeinf._kernels.scores import VISIT, score_episodes, tabulate_score
from pyopeinf._kernels.structs import (
    Counts,
    EpisodeRows,
    Evaluation,
    Model,
    ScoreTable,
    Solver,
    Start,
)


@buffer_kernel
def score_policies(
    policies: Floats,
    model: Model,
    follow_up: Floats,
    gamma: float,
    start: Start,
    solver: Solver,
    rows: EpisodeRows,
    episodes: Ints,
    counts: Counts,
    fitted: Evaluation,
    table: ScoreTable,
    out: Floats,
) -> bool:
    """Fill out, (policies, n, 2), as `score_episodes` does. Return whether all solves converged."""
    dynamics = model.dynamics
    n_policies, n_states, n_actions = policies.shape
    for k in range(n_policies):
        for s in range(n_states):
            # No warm start, so that identical candidates get identical scores.
            fitted.value[s] = fitted.visits[s] = 0.0
            for a in range(n_actions):
                fitted.policy[s, a] = policies[k, s, a]
        if not fit_nuisances(dynamics, model.exposure, gamma, solver, fitted):
            return False
        tabulate_score(dynamics.edges, follow_up, gamma, start, fitted, np.int64(0), table)
        score_episodes(rows, episodes, table, np.int64(VISIT), counts, out[k])
    return True
