"""The ratio w(s, a) = rho(s) pi(a|s) / b(a|s), with only rho in a basis (Wei 2025, section 4.2.1).

With Q and w in one basis, the doubly robust estimate equals the direct one and has all of its bias.
With step weights c and the odds o = pi(A|S) / b(A|S), rho = phi' alpha solves

    [ sum over transitions of c o (phi(S) - gamma phi(S')) phi(S)' ] alpha = sum of phi(S_0)
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._constants.linear import EXTRA_RIDGES, MOST_CANCELLATION
from pyopeinf._learners.linear.sample import Sample
from pyopeinf._learners.linear.system import Bounds, contracts, orthonormal_axes, penalized
from pyopeinf._learners.points import Points
from pyopeinf._learners.products import RunningSum, sum_products, sum_squares
from pyopeinf._learners.training_data import TrainingData


@dataclass(frozen=True, eq=False)
class StateRows:
    """There is a row for each training transition, since the odds change with the policy."""

    here: Ints  # the place of S among the sample's states
    ahead: Ints
    continues: Bools
    action: Ints
    step_weight: Floats
    sums: RunningSum = field(default_factory=RunningSum)

    def extended(self, other: "StateRows", shift: int) -> "StateRows":
        """`shift` is the number of states before those of the other."""
        return StateRows(
            np.concatenate([self.here, other.here + shift]),
            np.concatenate([self.ahead, other.ahead + shift]),
            np.concatenate([self.continues, other.continues]),
            np.concatenate([self.action, other.action]),
            np.concatenate([self.step_weight, other.step_weight]),
            RunningSum(self.sums),
        )

    def taken(self, table: Floats) -> Floats:
        """Return each transition's entry in a table of the sample's states by actions."""
        return table.ravel()[self.here * table.shape[1] + self.action]

    def add_up(self, matrix: Floats, used: Ints, weights: Floats) -> Floats:
        """Return the weighted sums of phi(S) phi(S)' and phi(S') phi(S)' over these transitions."""
        here, onward, rises = self.here[used], weights * self.continues[used], weights > 0
        gram = sum_squares(matrix, here[rises], weights[rises])
        gram -= sum_squares(matrix, here[~rises], -weights[~rises])
        return np.array([gram, sum_products(matrix, self.ahead[used], here, onward)])


def state_rows(data: TrainingData, points: Points) -> StateRows:
    return StateRows(points.here, points.ahead, ~data.terminal, data.actions, data.weights)


def solve_state_ratio(
    sample: Sample,
    rows: StateRows,
    policy: Floats,
    propensities: Floats,
    gamma: float,
    ridge: float,
) -> Floats | None:
    """Return alpha at the smallest ridge towards a constant that gives a sound one, or None.

    The policy is given at the sample's states.
    """
    weighted = rows.taken(policy) / propensities * rows.step_weight
    start = sample.n_episodes * sample.start(np.ones((len(sample.states), 1)))
    if not weighted.any():
        return np.zeros(len(start))
    if (weighted == 1).all() and not sample.is_weighted:  # The behavior's sums are those of its Q.
        by_action = sample.flow(policy).reshape(2 * sample.reward_sums.shape)
        gram, flow = sample.gram.sum(axis=0), by_action.sum(axis=(0, 2)).T
    else:
        gram, flow = rows.sums(weighted, partial(rows.add_up, sample.stack.matrix))

    def is_sound(alpha: Floats) -> bool:
        """Weights of both signs that mostly cancel would only add noise.

        Nor can a state that comes next, where the basis was not fitted, outweigh them all.
        """
        total = gram[0] @ alpha
        # By the Cauchy-Schwarz inequality, the first bounds the weights' absolute sum.
        if gram[0, 0] * (alpha @ gram @ alpha) <= (MOST_CANCELLATION * total) ** 2 and (
            np.abs(sample.limits(alpha[None])).max() <= total
        ):
            return True
        ratio = sample.at_states(alpha[None])[0]
        weights = weighted * ratio[rows.here]
        balanced = np.abs(weights).sum() <= MOST_CANCELLATION * weights.sum()
        return balanced and np.abs(ratio[rows.ahead] * rows.continues).max() <= weights.sum()

    bounds = Bounds(gamma, (0.0, 0.0), 1 - flow[0, 0] / gram[0, 0])
    for more in EXTRA_RIDGES:
        regularized = penalized(gram[None], (ridge + more) * rows.step_weight.mean())
        axes, _ = orthonormal_axes(regularized, (1, len(start)))
        step = gamma * axes.T @ flow @ axes
        if contracts(step, bounds.largest_radius):
            alpha = axes @ np.linalg.solve(np.eye(len(step)) - step, axes.T @ start)
            if is_sound(alpha):
                return alpha
    return None
