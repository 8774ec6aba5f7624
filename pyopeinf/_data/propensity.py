"""Each row's probability of the action received: checked, and made a table where it is one."""

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints
from pyopeinf._data.behavior import (
    FALSE_ALARM,
    TILTS,
    Where,
    is_decisive,
    log_evidence,
    pair_codes,
    warn_if_contradicted,
)
from pyopeinf._data.labels import Labels
from pyopeinf._data.tables import SUM_TOLERANCE, as_distributions
from pyopeinf._data.values import show
from pyopeinf._errors import DataError, DataWarning, warn

_ROUNDING = 0.005
"""How far a probability written with two decimals may be from the truth."""
_GRID = 200
_BINS = 10
# Moves the cells' edges off round numbers, so that 0.2 and 1 - 0.8 fall in the same cell.
_NUDGE = 0.0137
_TREATED = (
    "It looks like the probability of treatment, but must be the probability of the action "
    "received: with two actions, p where treated and 1 - p where not, and 1 where unavailable."
)


def read_propensity(
    labels: Labels,
    permitted: Bools,
    values: Floats,
    state: Ints,
    action: Ints,
    *,
    name: str,
    where: Where,
    frequencies: bool = True,
) -> tuple[Floats | None, Floats | None]:
    """`Log.behavior` and `Log.propensity`, one of which is None."""
    free = permitted.sum(axis=1) > 1
    _check_range(values, name, where)
    values = np.minimum(values, 1.0)
    chosen: Bools | slice = slice(None)
    if labels.available_column is not None:
        chosen = free[state] if permitted.shape[1] > 1 else np.zeros(len(state), bool)
        wrong = ~chosen & (values < 1 - SUM_TOLERANCE)
        if wrong.any():
            raise DataError(
                f"{name} is not 1 at unavailable decisions ({where(wrong)}). {_TREATED}"
            )
    if not values.all():
        raise DataError(
            f"{name} is 0 for actions that were taken ({where(values == 0)}). {_TREATED} If "
            "these decisions were not randomized, mark them with available."
        )
    pairs = pair_codes(state, action, permitted.shape[1])
    counts = np.bincount(pairs, minlength=permitted.size).reshape(permitted.shape)
    cells = np.zeros(permitted.size)
    cells[pairs] = values
    if (np.abs(cells[pairs] - values) <= 1e-12).all():
        table = _complete(labels, permitted, cells.reshape(permitted.shape), counts, name)
        if table is not None:
            if frequencies:
                warn_if_contradicted(labels, table, counts)
            return table, None
    if frequencies:
        _check_calibration(values[chosen], action[chosen], permitted.shape[1], name)
    return None, values


def _check_range(values: Floats, name: str, where: Where) -> None:
    low, high = values.min(), values.max()
    if low >= 0 and high <= 1 + SUM_TOLERANCE:
        return
    if high <= 0:
        cause = "These look like log-probabilities: give their exponentials."
    elif low < 0:
        cause = "If these are log odds, turn them into probabilities."
    elif low >= 1 and np.median(values) < 10:
        cause = (
            "If these are inverse-probability weights, give their reciprocals; if percentages, "
            "divide them by 100."
        )
    elif 2 < high <= 100:
        cause = "These look like percentages: divide them by 100."
    else:
        cause = "Give the probability of the action received."
    outside = (values < 0) | (values > 1 + SUM_TOLERANCE)
    raise DataError(
        f"{name} must hold probabilities between 0 and 1, but runs from {low:g} to {high:g} "
        f"({where(outside)}). {cause}"
    )


