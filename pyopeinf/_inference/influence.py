"""Each unit's sum of terms to its influence on an estimate."""

import numpy as np

from pyopeinf._arrays import Floats, Ints


def unit_scores(sums: Floats, weights: Floats, sizes: Floats | None) -> Floats:
    """Return (k, n) scores: the estimate, plus each unit's influence on it.

    Without `sizes`, the estimate is the weighted mean of the sums. With them, such as the units'
    numbers of windows, it is that mean over the weighted mean of the sizes. They are (n),
    or (k, n) where each parameter has its own.
    """
    if sizes is None:
        return sums
    sizes = sizes if sizes.ndim == sums.ndim else sizes[..., None, :]
    mean_size = np.einsum("...n,...n->...", weights, sizes)[..., None]
    estimate = np.sum(weights * sums, axis=-1, keepdims=True) / mean_size
    return estimate + (sums - estimate * sizes) / mean_size


def deviations(sums: Floats, sizes: Floats | None) -> Floats:
    """Return (k, n) sums, less the part that is due to the units' sizes."""
    if sizes is None:
        return sums - sums.sum(axis=1, keepdims=True) / max(sums.shape[1], 1)
    total = sizes.sum(axis=-1, keepdims=True)
    return sums - sums.sum(axis=1, keepdims=True) / np.where(total > 0, total, 1.0) * sizes


def cluster_inflation(sizes: Ints) -> Floats:
    """Return what turns a unit's influence into the change from leaving it out, given its episodes.

    A large cluster pulls the estimate towards itself, and so hides its own deviation. The factor is
    1 where all are of one size, since the usual n / (n - 1) allows for that. It is 0 for a
    unit without episodes.
    """
    return (sizes > 0) * (1 - 1 / np.count_nonzero(sizes)) / (1 - sizes / sizes.sum())


def as_equal_scores(estimate: Floats, influences: Floats) -> Floats:
    """Return (k, n) scores whose plain mean is the estimate, and that have these influences."""
    centered = influences - influences.mean(axis=1, keepdims=True)
    return estimate[:, None] + influences.shape[1] * centered
