"""Simulated logs of a mood, with known values: one randomized by strata, one with endings."""

import numpy as np
import pandas as pd

ROLES = {"id": "id", "time": "day", "action": "sent", "reward": "gain"}


def stratified(*, n_episodes=2500, length=6):
    """Randomized by a stratum that is drawn afresh each day and that the state leaves out.

    The stratum raises the reward and the next mood, and sending costs 0.2. Sending does nothing
    to the mood, so at gamma = 0.5 "always" gains -0.2, and "never" +0.2.
    """
    rng = np.random.default_rng(0)
    stratum = rng.integers(2, size=(n_episodes, length + 1))
    chance, mood = 0.15 + 0.7 * stratum[:, 1:], stratum[:, :-1]
    sent = rng.random(chance.shape) < chance
    columns = {
        "mood": mood,
        "level": mood + rng.normal(0, 0.1, mood.shape),
        "sent": 1 * sent,
        "chance": np.where(sent, chance, 1 - chance),
        "gain": stratum[:, 1:] + mood - 0.2 * sent + rng.normal(0, 0.5, mood.shape),
    }
    ids, days = np.indices(mood.shape)
    return pd.DataFrame({k: v.ravel() for k, v in (columns | {"id": ids, "day": days}).items()})


HAZARDS = np.array([0.05, 0.35])


def stays(*, n_episodes=4000, seed=0):
    """Each day earns 1. The mood persists with chance 0.8, and sets the chance of an ending."""
    rng = np.random.default_rng(seed)
    ids, mood, days = np.arange(n_episodes), np.zeros(n_episodes, int), []
    while len(ids):
        over = rng.random(len(ids)) < HAZARDS[mood]
        columns = {"id": ids, "day": len(days), "mood": mood, "over": over, "gain": 1.0}
        days.append(pd.DataFrame(columns | {"sent": rng.integers(2, size=len(ids))}))
        ids, mood = ids[~over], (mood ^ (rng.random(len(ids)) < 0.2))[~over]
    rows = pd.concat(days, ignore_index=True)
    return rows.assign(level=rows["mood"] + rng.normal(0, 0.01, len(rows)))


def value_of_stays(*, gamma):
    chain = (1 - HAZARDS)[:, None] * np.array([[0.8, 0.2], [0.2, 0.8]])
    return np.linalg.solve(np.eye(2) - gamma * chain, np.ones(2))[0]


def cut(rows, how):
    rng = np.random.default_rng(1)
    if how == "study ends":
        return rows[rows["day"] < 4]
    if how == "rows lost":
        return rows[(rng.random(len(rows)) > 0.15) | (rows["day"] == 0)]
    leaves = pd.Series(rng.random(len(rows)) < 0.3 - 0.25 * rows["mood"])
    return rows[leaves.groupby(rows["id"]).cumsum() - leaves == 0]
