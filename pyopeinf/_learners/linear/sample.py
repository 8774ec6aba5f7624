"""What the linear learner keeps of its episodes: sums, and the rows that depend on a policy.

With x(s, a) the basis placed in action a's block and u(s) = sum_a pi(a|s) x(s, a), the sums of
x x' and x R are sufficient. The sum of x u(S')' changes with the policy, so its rows are kept.
"""

from dataclasses import dataclass, field

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints, sum_by
from pyopeinf._data.log import States
from pyopeinf._jobs.caching import cached_property
from pyopeinf._learners.linear.points import Stack
from pyopeinf._learners.points import Points, join_states
from pyopeinf._learners.products import RunningSum, sum_products, sum_squares
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.bases import Basis

_MANY_MOVES = 200  # A product of fewer rows costs little more than the calls that make it.


@dataclass(frozen=True, eq=False)
class Sample:
    """This holds sums over all transitions, the basis at their states, and the moves between."""

    gram: Floats  # (A, d, d)
    weighted_gram: Floats  # the same with the step weights
    reward_sums: Floats  # (A, d)
    is_weighted: bool  # whether these sums weight a transition by its propensity
    n_episodes: int
    n_terminal: int
    reward_range: tuple[float, ...]  # empty for episodes without a transition

    basis: Basis
    states: States  # (m)
    stack: Stack  # (m, d): the basis at those states
    start_weight: Floats  # (m)

    # These describe each transition that is not terminal.
    here: Ints  # its place among the states
    ahead: Ints
    action: Ints
    count: Floats  # the number of such transitions

    _flow: RunningSum = field(default_factory=RunningSum)

    def __post_init__(self) -> None:
        self.basis.remember(self.states, self.stack.matrix)

    @property
    def n_transitions(self) -> float:
        return float(self.gram[:, 0, 0].sum())

    @cached_property
    def consulted(self) -> Bools:
        """Mark the states at which a policy matters: the next states, and the initial ones."""
        consulted = self.start_weight != 0
        consulted[self.ahead] = True
        return consulted

    def extended(self, other: "Sample", expected_states: int) -> "Sample":
        ranges, shift = (*self.reward_range, *other.reward_range), len(self.states)
        return Sample(
            gram=self.gram + other.gram,
            weighted_gram=self.weighted_gram + other.weighted_gram,
            reward_sums=self.reward_sums + other.reward_sums,
            is_weighted=self.is_weighted,
            n_episodes=self.n_episodes + other.n_episodes,
            n_terminal=self.n_terminal + other.n_terminal,
            reward_range=(min(ranges), max(ranges)),
            basis=self.basis,
            states=join_states(self.states, other.states),
            stack=self.stack.extended(other.stack.matrix, expected_states),
            start_weight=np.concatenate([self.start_weight, other.start_weight]),
            here=np.concatenate([self.here, other.here + shift]),
            ahead=np.concatenate([self.ahead, other.ahead + shift]),
            action=np.concatenate([self.action, other.action]),
            count=np.concatenate([self.count, other.count]),
            _flow=RunningSum(self._flow),
        )

    def at_states(self, coefficients: Floats) -> Floats:
        """Evaluate k functions in the basis, as (k, m), since NumPy compares long rows faster."""
        return self.basis.combine(self.states, coefficients).T

    def limits(self, coefficients: Floats) -> Floats:
        """Return limits below and above k functions, as (2, k). They may spare evaluating them."""
        n, sizes = self.basis.largest_sum, np.sort(np.abs(coefficients[:, 1:]))[:, ::-1]
        reach = np.inf if n is None else sizes[:, :n].sum(axis=1)
        return np.array([coefficients[:, 0] - reach, coefficients[:, 0] + reach])

    def flow(self, policy: Floats) -> Floats:
        """Return the sum of x u(S')', for a policy given at `states`."""
        shares, (n_actions, d) = policy.T.take(self.ahead, axis=1), self.reward_sums.shape
        other = self._flow.latest(len(self.ahead))
        if other is None or not (shares.size and (shares == shares[:, :1]).all()):
            return self._flow(shares, self._sum_moves)
        # A policy that ignores the state needs only the sum of x phi(S')', which any other gives.
        total = other.reshape(-1, n_actions, d).sum(axis=1, keepdims=True)
        return (total * shares[:, :1]).reshape(other.shape)

    def start(self, policy: Floats) -> Floats:
        """Return the mean of u over the initial distribution."""
        rows: Ints | slice = np.flatnonzero(self.start_weight != 0)
        if 4 * np.count_nonzero(self.start_weight) > len(policy):
            rows = slice(None)  # A copy of so many would cost more than it spares.
        initial = self.start_weight[rows] / self.start_weight.sum()
        return ((policy[rows].T * initial) @ self.stack.matrix[rows]).ravel()

    def backed_up(self, values: Floats) -> Floats:
        """Return the sum of x V(S'), for values given at `states`."""
        n_actions, n_states = len(self.gram), len(values)
        totals = sum_by(self._cells, self.count * values[self.ahead], n_actions * n_states)
        return (totals.reshape(n_actions, n_states) @ self.stack.matrix).ravel()

    @cached_property
    def _cells(self) -> Ints:
        return self.action.astype(np.int64) * len(self.states) + self.here

    def _sum_moves(self, moves: Ints, shares: Floats) -> Floats:
        """`shares`, (A, moves), weights each action that may follow these transitions."""
        n_actions, d = self.reward_sums.shape
        total, taken = np.zeros((n_actions, d, n_actions, d)), self.action[moves]
        matrix = self.stack.matrix

        def products(some: Ints, weights: Floats | float) -> Floats:
            weights = weights * self.count[some]
            return sum_products(matrix, self.here[some], self.ahead[some], weights)

        for a in range(n_actions):
            places = np.flatnonzero(taken == a)
            ours, left = moves[places], shares.take(places, axis=1)
            if len(ours) * n_actions < 2 * _MANY_MOVES:
                ahead = (left * self.count[ours]).T[..., None] * matrix[self.ahead[ours], None]
                products_at_once = matrix[self.here[ours]].T @ ahead.reshape(-1, n_actions * d)
                total[a] = products_at_once.reshape(d, n_actions, d)
                continue
            # A table of probabilities has few distinct rows, and each needs only one product.
            while len(same := _like_the_last_mixture(left)) >= _MANY_MOVES:
                total[a] += products(ours[same], 1.0)[:, None] * left[:, same[0], None]
                left[:, same] = 0.0
            for b in np.flatnonzero(left.any(axis=1)):
                chosen = np.flatnonzero(left[b] != 0)
                total[a, :, b] += products(ours[chosen], left[b, chosen])
        return total.reshape(n_actions * d, n_actions * d)


