"""Which decisions count as having the same state and action, for the checks of the assumptions.

With continuous features no two states are the same. So the features' smooth effect is first taken
out by least squares, and what is left is compared only within small neighborhoods. A check then
errs by the product of what this misses in the outcome and in the covariate.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import thresholds
from pyopeinf._data.indicators import Indicators, label_features
from pyopeinf._data.log import Log, States
from pyopeinf._learners.basis_layout import choose_layout, place_basis

_ROUNDING = 1e-10  # A smaller share of the variance is left only by rounding error.
_PIECE = 50_000  # Rows are handled so many at a time, so that Ctrl-C is heard between them.


class Strata:
    """Some rows of a log, in `groups` that share a state and an action."""

    def __init__(self, log: Log, rows: Ints | slice) -> None:
        self.unit = log.unit_of_row()[rows]
        self._action = log.action[rows]
        self.groups: Ints = log.state[rows].astype(np.int64) * log.n_actions + self._action
        self._terms = None
        if log.has_features and len(self.unit):
            states = States(log.state[rows], log.features[rows])
            labels = Indicators.of(log, states.features)
            columns = np.hstack([labels.numbers(states.features), labels(states.features)])
            self.groups = _neighborhoods(columns, self.groups, self.unit)
            self._terms = _terms(log, states)

    def unexplained(self, columns: dict[str, Floats]) -> dict[str, Floats]:
        """Return the values on these rows, less their fit to the features under each action."""
        if self._terms is None:
            return columns
        left = np.column_stack([_standardized(values) for values in columns.values()])
        for action in np.unique(self._action):
            _subtract_fit(left, self._terms, np.flatnonzero(self._action == action))
        left[:, left.var(axis=0) < _ROUNDING] = 0.0
        return {name: left[:, j] * _spread(columns[name]) for j, name in enumerate(columns)}


def episode_of_row(log: Log) -> Ints:
    return np.repeat(np.arange(log.n_episodes), log.lengths())


def _subtract_fit(y: Floats, terms: Floats, rows: Ints) -> None:
    """Replace y, on these rows, with its residuals from least squares on the terms."""
    pieces = np.split(rows, range(_PIECE, len(rows), _PIECE))
    gram, products = np.zeros((terms.shape[1],) * 2), np.zeros((terms.shape[1], y.shape[1]))
    for piece in pieces:
        x = terms[piece]
        gram += x.T @ x
        products += x.T @ y[piece]
    coefficients = np.linalg.lstsq(gram, products, rcond=1e-13)[0]
    for piece in pieces:
        y[piece] -= terms[piece] @ coefficients


def _spread(values: Floats) -> float:
    """Return the standard deviation, or 0 where that is mere rounding."""
    largest = np.abs(values).max() or 1.0  # Unscaled squares could overflow.
    spread = (values / largest).std()
    return float(spread * largest) if spread > 1e-12 else 0.0


def _standardized(values: Floats) -> Floats:
    spread = _spread(values)
    return (values - values.mean()) / spread if spread else np.zeros(len(values))


def _terms(log: Log, states: States) -> Floats:
    per_action = thresholds.CHECK_BASIS_GROWTH * len(states) / log.n_actions
    layout = choose_layout(log, per_action, "bspline", None, None, None)
    # Splines are flat among outliers, and a covariate that is itself a feature must vanish.
    lines = [_standardized(values) for values in states.features.T[~label_features(log)]]
    crossed = not layout.tensor and len(lines) <= thresholds.MOST_CROSSED_FEATURES
    basis = place_basis(layout, states.features)

    def at(rows: slice) -> Floats:
        own = [line[rows] for line in lines]
        products = [one * two for one, two in combinations(own, 2)] if crossed else []
        return np.column_stack([basis.expand(states[rows]), *own, *products])

    if len(states) <= _PIECE:
        return at(slice(None))
    terms = np.empty((len(states), at(slice(1)).shape[1]))
    for first in range(0, len(states), _PIECE):
        terms[first : first + _PIECE] = at(slice(first, first + _PIECE))
    return terms


def _neighborhoods(features: Floats, cells: Ints, episode: Ints) -> Ints:
    """Halve each cell along its widest feature, for as long as both halves hold enough episodes."""
    groups, n_episodes = np.unique(cells, return_inverse=True)[1], int(episode.max()) + 1
    ranks = [(pd.Series(x).rank().to_numpy() - 0.5) / len(features) for x in features.T]
    while True:
        sizes = np.bincount(groups)
        centered = np.array([x - (np.bincount(groups, x) / sizes)[groups] for x in ranks])
        widest = np.argmax([np.bincount(groups, x**2) for x in centered], axis=0)
        high = centered[widest[groups], np.arange(len(groups))] > 0
        visits = np.sort((2 * groups + high) * n_episodes + episode)
        visits = visits[np.diff(visits, prepend=-1) > 0]  # np.unique is far slower.
        held = np.bincount(visits // n_episodes, minlength=2 * len(sizes)).reshape(-1, 2)
        halved = held.min(axis=1) >= thresholds.STRATUM_EPISODES
        if not halved.any():
            return groups
        groups = groups + (np.cumsum(halved) - halved)[groups] + (high & halved[groups])
