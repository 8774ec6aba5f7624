"""Simulated trials with missing outcomes and dropout, whose true values are known.

A decision's context is 0 or 1, and is drawn afresh or follows the last outcome. People may differ,
and the outcome may drift. The policy always treats, and its baseline never does.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

import pyopeinf as ope

EFFECT, LEVEL, CARRY_OVER = np.array([0.6, -0.2]), np.array([0.0, 0.5]), -0.15
Chance = Callable[[SimpleNamespace], np.ndarray | float]
"""It reads `context`, `action`, `time` from 0 to 1, `last` (the last outcome seen), `missed` and
`previous` (the last action). The chance of leaving may read this decision's `outcome` too."""


def never(now: SimpleNamespace) -> float:
    return 0.0


MISSING: dict[str, Chance] = {
    "at random": lambda now: 0.1,
    "by state": lambda now: np.where(now.context, 0.25, 0.75),
    "by action": lambda now: np.where(now.action, 0.25, 0.7),
    "with time": lambda now: 0.1 + 0.7 * now.time,
    "in streaks": lambda now: np.where(now.missed, 0.8, 0.2),
    "after poor outcomes": lambda now: np.where(now.last < 0, 0.65, 0.2),
    "in all those ways": lambda now: (
        1
        / (
            1
            + np.exp(
                1.2 + now.context + now.action - 2 * now.time - 1.5 * now.missed + now.last / 2
            )
        )
    ),
}
LEAVING: dict[str, Chance] = {
    "by state": lambda now: np.where(now.context, 0.02, 0.12),
    "by action": lambda now: np.where(now.action, 0.12, 0.02),
    "with time": lambda now: 0.25 * now.time,
    "in streaks": lambda now: np.where(now.missed, 0.15, 0.02),
    "after poor outcomes": lambda now: np.where(now.outcome < 0, 0.17, 0.02),
}


@dataclass(frozen=True)
class Trial:
    """With `markov`, the context is whether the last outcome was good, and is all that matters."""

    missing: Chance = never
    leaving: Chance = never
    markov: bool = False
    n_people: int = 200
    length: int = 20
    n_noise: int = 0

    def frame(self, rng: np.random.Generator) -> pd.DataFrame:
        """The columns `own` and `previous` serve only to work out the true values."""
        n, differs = self.n_people, not self.markov
        own, stays = differs * rng.normal(0, 0.7, n), np.ones(n, bool)
        now = SimpleNamespace(last=np.zeros(n), missed=np.zeros(n, bool), previous=np.zeros(n))
        now.context, rows = rng.integers(2, size=n), []
        for t in range(self.length):
            now.time, now.action = t / (self.length - 1), rng.integers(2, size=n)
            y = LEVEL[now.context] + now.action * EFFECT[now.context] + rng.normal(size=n)
            y += own + differs * (CARRY_OVER * now.previous - 0.5 * now.time)
            now.missed = rng.random(n) < self.missing(now)
            now.outcome = now.last = np.where(now.missed, now.last, y)
            row = {"id": range(n), "t": t, "context": now.context, "a": now.action, "own": own}
            row |= {"y": np.where(now.missed, np.nan, y), "previous": now.previous}
            rows.append(pd.DataFrame(row)[stays])
            stays = stays & (rng.random(n) >= self.leaving(now))
            now.context = (y > 0) * 1 if self.markov else rng.integers(2, size=n)
            now.previous = now.action * 1.0
        frame = pd.concat(rows, ignore_index=True)
        return frame.assign(**{f"x{j}": rng.normal(size=len(frame)) for j in range(self.n_noise)})

    def episodes(self, frame: pd.DataFrame, **options: object) -> ope.Episodes:
        roles: dict = {"id": "id", "time": "t", "state": "context", "action": "a", "reward": "y"}
        roles |= {"covariates": [f"x{j}" for j in range(self.n_noise)], "simulated": True}
        roles |= {"missing_outcomes": "adjust", "last_row": "decision"} | options
        return ope.Episodes.from_frame(frame, treatment_probability=0.5, **roles)

    def values_at(self, horizon: int, n_people: int = 200_000) -> np.ndarray:
        """Return the values of treating and of not, averaged over the windows of a huge trial."""
        large = replace(self, n_people=n_people, n_noise=0)
        starts = large.frame(np.random.default_rng(0)).query(f"t <= {self.length - horizon}")
        time = (starts.t.mean() + (horizon - 1) / 2) / (self.length - 1)
        shared = horizon * (starts.own.mean() - 0.5 * time + LEVEL.mean())
        shared += CARRY_OVER * starts.previous.mean()
        return shared + np.array([horizon * EFFECT.mean() + (horizon - 1) * CARRY_OVER, 0.0])


def discounted_values(gamma: float) -> np.ndarray:
    """Return the values of treating and of not in a Markov trial, from its first context."""
    from scipy.special import ndtr

    values = []
    for mean in (LEVEL + EFFECT, LEVEL):
        moves = np.column_stack([ndtr(-mean), ndtr(mean)])
        values.append(np.linalg.solve(np.eye(2) - gamma * moves, mean).mean())
    return np.array(values)
