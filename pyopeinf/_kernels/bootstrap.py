"""The plug-in optimum of reweighted counts."""

from pyopeinf._arrays import Bools, Floats
from pyopeinf._kernels import structs
from pyopeinf._kernels.bellman import evaluate_policy, policy_iteration
from pyopeinf._kernels.chain import dot
from pyopeinf._kernels.jit import inlined, kernel
from pyopeinf._kernels.model import fit_dynamics, fit_initial
from pyopeinf._kernels.structs import (
    Counts,
    Evaluation,
    InitialDistribution,
    Model,
    Settings,
    Solver,
)


@inlined
def _unpack(totals: Floats, counts: Counts) -> None:
    place = 0
    for sums in (counts.edges, counts.balanced):
        for column in (structs.COUNT, structs.REWARD):
            for edge in range(len(sums)):
                sums[edge, column] = totals[place + edge]
            place += len(sums)
    for s in range(len(counts.first)):
        counts.first[s] = totals[place + s]


@inlined
def _add_best_reward(thin: Bools, best_rewards: tuple[float, float], model: Model) -> None:
    """Add a pseudo-count of 1 to each thin cell, at the best reward seen at a step of its kind.

    Reweighting a few transitions cannot show what they missed. With rewards of 0 and 1, this makes
    the cell's upper quantile that of Clopper and Pearson (1934).
    """
    dynamics, (n_states, n_actions) = model.dynamics, thin.shape
    for s in range(n_states):
        for a in range(n_actions):
            if thin[s, a]:
                goes_on = dynamics.own_share[s, a] + dynamics.state_share[s, a]
                goes_on += dynamics.prior_share[s, a]
                best = goes_on * best_rewards[0] + (1.0 - goes_on) * best_rewards[1]
                gain = (best - dynamics.reward[s, a]) / (model.cells.transitions[s, a] + 1.0)
                dynamics.reward[s, a] += gain


@kernel
def plug_in_optima(
    totals: Floats,
    settings: Settings,
    counts: Counts,
    start: InitialDistribution,
    models: tuple[Model, Model],
    allowed: Bools,
    thin: Bools,
    best_rewards: tuple[float, float],
    solver: Solver,
    optimum: Evaluation,
    behavior: Evaluation,
    out: Floats,
) -> bool:
    """Fill out, of shape (draws, 2), with each draw's optimal value and optimal improvement.

    A row of `totals` holds a draw's counts and reward sums by edge, the same balanced if there are
    such, and then its first states. The second model has merged actions, or is the first.
    """
    merged = models[1].cells.transitions.size < models[0].cells.transitions.size
    for draw in range(len(totals)):
        _unpack(totals[draw], counts)
        fit_initial(models[0].dynamics.edges.pointer, counts, start)
        for column in range(1 + merged):
            fit_dynamics(counts, settings, models[column])
        solved = evaluate_policy(models[1].dynamics, settings.gamma, solver, behavior)
        _add_best_reward(thin, best_rewards, models[0])
        if not (
            solved
            and policy_iteration(models[0].dynamics, allowed, settings.gamma, solver, optimum)
        ):
            return False
        out[draw, 0] = dot(start.probability, optimum.value)
        out[draw, 1] = out[draw, 0] - dot(start.probability, behavior.value)
    return True
