"""Simulate a known decision process, and value many policies in it."""

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._kernels.bellman import evaluate_policy
from pyopeinf._kernels.chain import copy
from pyopeinf._kernels.jit import kernel
from pyopeinf._kernels.structs import Dynamics, Evaluation, Solver


@kernel(allocates=True)
def alias_tables(probabilities: Floats) -> tuple[Floats, Ints]:
    """Build Vose's tables, by which one uniform number draws from a row in constant time.

    Outcome k keeps the share `kept[k]` of its slot, and the rest goes to `alias[k]`.
    """
    n_rows, size = probabilities.shape
    kept, alias = np.ones((n_rows, size)), np.empty((n_rows, size), np.uint32)
    mass, small, large = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    for row in range(n_rows):
        scale, n_small, n_large = size / probabilities[row].sum(), 0, 0
        for k in range(size):
            mass[k], alias[row, k] = probabilities[row, k] * scale, k
            if mass[k] < 1.0:
                small[n_small] = k
                n_small += 1
            else:
                large[n_large] = k
                n_large += 1
        while n_small and n_large:
            poor, rich = small[n_small - 1], large[n_large - 1]
            kept[row, poor], alias[row, poor] = mass[poor], rich
            mass[rich] -= 1.0 - mass[poor]
            if mass[rich] < 1.0:
                small[n_small - 1] = rich
                n_large -= 1
            else:
                n_small -= 1
    return kept, alias


@kernel(allocates=True)
def sample_episodes(
    rng: np.random.Generator,
    kept: Floats,
    alias: Ints,
    mean_reward: Floats,
    bernoulli: bool,
    dropout: Floats,
    first_state: Ints,
    length: int,
) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    """Return offsets, states, actions, rewards and next states, unset past the last offset.

    A state's outcomes are numbered ``action * (S + 1) + 1 + next state``, with -1 for terminal.
    `dropout` is the chance of leaving on reaching each state, or is empty.
    """
    n_episodes, size, width = len(first_state), kept.shape[1], np.uint32(len(kept) + 1)
    room = n_episodes * length
    state, action = np.empty(room, np.int32), np.empty(room, np.int32)
    reward, next_state = np.empty(room), np.empty(room, np.int32)
    offsets = np.zeros(n_episodes + 1, np.int64)
    row = 0
    for episode in range(n_episodes):
        s = np.int64(first_state[episode])
        for _ in range(length):
            point = rng.random() * size
            slot = np.uint32(point)
            other = alias[s, slot]
            outcome = slot if point - slot < kept[s, slot] else other
            a = np.uint32(outcome // width)
            mean = mean_reward[s, a]
            state[row], action[row] = s, a
            reward[row] = np.float64(rng.random() < mean) if bernoulli else mean
            s = np.int64(outcome) - np.int64(a) * np.int64(width) - 1
            next_state[row] = s
            row += 1
            if s < 0 or (len(dropout) > 0 and rng.random() < dropout[s]):
                break
        offsets[episode + 1] = row
    return offsets, state, action, reward, next_state


@kernel
def policy_values(
    dynamics: Dynamics,
    gamma: float,
    policies: Floats,
    solver: Solver,
    work: Evaluation,
    out: Floats,
) -> bool:
    """Fill out[k] with the state values of policies[k]. Return whether all converged."""
    n_policies, n_states, n_actions = policies.shape
    for k in range(n_policies):
        for s in range(n_states):
            for a in range(n_actions):
                work.policy[s, a] = policies[k, s, a]
        if not evaluate_policy(dynamics, gamma, solver, work):
            return False
        copy(work.value, out[k])
    return True
