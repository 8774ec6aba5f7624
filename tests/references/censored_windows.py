"""The score at a horizon with dropout and gaps, as plain loops that share no package code."""

from collections import Counter, namedtuple
from functools import cache

import numpy as np

Decision = namedtuple("Decision", "episode step state action reward next_state")
TERMINATED, CENSORED = -1, -2


def ridge(matrix, weights, targets):
    """Return the fitted mean of each decision. `matrix` has its level's and its effect's terms."""
    if len(targets) < 20:
        return lambda row: 0.0
    x, w = np.array([matrix[row] for row in targets]), np.array([weights[row] for row in targets])
    y, width = np.array([*targets.values()]), x.shape[1] // 2
    level = width * w.mean()
    penalty = np.r_[1e-3, np.full(width - 1, level), np.full(width, level / 2 + 1)]
    center = np.average(y, weights=w)
    beta = np.linalg.solve((x.T * w) @ x + np.diag(penalty), (x.T * w) @ (y - center))
    return lambda row: center + matrix[row] @ beta


def window_sums(rows, training, policy, odds, q, gamma, last_start, weights, matrices):
    """Return each episode's sum over its windows, where dropout and gaps cut some of them short.

    `odds` has pi / b for each decision, and `q` is (H, S, A), with one column for merged actions.
    `weights` and `matrices` are pairs: for showing the next state, and then the next decision.
    """
    horizon, odds = len(q), dict(zip(rows, odds, strict=True))
    seen, linked, of_state, of_decision = (
        dict(zip(rows, one, strict=True)) for one in (*weights, *matrices)
    )
    v = [*(policy * q).sum(axis=2), np.zeros(len(policy))]
    following = {(row.episode, row.step - 1): row for row in rows}

    def fitted(row, h):
        return q[h, row.state, row.action % q.shape[2]]

    def guess(row, h):
        return (fitted(row, h) - fitted(row, horizon - 1)) / gamma

    @cache
    def went_on(h):
        own = [row for row in rows if row.episode in training and h <= row.step <= last_start + h]
        return [row for row in own if row.next_state >= 0]

    @cache
    def mean_after_state(h):
        on = [row for row in went_on(h) if row[:2] in following]
        return ridge(of_decision, linked, {r: correction(following[r[:2]], h + 1) for r in on})

    @cache
    def mean_after_decision(h):
        return ridge(of_state, seen, {r: after_state(r, h) - guess(r, h) for r in went_on(h)})

    def after_state(row, h):
        mean = mean_after_state(h)(row)
        later = correction(following[row[:2]], h + 1) if row[:2] in following else 0.0
        return v[h + 1][row.next_state] + mean + linked[row] * (later - mean)

    def correction(row, h):
        ahead = 0.0
        if h + 1 < horizon and row.next_state != TERMINATED:
            ahead = guess(row, h) + mean_after_decision(h)(row)
            if row.next_state != CENSORED:
                ahead += seen[row] * (after_state(row, h) - ahead)
        return odds[row] * (row.reward + gamma * ahead - fitted(row, h))

    sums = Counter()
    for row in rows:
        if row.step <= last_start:
            sums[row.episode] += v[0][row.state] + correction(row, 0)
    return sums
