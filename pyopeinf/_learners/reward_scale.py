"""Rough scales of values and scores, from the rewards and the episodes' lengths alone."""

from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.log import TERMINAL, Log
from pyopeinf._kernels.counts import sum_rewards
from pyopeinf._learners.like_steps import counts_one_ending, kinds_of_steps, means_by_kind
from pyopeinf._learners.windows import Windows


class Spread(NamedTuple):
    mean: Floats
    sd: Floats
    effective_horizon: Floats  # roughly how many rewards a value adds up
    score_sd: Floats  # roughly


class AmongLikeSteps(NamedTuple):
    """The rewards, less the mean of those at like steps."""

    low: float
    high: float
    sd: float
    at_ending: float  # that mean where an episode ends, less where it goes on


class RewardScale:
    def __init__(self, log: Log, gamma: float, discounted: bool, windows: Windows | None) -> None:
        self._gamma, self._discounted, self._windows = gamma, discounted, windows
        self.origin = self._first = float(log.reward[0])
        """The other rewards are counted from this one, so that their level costs no digits."""
        self._totals, self.low, self.high = log.kept("totals", lambda: _by_episode(log, log.reward))
        with np.errstate(all="ignore"):  # Rewards that overflow are refused by their range.
            totals = self._totals.sum(axis=1)
            overall = self._spread(log.n_episodes, totals)
        self.ending = float(totals[1]) / log.n_transitions
        """This share of the transitions is terminal."""
        self.mean, self.sd, self.effective_horizon, self.score_sd = map(float, overall)
        size = (abs(self.mean) + self.sd) * self.effective_horizon
        self.rounding = (1e-13 if self.sd else 1e-8) * size or 1e-100
        """Scores closer than this differ by rounding error alone."""
        self.kinds = kinds_of_steps(log, gamma, windows) if windows or self.ending else None
        self.among_like = AmongLikeSteps(self.low - self.mean, self.high - self.mean, self.sd, 0.0)
        if self.kinds is not None and np.isfinite(self.sd):
            self._among_like_steps(log, self.kinds)
        at_ending = self.among_like.at_ending
        self.final_origin = at_ending if at_ending and counts_one_ending(log, gamma, windows) else 0
        """Taking this off each terminal reward takes it off every value, and does nothing else."""

    def _among_like_steps(self, log: Log, kinds: Ints) -> None:
        means, ends = means_by_kind(log.reward, kinds), log.next_state == TERMINAL
        left = log.reward - means
        has_both = ends.any() and not ends.all()
        at_ending = means[ends].mean() - means[~ends].mean() if has_both else 0.0
        self.among_like = AmongLikeSteps(left.min(), left.max(), left.std(), at_ending)
        # How long an episode lasts adds to the spread only if that varies, and if the steps pay.
        level = means[~ends].mean() if has_both and np.ptp(log.steps()[ends]) else 0.0
        self._totals = _by_episode(log, left)[0]
        self._first = float(left[0] + level)

    def past_score_sds(self, orders: Ints, stops: Ints) -> Floats:
        """Return score_sd of the episodes before each stop. Orderings run along the last axis."""
        totals = self._totals.take(orders[..., : stops[-1]], axis=1)
        by_block = np.add.reduceat(totals, np.append(0, stops[:-1]), axis=-1)
        return self._spread(stops, by_block.cumsum(axis=-1)).score_sd

    def _spread(self, n_episodes: Ints | int, totals: Floats) -> Spread:
        gamma, (n_rows, n_ends, shift, squares) = self._gamma, totals
        ending, shift = n_ends / n_rows, shift / n_rows
        variance = squares / n_rows - shift**2
        sd = np.sqrt(np.where(variance > 1e-12 * shift**2, variance, 0.0))
        horizon = 1 / (1 - gamma + gamma * np.maximum(n_ends, gamma == 1) / n_rows)
        n_steps = n_rows / n_episodes
        if self._discounted and gamma < 1:
            n_steps = np.minimum(n_steps, (1 + gamma) / (1 - gamma))
        if self._windows is not None:
            horizon = np.minimum(horizon, self._windows.discounted_steps)
            n_steps = np.minimum(n_steps, self._windows.last_start + 1)
        # Where episodes end at random, even a constant reward gives values that vary.
        from_ending = (self._first + shift) * horizon * np.sqrt(ending * (1 - ending))
        score_sd = np.hypot(sd, from_ending) * horizon / np.sqrt(n_steps)
        return Spread(self._first + shift, sd, horizon, score_sd)


def _by_episode(log: Log, reward: Floats) -> tuple[Floats, float, float]:
    """Return (4, N) sums of transitions, terminations, rewards and squares, and the range."""
    totals = np.empty((4, log.n_episodes))
    totals[0] = lengths = log.lengths()
    totals[1] = (lengths > 0) & (log.next_state[log.offsets[1:] - 1] == TERMINAL)
    low, high = sum_rewards(log.offsets, reward, totals[2:])
    return totals, float(low), float(high)
