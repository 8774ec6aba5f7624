"""The score at a horizon with dropout and gaps, as plain loops that share no package code."""

from collections import Counter, namedtuple

import numpy as np

Decision = namedtuple("Decision", "episode step state action reward next_state")
TERMINATED, CENSORED = -1, -2


def censoring_weights(at_risk, is_lost, group_of):
    """Return [not lost] over its chance, for each decision that is at risk."""
    size = Counter(row.step for row in at_risk)
    losses = Counter(row.step for row in at_risk if is_lost(row))
    observed, expected, weights = Counter(), Counter(), {}
    for row in at_risk:
        observed[group_of(row)] += is_lost(row)
        expected[group_of(row)] += losses[row.step] / size[row.step]
    for row in at_risk:
        factor = (observed[group_of(row)] + 2) / (expected[group_of(row)] + 2)
        chance = (1 - losses[row.step] / size[row.step]) ** factor
        heaviest = 2 if size[row.step] - losses[row.step] < 20 else 20
        weights[row] = 0.0 if is_lost(row) else min(1 / chance, heaviest)
    return weights


def window_sums(rows, training, policy, odds, q, gamma, last_start):
    """Return each episode's sum over its windows, where dropout and gaps cut some of them short.

    `odds` has pi / b for each decision, and `q` is (H, S, A), with one column for merged actions.
    """
    horizon, odds = len(q), dict(zip(rows, odds, strict=True))
    v = [*(policy * q).sum(axis=2), np.zeros(len(policy))]
    following = {(row.episode, row.step - 1): row for row in rows}
    needed = [r for r in rows if r.next_state != TERMINATED and r.step < last_start + horizon - 1]
    seen = censoring_weights(needed, lambda r: r.next_state == CENSORED, lambda r: r[2:4])
    linked = censoring_weights(
        [r for r in needed if r.next_state >= 0],
        lambda r: r[:2] not in following,
        lambda r: r.next_state,
    )
    observed = [r for r in rows if r.episode in training and r.next_state >= 0]

    def correction(row, h):
        ahead = 0.0
        if h + 1 < horizon and row.next_state != TERMINATED:
            arrivals = [r.next_state for r in observed if r[2:4] == row[2:4]]
            ahead = v[h + 1][arrivals or [row.state]].mean()
            if row.next_state != CENSORED:
                ahead += seen[row] * (v[h + 1][row.next_state] - ahead)
                if linked[row]:
                    ahead += seen[row] * linked[row] * correction(following[row[:2]], h + 1)
        return odds[row] * (row.reward + gamma * ahead - q[h, row.state, row.action % q.shape[2]])

    sums = Counter()
    for row in rows:
        if row.step <= last_start:
            sums[row.episode] += v[0][row.state] + correction(row, 0)
    return sums
