"""A flexible model of an outcome given the state and action, with its residuals of two kinds.

It is a ridge regression on piecewise linear grids over a few interacting columns, and on a kernel
in all the features. Each term's prior variance is chosen by the evidence. Under that prior, a
fitted residual is uncorrelated with every other outcome, and so with another decision's held-out
residual. Two held-out residuals would share the model's error, and two fitted ones its overfit.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, Ints
from pyopeinf._constants import smoother as constants
from pyopeinf._data.indicators import label_features
from pyopeinf._data.log import Log
from pyopeinf._inference.clustered import within_groups
from pyopeinf._learners.pooled.evidence import Equations, inverse_root, tune

Columns = tuple[int, ...]


class Residuals(NamedTuple):
    fitted: Floats
    held_out: Floats  # from a fit to other episodes


def smooth_residuals(log: Log, outcome: Floats) -> Residuals:
    from scipy.special import ndtri

    y = within_groups(outcome, log.state.astype(np.int64) * log.n_actions + log.action)
    if not (unit := np.abs(y).max()):
        return Residuals(y, y)
    numbers = [x for x in log.features.T[~label_features(log)] if np.ptp(x)]
    labels = [*log.features.T[label_features(log)].astype(np.int64), log.state, log.action]
    # Labels are ordered by their mean outcomes, so that their names do not matter.
    means = [outcome - within_groups(outcome, codes) for codes in labels if np.ptp(codes)]
    columns = [*numbers, *(np.round(mean / unit, 9) for mean in means)]
    if not columns:
        return Residuals(y, y)
    ranks = (pd.DataFrame(np.transpose(columns)).rank().to_numpy().T - 0.5) / len(y)
    scores, model = ndtri(ranks), _Ridge(y / unit)
    model.add([_grid(one[None], constants.MAIN_EFFECT_KNOTS) for one in scores])
    chosen: list[Columns] = []
    while model.width < constants.MOST_COEFFICIENTS:
        z, best = max(_screened(ranks, model.residuals, chosen), default=(0.0, ()))
        if z < constants.SCREENING_Z:
            break
        chosen.append(best)
        model.add([_grid(scores[[*best]], k) for k in constants.INTERACTION_KNOTS[len(best)]])
    if len(numbers) > 1:
        model.add([_kernel(scores[: len(numbers)].T)])
    folds = log.unit_of_row() % constants.FOLDS
    return Residuals(unit * model.residuals, unit * model.held_out_residuals(folds))


class _Ridge:
    """Its terms are sparse or dense matrices, of which the first is a constant."""

    def __init__(self, y: Floats) -> None:
        self._y = self.residuals = y
        self._terms: list[Any] = [np.ones((len(y), 1))]
        self._gram, self._ridge = np.full((1, 1), float(len(y))), np.ones(1)

    @property
    def width(self) -> int:
        return len(self._gram)

    def add(self, terms: list[Any]) -> None:
        for term in terms:
            cross = _products(self._terms, [term])
            self._gram = np.block([[self._gram, cross], [cross.T, _products([term], [term])]])
            self._terms.append(term)
        y, ridge = self._y, np.append(self._ridge, np.ones(len(terms)))
        moments = np.concatenate([term.T @ y for term in self._terms])
        equations = Equations(self._gram, moments, float(y @ y), len(y), self._term_of_column())
        self._ridge, beta, *_ = tune(equations, np.ones(len(ridge), np.bool_), ridge, n_rounds=1)
        self.residuals = y - _times(self._terms, beta)

    def held_out_residuals(self, folds: Ints) -> Floats:
        penalty, left = self._ridge[self._term_of_column()], self._y.copy()
        kept = np.flatnonzero(np.isfinite(penalty))
        for fold in np.unique(folds):
            rows, beta = np.flatnonzero(folds == fold), np.zeros(self.width)
            terms = [term[rows] for term in self._terms]
            moments = np.concatenate([term.T @ (self._y * (folds != fold)) for term in self._terms])
            root = inverse_root(self._gram - _products(terms, terms), kept, penalty[kept])
            beta[kept] = (root @ moments[kept]) @ root
            left[rows] -= _times(terms, beta)
        return left

    def _term_of_column(self) -> Ints:
        return np.repeat(np.arange(len(self._terms)), [term.shape[1] for term in self._terms])


def _products(left: list[Any], right: list[Any]) -> Floats:
    rows = [[one.T @ other for other in right] for one in left]
    return np.block([[x if isinstance(x, np.ndarray) else x.toarray() for x in xs] for xs in rows])


def _times(terms: list[Any], beta: Floats) -> Floats:
    parts = np.split(beta, np.cumsum([term.shape[1] for term in terms[:-1]], dtype=np.int64))
    return np.sum([term @ part for term, part in zip(terms, parts, strict=True)], axis=0)


def _screened(
    ranks: Floats, residuals: Floats, chosen: list[Columns]
) -> Iterator[tuple[float, Columns]]:
    """Yield new sets of columns, each with the z of the residuals' means in its cells."""
    candidates: set[Columns] = {*combinations(range(len(ranks)), 2)}
    variance = residuals.var() or 1.0
    for n_bins in constants.SCREENING_BINS.values():
        bins, found = (ranks * n_bins).astype(np.int64), []
        for columns in candidates:
            cell = n_bins ** np.arange(len(columns)) @ bins[[*columns]]
            counts, sums = np.bincount(cell), np.bincount(cell, residuals)
            statistic, df = np.sum(sums**2 / np.maximum(counts, 1)), np.count_nonzero(counts)
            found.append((float((statistic / variance - df) / np.sqrt(2 * df)), columns))
        yield from (one for one in found if one[1] not in chosen)
        candidates = {
            tuple(sorted((*columns, j)))
            for _, columns in sorted(found)[-constants.EXTENDED_INTERACTIONS :]
            for j in range(len(ranks))
            if j not in columns
        }


def _grid(scores: Floats, n_knots: int) -> Any:
    """Return the products of these columns' hat functions, without those that no row meets."""
    from scipy.sparse import csr_array

    n_rows, limit = scores.shape[1], constants.LARGEST_SCORE
    knots, weights = np.zeros((n_rows, 1), np.int64), np.ones((n_rows, 1))
    for place in (scores.clip(-limit, limit) + limit) / (2 * limit) * (n_knots - 1):
        below = np.minimum(place.astype(np.int64), n_knots - 2)[:, None]
        share = place[:, None] - below
        knots = np.hstack([knots * n_knots + below, knots * n_knots + below + 1])
        weights = np.hstack([weights * (1 - share), weights * share])
    column = np.cumsum(np.bincount(knots.ravel()) > 0) - 1
    pointer = np.arange(n_rows + 1) * knots.shape[1]
    return csr_array((weights.ravel(), column[knots.ravel()], pointer))


def _kernel(scores: Floats) -> Floats:
    """Return columns whose products approximate a Matern kernel, by Nystrom's method."""
    from scipy.spatial.distance import cdist

    centers = scores[:: -(-len(scores) // constants.KERNEL_CENTERS)]

    def at(points: Floats) -> Floats:
        distance = cdist(points, centers) * (constants.KERNEL_RATE / np.sqrt(scores.shape[1]))
        return (1 + distance) * np.exp(-distance)

    sizes, directions = np.linalg.eigh(at(centers))
    distinct = sizes > 1e-8 * sizes[-1]
    return at(scores) @ (directions[:, distinct] / np.sqrt(sizes[distinct]))