def _complete(
    labels: Labels, permitted: Bools, cells: Floats, counts: Ints, name: str
) -> Floats | None:
    """The whole table, if the probabilities of the pairs that were seen determine it."""
    seen = counts > 0
    unseen = permitted & ~seen
    rest, n_unseen = 1 - cells.sum(axis=1), unseen.sum(axis=1)
    slack = _ROUNDING * seen.sum(axis=1) + SUM_TOLERANCE
    wrong = (rest < -slack) | ((rest > slack) & (n_unseen == 0))
    if wrong.any() and not _may_be_nearly_greedy(cells[seen], counts[seen]):
        ignores_action = (cells.max(axis=1, keepdims=True) - cells)[seen].max() <= 1e-12
        # In thin cells, probabilities that vary by row can be constant by chance.
        well_seen = np.where(seen, counts, np.inf).min(axis=1) >= 5
        if not ignores_action:
            wrong &= well_seen
        if wrong.any():
            state = wrong.argmax()
            cause = _TREATED if ignores_action else "Give the probability of the action received."
            raise DataError(
                f"{name} gives the actions in state {show(labels.states[state])} probabilities "
                f"that sum to {1 - rest[state]:.6g}, not 1. {cause}"
            )
    settled = np.abs(rest) <= SUM_TOLERANCE
    if not (settled | ((n_unseen == 1) & (rest > 0))).all():
        return None
    table = cells + unseen * np.where(settled, 0.0, rest)[:, None]
    return as_distributions(table, permitted, name, labels.states)


def _may_be_nearly_greedy(chances: Floats, counts: Ints) -> bool:
    """Whether a policy that seldom explores could have gone this long without exploring."""
    return bool(chances.min() > 0.8 and np.log(FALSE_ALARM) < counts @ np.log(chances) < 0)


def _check_calibration(values: Floats, action: Ints, n_actions: int, name: str) -> None:
    """Test the probabilities against how often each action was taken."""
    if n_actions == 2:
        second = action == 1
        if not _is_miscalibrated(np.where(second, values, 1 - values), second):
            return
        if not (_is_miscalibrated(values, second) and _is_miscalibrated(values, ~second)):
            raise DataError(f"{name} disagrees with how often each action was taken. {_TREATED}")
    elif not _is_impossible(values, action, n_actions):
        return
    warn(
        f"{name} disagrees with how often each action was taken. It must be the probability of "
        "the action received, not the probability of treatment.",
        DataWarning,
    )


def _is_miscalibrated(chance: Floats, happened: Bools) -> bool:
    """Whether events are too rare or too common for their chances, within bands of chance."""
    cell = np.minimum((chance * _GRID + _NUDGE).astype(np.intp), _GRID - 1)
    trials = np.bincount(cell, minlength=_GRID)
    hits = np.bincount(cell, happened, minlength=_GRID)
    edges = (np.arange(_GRID + 1) - _NUDGE) / _GRID
    # Each cell is given the benefit of the doubt, within its edges and rounding.
    evidence = np.minimum(
        log_evidence(hits, trials, np.maximum(edges[:-1] - _ROUNDING, 0)),
        log_evidence(hits, trials, np.minimum(edges[1:] + _ROUNDING, 1)),
    )
    bands = evidence.reshape(len(TILTS), _BINS, -1).sum(axis=2)
    halves = bands.reshape(len(TILTS), 2, -1).sum(axis=2)
    return is_decisive(max(bands.max(), halves.max(), halves.sum(axis=1).max()), _BINS + 3)


def _is_impossible(values: Floats, action: Ints, n_actions: int) -> bool:
    """Bet against two facts that hold for true probabilities p of the action received.

    For each action, [it was taken] / p has mean 1 at most. And an action with p over a half
    leaves 1 - p to actions with p under a half.
    """
    cell = np.minimum((values * _GRID).astype(np.intp), _GRID - 1)
    counts = np.bincount(pair_codes(action, cell, _GRID), minlength=n_actions * _GRID)
    counts = counts.reshape(n_actions, _GRID)
    upper = np.minimum(np.arange(1, _GRID + 1) / _GRID + _ROUNDING, 1)
    stakes = 2.0 ** -np.arange(1, 9)[:, None]
    others = len(values) - counts.sum(axis=1)
    too_common = np.log1p(stakes * (1 / upper - 1)) @ counts.T + np.log1p(-stakes) * others
    payoff = np.where(upper > 0.5 + 4 * _ROUNDING, (1 - upper) / upper, -1.0)
    too_likely = np.log1p(stakes * payoff) @ counts.sum(axis=0)
    return is_decisive(max(too_common.max(), too_likely.max()), n_actions + 1)
