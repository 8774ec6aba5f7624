"""The windows of H decisions over which a horizon sums rewards, and where they are censored."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._constants import estimation
from pyopeinf._data.log import TERMINAL, UNSEEN, Log


class Step(NamedTuple):
    """The windows that have followed a policy for h steps, and that have another decision."""

    h: int
    rows: Ints  # of that decision, among the rows that are walked
    arriving: Floats  # the product of the weights before it
    weight: Floats  # the same, times that decision's own odds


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
    def step(self) -> Ints:
        return self.log.steps().astype(np.int32, copy=False)

    @cached_property
    def starts(self) -> Bools:
        """Whether a window starts at each decision."""
        return self.step <= self.last_start

    @cached_property
    def numbers(self) -> Floats:
        """The number of windows in each episode."""
        return np.diff(np.r_[0.0, np.cumsum(self.starts)][self.log.offsets])

    @cached_property
    def mean_number(self) -> float:
        return float(self.numbers.mean())

    @cached_property
    def censoring_weights(self) -> tuple[Floats, Floats]:
        """They are [the next state is seen] over its chance, and that for the next decision.

        The first is empty where it is always 1. Like the list of states, the chances come from all
        episodes.
        """
        log, unseen = self.log, self.log.next_state == UNSEEN
        if self.horizon == 1 or self._linked[self._goes_on].all() & ~unseen.any():
            return np.empty(0), self._linked.astype(np.float64)
        cell = log.state.astype(np.int64) * log.n_actions + log.action
        seen = _inverse_chances(self._goes_on, unseen, self.step, cell) * ~unseen
        ahead = np.maximum(log.next_state, 0)
        link = _inverse_chances(self._goes_on & ~unseen, ~self._linked, self.step, ahead)
        return seen if unseen.any() else np.empty(0), seen * link * self._linked

    @cached_property
    def censored_shares(self) -> tuple[float, float]:
        """The share of windows that the model completes, and of those that no others stand for."""
        link, completed, shortfall = self.censoring_weights[1], 0.0, 0.0
        if self._linked[self._goes_on].all():
            return completed, shortfall
        for h, rows, _, weight in self.walk(np.arange(len(link)), np.ones(len(link))):
            needed = self._goes_on[rows] * (h + 1 < self.horizon)
            completed += np.count_nonzero(needed & ~self._linked[rows])
            shortfall += np.sum(weight * needed * (1 - link[rows]))
        return completed / self.starts.sum(), shortfall / self.starts.sum()

    def walk(self, positions: Ints, odds: Floats) -> Iterator[Step]:
        """Follow the windows of whole episodes' rows, given each row's pi(A|S) / b."""
        rows, link = np.flatnonzero(self.starts[positions]), self.censoring_weights[1][positions]
        arriving = np.ones(len(rows))
        for h in range(self.horizon):
            weight = arriving * odds[rows]
            yield Step(h, rows, arriving, weight)
            arriving = weight * link[rows]
            onward = np.flatnonzero(arriving)
            rows, arriving = rows[onward] + 1, arriving[onward]

    @cached_property
    def _linked(self) -> Bools:
        return linked_rows(self.log)

    @cached_property
    def _goes_on(self) -> Bools:
        """Whether a window through this row may need the next decision."""
        needed = self.step < self.last_start + self.horizon - 1
        return needed & (self.log.next_state != TERMINAL)


def linked_rows(log: Log) -> Bools:
    """Return whether the next row is the episode's next decision."""
    linked = np.diff(log.steps(), append=-1) == 1
    linked[log.offsets[1:] - 1] = False
    return linked & (log.next_state >= 0)


def _inverse_chances(at_risk: Bools, lost: Bools, step: Ints, group: Ints) -> Floats:
    """Return [not lost] over its chance, and 1 in rows that are not at risk.

    The hazard is that of the step, as Kaplan and Meier's, times the group's observed over expected
    losses.
    """
    weights, rows = np.ones(len(lost)), np.flatnonzero(at_risk)
    if lost[rows].any():
        step = np.unique(step[rows], return_inverse=True)[1]
        group, losses = group[rows], lost[rows].astype(np.float64)
        hazard = (sum_by(step, losses) / np.bincount(step))[step]
        observed, expected = (
            sum_by(group, x) + estimation.HAZARD_PSEUDO_COUNT for x in (losses, hazard)
        )
        # On the log scale, a group's factor cannot take a hazard past 1.
        chance = (1 - hazard) ** (observed / expected)[group]
        few = sum_by(step, 1 - losses) < estimation.FEW_UNCENSORED
        heaviest = np.where(few, estimation.HEAVIEST_OF_FEW, estimation.HEAVIEST_CENSORING_WEIGHT)
        weights[rows] = (1 - losses) / np.maximum(chance, 1 / heaviest[step])
    return weights
