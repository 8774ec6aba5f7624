"""Each column's share of the variance of the fitted effect."""

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats, sum_by
from pyopeinf._learners.pooled.design import design_of
from pyopeinf._learners.training_data import TrainingData
from pyopeinf._records.pooled import PooledFunction


def importance(q: PooledFunction, data: TrainingData) -> pd.Series:
    """A product or a box is shared equally by its columns. With a constant effect, all are 0."""
    problem, design, more = data._problem, design_of(data._problem), q.interactions
    labels, column = problem.labels, design.layout.column
    names = [*labels.state_columns, *labels.feature_columns]
    free = np.flatnonzero(problem.has_choice[data.states.codes])
    x, sizes = design.at(data).rows(free), np.zeros(len(names))
    effects = (q.effects - q.effects.mean(axis=0)).T
    own, of_more, extra = effects[: len(column)], effects[len(column) :], more(x).T
    crossed = x.times(own.T * (column < 0)).T
    for j, name in enumerate(names):
        fitted = x.times(own.T * (column == j)).T
        if name in labels.state_columns:  # The crossed state may hold a column's own effect too.
            level = pd.factorize(pd.Series(labels.state_values(name), dtype=object))[0][
                data.states.codes[free]
            ]
            counts = np.maximum(np.bincount(level), 1)
            part = np.transpose([(sum_by(level, one) / counts)[level] for one in crossed.T])
            fitted, crossed = fitted + part, crossed - part
        sizes[j] = _variance(fitted)
    joint = [
        (
            crossed,
            np.array(
                [
                    j
                    for j, name in enumerate(labels.state_columns)
                    if name != labels.available_column
                ]
            ),
        )
    ]
    for k, (left, right) in enumerate(zip(more.left, more.right, strict=True)):
        joint.append((extra[:, k, None] * of_more[k], column[(left != 0) | (right != 0)]))
    joint.append((extra[:, len(more.left) :] @ of_more[len(more.left) :], column[more.entries]))
    for fitted, columns in joint:
        if len(sharing := np.unique(columns)):
            sizes[sharing] += _variance(fitted) / len(sharing)
    sizes[np.sqrt(sizes) <= 1e-6 * problem.scale.sd] = 0.0
    index = pd.Index(names, name="column", dtype=object, tupleize_cols=False)
    shares = pd.Series(sizes / (sizes.sum() or 1.0), index, name="importance")
    kept = [name != labels.available_column for name in names]
    return shares[kept].sort_values(ascending=False, kind="stable")


def _variance(fitted: Floats) -> float:
    return float(fitted.var(axis=0).sum()) if len(fitted) else 0.0
