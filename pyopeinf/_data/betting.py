"""Tests of given probabilities against the actions that were logged, by betting (Shafer 2021).

Staking a share s of one's wealth on a payoff X of mean 0 or less leaves the product of (1 + s X)
over the decisions. However states and dropout depend on the past, that passes 1 / alpha with
probability alpha at most (Ville 1939). Evidence is its logarithm. The bets share alpha.
"""

from typing import Any

import numpy as np

from pyopeinf._arrays import Bools, Floats, Ints

FALSE_ALARM = 1e-6
"""Each check of the data has this significance level, so that sound data hardly ever warn."""
TWO_DECIMALS = 0.005
"""How far a probability written with two decimals may be from the truth."""

_TILTS = np.outer([-1, 1], 2.0 ** np.arange(-6, 3)).ravel()  # of the log odds, from 1/64 to 4
_STAKES = 2.0 ** -np.arange(1, 9)[:, None]
_GRID, _BANDS = 200, 10  # probabilities are counted in cells, and tested in bands of cells
# This moves the cells' edges off round numbers, so that 0.2 and 1 - 0.8 fall in the same cell.
_EDGE_SHIFT = 0.0137
_CLEAR_MAJORITY = 0.5 + 4 * TWO_DECIMALS  # so that no rounded 1 - p is over a half too


def pair_codes(state: Ints, action: Ints, n_actions: int) -> Ints:
    pairs = np.multiply(state, n_actions, dtype=np.intp)
    pairs += action
    return pairs


def log_evidence(hits: Any, trials: Any, chance: Any) -> Floats:
    """Return log likelihood ratios against `chance`, by tilt of its log odds on axis 0."""
    tilts = _TILTS.reshape((-1,) + (1,) * np.ndim(hits))
    return tilts * hits - trials * np.log1p(chance * np.expm1(tilts))


def is_decisive(evidence: Any, n_tests: int) -> bool:
    return bool(evidence > np.log(n_tests * len(_TILTS) / FALSE_ALARM))


def is_miscalibrated(chance: Floats, happened: Bools) -> bool:
    """Whether events are too rare or too common for their chances, within bands of chance."""
    cell = np.minimum((chance * _GRID + _EDGE_SHIFT).astype(np.intp), _GRID - 1)
    trials = np.bincount(cell, minlength=_GRID)
    hits = np.bincount(cell, happened, minlength=_GRID)
    edges = (np.arange(_GRID + 1) - _EDGE_SHIFT) / _GRID
    # Each cell is given the benefit of the doubt, within its edges and rounding.
    evidence = np.minimum(
        log_evidence(hits, trials, np.maximum(edges[:-1] - TWO_DECIMALS, 0)),
        log_evidence(hits, trials, np.minimum(edges[1:] + TWO_DECIMALS, 1)),
    )
    bands = evidence.reshape(len(_TILTS), _BANDS, -1).sum(axis=2)
    halves = bands.reshape(len(_TILTS), 2, -1).sum(axis=2)
    n_tests = _BANDS + 3  # each band, each half, and all together
    return is_decisive(max(bands.max(), halves.max(), halves.sum(axis=1).max()), n_tests)


def is_impossible(
    values: Floats, action: Ints, n_actions: int, *, only_too_common: bool = False
) -> bool:
    """Bet against two facts that hold for true probabilities p of the action received.

    For each action, [it was taken] / p has mean 1 at most. And an action with p over a half
    leaves 1 - p to actions with p under a half.
    """
    cell = np.minimum((values * _GRID).astype(np.intp), _GRID - 1)
    counts = np.bincount(pair_codes(action, cell, _GRID), minlength=n_actions * _GRID)
    counts = counts.reshape(n_actions, _GRID)
    upper = np.minimum(np.arange(1, _GRID + 1) / _GRID + TWO_DECIMALS, 1)
    others = len(values) - counts.sum(axis=1)
    too_common = np.log1p(_STAKES * (1 / upper - 1)) @ counts.T + np.log1p(-_STAKES) * others
    if only_too_common:
        return is_decisive(too_common.max(), n_actions + 1)
    payoff = np.where(upper > _CLEAR_MAJORITY, (1 - upper) / upper, -1.0)
    too_likely = np.log1p(_STAKES * payoff) @ counts.sum(axis=0)
    return is_decisive(max(too_common.max(), too_likely.max()), n_actions + 1)