def _like_the_last_mixture(shares: Floats) -> Ints:
    """Find the columns that equal the last one with several entries."""
    mixed = np.flatnonzero((shares != 0).sum(axis=0, dtype=np.int32) > 1)
    if len(mixed) < _MANY_MOVES:
        return mixed[:0]
    return np.flatnonzero((shares == shares[:, mixed[-1:]]).all(axis=0))


def sum_up(data: TrainingData, points: Points, basis: Basis, matrix: Floats) -> Sample:
    """`matrix` has the basis at the points."""
    rows, count, mass, rewards = _distinct_transitions(data)
    here, action = points.here[rows], data.actions[rows]
    gram, weighted = np.zeros((2, data.n_actions, matrix.shape[1], matrix.shape[1]))
    totals = np.zeros((data.n_actions, len(matrix)))
    uniform = np.array_equal(mass, count)
    for a in range(data.n_actions):
        taken = np.flatnonzero(action == a)
        gram[a] = sum_squares(matrix, here[taken], count[taken])
        weighted[a] = gram[a] if uniform else sum_squares(matrix, here[taken], mass[taken])
        totals[a] = sum_by(here[taken], rewards[taken], len(matrix))

    continues = ~data.terminal[rows]
    return Sample(
        gram=gram,
        weighted_gram=weighted,
        reward_sums=totals @ matrix,
        is_weighted=data._problem.balances,
        n_episodes=data.n_episodes,
        n_terminal=int(data.terminal.sum()),
        reward_range=(float(data.rewards.min()), float(data.rewards.max())) if len(rows) else (),
        basis=basis,
        states=points.states,
        stack=Stack(matrix),
        start_weight=sum_by(points.start, data.start_weights, len(matrix)),
        here=here[continues],
        ahead=points.ahead[rows[continues]],
        action=action[continues],
        count=count[continues],
    )


def _distinct_transitions(data: TrainingData) -> tuple[Ints, Floats, Floats, Floats]:
    """Return a row of each, with the number, step weights and rewards of its equals added up."""
    terms = (data._balance, data._balance * data.weights, data._balance * data.rewards)
    if data.feature_names:
        return np.arange(len(data.rewards)), *terms
    cell = data.states.codes.astype(np.int64) * data.n_actions + data.actions
    keys = cell * (data.n_states + 1) + np.where(data.terminal, 0, data.next_states.codes + 1)
    _, rows, which = np.unique(keys, return_index=True, return_inverse=True)
    count, mass, rewards = (sum_by(which, each) for each in terms)
    return rows, count, mass, rewards
