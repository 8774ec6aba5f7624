"""A known decision process over integer codes: its exact solutions, and samples from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.log import Log
from pyopeinf._errors import ConvergenceError, DataError
from pyopeinf._kernels import bellman, sampling, structs

SOLVERS = {"policy_iteration": bellman.policy_iteration, "value_iteration": bellman.value_iteration}
_ROUNDING = 1e-9  # Values tie if they differ by less than this share of the largest.


@dataclass(frozen=True, eq=False)
class Process:
    """Sums go through einsum, not BLAS, so that they are the same on any number of threads."""

    transitions: Floats  # (S, A, S)
    ending: Floats  # (S, A): the chance of termination
    rewards: Floats  # (S, A) means
    noise: Any  # None for Bernoulli rewards, a normal's standard deviation, or residuals
    gamma: float
    available: Bools
    behavior: Floats
    start: Floats
    endless: str | None = None  # This says why only a horizon gives its policies a value.

    def __getstate__(self) -> dict[str, Any]:
        # Workers may get read-only memory maps, so each makes its own arrays for the kernels.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def evaluate(self, policy: Floats) -> structs.Evaluation:
        """The policy's Q, V and discounted visits."""
        (dynamics, solver), out = self._kernel_form(), structs.blank_evaluation(*self.rewards.shape)
        out.policy[:] = policy
        self._require(bellman.evaluate_policy(dynamics, self.gamma, solver, out))
        self._require(bellman.discounted_visits(dynamics, solver, np.array(self.start), out.visits))
        out.visits[~self.reachable(policy > 0)] = 0.0
        return out

    def state_values(self, policies: Floats) -> Floats:
        """Return the (K, S) values of (K, S, A) policies."""
        work, out = structs.blank_evaluation(*self.rewards.shape), np.empty(policies.shape[:2])
        policies = np.require(policies, np.float64, ["C", "W"])
        dynamics, solver = self._kernel_form()
        self._require(sampling.policy_values(dynamics, self.gamma, policies, solver, work, out))
        return out

    def values_within(self, policies: Floats, horizon: int) -> Floats:
        """Return the (K, S) values of the next `horizon` rewards alone, by backward induction."""
        values = np.zeros(policies.shape[:2])
        for _ in range(horizon):
            q = self.rewards + self.gamma * np.einsum("sat,kt->ksa", self.transitions, values)
            shorter, values = values, np.einsum("ksa,ksa->ks", policies, q)
            if np.array_equal(values, shorter):
                break
        return values

    def solve(self, method: str) -> structs.Evaluation:
        """An optimal policy, with its Q and V."""
        out = structs.blank_evaluation(*self.rewards.shape)
        dynamics, solver = self._kernel_form()
        self._require(SOLVERS[method](dynamics, np.array(self.available), self.gamma, solver, out))
        return out

    @cached_property
    def optimum(self) -> structs.Evaluation:
        return self.solve("policy_iteration")

    @cached_property
    def behavior_values(self) -> Floats:
        return self.state_values(self.behavior[None])[0]

    def reachable(self, taken: Bools) -> Bools:
        """The states that count in the value of a policy that may take these actions."""
        reached = frontier = self.start > 0
        while self.gamma > 0 and frontier.any():
            frontier = self.transitions[taken & frontier[:, None]].any(axis=0) & ~reached
            reached = reached | frontier
        return reached

    def exposure(self, length: int, dropout: Floats | None, discount: float = 1.0) -> Floats:
        """Each state's expected sum of step weights in one logged episode."""
        chain = discount * np.einsum("sa,sat->st", self.behavior, self.transitions)
        if dropout is not None:
            chain *= 1 - dropout
        occupancy, total = self.start, np.zeros(len(chain))
        for _ in range(length):
            total += occupancy
            occupancy = np.einsum("s,st->t", occupancy, chain)
        return total

    def residual_variance(self, value: Floats) -> Floats:
        """The variance of ``reward + gamma * value[next state]`` in each cell."""
        ahead = np.einsum("sat,t->sa", self.transitions, value)
        spread = self.ending * ahead**2
        for action in range(ahead.shape[1]):
            squares = (value - ahead[:, action, None]) ** 2
            spread[:, action] += np.einsum("st,st->s", self.transitions[:, action], squares)
        if self.noise is None:
            return self.rewards * (1 - self.rewards) + self.gamma**2 * spread
        return np.mean(np.square(self.noise)) + self.gamma**2 * spread

    def sample(
        self,
        rng: np.random.Generator,
        n_episodes: int,
        length: int,
        dropout: Floats | None,
        known_behavior: bool,
    ) -> Log:
        first = rng.choice(len(self.start), n_episodes, p=self.start).astype(np.int32)
        hazard = np.empty(0) if dropout is None else np.array(dropout)
        offsets, *columns = sampling.sample_episodes(
            rng, *self._alias, np.array(self.rewards), self.noise is None, hazard, first, length
        )
        n_rows = int(offsets[-1])
        filled: list[Any] = [c if len(c) == n_rows else c[:n_rows].copy() for c in columns]
        state, action, reward, next_state = filled
        if np.ndim(self.noise):
            reward += rng.choice(self.noise, n_rows)
        elif self.noise:
            reward += rng.normal(0.0, self.noise, n_rows)
        return Log(
            offsets=offsets,
            first_state=first,
            state=state,
            action=action,
            reward=reward,
            next_state=next_state,
            first_features=np.empty((n_episodes, 0)),
            features=np.empty((n_rows, 0)),
            next_features=np.empty((n_rows, 0)),
            available=np.array(self.available),
            behavior=np.array(self.behavior) if known_behavior else None,
        )

    @cached_property
    def _alias(self) -> tuple[Floats, Ints]:
        outcomes = np.concatenate([self.ending[:, :, None], self.transitions], axis=2)
        outcomes *= self.behavior[:, :, None]
        return sampling.alias_tables(np.ascontiguousarray(outcomes.reshape(len(outcomes), -1)))

    @cached_property
    def _dynamics(self) -> structs.Dynamics:
        return structs.known_dynamics(self.transitions, self.rewards)

    def _kernel_form(self) -> tuple[structs.Dynamics, structs.Solver]:
        """Each call gets its own work space, so that threads can share the process."""
        if self.endless:
            raise DataError(self.endless)
        n_edges = len(self._dynamics.probability)
        return self._dynamics, structs.blank_solver(n_edges, *self.rewards.shape)

    def _require(self, solved: bool) -> None:
        if not solved:
            raise ConvergenceError(
                f"This MDP's Bellman equations could not be solved at gamma={self.gamma}: some "
                "policy takes almost forever to end or to mix. Use a smaller gamma."
            )


def regularity(process: Process) -> str:
    best = process.optimum
    tolerance = _ROUNDING * np.abs(best.q[process.available]).max()
    optimal = process.available & (best.q >= best.value[:, None] - tolerance)
    reached = process.reachable(optimal)[:, None]
    # In a state that no optimal policy reaches, every action is as good as any other.
    if (np.where(reached, optimal, process.available).sum(axis=1) == 1).all():
        return "unique"

    # Optimal policies share V and the Bellman residuals. So their influence functions are equal
    # just when they pay the same discounted visits to every cell whose residual varies. That
    # holds just when they also tie under arbitrary rewards placed on those cells alone.
    noisy = process.residual_variance(best.value) > tolerance**2
    arbitrary = np.random.default_rng(0).uniform(1, 2, noisy.shape) * noisy
    probe = replace(process, rewards=arbitrary).evaluate(best.policy)
    advantage = np.abs(probe.q - probe.value[:, None])[optimal & reached]
    return "tied" if (advantage <= _ROUNDING * max(probe.q.max(), 1.0)).all() else "non-regular"
