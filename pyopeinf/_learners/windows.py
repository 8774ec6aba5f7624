"""The windows of H decisions over which a horizon sums rewards, and where they are cut short."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.log import TERMINAL, UNSEEN, Log
from pyopeinf._kernels.windows import WindowRows

_NONE = np.empty(0)
_IMAGINED_LOSSES = 2.0
# The few who go on where nearly all stop cannot stand for the rest. The model then does.
_FEW_FOLLOWED = 20
_HEAVIEST_OF_FEW, _HEAVIEST = 2.0, 20.0


class Stage(NamedTuple):
    """The windows that a policy follows for h steps, and that have another decision."""

    h: int
    rows: Ints  # of that decision, among the rows of a `Stretch`
    arriving: Floats  # the product of the weights before it
    weight: Floats  # the same, times that decision's own odds


class Stretch(NamedTuple):
    """The rows of some episodes, end to end."""

    rows: Ints  # in the log
    episode: Ints  # among these
    starts: Ints  # the rows at which windows start
    link_weight: Floats
    horizon: int

    def stages(self, odds: Floats) -> Iterator[Stage]:
        """Follow the windows, given each row's pi(A|S) / b."""
        rows, arriving = self.starts, np.ones(len(self.starts))
        for h in range(self.horizon):
            weight = arriving * odds[rows]
            yield Stage(h, rows, arriving, weight)
            arriving = weight * self.link_weight[rows]
            onward = np.flatnonzero(arriving)
            rows, arriving = rows[onward] + 1, arriving[onward]


@dataclass(frozen=True, eq=False)
class Windows:
    log: Log
    horizon: int
    gamma: float
    last_start: int  # the last step at which a window starts

    @property
    def discounted_steps(self) -> float:
        return float(np.sum(self.gamma ** np.arange(self.horizon)))

    @cached_property
    def numbers(self) -> Floats:
        """Of each episode's windows."""
        log = self.log
        if log.step is None:
            return np.minimum(log.lengths(), self.last_start + 1.0)
        return np.diff(np.r_[0.0, np.cumsum(log.step <= self.last_start)][log.offsets])

    @cached_property
    def rows(self) -> WindowRows:
        step = np.empty(0, np.int32) if self.log.step is None else self.log.step
        mean, (seen, link) = float(self.numbers.mean()), self._follow_up_weights()
        return WindowRows(
            step, seen, link, self.numbers / mean, mean, self.horizon, self.last_start, self.gamma
        )

    @cached_property
    def cut_short(self) -> tuple[float, float]:
        """The share of windows that the model completes, and of those that no others stand for."""
        if not len(self.rows.link_weight):
            return 0.0, 0.0
        stretch, completed, shortfall = self.stretch(np.arange(self.log.n_episodes)), 0.0, 0.0
        for h, rows, _, weight in stretch.stages(np.ones(len(stretch.rows))):
            needed = self._goes_on[rows] * (h + 1 < self.horizon)
            completed += np.count_nonzero(needed & ~self._linked[rows])
            shortfall += np.sum(weight * needed * (1 - stretch.link_weight[rows]))
        return completed / len(stretch.starts), shortfall / len(stretch.starts)

    def stretch(self, episodes: Ints) -> Stretch:
        log, rows = self.log, self.log.rows(episodes)
        lengths = log.offsets[episodes + 1] - log.offsets[episodes]
        episode = np.repeat(np.arange(len(episodes)), lengths)
        step = rows - log.offsets[episodes][episode] if log.step is None else log.step[rows]
        if len(self.rows.link_weight):
            link = self.rows.link_weight[rows]
        else:
            link = (np.diff(episode, append=-1) == 0).astype(np.float64)
        return Stretch(rows, episode, np.flatnonzero(step <= self.last_start), link, self.horizon)

    def per_window(self, sums: Floats, weights: Floats, episodes: Ints) -> Floats:
        """(k, n) sums over windows, as scores whose weighted mean is that over all windows.

        That is a ratio of two means, so the scores are its influence values, plus the estimate.
        """
        size = self.rows.size[episodes]
        sizes = np.einsum("kn,n->k", weights, size)[:, None]
        estimate = np.sum(weights * sums, axis=1, keepdims=True) / sizes
        return estimate + (sums - estimate * size) / sizes

    @cached_property
    def _linked(self) -> Bools:
        """Whether the next row is the episode's next decision."""
        linked = np.diff(self.log.steps(), append=-1) == 1
        linked[self.log.offsets[1:] - 1] = False
        return linked & (self.log.next_state >= 0)

    @cached_property
    def _goes_on(self) -> Bools:
        """Whether a window through this row may need the next decision."""
        needed = self.log.steps() < self.last_start + self.horizon - 1
        return needed & (self.log.next_state != TERMINAL)

    def _follow_up_weights(self) -> tuple[Floats, Floats]:
        """Like the list of states, the chances of follow-up come from all episodes."""
        log = self.log
        if self.horizon == 1:
            return _NONE, _NONE
        if log.step is None:
            lengths = log.lengths()
            short = (lengths > 0) & (lengths < self.last_start + self.horizon)
            if (log.next_state[log.offsets[1:][short] - 1] == TERMINAL).all():
                return _NONE, _NONE
        step, unseen = log.steps(), log.next_state == UNSEEN
        cell = log.state.astype(np.int64) * log.n_actions + log.action
        seen = _inverse_follow_up(self._goes_on, unseen, step, cell)
        ahead = np.maximum(log.next_state, 0)
        link = _inverse_follow_up(self._goes_on & ~unseen, ~self._linked, step, ahead)
        return seen if unseen.any() else _NONE, seen * link * self._linked


def _inverse_follow_up(at_risk: Bools, lost: Bools, step: Ints, group: Ints) -> Floats:
    """[not lost] over its chance, and 1 in rows that are not at risk.

    The hazard is that of the step, as Kaplan and Meier's, times the group's observed over expected
    losses.
    """
    weights, rows = np.ones(len(lost)), np.flatnonzero(at_risk)
    if lost[rows].any():
        step = np.unique(step[rows], return_inverse=True)[1]
        group, losses = group[rows], lost[rows].astype(np.float64)
        hazard = (sum_by(step, losses) / np.bincount(step))[step]
        observed, expected = (sum_by(group, x) + _IMAGINED_LOSSES for x in (losses, hazard))
        # On the log scale, a group's factor cannot take a hazard past 1.
        chance = (1 - hazard) ** (observed / expected)[group]
        heaviest = np.where(sum_by(step, 1 - losses) < _FEW_FOLLOWED, _HEAVIEST_OF_FEW, _HEAVIEST)
        weights[rows] = (1 - losses) / np.maximum(chance, 1 / heaviest[step])
    return weights
