"""Values at a horizon, by walking every path of a small process."""

import numpy as np


def window_value(transitions, rewards, gamma, policy, state, horizon):
    if horizon == 0:
        return 0.0
    total = 0.0
    for action, chance in enumerate(policy[state]):
        later = [
            window_value(transitions, rewards, gamma, policy, successor, horizon - 1)
            for successor in range(len(rewards))
        ]
        total += chance * (rewards[state, action] + gamma * transitions[state, action] @ later)
    return total


def expected_starts(transitions, behavior, start, dropout, n_starts):
    """How often one episode is expected in each state, at its first `n_starts` decisions."""
    visits = np.zeros(len(start))

    def walk(state, chance, left):
        visits[state] += chance
        if left > 1:
            for successor in range(len(start)):
                moves = behavior[state] @ transitions[state, :, successor]
                walk(successor, chance * moves * (1 - dropout[successor]), left - 1)

    for state, chance in enumerate(start):
        walk(state, chance, n_starts)
    return visits
