"""Rows in which a policy's action had so small a chance that hardly any of them shows it.

Their weights are missing from the scores, and so from the standard error. Only the probabilities
of the rows that drew another action reveal them.
"""

from collections.abc import Mapping

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._constants import thresholds
from pyopeinf._data.values import show
from pyopeinf._diagnostics.support import about_the_worst
from pyopeinf._evaluation.training import FittedPolicy
from pyopeinf._learners.training_data import TrainingData

_SMALL = thresholds.SMALL_CHANCE * (1 - 1e-6)  # A floor of just that size is no fault.


def small_chance_warning(data: TrainingData, fits: Mapping[str, FittedPolicy]) -> list[str]:
    problem = data._problem
    assert problem.log.propensity is not None
    received = problem.log.propensity[data._rows]
    if min(received.min(), 1 - received[received < 1].max(initial=0)) >= _SMALL:
        return []
    taken = data.actions[:, None] == np.arange(data.n_actions)
    # With two actions this is the chance of each. With more it is an upper bound.
    chances = np.where(taken, received[:, None], 1 - received[:, None])
    is_drawn = (received < 1)[:, None]  # The other rows have a warning of their own.
    found = {}
    for who, fitted in fits.items():
        policy = fitted.policy(data._points.states)[data._points.here]
        found[who] = _rarest(policy * is_drawn, chances)
        if data.n_actions > 2:  # A row that drew the action stands for 1 / b rows like it.
            found[who] = max(found[who], _rarest(policy * taken / received[:, None], chances))

    def describe(who: str) -> str:
        share, chance, action = found[who]
        return (
            f"{who} takes an action that had a probability near 0 in {share:.1%} of the rows: "
            f"mostly {show(problem.labels.actions[action])}, with a mean probability of "
            f"{chance:.2g}. Hardly any of those rows received it, so positivity nearly fails, and "
            "the intervals may miss. Make the policy avoid that action there, by a rule on the "
            "probability or on the columns that set it. With horizon=1, you can instead leave out "
            "the rows with extreme probabilities."
        )

    shares = {who: one[0] for who, one in found.items() if one[0] > thresholds.UNDRAWN_SHARE}
    return about_the_worst(shares, describe)


def _rarest(weights: Floats, chances: Floats) -> tuple[float, float, int]:
    """Return the share of the rows with the smallest chances that together expect a few draws.

    `weights` says how many rows take each (row, action) under the policy. With the share come their
    mean chance and their commonest action. It is 0 unless that chance is small.
    """
    rows, actions = np.nonzero((weights > 0) & (chances < 0.5))
    order = np.argsort(chances[rows, actions], kind="stable")
    rows, actions = rows[order], actions[order]
    expected = np.cumsum(weights[rows, actions] * chances[rows, actions])
    n = int(expected.searchsorted(thresholds.FEW_EXPECTED_DRAWS)) + 1
    mass = weights[rows[:n], actions[:n]]
    if not len(mass) or (chance := expected[:n][-1] / mass.sum()) >= _SMALL:
        return 0.0, 0.0, 0
    commonest = int(np.bincount(actions[:n], mass).argmax())
    return min(float(mass.sum()) / len(weights), 1.0), float(chance), commonest
