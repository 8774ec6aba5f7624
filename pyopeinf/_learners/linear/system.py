"""The projected Bellman equations of a sample at one ridge, and whether to trust their solution.

They are solved in coordinates that make the basis orthonormal over the sample. The equations then
read (I - K) z = b, and K's size says how stable they are, whatever the basis and the units.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, first_true
from pyopeinf._constants import linear as constants
from pyopeinf._errors import ConvergenceError
from pyopeinf._learners.linear.sample import Sample


@dataclass(frozen=True, eq=False)
class Solution:
    """These are a policy's coefficients, each (A, d)."""

    q: Floats
    ratio: Floats
    system: Floats  # I - K
    undetermined: bool  # whether the policy needs a direction that no transition informs


class Bounds:
    """No true Q-function could exceed these by much, given the rewards and terminations seen."""

    def __init__(self, gamma: float, reward_range: tuple[float, ...], ending: float) -> None:
        self.pace = 1 - gamma + gamma * ending
        """This is 1 over the effective horizon of the logged episodes."""
        self.largest_radius = min((1 + gamma) / 2, 1 - self.pace / constants.MOST_HORIZONS)
        steps = 1 / max(1 - gamma, self.pace / constants.MOST_HORIZONS, 1e-300)
        ends = [steps * reward for reward in reward_range]
        if ending:
            ends += reward_range
        self.rounding = (
            constants.VALUE_ROUNDING * max(map(abs, reward_range)) / max(self.pace, 1e-9)
        )
        margin = max(ends) - min(ends) + 1e4 * self.rounding
        self._low, self._high = min(ends) - margin, max(ends) + margin

    def hold(self, values: Floats, where: Bools | bool = True) -> bool:
        return not (~((values >= self._low) & (values <= self._high)) & where).any()


def require_endings(gamma: float, endings: float, n_episodes: int) -> None:
    if gamma == 1 and not endings:
        raise ConvergenceError(
            f"With gamma=1 episodes must end, but none of the {n_episodes} drawn for training "
            "does. Use a gamma below 1, or train on more episodes."
        )


