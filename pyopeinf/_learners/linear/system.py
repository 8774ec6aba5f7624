"""The projected Bellman equations of a sample at one ridge, and whether to trust their solution.

They are solved in coordinates that make the basis orthonormal over the sample. The equations then
read (I - K) z = b, and K's size says how stable they are, whatever the basis and the units.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._errors import ConvergenceError
from pyopeinf._learners.linear.sample import Sample

_NULL = 1e-12  # of the largest eigenvalue
_MOST_HORIZONS = 100.0
_NEWTON_STEPS = 25
_MOST_SWEEPS = 5_000
_SETTLED = 1e-10
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Solution:
    """A policy's coefficients, as (A, d)."""

    q: Floats
    ratio: Floats
    system: Floats  # I - K
    undetermined: bool  # whether the policy needs a direction that no transition informs


class Bounds:
    """What no true Q-function could exceed by much, given the rewards and the endings seen."""

    def __init__(self, gamma: float, reward_range: tuple[float, ...], ending: float) -> None:
        self.pace = 1 - gamma + gamma * ending
        """One over the logged horizon."""
        self.largest_radius = min((1 + gamma) / 2, 1 - self.pace / _MOST_HORIZONS)
        steps = 1 / max(1 - gamma, self.pace / _MOST_HORIZONS, 1e-300)
        ends = [steps * reward for reward in reward_range]
        if ending:
            ends += reward_range
        self.rounding = _ROUNDING * max(map(abs, reward_range)) / max(self.pace, 1e-9)
        margin = max(ends) - min(ends) + 1e4 * self.rounding
        self._low, self._high = min(ends) - margin, max(ends) + margin

    def hold(self, values: Floats) -> bool:
        return bool(((values >= self._low) & (values <= self._high)).all())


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

    def evaluate(self, policy: Floats) -> Solution | None:
        """Least-squares Q and minimax weights of a policy given at the sample's states."""
        sample, flow = self._sample, self._sample.flow(policy)
        step = self._step(flow)
        if not contracts(step, self._bounds.largest_radius):
            return None
        system, start = self._identity - step, sample.n_episodes * sample.start(policy)
        inverse = np.linalg.inv(system)
        q = self._coefficients(inverse @ self._rewards)
        ratio = self._coefficients(start @ self._axes @ inverse)
        used = policy > 0
        # No single transition can weigh more than all of them together.
        heaviest = 2 * abs(np.sum(sample.gram[:, 0] * ratio))
        if (
            np.linalg.norm(inverse - self._identity) * self._bounds.pace > _MOST_HORIZONS
            or not self._bounds.hold((sample.ahead @ q.T)[used])
            or (np.abs(sample.ahead @ ratio.T)[used] > heaviest).any()
        ):
            return None
        needed = np.vstack([self._gamma * flow, start]) @ self._null
        return Solution(q, self._per_step_weight(ratio), system, bool((abs(needed) > 0.01).any()))

    def optimal_q(self, allowed: Bools, guess: Floats | None) -> Floats | None:
        """The fixed point of fitted Q iteration. `allowed` is given at the sample's states."""
        barred = np.where(allowed, 0.0, -np.inf)
        myopic = self._coefficients(self._rewards)
        q = self._newton(myopic if guess is None else guess, barred)
        return self._sweep(myopic, barred) if q is None else q

    def induce(self, value_of: Callable[[Floats], Floats], n: int, gamma: float) -> list[Floats]:
        """Q with n, n - 1, ... 1 rewards to come. `value_of` turns Q at the states into V."""
        backwards = [self._coefficients(self._rewards)]
        while len(backwards) < n:
            values = value_of(self._sample.ahead @ backwards[-1].T)
            ahead = self._axes.T @ self._sample.backed_up(values)
            backwards.append(self._coefficients(self._rewards + gamma * ahead))
        return backwards[::-1]

    def _newton(self, q: Floats, barred: Floats) -> Floats | None:
        """Solve each greedy policy's equations outright. It is quick, but may cycle."""
        rows, one_hot = np.arange(len(barred)), np.eye(barred.shape[1])
        choice: Ints = (self._sample.ahead @ q.T + barred).argmax(axis=1)
        for _ in range(_NEWTON_STEPS):
            step = self._step(self._sample.flow(one_hot[choice]))
            try:
                solved = np.linalg.solve(self._identity - step, self._rewards)
            except np.linalg.LinAlgError:
                return None
            q = self._coefficients(np.asarray(solved, dtype=np.float64))
            values = self._sample.ahead @ q.T + barred
            best = values.argmax(axis=1)
            top = values[rows, best]
            better = top > values[rows, choice] + self._bounds.rounding
            if not better.any():
                sound = self._bounds.hold(top) and contracts(step, self._bounds.largest_radius)
                return q if sound else None
            choice = np.where(better, best, choice)
        return None

    def _sweep(self, q: Floats, barred: Floats) -> Floats | None:
        sample, bounds = self._sample, self._bounds
        tolerance = _SETTLED * np.ptp(sample.reward_range) + bounds.rounding
        earlier = np.full(len(barred), np.inf)
        for _ in range(min(math.ceil(60 / (1 - bounds.largest_radius + 1e-9)), _MOST_SWEEPS)):
            values = (sample.ahead @ q.T + barred).max(axis=1)
            if np.abs(values - earlier).max() <= tolerance:
                return q if bounds.hold(values) else None
            if np.abs(values).max() > 1e18 * bounds.rounding:
                return None
            ahead = self._axes.T @ sample.backed_up(values)
            q, earlier = self._coefficients(self._rewards + self._gamma * ahead), values
        return None

    def _step(self, flow: Floats) -> Floats:
        return self._gamma * (self._axes.T @ flow @ self._axes)

    def _coefficients(self, coordinates: Floats) -> Floats:
        return (self._axes @ coordinates).reshape(self._shape)

    def _per_step_weight(self, ratio: Floats) -> Floats:
        """The ratio that, with the step weights, gives each basis function the same total."""
        sample = self._sample
        share = sample.weighted_gram[:, 0, 0].sum() / sample.n_transitions
        if share == 1:
            return ratio
        weighted = penalized(sample.weighted_gram, share * self._ridge)
        axes, _ = orthonormal_axes(weighted, self._shape)
        return (axes @ (axes.T @ (self._gram @ ratio.ravel()))).reshape(self._shape)


def _penalty(shape: tuple[int, ...]) -> Floats:
    """The squared distance from the nearest constant function, whose level thus goes free."""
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
    """Axes with axes' gram axes = I, and the directions that the sample says nothing about.

    Along those, the axes take the least penalty, as they would under a vanishing ridge.
    """
    sizes, vectors = np.linalg.eigh(gram)
    known = sizes > _NULL * sizes[-1]
    axes, null = vectors[:, known] / np.sqrt(sizes[known]), vectors[:, ~known]
    if null.size:
        pull = null.T @ _penalty(shape)
        axes -= null @ np.linalg.lstsq(pull @ null, pull @ axes, rcond=None)[0]
    return axes, null


def contracts(step: Floats, radius: float) -> bool:
    """Whether every eigenvalue lies within the radius. Squaring is cheaper than finding them."""
    if radius >= 1:
        return False
    power = step / radius
    for _ in range(40):
        size = np.linalg.norm(power)
        if not 1 <= size < 1e30:
            return bool(size < 1)
        power = power @ power
    return False
