"""Simulated trials on which a plain interval misses, and sound ones like them.

Each function returns a frame, with the true value of one parameter. `read` makes episodes of it.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pyopeinf as ope

Rng = np.random.Generator


class Trial(NamedTuple):
    rows: pd.DataFrame  # Its column `chance` has the probability of a prompt that the user gives.
    truth: float
    parameter: str = "improvement"
    policy: Any = 1
    horizon: int = 1


def read(rows: pd.DataFrame, **roles: Any) -> ope.Episodes:
    usual = {"id": "id", "time": "day", "state": "place", "action": "prompt", "reward": "y"}
    return ope.Episodes.from_frame(rows, **usual | {"treatment_probability": "chance"} | roles)


def randomized(rng: Rng, n: int, length: int, chance: Any = 0.5) -> pd.DataFrame:
    rows = pd.DataFrame({"id": np.repeat(np.arange(n), length), "day": np.tile(range(length), n)})
    rows["place"], rows["chance"] = rng.integers(2, size=len(rows)), chance
    return rows.assign(prompt=(rng.random(len(rows)) < rows["chance"]).astype(int))


def ordinary(rng: Rng, n: int, length: int = 20, chance: float = 0.5) -> Trial:
    """People differ in their level and in their response."""
    rows = randomized(rng, n, length, chance)
    level, effect = rng.normal([[0], [0.3]], [[1], [0.3]], (2, n))[:, rows["id"]]
    return Trial(rows.assign(y=level + effect * rows["prompt"] + rng.normal(size=len(rows))), 0.3)


def rare_events(rng: Rng, n: int, rate: float, length: int = 20) -> Trial:
    """A prompt doubles the chance of an event."""
    rows = randomized(rng, n, length)
    return Trial(rows.assign(y=1 * (rng.random(len(rows)) < rate * (1 + rows["prompt"]))), rate)


def heavy_users(rng: Rng, n: int, spread: float, length: int = 20) -> Trial:
    """People's usual counts are lognormal, and a prompt adds half."""
    rows = randomized(rng, n, length)
    usual = rng.lognormal(0, spread, n)[rows["id"]]
    counts = rng.poisson(usual * (1 + 0.5 * rows["prompt"]))
    return Trial(rows.assign(y=counts), 0.5 * np.exp(spread**2 / 2))


def small_subgroup(rng: Rng, n: int, share: float, length: int = 30) -> Trial:
    """The policy prompts only a subgroup, and people differ in their response."""
    rows, member = randomized(rng, n, length), np.zeros(n, np.bool_)
    while not member.any():
        member = rng.random(n) < share
    rows["place"] = 1 * member[rows["id"]]
    rows["y"] = rows["prompt"] * rng.normal(0.5, 1, n)[rows["id"]] + rng.normal(size=len(rows))
    return Trial(rows, 0.5 * share, policy={0: 0, 1: 1})


def chance_follows_risk(
    rng: Rng, n: int, slope: float, length: int = 30, floor: float = 0.0
) -> Trial:
    """Rows of low risk have the best outcomes, and are seldom prompted. The risk is no column."""
    risk = rng.normal(size=n * length)
    rows = randomized(rng, n, length, np.clip(1 / (1 + np.exp(-slope * risk)), floor, 1 - floor))
    rows["y"] = 0.3 * rows["prompt"] - risk + rng.normal(0, 0.5, len(rows))
    return Trial(rows, 0.3, "value")


def permuted_blocks(rng: Rng, n: int, size: int, length: int = 21) -> Trial:
    """Half of each block is prompted. A prompt adds 1, unless one came the day before.

    The column `given_past` has the true chance, which is 0 or 1 at the end of a block.
    """
    blocks = rng.permuted(np.tile(np.arange(size) % 2, (n, -(-length // size), 1)), axis=2)
    left = (size // 2 - blocks.cumsum(axis=2) + blocks) / (size - np.arange(size))
    prompt, given_past = (one.reshape(n, -1)[:, :length] for one in (blocks, left))
    return _tiring(rng, prompt, given_past)


def sticky(rng: Rng, n: int, stay: float, length: int = 21) -> Trial:
    """The last action is kept with this chance. At 1, each person is randomized only once."""
    changes = rng.random((n, length)) < np.r_[0.5, np.full(length - 1, 1 - stay)]
    prompt = changes.cumsum(axis=1) % 2
    return _tiring(rng, prompt, np.c_[np.full(n, 0.5), np.where(prompt, stay, 1 - stay)[:, :-1]])


def urn(rng: Rng, n: int, bias: float, length: int = 21) -> Trial:
    """Efron's biased coin: the action that a person has had less often has this chance."""
    prompt, given_past = np.zeros((n, length), int), np.zeros((n, length))
    for day in range(length):
        given_past[:, day] = 0.5 + (bias - 0.5) * np.sign(day - 2 * prompt.sum(axis=1))
        prompt[:, day] = rng.random(n) < given_past[:, day]
    return _tiring(rng, prompt, given_past)


def _tiring(rng: Rng, prompt: np.ndarray, given_past: np.ndarray) -> Trial:
    n, length = prompt.shape
    rested = 1 - np.c_[np.zeros(n), prompt[:, :-1]]
    rows = randomized(rng, n, length).assign(prompt=prompt.ravel(), given_past=given_past.ravel())
    rows["y"] = (prompt * rested).ravel() + rng.normal(0, 0.5, n * length)
    # In a window of "always", only the first prompt can count. The last row is no decision.
    return Trial(rows, (1 + 0.5 * (length - 3)) / (length - 2), "value", horizon=2)