class System:
    def __init__(self, sample: Sample, gamma: float, ridge: float) -> None:
        self._sample, self._gamma, self._ridge = sample, gamma, ridge
        self._shape = sample.reward_sums.shape
        self._bounds = Bounds(gamma, sample.reward_range, sample.n_terminal / sample.n_transitions)
        self._gram = penalized(sample.gram, ridge)
        self._axes, self._null = orthonormal_axes(self._gram, self._shape)
        self._rewards = self._axes.T @ sample.reward_sums.ravel()
        self._identity = np.eye(len(self._rewards))

    def evaluate(self, policy: Floats, flow: Floats) -> Solution | None:
        """Fit the least-squares Q and minimax weights of a policy given at the sample's states."""
        sample, step = self._sample, self._step(flow)
        if not self._is_stable(step):
            return None
        system, start = self._identity - step, sample.n_episodes * sample.start(policy)
        inverse = np.linalg.inv(system)
        q = self._coefficients(inverse @ self._rewards)
        ratio = self._coefficients(start @ self._axes @ inverse)
        horizons = np.linalg.norm(inverse - self._identity) * self._bounds.pace
        if horizons > constants.MOST_HORIZONS or not self._are_in_range(q, ratio, policy):
            return None
        loadings = np.vstack([self._gamma * flow, start]) @ self._null
        undetermined = bool((abs(loadings) > constants.UNDETERMINED_LOADING).any())
        return Solution(q, self._per_step_weight(ratio), system, undetermined)

    def optimal_q(self, allowed: Bools, guess: Floats | None, *, roughly: bool) -> Floats | None:
        """Find the fixed point of fitted Q iteration, given `allowed` at the sample's states.

        With `roughly`, the search stops once a step would gain little.
        """
        barred = np.where(np.ascontiguousarray(allowed.T), 0.0, -np.inf)
        myopic = self._coefficients(self._rewards)
        q, _ = self._newton(myopic if guess is None else guess, barred, roughly=roughly)
        return self._sweep(myopic, barred) if q is None else q

    def induce(self, value_of: Callable[[Floats], Floats], n: int, gamma: float) -> list[Floats]:
        """Return Q with n, n - 1, ... 1 rewards to come. `value_of` turns Q, as (A, m), into V."""
        backwards = [self._coefficients(self._rewards)]
        while len(backwards) < n:
            values = value_of(self._sample.at_states(backwards[-1]))
            backwards.append(self._back_up(values, gamma))
        return backwards[::-1]

    def _newton(
        self, q: Floats, barred: Floats, *, roughly: bool = False
    ) -> tuple[Floats | None, bool]:
        """Solve each greedy policy's equations outright. It is quick, but may cycle.

        It also returns whether it stopped at a policy whose equations are unsound.
        """
        sample, (n_actions, n_states) = self._sample, barred.shape
        rows, actions = np.arange(n_states), np.arange(n_actions)[:, None]
        values = sample.at_states(q) + barred
        choice, n_changed = first_true(values == values.max(axis=0)), n_states + 1
        for _ in range(constants.NEWTON_STEPS):
            step = self._step(sample.flow((choice == actions).astype(np.float64).T))
            try:
                solved = np.linalg.solve(self._identity - step, self._rewards)
            except np.linalg.LinAlgError:
                return None, True
            q = self._coefficients(np.asarray(solved, dtype=np.float64))
            values = sample.at_states(q) + barred
            top, chosen = values.max(axis=0), values.ravel()[choice * n_states + rows]
            better = np.flatnonzero((top > chosen + self._bounds.rounding) & sample.consulted)
            if not len(better) or (roughly and _gains_little(values, top, chosen, better)):
                if self._bounds.hold(top, sample.consulted) and self._is_stable(step):
                    return q, False
                if not len(better):
                    return None, True
            if len(better) >= n_changed and not self._is_stable(step):
                return None, True  # Its values say nothing of a better policy.
            choice[better], n_changed = values[:, better].argmax(axis=0), len(better)
        return None, False

    def _sweep(self, q: Floats, barred: Floats) -> Floats | None:
        """Run fitted Q iteration, and restart Newton's method after 1, 2, 4, ... horizons.

        Near gamma = 1 it would take thousands of sweeps to settle, or to leave the bounds.
        """
        sample, bounds = self._sample, self._bounds
        tolerance = constants.SWEEP_TOLERANCE * np.ptp(sample.reward_range) + bounds.rounding
        earlier = np.full(barred.shape[1], np.inf)
        next_restart = horizon = max(math.ceil(1 / max(bounds.pace, 1e-9)), constants.FEWEST_SWEEPS)
        for n in range(
            min(math.ceil(60 / (1 - bounds.largest_radius + 1e-9)), constants.MOST_SWEEPS)
        ):
            values = (sample.at_states(q) + barred).max(axis=0) * sample.consulted
            if np.abs(values - earlier).max() <= tolerance:
                return q if bounds.hold(values, sample.consulted) else None
            if np.abs(values).max() > 1e18 * bounds.rounding:
                return None
            if n == next_restart:
                solved, unsound = self._newton(q, barred)
                diverges = values.sum() > earlier.sum() or n >= constants.FALLING_HORIZONS * horizon
                if solved is not None or (unsound and diverges):
                    return solved
                next_restart *= 2
            q, earlier = self._back_up(values, self._gamma), values
        return None

    def _back_up(self, values: Floats, gamma: float) -> Floats:
        """Regress R + gamma V(S') on the basis."""
        ahead = self._axes.T @ self._sample.backed_up(values)
        return self._coefficients(self._rewards + gamma * ahead)

    def _are_in_range(self, q: Floats, ratio: Floats, policy: Floats) -> bool:
        sample = self._sample
        # No single transition can weigh more than all of them together.
        heaviest = 2 * abs(np.sum(sample.gram[:, 0] * ratio))
        if self._bounds.hold(sample.limits(q)) and np.abs(sample.limits(ratio)).max() <= heaviest:
            return True
        used = np.ascontiguousarray(policy.T > 0) & sample.consulted
        values, weights = np.split(sample.at_states(np.vstack([q, ratio])), 2)
        return self._bounds.hold(values, used) and not ((np.abs(weights) > heaviest) & used).any()

    def _is_stable(self, step: Floats) -> bool:
        return contracts(step, self._bounds.largest_radius)

    def _step(self, flow: Floats) -> Floats:
        return self._gamma * (self._axes.T @ flow @ self._axes)

    def _coefficients(self, coordinates: Floats) -> Floats:
        return (self._axes @ coordinates).reshape(self._shape)

    def _per_step_weight(self, ratio: Floats) -> Floats:
        """Rescale the ratio so that each basis function keeps its total under the step weights."""
        sample = self._sample
        share = sample.weighted_gram[:, 0, 0].sum() / sample.n_transitions
        if share == 1:
            return ratio
        weighted = penalized(sample.weighted_gram, share * self._ridge)
        axes, _ = orthonormal_axes(weighted, self._shape)
        return (axes @ (axes.T @ (self._gram @ ratio.ravel()))).reshape(self._shape)


