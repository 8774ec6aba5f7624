"""Known MDPs for simulation: the paper's six (appendix A.1), and one with rare rewards.

All have Bernoulli rewards and a discount of 0.7, and start from the stationary distribution of
the behavior.

References
----------
Wei (2025), Semiparametric off-policy inference for optimal policy values under possible non-
uniqueness. arXiv:2505.13809, appendix A.1.

Examples
--------
>>> import pyopeinf as ope
>>> ope.designs.tie().regularity()
'non-regular'
"""

import itertools

import numpy as np
import pandas as pd

from pyopeinf._simulation.mdp import TabularMDP

__all__ = [
    "double_robustness",
    "near_tie",
    "rare_rewards",
    "strong_overlap",
    "tie",
    "unique",
    "weak_overlap",
]

_GAMMA = 0.7


def double_robustness() -> TabularMDP:
    """Six random states and two actions, whose Q-values differ by at least 0.06 everywhere.

    The paper gives no seed. This is the first draw by its recipe, from seed 0 upward, with that
    gap. It happens to meet the gap of `unique` too, so the two are the same MDP.

    Returns
    -------
    TabularMDP

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.double_robustness().sample(100, 20)
    """
    return _first_draw(0.06)


def unique() -> TabularMDP:
    """The first draw by the recipe of `double_robustness` with gaps of at least 0.08.

    Returns
    -------
    TabularMDP

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.unique().sample(100, 20)
    """
    return _first_draw(0.08)


def tie() -> TabularMDP:
    """One state, and two actions with the same mean reward of 0.5.

    Returns
    -------
    TabularMDP

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.tie().sample(100, 20)
    """
    return _one_state(0.5, 0.5)


def near_tie() -> TabularMDP:
    """One state, with mean rewards of 0.485 and 0.515.

    Returns
    -------
    TabularMDP

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.near_tie().sample(100, 20)
    """
    return _one_state(0.485, 0.515)


def strong_overlap() -> TabularMDP:
    """One state, with mean rewards of 0.425 and 0.575. The better action is logged at 0.5.

    Returns
    -------
    TabularMDP

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.strong_overlap().sample(100, 20)
    """
    return _one_state(0.425, 0.575)


def weak_overlap() -> TabularMDP:
    """The same as `strong_overlap`, but the better action is logged at 0.15.

    Returns
    -------
    TabularMDP

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.weak_overlap().sample(100, 20)
    """
    return _one_state(0.425, 0.575, logged=0.15)


def rare_rewards() -> TabularMDP:
    """An invented notification trial: 18 states, some seldom seen, rare rewards and small gaps.

    The state is whether the user was ``active`` earlier in the day, ``engagement`` (0 to 2) and
    ``burden`` (0 to 2). The actions ``"none"``, ``"new"`` and ``"standard"`` are logged at 0.4,
    0.3 and 0.3. About 6% of rewards are 1. A message raises the chance of a reward and of more
    engagement, but adds to the burden, which weakens later messages.

    Returns
    -------
    TabularMDP

    Examples
    --------
    >>> import pyopeinf as ope
    >>> data = ope.designs.rare_rewards().sample(100, 20)
    """
    states = pd.MultiIndex.from_product(
        [range(2), range(3), range(3)], names=["active", "engagement", "burden"]
    )
    active, engagement, burden = (states.get_level_values(j).to_numpy() for j in range(3))
    sent = np.array([0, 1, 1])
    base = np.array([0.01, 0.03, 0.08])[engagement] + 0.02 * active
    effect = np.array([[0, 0.04, 0.045], [0, 0.08, 0.07], [0, 0.10, 0.11]])[engagement]
    rewards = base[:, None] + effect * (1 - 0.1 * burden)[:, None]

    to_engagement = _walk(engagement, up=0.04 + 0.5 * rewards, down=np.full(3, 0.15))
    to_burden = _walk(burden, up=0.6 * sent, down=0.6 * (1 - sent))
    chance = np.array([0.03, 0.15, 0.5])[engagement]
    to_active = np.where(active == 1, chance, 1 - chance)
    transitions = to_engagement[:, :, engagement] * to_burden[:, :, burden] * to_active
    return TabularMDP(
        transitions,
        rewards,
        _GAMMA,
        behavior=[0.4, 0.3, 0.3],
        state_labels=states,
        action_labels=["none", "new", "standard"],
    )


def _walk(level: np.ndarray, up: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Return the (S, A, 3) distribution of a level from 0 to 2 that may move up or down by one."""
    higher, same, lower = (np.eye(3)[np.clip(level + step, 0, 2), None] for step in (1, 0, -1))
    up, down = up[..., None], down[..., None]
    return up * higher + (1 - up - down) * same + down * lower


def _one_state(worse: float, better: float, logged: float = 0.5) -> TabularMDP:
    return TabularMDP(np.ones((1, 2, 1)), [[worse, better]], _GAMMA, behavior=[1 - logged, logged])


def _first_draw(smallest_gap: float) -> TabularMDP:
    # RandomState's streams are frozen, so every version of NumPy gives the same MDP.
    draws = (_draw(np.random.RandomState(seed)) for seed in itertools.count())
    return next(m for m in draws if np.ptp(m.optimal_q().to_numpy(), axis=1).min() >= smallest_gap)


def _draw(rng: np.random.RandomState) -> TabularMDP:
    weights = rng.gamma(0.8, size=(6, 2, 6))
    transitions = 0.92 * weights / weights.sum(axis=2, keepdims=True) + 0.08 / 6
    return TabularMDP(transitions, rng.uniform(0.15, 0.85, (6, 2)), _GAMMA)
