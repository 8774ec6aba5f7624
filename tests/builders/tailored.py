"""Simulated trials in which the effect of a message depends on a few columns."""

import numpy as np
import pandas as pd

import pyopeinf as ope


def by_first(rows):
    return np.where(rows["c0"] == 1, 0.15, -0.15)


def binary_frame(*, seed, n_columns=3, n_episodes=200, length=12, effect=by_first):
    """Each day's columns are fresh coin flips, so a policy's value is that of a single day."""
    rng, n = np.random.default_rng(seed), n_episodes * (length + 1)
    rows = pd.DataFrame({f"c{j}": rng.integers(2, size=n) for j in range(n_columns)})
    rows["id"], rows["day"] = np.divmod(np.arange(n), length + 1)
    return with_outcomes(rows, rng, effect)


def with_outcomes(rows, rng, effect):
    sent = rng.random(len(rows)) < 0.5
    opened = rng.random(len(rows)) < 0.5 + sent * effect(rows)
    return rows.assign(message=np.where(sent, "tip", "none"), opened=opened.astype(int))


def in_a_corner(rows):
    return np.where((rows["stress"] > 0.5) & (rows["sleep"] <= 7), 0.4, -0.3)


def mixed_frame(*, seed, n_episodes=150, length=10, effect=in_a_corner):
    """Three features, a place, a count, and whether there was a choice."""
    rng, n = np.random.default_rng(seed), n_episodes * (length + 1)
    columns = {
        "steps": rng.lognormal(8, 0.5, n),
        "stress": rng.normal(size=n),
        "sleep": rng.normal(7, 1, n),
        "place": rng.choice(["gym", "home", "out", "work"], n),
        "streak": rng.integers(4, size=n),
        "free": rng.random(n) < 0.8,
    }
    rows = pd.DataFrame(columns)
    rows["id"], rows["day"] = np.divmod(np.arange(n), length + 1)
    return with_outcomes(rows, rng, effect)


def episodes(rows, **roles):
    if "state" not in roles and "features" not in roles:
        roles["state"] = [name for name in rows if name[1:].isdigit()]
    if "available" in roles:
        rows = rows.assign(message=rows["message"].where(rows[roles["available"]], "none"))
        roles["default_action"] = "none"
    roles = {"behavior": {"none": 0.5, "tip": 0.5}, "simulated": True} | roles
    return ope.Episodes.from_frame(
        rows, id="id", time="day", action="message", reward="opened", **roles
    )


def fit_tree(data, *tree, gamma=0.5, **options):
    options = {"n_repeats": 1, "policy_class": ope.Tree(*tree)} | options
    return ope.NSAVE(data, gamma, **options).fit()
