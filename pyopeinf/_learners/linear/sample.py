"""What the linear learner keeps of its episodes: sums, and the rows that depend on a policy.

With x(s, a) the basis placed in action a's block and u(s) = sum_a pi(a|s) x(s, a), the sums of
x x' and x R are sufficient. The sum of x u(S')' changes with the policy, so its rows are kept.
"""

from dataclasses import dataclass, field

import numpy as np

from pyopeinf._arrays import Floats, Ints, sum_by
from pyopeinf._data.log import States
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.bases import Basis

_FLOWS_KEPT = 2  # a target's and the behavior's


@dataclass(frozen=True, eq=False)
class Sample:
    """Sums over all transitions, and a row for each state at which a policy is consulted.

    Those are the next states, and the states of the start law, which no transition leads to.
    """

    gram: Floats  # (A, d, d)
    weighted_gram: Floats  # the same with the step weights
    reward_sums: Floats  # (A, d)
    n_episodes: int
    n_terminal: int
    reward_range: tuple[float, ...]

    states: States  # (m)
    ahead: Floats  # (m, d): the basis at those states
    behind: Floats  # (m, d): the basis one step earlier, times the number of such transitions
    action: Ints  # (m): taken one step earlier
    start_weight: Floats  # (m)

    _flows: list[tuple[Floats, Floats]] = field(default_factory=list)

    @property
    def n_transitions(self) -> float:
        return float(self.gram[:, 0, 0].sum())

    def __add__(self, other: "Sample") -> "Sample":
        def joined(name: str) -> Floats:
            return np.concatenate([getattr(self, name), getattr(other, name)])

        ranges = (*self.reward_range, *other.reward_range)
        unread = np.zeros((len(other.states), len(self.gram)))
        return Sample(
            gram=self.gram + other.gram,
            weighted_gram=self.weighted_gram + other.weighted_gram,
            reward_sums=self.reward_sums + other.reward_sums,
            n_episodes=self.n_episodes + other.n_episodes,
            n_terminal=self.n_terminal + other.n_terminal,
            reward_range=(min(ranges), max(ranges)),
            states=join_states(self.states, other.states),
            ahead=joined("ahead"),
            behind=joined("behind"),
            action=np.concatenate([self.action, other.action]),
            start_weight=joined("start_weight"),
            _flows=[(np.vstack([policy, unread]), flow) for policy, flow in self._flows],
        )

    def flow(self, policy: Floats) -> Floats:
        """The sum of x u(S')', for a policy given at `states`.

        Successive policies differ in few rows, so it starts from the nearest one already summed.
        """
        changes = [_differing_rows(policy, known) for known, _ in self._flows]
        nearest = min(range(len(changes)), key=lambda k: len(changes[k]), default=None)
        if nearest is not None and 2 * len(changes[nearest]) < len(policy):
            known, flow = self._flows.pop(nearest)
            flow = flow + self._sum_rows(changes[nearest], policy - known)
        else:
            flow = self._sum_rows(np.arange(len(policy)), policy)
        self._flows[:] = [(policy.copy(), flow), *self._flows][:_FLOWS_KEPT]
        return flow

    def start(self, policy: Floats) -> Floats:
        """The mean of u over the start law."""
        rows = np.flatnonzero(self.start_weight)
        law = self.start_weight[rows] / self.start_weight.sum()
        return ((policy[rows].T * law) @ self.ahead[rows]).ravel()

    def backed_up(self, values: Floats) -> Floats:
        """The sum of x V(S'), for values given at `states`."""
        taken = self.action == np.arange(len(self.gram))[:, None]
        return ((taken * values) @ self.behind).ravel()

    def _sum_rows(self, rows: Ints, policy: Floats) -> Floats:
        n_actions, d = self.reward_sums.shape
        total = np.zeros((n_actions, d, n_actions, d))
        taken = self.action[rows]
        for a in range(n_actions):
            chosen = rows[taken == a]
            behind, ahead, shares = self.behind[chosen], self.ahead[chosen], policy[chosen]
            for following in np.flatnonzero(shares.any(axis=0)):
                total[a, :, following] = behind.T @ (ahead * shares[:, following, None])
        return total.reshape(n_actions * d, n_actions * d)


def sum_up(basis: Basis, data: TrainingData) -> Sample:
    rows, count, mass, rewards = _distinct_transitions(data)
    every_row = bool(data.feature_names)  # whose expansions the ratio of the states needs too
    here, action = basis(data.states if every_row else data.states[rows]), data.actions[rows]
    shape = (data.n_actions, here.shape[1])
    gram, weighted = np.zeros((2, *shape, shape[1]))
    reward_sums = np.zeros(shape)
    for a in range(data.n_actions):
        taken = action == a
        x = here[taken]
        gram[a] = (x.T * count[taken]) @ x
        weighted[a] = gram[a] if np.array_equal(mass, count) else (x.T * mass[taken]) @ x
        reward_sums[a] = rewards[taken] @ x

    continues = ~data.terminal[rows]
    starts, start_weight = _distinct_starts(data)
    states = join_states(data.next_states[rows[continues]], starts)
    if every_row:
        basis.remember(states, np.vstack([basis(data.next_states)[continues], basis(starts)]))
    behind = np.zeros((len(states), shape[1]))
    behind[: -len(starts) or None] = here[continues] * count[continues, None]
    return Sample(
        gram=gram,
        weighted_gram=weighted,
        reward_sums=reward_sums,
        n_episodes=data.n_episodes,
        n_terminal=int(data.terminal.sum()),
        reward_range=_range(data.rewards),
        states=states,
        ahead=basis(states),
        behind=behind,
        action=np.concatenate([action[continues], np.full(len(starts), -1)]),
        start_weight=np.concatenate([np.zeros(continues.sum()), start_weight]),
    )


def join_states(first: States, second: States) -> States:
    codes = np.concatenate([first.codes, second.codes])
    return States(codes, np.concatenate([first.features, second.features]))


def _range(rewards: Floats) -> tuple[float, ...]:
    """The least and the greatest; nothing for episodes without a transition."""
    return (float(rewards.min()), float(rewards.max())) if len(rewards) else ()


def _differing_rows(first: Floats, second: Floats) -> Ints:
    return np.flatnonzero(np.abs(first - second) @ np.ones(first.shape[1]))


def _distinct_transitions(data: TrainingData) -> tuple[Ints, Floats, Floats, Floats]:
    """A row of each, with the number, step weights and rewards of its equals added up."""
    terms = (data._balance, data._balance * data.weights, data._balance * data.rewards)
    if data.feature_names:
        return np.arange(len(data.rewards)), *terms
    cell = data.states.codes.astype(np.int64) * data.n_actions + data.actions
    keys = cell * (data.n_states + 1) + np.where(data.terminal, 0, data.next_states.codes + 1)
    _, rows, which = np.unique(keys, return_index=True, return_inverse=True)
    count, mass, rewards = (sum_by(which, each) for each in terms)
    return rows, count, mass, rewards


def _distinct_starts(data: TrainingData) -> tuple[States, Floats]:
    if data.feature_names:
        return data.start_states, data.start_weights
    totals = np.bincount(data.start_states.codes, data.start_weights).astype(np.float64)
    codes = np.flatnonzero(totals)
    return States(codes, np.empty((len(codes), 0))), totals[codes]
