"""Whether the optimal value has an influence function (section 3 of the paper)."""

from dataclasses import replace

import numpy as np

from pyopeinf._simulation.process import Process

_ROUNDING = 1e-9  # as a share of the largest value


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
