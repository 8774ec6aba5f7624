"""Each unit's sum of terms to its influence on an estimate."""

import numpy as np

from pyopeinf._arrays import Floats


def unit_scores(sums: Floats, weights: Floats, sizes: Floats | None) -> Floats:
    """Return (k, n) scores: the estimate, plus each unit's influence on it.

    Without `sizes`, the estimate is the weighted mean of the sums. With them, such as the units'
    numbers of windows, it is that mean over the weighted mean of the sizes.
    """
    if sizes is None:
        return sums
    mean_size = np.einsum("...n,...n->...", weights, sizes[..., None, :])[..., None]
    estimate = np.sum(weights * sums, axis=-1, keepdims=True) / mean_size
    return estimate + (sums - estimate * sizes[..., None, :]) / mean_size


def deviations(sums: Floats, sizes: Floats | None) -> Floats:
    """Return (k, n) sums, less the part that is due to the units' sizes."""
    if sizes is None:
        return sums - sums.sum(axis=1, keepdims=True) / max(sums.shape[1], 1)
    return sums - sums.sum(axis=1, keepdims=True) / (sizes.sum() or 1.0) * sizes
