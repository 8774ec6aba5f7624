"""The adaptive table in plain, dense NumPy. It shares no code with the package."""

import numpy as np
from references import tabular as reference
from scipy.special import gammaln

GRID = 2.0 ** np.arange(-4, 8)


def reward_shrinkage(count, total, squares, axis):
    """Cells share a prior along this axis: 0 for an action's, and 1 for a state's."""
    means = total / np.maximum(count, 1)
    group = count.sum(axis, keepdims=True)
    prior = total.sum(axis, keepdims=True) / np.maximum(group, 1)
    within_df = np.maximum(count - 1, 0).sum()
    within = (squares - count * means**2).sum() / max(within_df, 1)
    excess = np.sum(count * (means - prior) ** 2) - within * ((count > 0).sum() - (group > 0).sum())
    size = count.sum() - np.sum(count**2 / np.maximum(group, 1))
    if not within_df or excess < 1e-9:
        return GRID[-1]
    return np.clip(within * size / excess, GRID[0], GRID[-1])


def ending_shrinkage(count, ends, axis):
    """As for rewards, of the ending's indicator, and with no upper limit."""
    rates = ends / np.maximum(count, 1)
    group = count.sum(axis, keepdims=True)
    prior = ends.sum(axis, keepdims=True) / np.maximum(group, 1)
    within = np.sum(ends * (1 - rates)) / max(np.maximum(count - 1, 0).sum(), 1e-300)
    excess = np.sum(count * (rates - prior) ** 2) - within * ((count > 0).sum() - (group > 0).sum())
    size = count.sum() - np.sum(count**2 / np.maximum(group, 1))
    return within * size / excess if excess > 1e-9 else 1e30


def halved(shrinkage):
    return np.median([shrinkage, shrinkage / 2, 4])


def log_likelihoods(moves, axis):
    """Of the Dirichlet-multinomial at each pseudo-count of the grid."""
    pooled = moves.sum(axis, keepdims=True)
    prior = np.broadcast_to(pooled / np.maximum(pooled.sum(2, keepdims=True), 1), moves.shape)
    n, base, k = moves[moves > 0], GRID[:, None] * prior[moves > 0], GRID[:, None]
    cells = moves.sum(axis=2).ravel()
    return (gammaln(base + n) - gammaln(base)).sum(1) - (gammaln(k + cells) - gammaln(k)).sum(1)


def transition_shrinkage(moves, axis):
    found = log_likelihoods(moves, axis)
    return GRID[np.flatnonzero(found > found.max() - 1e-3)[-1]]


