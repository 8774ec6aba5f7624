"""Simulated processes with structure. Each function draws one member of a family from a seed."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import pyopeinf as ope

ICU_VARIABLE = "PYOPEINF_ICU_SEPSIS"


class PaidAtTheEnd(ope.TabularMDP):
    """Only a terminal step can pay: 1, with a chance that depends on its state and action."""

    def __init__(self, transitions: np.ndarray, success: np.ndarray, **options: Any) -> None:
        means = np.clip(1 - transitions.sum(axis=2), 0, 1) * success
        super().__init__(transitions, means, 1.0, terminates=True, **options)
        self._success = success

    def sample(
        self, n_episodes: int, length: int, *, seed: int = 0, **options: Any
    ) -> ope.Episodes:
        data = super().sample(n_episodes, length, seed=seed, **options)
        log, rng = data._log, np.random.default_rng([seed, 1])
        succeeds = rng.random(log.n_transitions) < self._success[log.state, log.action]
        log = replace(log, reward=1.0 * (succeeds & (log.next_state < 0)))
        return ope.Episodes(log, data._labels, data._ids, simulated=True)


def _shift(size: int, step: int) -> np.ndarray:
    """The move by so many levels, which stops at either end."""
    return np.eye(size)[np.clip(np.arange(size) + step, 0, size - 1)]


def line(seed: int) -> ope.TabularMDP:
    """Ten levels, one up or down. Action 1 pays now and pushes up, where rewards are lower."""
    rng = np.random.default_rng(seed)
    up = (0.5 + rng.uniform(0.1, 0.2) * np.array([-1, 1]))[None, :, None]
    transitions = up * _shift(10, 1)[:, None] + (1 - up) * _shift(10, -1)[:, None]
    rewards = np.linspace(0.55, 0.05, 10)[:, None] + [0, rng.uniform(0.15, 0.4)]
    return ope.TabularMDP(transitions, rewards, 0.9, start=np.eye(10)[0])


def grid(seed: int) -> ope.TabularMDP:
    """Five by five squares and four directions, from a corner. Some moves go astray."""
    rng = np.random.default_rng(seed)
    same = np.eye(5)
    moves = [
        np.kron(*pair)
        for step in (1, -1)
        for pair in ((_shift(5, step), same), (same, _shift(5, step)))
    ]
    astray = rng.uniform(0.2, 0.4)
    transitions = (1 - astray) * np.stack(moves, axis=1) + astray * np.mean(moves, axis=0)[:, None]
    distance = np.abs(np.indices((5, 5)).reshape(2, -1).T - rng.integers(2, 5, 2)).sum(axis=1)
    rewards = 0.1 + 0.7 * 0.6 ** distance[:, None] + rng.uniform(0, 0.05, (25, 4))
    return ope.TabularMDP(transitions, rewards, 0.8, start=np.eye(25)[0])


def day_in_state(seed: int) -> ope.TabularMDP:
    """Thirty days, and a status that persists and that action 1 improves."""
    rng = np.random.default_rng(seed)
    good = np.array([[0.05, 0.3], [0.7, 0.9]]) + rng.uniform(0, 0.05, (2, 2))
    status = np.stack([1 - good, good], axis=2)
    transitions = np.einsum("de,xay->dxaey", np.eye(30, k=1), status).reshape(60, 2, 60)
    rewards = np.tile([[0.1, 0.1], [0.7, 0.7 - rng.uniform(0, 0.2)]], (30, 1))
    return ope.TabularMDP(transitions, rewards, 0.9, start=np.eye(60)[0], terminates=True)


def fixed_groups(seed: int) -> ope.TabularMDP:
    """A fifth of the people are in a group with far higher rewards. Five contexts are random."""
    rng = np.random.default_rng(seed)
    transitions = np.repeat(np.kron(np.eye(2), np.full((5, 5), 0.2))[:, None], 2, axis=1)
    rewards = np.repeat([0.0, 2.0], 5)[:, None] + rng.normal(0, 0.1, (10, 2))
    return ope.TabularMDP(transitions, rewards, 0.95, start=np.repeat([0.16, 0.04], 5), noise=1.0)


def sparse(seed: int) -> ope.TabularMDP:
    """Thirty states and three actions, each of which leads to three states drawn at random."""
    rng = np.random.default_rng(seed)
    successors = rng.random((30, 3, 30)).argsort(axis=2)[:, :, :3]
    transitions = np.zeros((30, 3, 30))
    np.put_along_axis(transitions, successors, rng.dirichlet(np.ones(3), (30, 3)), axis=2)
    return ope.TabularMDP(
        transitions, rng.uniform(0.1, 0.9, (30, 3)), 0.9, start=np.full(30, 1 / 30)
    )


def wear(seed: int) -> ope.TabularMDP:
    """Forty levels of wear, which costs to run. Replacing the part resets it, but is rare."""
    rng = np.random.default_rng(seed)
    level, pace = np.arange(40), rng.uniform(0.4, 0.6)
    keep, reset = pace * _shift(40, 1) + (1 - pace) * np.eye(40), _shift(40, -40)
    rewards = np.column_stack([-0.03 * level, np.full(40, -rng.uniform(2, 4))])
    replaced = 0.03 + 0.6 * (level / 40) ** 2
    return ope.TabularMDP(
        np.stack([keep, reset], axis=1),
        rewards,
        0.97,
        behavior=np.column_stack([1 - replaced, replaced]),
        start=np.eye(40)[0],
        noise=0.2,
    )


def final_reward(seed: int, n_states: int = 30, n_actions: int = 4) -> ope.TabularMDP:
    """Levels of health on a line. A stay ends at about a tenth of the steps, and may then pay 1."""
    rng = np.random.default_rng(seed)
    steps = np.arange(-3, 4)
    drift = np.exp(rng.normal(0, 0.15, (n_states, n_actions, 1)) * steps)
    moves = np.array([_shift(n_states, step) for step in steps])
    transitions = np.einsum("sak,kst->sat", drift / drift.sum(axis=2, keepdims=True), moves)
    transitions *= rng.uniform(0.87, 0.93, (n_states, n_actions, 1))
    success = np.linspace(0.55, 0.9, n_states)[:, None] + rng.uniform(
        0, 0.05, (n_states, n_actions)
    )
    behavior = 0.6 ** np.arange(n_actions)
    start = np.full(n_states, 1 / n_states)
    return PaidAtTheEnd(transitions, success, behavior=behavior / behavior.sum(), start=start)


def random_endings(seed: int, n_states: int = 100, gamma: float = 1.0) -> ope.TabularMDP:
    """A ring with local moves and four actions. Any step ends the episode with a chance of 0.05."""
    rng = np.random.default_rng(seed)
    near = np.mean([np.roll(np.eye(n_states), step, axis=1) for step in range(-5, 6)], axis=0)
    transitions, start = np.repeat(0.95 * near[:, None], 4, axis=1), np.full(n_states, 1 / n_states)
    rewards = rng.random((n_states, 4))
    return ope.TabularMDP(transitions, rewards, gamma, start=start, noise=1.0, terminates=True)


def rare_arm(seed: int) -> ope.TabularMDP:
    """Four states, and a third action that is logged at 0.001. It is no worse than the others."""
    rng = np.random.default_rng(seed)
    transitions, rewards = rng.dirichlet(np.ones(4), (4, 3)), rng.uniform(0.2, 0.5, (4, 3))
    return ope.TabularMDP(transitions, rewards, 0.7, behavior=[0.4995, 0.4995, 0.001])


def rare_rewards(seed: int) -> ope.TabularMDP:
    """Five levels on a line and three actions. About one reward in 200 is 1."""
    rng = np.random.default_rng(seed)
    up = rng.uniform(0.3, 0.7, (5, 3, 1))
    transitions = up * _shift(5, 1)[:, None] + (1 - up) * _shift(5, -1)[:, None]
    return ope.TabularMDP(transitions, rng.uniform(0.001, 0.009, (5, 3)), 0.7)


def icu_path() -> Path | None:
    path = os.environ.get(ICU_VARIABLE)
    return Path(path) if path and Path(path).is_file() else None


@cache
def _icu_sepsis() -> ope.TabularMDP:
    with np.load(icu_path()) as arrays:
        moves, start, expert = (arrays[name][:713] for name in ("tx_mat", "d_0", "expert_policy"))
    ending = moves[:, :, 713:].sum(axis=2)
    success = np.divide(moves[:, :, 714], ending, out=np.zeros_like(ending), where=ending > 0)
    return PaidAtTheEnd(moves[:, :, :713], success, behavior=expert, start=start)


def icu_sepsis(seed: int) -> ope.TabularMDP:
    """The MDP of Choudhary, Gupta and Thomas (2024, arXiv:2406.05646), logged under its expert.

    There is only one, so the seed is not used.
    """
    return _icu_sepsis()
