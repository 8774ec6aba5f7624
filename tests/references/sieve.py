"""The linear sieve in plain NumPy, straight from a frame of `drift`, with no ridge."""

import numpy as np
from builders.drift import quadratic


def terms(rows):
    return np.column_stack([np.ones(len(rows)), quadratic(rows)])


def in_blocks(rows, probabilities):
    return np.hstack([terms(rows) * probabilities[:, [a]] for a in range(2)])


class Sieve:
    def __init__(self, rows, gamma):
        decided = rows["ends"] | (rows["id"] == rows["id"].shift(-1))
        self.here, self.ahead = rows[decided], rows.shift(-1).ffill()[decided]
        self.first = rows.groupby("id").head(1)
        self.x = in_blocks(self.here, np.eye(2)[self.here["action"]])
        self.rewards = self.here["reward"].to_numpy()
        self.onward = gamma * ~self.here["ends"].to_numpy()

    def solve(self, policy):
        """Q's coefficients, the ratio's, the estimate, and its sandwich standard error."""
        slope = self.x - self.onward[:, None] * in_blocks(self.ahead, policy(self.ahead))
        starts = in_blocks(self.first, policy(self.first))
        inverse, u0 = np.linalg.inv(self.x.T @ slope), starts.mean(axis=0)
        theta = inverse @ self.x.T @ self.rewards
        meat = self.x.T @ (self.x * (self.rewards - slope @ theta)[:, None] ** 2)
        variance = u0 @ inverse @ meat @ inverse.T @ u0
        variance += (starts @ theta).var(ddof=1) / len(starts)
        return theta, len(starts) * inverse.T @ u0, u0 @ theta, np.sqrt(variance)

    def factored_ratio(self, policy):
        """At the logged states, for actions that were drawn by a fair coin."""
        odds = 2 * policy(self.here)[np.arange(len(self.here)), self.here["action"]]
        here, ahead = terms(self.here), self.onward[:, None] * terms(self.ahead)
        alpha = np.linalg.solve((here - ahead).T @ (odds[:, None] * here), terms(self.first).sum(0))
        return (here @ alpha)[:, None] * 2 * policy(self.here)

    def fitted_q_iteration(self):
        theta, fit, ahead = np.zeros(self.x.shape[1]), np.linalg.pinv(self.x), terms(self.ahead)
        for _ in range(300):
            best = (ahead @ theta.reshape(2, -1).T).max(axis=1)
            theta = fit @ (self.rewards + self.onward * best)
        return theta

    def condition_number(self, policy):
        slope = self.x - self.onward[:, None] * in_blocks(self.ahead, policy(self.ahead))
        whiten = np.linalg.inv(np.linalg.cholesky(self.x.T @ self.x))
        return np.linalg.cond(whiten @ self.x.T @ slope @ whiten.T)


def by_action(coefficients, rows):
    return terms(rows) @ coefficients.reshape(2, -1).T


def greedy(theta):
    return lambda rows: np.eye(2)[by_action(theta, rows).argmax(axis=1)]


def logistic(rows):
    chance = 1 / (1 + np.exp(-rows["x"].to_numpy()))
    return np.column_stack([1 - chance, chance])