class Fit(reference.Fit):
    def _evaluation_shrinkage(self):
        return halved(self.shrinkages[1].min())

    def _mended(self, transitions, rewards, axis):
        return transitions, rewards

    def _smooth(self):
        trial, count, n_states = self.trial, self.count, len(self.count)
        raw = self.outcomes(np.ones(trial.valid.shape))
        sums = [self.by_cell(trial.rewards**power) for power in (1, 2)]
        self.shrinkages = np.array(
            [
                [reward_shrinkage(count, *sums, axis), transition_shrinkage(raw, axis)]
                for axis in (0, 1)
            ]
        )
        if trial.n_actions == 1:
            self.shrinkages[:] = GRID[0]
        shown, self.onward = self.moves[..., :-1], count - self.moves[..., -1]
        self.next_states = shown / np.maximum(shown.sum(axis=2, keepdims=True), 1e-300)
        self.shows = shown.any(axis=2)
        from_any_state = shown.sum(axis=(0, 1)) / shown.sum()
        all_go_on = self.onward.sum() / (count.sum() + (self.method.gamma == 1))
        all_reward = self.reward_sum.sum() / count.sum()

        shrinkage, self.leans_on_all = self._evaluation_shrinkage(), np.zeros(n_states, bool)
        self.rewards, self.transitions = np.zeros(count.shape), np.zeros(self.next_states.shape)
        for s in range(n_states):
            visits, mix = count[s].sum(), self.onward[s] * self.shows[s]
            from_state = mix @ self.next_states[s] / mix.sum() if mix.any() else from_any_state
            leaves = np.delete(shown[s], s, axis=1).any() or self.moves[s, :, -1].any()
            extra = float((visits < 5 and not leaves) or not self._can_end(s))
            self.leans_on_all[s] = not self.moves[s, :, -1].any() and (extra or not mix.any())
            for a in range(trial.n_actions):
                k = shrinkage / max(visits, 1)
                k = k if count[s, a] else 1 / visits if visits else 0.0
                size = count[s, a] + k * visits + extra
                reward = self.reward_sum[s, a] + k * self.reward_sum[s].sum() + extra * all_reward
                own = self.onward[s, a] * (
                    self.next_states[s, a] if self.shows[s, a] else from_state
                )
                borrowed = (
                    k * self.onward[s].sum() * from_state + extra * all_go_on * from_any_state
                )
                self.rewards[s, a], self.transitions[s, a] = reward / size, (own + borrowed) / size
        self.transitions, self.rewards = self._mended(self.transitions, self.rewards, axis=1)

    def _can_end(self, s):
        if self.method.gamma < 1:
            return True
        steps = self.moves[..., :-1].any(axis=1) + np.eye(len(self.count))
        reached = np.linalg.matrix_power(steps, len(steps))[s] > 0
        return (self.moves[reached, :, -1].any(axis=1) | ~self.shows[reached].any(axis=1)).any()

    def _fit_distributions(self, trial):
        super()._fit_distributions(trial)
        count, visits = self.count, self.count.sum(axis=1, keepdims=True)
        if not self.by_row and (trial.behavior is None or self.method.estimate_behavior):
            overall = self.allowed * (count.sum(axis=0) + 1)
            unseen = self.extra_mass * overall / overall.sum(axis=1, keepdims=True)
            self.exposure = np.where(visits > 0, self.mass + 2 * self.extra_mass, unseen) / len(
                trial
            )
        enough = count >= np.minimum(count.max(axis=1, keepdims=True), 5)
        self.allowed = np.where(visits > 0, enough, self.allowed)

    def optimal(self):
        """From the table that is shrunk towards each action's average."""
        count, shown, (for_rewards, for_moves) = (
            self.count,
            self.moves[..., :-1],
            self.shrinkages[0],
        )
        rewards, transitions = np.zeros(count.shape), np.zeros(shown.shape)
        for a, n in enumerate(count.T):
            pool = [a] if n.any() else slice(None)
            arrivals = shown[:, pool].sum(axis=(0, 1))
            prior = arrivals / arrivals.sum() if arrivals.any() else np.full(len(n), 1 / len(n))
            goes_on = self.onward[:, pool].sum() / (count[:, pool].sum() + (self.method.gamma == 1))
            mean = self.reward_sum[:, pool].sum() / count[:, pool].sum()
            rewards[:, a] = (self.reward_sum[:, a] + for_rewards * mean) / (n + for_rewards)
            own = self.onward[:, [a]] * np.where(self.shows[:, [a]], self.next_states[:, a], prior)
            transitions[:, a] = (own + for_moves * goes_on * prior) / (n + for_moves)[:, None]
        transitions, rewards = self._mended(transitions, rewards, axis=0)
        return reference.optimal_policy(transitions, rewards, self.method.gamma, self.allowed)

    def nuisances(self, policy):
        value, q, _ = super().nuisances(policy)
        visits = reference.discounted_visits(
            self.transitions, self.method.gamma, policy, self.source
        )
        seen, mass = self.count.any(axis=1), self.mass.sum(axis=1) + self.extra_mass
        visits += self.extra_mass * np.average(visits[seen] / mass[seen], weights=1 / mass[seen])
        flow = visits[:, None] * policy
        return value, q, np.divide(flow, self.exposure, out=0 * flow, where=self.exposure > 0)

    def next_values(self, trial, value):
        ahead, ours = super().next_values(trial, value), self.trial
        if trial.unseen is None:
            return ahead
        weight = 1 / ours.propensity if self.balanced else np.ones(ours.valid.shape)
        goes_on, steps = ~ours.ends, self.method.step_weights(ours)
        seen = goes_on & ~ours.unseen
        terms = (goes_on, seen, seen * value[ours.states[:, 1:]], goes_on * steps, seen * steps)
        sums = np.array([self.by_cell(weight * term) for term in terms])
        mean, chance = self.start @ value, 1.0
        for axes in ((1, 2), (2,), ()):  # all cells, then each state's, then each cell
            onward, count, total, mass, seen_mass = sums.sum(axis=axes, keepdims=True)
            mean = np.where(count > 0, total / np.maximum(count, 1e-300), mean)
            share = np.where(mass > 0, onward * seen_mass / np.maximum(mass, 1e-300), count)
            chance = (share + 2 * chance) / (onward + 2)
        cell = trial.states[:, :-1], trial.actions
        return mean[cell] + ~trial.unseen * (ahead - mean[cell]) / chance[cell]


class SparseFit(Fit):
    """Rewards, moves and endings each have their own pseudo-count."""

    def _evaluation_shrinkage(self):
        return halved(self.shrinkages[1, 1])

    def _mended(self, transitions, rewards, axis):
        shrinkages = self.shrinkages[axis] if axis == 0 else map(halved, self.shrinkages[1])
        (for_rewards, for_moves), count, ends = shrinkages, self.count, self.moves[..., -1]
        if axis == 0 and not self.trial.ends.any():
            return transitions, rewards
        weight = 1 / self.trial.propensity if self.balanced else np.ones(self.trial.valid.shape)
        final = self.by_cell(weight * self.trial.rewards * self.trial.ends)
        final *= count / np.maximum(self.by_cell(weight), 1e-300)

        def shrunk(sums, shrinkage):
            prior = sums.sum(axis, keepdims=True) / np.maximum(count.sum(axis, keepdims=True), 1)
            return (sums + shrinkage * prior) / (count + shrinkage)

        chance = shrunk(ends, max(ending_shrinkage(count, ends, axis), for_moves))
        mixed = (count > 0) & (chance > 1e-9) & (chance < 1 - 1e-9)
        with np.errstate(all="ignore"):
            at_end = shrunk(final, for_rewards) / shrunk(ends, for_rewards)
            on_the_way = shrunk(self.reward_sum - final, for_rewards) / shrunk(
                count - ends, for_rewards
            )
            scale = np.where(mixed, (1 - chance) / transitions.sum(axis=2), 1.0)
        plain = (count > 0) & ~(self.leans_on_all[:, None] & (axis == 1))
        rewards = np.where(plain, shrunk(self.reward_sum, for_rewards), rewards)
        rewards[mixed] = (
            chance * np.nan_to_num(at_end) + (1 - chance) * np.nan_to_num(on_the_way)
        )[mixed]
        return transitions * scale[:, :, None], rewards
