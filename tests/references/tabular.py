"""The tabular methods in plain, dense, vectorized NumPy. It shares no code with the package."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Trial:
    """Padded episodes. `valid` marks real steps, and `ends` the terminal ones."""

    states: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    valid: np.ndarray
    ends: np.ndarray
    n_states: int
    n_actions: int
    behavior: np.ndarray | None = None
    propensity: np.ndarray | None = None
    unseen: np.ndarray | None = None  # steps that go on, but whose next state is not known

    def __getitem__(self, episodes):
        per_episode = ("states", "actions", "rewards", "valid", "ends", "propensity", "unseen")
        present = [name for name in per_episode if getattr(self, name) is not None]
        return replace(self, **{name: getattr(self, name)[episodes] for name in present})

    def __len__(self):
        return len(self.states)

    def merged(self):
        one = np.zeros_like(self.actions)
        return replace(self, actions=one, n_actions=1, behavior=None, propensity=None)


@dataclass(frozen=True)
class Method:
    gamma: float
    smoother: str = "hierarchical"
    reward_shrinkage: float = 8.0
    transition_shrinkage: float = 5.0
    discounted: bool = False
    distribution: str = "empirical"
    start: object = "first"
    estimate_behavior: bool = False
    can_end: bool = False
    logged: np.ndarray | None = None  # the cells that the whole trial shows
    balanced: bool = True  # whether row propensities weight the fit
    follows: bool = True  # whether a learned policy follows the behavior where training never was

    def step_weights(self, trial):
        steps = np.arange(trial.valid.shape[1])
        return trial.valid * (self.gamma**steps if self.discounted else 1.0)


def paper_simulation(gamma):
    return Method(
        gamma,
        "pseudocount",
        reward_shrinkage=1.0,
        transition_shrinkage=0.25,
        discounted=True,
        distribution="stationary",
        estimate_behavior=True,
        balanced=False,
        follows=False,
    )


def paper_drinkless(gamma):
    return Method(gamma, discounted=True, distribution="pooled", balanced=False, follows=False)


def policy_values(transitions, rewards, gamma, policy):
    chain = np.einsum("sa,sat->st", policy, transitions)
    value = np.linalg.solve(np.eye(len(chain)) - gamma * chain, (policy * rewards).sum(axis=1))
    return value, rewards + gamma * transitions @ value


def discounted_visits(transitions, gamma, policy, start):
    chain = np.einsum("sa,sat->st", policy, transitions)
    return np.linalg.solve(np.eye(len(chain)) - gamma * chain.T, start)


def optimal_policy(transitions, rewards, gamma, allowed):
    q, policy = rewards, None
    while True:
        masked = np.where(allowed, q, -np.inf)
        tied = masked >= masked.max(axis=1, keepdims=True) - 1e-11 * np.abs(q).max()
        greedy = np.eye(rewards.shape[1])[tied.argmax(axis=1)]
        if policy is not None and (greedy == policy).all():
            return policy, q
        policy = greedy
        _, q = policy_values(transitions, rewards, gamma, policy)


def stationary_distribution(chain):
    equations = (np.eye(len(chain)) - chain + 1).T
    return np.linalg.solve(equations, np.ones(len(chain)))


class Fit:
    def __init__(self, trial, method):
        self.method, self.trial = method, trial
        self.count, self.mass = self.by_cell(1.0), self.by_cell(method.step_weights(trial))
        self.balanced = method.balanced and trial.propensity is not None
        self.row_weight = np.ones(trial.valid.shape)
        if self.balanced:
            mean = self.count / np.maximum(self.by_cell(1 / trial.propensity), 1e-300)
            self.row_weight = mean[trial.states[:, :-1], trial.actions] / trial.propensity
        self.moves = self.outcomes(self.row_weight)
        self.reward_sum = self.by_cell(self.row_weight * trial.rewards)
        self.mean_length = self.count.sum() / len(trial)
        self._smooth()
        self._fit_distributions(trial)

    def by_cell(self, terms, trial=None):
        trial = trial or self.trial
        cells = (trial.states[:, :-1] * trial.n_actions + trial.actions)[trial.valid]
        terms = np.broadcast_to(terms, trial.valid.shape)[trial.valid]
        size = trial.n_states * trial.n_actions
        return np.bincount(cells, terms, size).reshape(trial.n_states, -1)

    def outcomes(self, weights):
        """(S, A, S + 1) sums over the steps whose outcome is known. The last outcome is the end."""
        trial, size = self.trial, self.trial.n_states + 1
        known = trial.valid if trial.unseen is None else trial.valid & ~trial.unseen
        cells = trial.states[:, :-1] * trial.n_actions + trial.actions
        keys = (cells * size + np.where(trial.ends, size - 1, trial.states[:, 1:]))[known]
        moves = np.bincount(keys, weights[known], self.count.size * size)
        return moves.reshape(*self.count.shape, size)

    def _smooth(self):
        method, count = self.method, self.count
        n_states, shrinkage = len(count), method.transition_shrinkage
        if method.smoother == "pseudocount":
            prior_reward, prior = 0.5, 1 / (n_states + method.can_end)
            shrinkage *= n_states + method.can_end
        else:
            taken, arrivals, rewards = count.sum(0), self.moves.sum(0), self.reward_sum.sum(0)
            unseen = taken == 0
            taken[unseen], rewards[unseen] = taken.sum(), rewards.sum()
            arrivals[unseen] = arrivals.sum(axis=0)
            prior_reward = rewards / taken
            prior = arrivals[:, :-1] / (taken + (method.gamma == 1))[:, None]
        k = np.where(count > 0, method.reward_shrinkage, 1.0)
        self.rewards = (self.reward_sum + k * prior_reward) / (count + k)
        k = np.where(count > 0, shrinkage, 1.0)[..., None]
        self.transitions = (self.moves[..., :-1] + k * prior) / (count[..., None] + k)

    def _fit_distributions(self, trial):
        method, count, visits = self.method, self.count, self.count.sum(axis=1)
        possible = np.ones(count.shape, bool) if trial.behavior is None else trial.behavior > 0
        if trial.behavior is None and method.logged is not None:
            possible = method.logged | ~method.logged.any(axis=1, keepdims=True)
        self.allowed = np.where(visits[:, None] > 0, count > 0, possible)
        extra = 0.5 if method.transition_shrinkage else 0.0
        smoothed = count + np.where(visits[:, None] > 0, extra, 1.0) * possible
        known = not method.estimate_behavior and trial.behavior is not None
        behavior = trial.behavior if known else smoothed / smoothed.sum(axis=1, keepdims=True)
        self.by_row = self.balanced or (
            not method.estimate_behavior and trial.propensity is not None
        )
        if not isinstance(method.start, str):
            self.start = np.asarray(method.start)
        elif method.start == "first":
            self.start = np.bincount(trial.states[:, 0], minlength=len(count)) / len(trial)
        else:
            self.start = visits / visits.sum()

        share = 1.0 if self.by_row else behavior
        self.extra_mass = extra_mass = extra * self.mass.sum() / count.sum()
        if self.balanced:  # the share of the state's rows in which the action had a chance
            weighted = self.by_cell(method.step_weights(trial) / trial.propensity)
            pseudo_count = 2 * extra * weighted / np.maximum(count, 1)
            whole = np.maximum(self.mass.sum(axis=1, keepdims=True) + pseudo_count, 1e-300)
            share = np.where(weighted > 0, (weighted + pseudo_count) / whole, 1.0)
        if method.distribution == "empirical":
            self.source = self.start
            by_state = (self.mass.sum(axis=1, keepdims=True) + extra_mass) * share
            exposure = by_state if known or self.by_row else self.mass + extra_mass
        else:
            shares = (visits + extra) / (visits + extra).sum()
            if method.distribution == "stationary":
                shares = stationary_distribution(
                    np.einsum("sa,sat->st", behavior, self.transitions)
                )
                shares = np.maximum(shares, extra / count.sum())
                shares /= shares.sum()
            self.source = shares if isinstance(method.start, str) else self.start
            exposure = shares[:, None] * self.mass.sum() * share
        self.exposure = np.broadcast_to(exposure / len(trial), count.shape)

    def optimal(self):
        return optimal_policy(self.transitions, self.rewards, self.method.gamma, self.allowed)

    def nuisances(self, policy):
        gamma = self.method.gamma
        value, q = policy_values(self.transitions, self.rewards, gamma, policy)
        flow = discounted_visits(self.transitions, gamma, policy, self.source)[:, None] * policy
        ratio = np.divide(flow, self.exposure, out=np.zeros(flow.shape), where=self.exposure > 0)
        return value, q, ratio

    def next_values(self, trial, value):
        return value[trial.states[:, 1:]]

    def scores(self, trial, policy):
        value, q, ratio = self.nuisances(policy)
        here, method = trial.states[:, :-1], self.method
        ahead = method.gamma * self.next_values(trial, value) * ~trial.ends
        weights = method.step_weights(trial) * ratio[here, trial.actions]
        if self.by_row:
            weights = weights / trial.propensity
        correction = (weights * (trial.rewards + ahead - q[here, trial.actions])).sum(axis=1)
        if not isinstance(method.start, str):
            return self.start @ value + correction
        if method.start == "first":
            return value[trial.states[:, 0]] + correction
        excess = ((value[here] - self.start @ value) * trial.valid).sum(axis=1)
        return self.start @ value + excess / self.mean_length + correction


def paired_scores(training, scored, method, choose, Fit=Fit):
    """(3, n): value, behavior and improvement, for the policy that `choose` makes of a fit."""
    fit = Fit(training, method)
    value = fit.scores(scored, choose(fit))
    if training.behavior is not None:
        behavior = fit.scores(scored, training.behavior)
    else:
        only_action = np.ones((training.n_states, 1))
        merged = Fit(training.merged(), replace(method, logged=None))
        behavior = merged.scores(scored.merged(), only_action)
    return np.array([value, behavior, value - behavior])


def or_behavior(fit, policy):
    behavior = fit.trial.behavior
    if behavior is None:
        behavior = fit.allowed * (fit.count.sum(axis=0) + 1e-300)
        behavior /= behavior.sum(axis=1, keepdims=True)
    unseen = fit.method.follows & ~fit.count.any(axis=1, keepdims=True)
    return np.where(unseen, behavior, policy)


def greedy(fit):
    return or_behavior(fit, fit.optimal()[0])


def softmax(fit, beta):
    q = np.where(fit.allowed, fit.optimal()[1], -np.inf)
    odds = np.exp(beta * (q - q.max(axis=1, keepdims=True)))
    return or_behavior(fit, odds / odds.sum(axis=1, keepdims=True))


def sequential(trial, method, protocol):
    """The (3, n) scores and their scales, with the episodes taken in order."""
    n, cells = len(trial), trial.n_states * trial.n_actions
    j = {
        "default": min(max(30, 4 * cells), max(n // 4, 10)),
        "paper-simulation": min(max(30, 4 * cells), n - 10),
        "paper-drinkless": min(100, n - 10),
    }[protocol]
    scores, scales, online = [], [], None
    while j < n:
        stop = min(j + (max(5, j // 50) if protocol == "default" else 5), n)
        window = {"default": min(j, 500), "paper-simulation": j // 4}.get(protocol, 30)
        training = trial[: j - window if protocol == "paper-simulation" else j]
        both = paired_scores(training, trial[j - window : stop], method, greedy)
        recent, new = both[:, :window], both[:, window:]
        if protocol == "paper-drinkless":
            online = np.hstack([recent if online is None else online, new])
            ends = range(online.shape[1] - new.shape[1], online.shape[1])
            scales += [online[:, e - 30 : e].std(axis=1, ddof=1, keepdims=True) for e in ends]
        else:
            scales.append(np.repeat(recent.std(axis=1, ddof=1, keepdims=True), stop - j, axis=1))
        scores.append(new)
        j = stop
    return np.hstack(scores), np.hstack(scales)


def paper_interval(scores, scales):
    """Estimates and standard errors."""
    total = (1 / scales).sum(axis=1)
    return (scores / scales).sum(axis=1) / total, np.sqrt(scores.shape[1]) / total


def corrected_interval(scores, scales, alpha=0.05):
    """Estimates, standard errors, and the lower and upper limits of Hall's transformation."""
    n, weights = scores.shape[1], 1 / scales / (1 / scales).sum(axis=1, keepdims=True)
    estimate = (weights * scores).sum(axis=1)
    terms = weights * (scores - estimate[:, None])
    se, a = np.sqrt(n / (n - 1) * (terms**2).sum(axis=1)), stats.skew(terms, axis=1) / np.sqrt(n)
    df = np.minimum(n - 1, 2 * n / (stats.kurtosis(terms, axis=1, fisher=False) - 1))
    quantiles = stats.t.ppf([[1 - alpha / 2], [alpha / 2]], df)
    lower, upper = (estimate - se * 3 / a * (np.cbrt(1 + a * (z - a / 6)) - 1) for z in quantiles)
    return estimate, se, lower, upper
