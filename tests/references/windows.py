"""The score at a horizon, window by window, as plain loops. It shares no code with the package."""

import numpy as np


def backward_induction(transitions, rewards, gamma, policy, horizon):
    """Q_h and V_h for h = 0, ..., H, where both end at 0."""
    q, v = [np.zeros_like(rewards)], [np.zeros(len(rewards))]
    for _ in range(horizon):
        q.insert(0, rewards + gamma * transitions @ v[0])
        v.insert(0, (policy * q[0]).sum(axis=1))
    return q, v


def true_value(process, policy, gamma, horizon, length, start="pooled"):
    """Of a process without dropout."""
    chain = np.einsum("sa,sat->st", process.behavior, process.transitions)
    n_starts = length - horizon + 1 if start == "pooled" else 1
    shares = sum(process.start @ np.linalg.matrix_power(chain, t) for t in range(n_starts))
    _, v = backward_induction(process.transitions, process.rewards, gamma, policy, horizon)
    return shares @ v[0] / shares.sum()


def window_sums(trial, policy, chances, model, gamma, horizon, last_start):
    """Each episode's sum of G_0 over its windows, and their number. No window is cut short.

    `chances` has the probability of each step's action, and `model` the transitions and rewards.
    """
    q, v = backward_induction(*model, gamma, policy, horizon)
    sums, numbers = np.zeros((2, len(trial)))
    for i, start in zip(*np.nonzero(trial.valid[:, : last_start + 1]), strict=True):
        g = 0.0
        for h in reversed(range(horizon)):
            t = start + h
            if trial.valid[i, t]:
                s, a = trial.states[i, t], trial.actions[i, t]
                residual = trial.rewards[i, t] + gamma * g - q[h][s, a]
                g = v[h][s] + policy[s, a] / chances[i, t] * residual
        sums[i] += g
        numbers[i] += 1
    return sums, numbers
