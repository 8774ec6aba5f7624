"""A learner whose Q is 0, so that each score is an outcome times its odds, whatever the folds."""

import numpy as np


class NoModel:
    def fit(self, data):
        self = type(self)()
        self.n_actions = data.n_actions
        return self

    def optimal_q(self):
        return lambda states: np.zeros((len(states), self.n_actions))

    def evaluate(self, policy):
        raise AssertionError("A horizon needs only q_by_step.")

    def q_by_step(self, policy, horizon, gamma):
        return [self.optimal_q()] * horizon


def odds(rows, action):
    """Return each row's odds of following "always this action", in a `moderated.Trial`."""
    chance = np.where(rows["sent"] == 1, rows["chance"], 1 - rows["chance"])
    return np.where(rows["free"], (rows["sent"] == action) / chance, 1.0)
