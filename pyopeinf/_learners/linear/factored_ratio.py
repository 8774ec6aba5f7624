"""The ratio w(s, a) = rho(s) pi(a|s) / b(a|s), with only rho in a basis (Wei 2025, section 4.2.1).

With Q and w in one basis, the doubly robust estimate equals the direct one and has all of its bias.
With step weights c and the odds o = pi(A|S) / b(A|S), rho = phi' alpha solves

    [ sum over transitions of c o (phi(S) - gamma phi(S')) phi(S)' ] alpha = sum of phi(S_0)
"""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import States
from pyopeinf._learners.linear.sample import join_states
from pyopeinf._learners.linear.system import Bounds, contracts, orthonormal_axes, penalized
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.bases import Basis
from pyopeinf._records.functions import StateFunction

_MORE_RIDGE = (0.0, 3.0, 15.0, 63.0, 255.0)  # added in turn, until the equations are stable


@dataclass(frozen=True, eq=False)
class FactoredRatio:
    of_states: StateFunction  # with one column
    policy: StateFunction
    behavior: StateFunction

    def numerator(self, states: States) -> Floats:
        return self.of_states(states) * self.policy(states)

    def __call__(self, states: States) -> Floats:
        top, behavior = self.numerator(states), self.behavior(states)
        return np.divide(top, behavior, out=np.zeros_like(top), where=behavior > 0)


@dataclass(frozen=True, eq=False)
class StateRows:
    """One row for each training transition, since the odds change with the policy."""

    states: States
    here: Floats  # phi(S)
    ahead: Floats  # phi(S'), or 0 after a terminal step
    action: Ints
    step_weight: Floats

    def extended(self, other: "StateRows") -> "StateRows":
        names = ("here", "ahead", "action", "step_weight")
        joined = (np.concatenate([getattr(self, name), getattr(other, name)]) for name in names)
        return StateRows(join_states(self.states, other.states), *joined)


def state_rows(basis: Basis, data: TrainingData) -> StateRows:
    ahead = basis(data.next_states) * ~data.terminal[:, None]
    return StateRows(data.states, basis(data.states), ahead, data.actions, data.weights)


def solve_state_ratio(
    rows: StateRows, odds: Floats, start: Floats, gamma: float, ridge: float
) -> Floats | None:
    """alpha, at the smallest ridge towards a constant that gives a sound one; else None."""
    used = np.flatnonzero(odds * rows.step_weight)
    if not len(used):
        return np.zeros(len(start))
    here = rows.here[used]
    weighted = here * (odds * rows.step_weight)[used, None]
    gram, flow = here.T @ weighted, rows.ahead[used].T @ weighted
    bounds = Bounds(gamma, (0.0, 0.0), 1 - flow[0, 0] / gram[0, 0])
    for more in _MORE_RIDGE:
        steadied = penalized(gram[None], (ridge + more) * rows.step_weight.mean())
        axes, _ = orthonormal_axes(steadied, (1, len(start)))
        step = gamma * axes.T @ flow @ axes
        if contracts(step, bounds.largest_radius):
            alpha = axes @ np.linalg.solve(np.eye(len(step)) - step, axes.T @ start)
            weights = weighted @ alpha
            # Weights of both signs that mostly cancel would only add noise.
            balanced = np.abs(weights).sum() <= 3 * weights.sum()
            # Nor can a state that comes next, where the basis was not fitted, outweigh them all.
            if balanced and np.abs(rows.ahead @ alpha).max() <= weights.sum():
                return alpha
    return None