def _gains_little(values: Floats, top: Floats, chosen: Floats, better: Ints) -> bool:
    """Compare what the better actions would gain with what the best gain over a random choice."""
    is_allowed = values > -np.inf
    at_random = np.where(is_allowed, values, 0.0).sum(axis=0) / is_allowed.sum(axis=0)
    gain = np.sum(top[better] - chosen[better])
    return bool(gain <= constants.SMALL_GAIN * np.sum(top - at_random))


def _penalty(shape: tuple[int, ...]) -> Floats:
    """Penalize the squared distance from the nearest constant function, whose level is free."""
    n_actions, d = shape
    penalty = np.eye(n_actions * d)
    penalty[::d, ::d] -= 1 / n_actions
    return penalty


def penalized(blocks: Floats, ridge: float) -> Floats:
    n_actions, d, _ = blocks.shape
    gram = ridge * _penalty((n_actions, d))
    for a, block in enumerate(blocks):
        gram[a * d : (a + 1) * d, a * d : (a + 1) * d] += block
    return gram


def orthonormal_axes(gram: Floats, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return axes with axes' gram axes = I, and the directions that no transition informs.

    Along those, the axes take the least penalty, as they would under a vanishing ridge.
    """
    with suppress(np.linalg.LinAlgError):
        axes = np.linalg.inv(np.linalg.cholesky(gram)).T
        # The product of these two traces bounds the condition number.
        if constants.NULL_EIGENVALUE * np.trace(gram) * np.sum(axes**2) < 1:
            return axes, axes[:, :0]
    sizes, vectors = np.linalg.eigh(gram)
    known = sizes > constants.NULL_EIGENVALUE * sizes[-1]
    axes, null = vectors[:, known] / np.sqrt(sizes[known]), vectors[:, ~known]
    if null.size:
        pull = null.T @ _penalty(shape)
        axes -= null @ np.linalg.lstsq(pull @ null, pull @ axes, rcond=None)[0]
    return axes, null


def contracts(step: Floats, radius: float) -> bool:
    """Return whether all eigenvalues lie within the radius. Squaring is the cheapest test."""
    if radius >= 1:
        return False
    power = step / radius
    for _ in range(40):
        size = np.linalg.norm(power)
        if not 1 <= size < 1e30:
            return bool(size < 1)
        if abs(power.trace()) > len(power):  # The trace is the sum of the eigenvalues.
            return False
        power = power @ power
    return False
