"""The windows of H decisions over which a horizon sums rewards, and where they are censored."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.log import TERMINAL, Log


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
    among: Bools | None = None  # the only decisions at which one may start
    went_on: tuple[Floats, Floats] | None = None
    """Where episodes stop, these weight a row for showing its next state, and then its next row."""

    @property
    def discounted_steps(self) -> float:
        return float(np.sum(self.gamma ** np.arange(self.horizon)))

    @cached_property
    def step(self) -> Ints:
        return self.log.steps().astype(np.int32, copy=False)

    @cached_property
    def starts(self) -> Bools:
        """Whether a window starts at each decision."""
        in_time = self.step <= self.last_start
        return in_time if self.among is None else in_time & self.among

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

        The first is empty where every window goes on to its end.
        """
        if self.went_on is None:
            return np.empty(0), self._linked.astype(np.float64)
        return self.went_on[0], self.went_on[0] * self.went_on[1] * self._linked

    @cached_property
    def censored_share(self) -> float:
        """The share of the windows that dropout or a gap cuts short."""
        stops, n = self._goes_on & ~self._linked, len(self._linked)
        if not stops.any():
            return 0.0
        steps = islice(self.walk(np.arange(n), np.ones(n)), self.horizon - 1)
        return sum(int(stops[one.rows].sum()) for one in steps) / int(self.starts.sum())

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
