"""The differences between a selection's candidates, two at a time."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._inference.ratio import ROUNDING_OF_VALUE, ROUNDING_OF_VARIANCE
from pyopeinf._inference.scores import Inference
from pyopeinf._inference.winner import Selection
from pyopeinf._results.frames import estimates_table

_NUMBERS_AT_ONCE = 2**22

Shape = Callable[[Floats], tuple[Floats, Floats]]
"""It gives the skewness and the degrees of freedom of differences, from the units' influences."""


def pairwise_table(
    names: pd.Index,
    values: Inference,
    influences: Floats,
    shape: Shape,
    selection: Selection,
    alpha: float,
) -> pd.DataFrame:
    """Each row is a candidate less a later one. `influences` is (candidates, units)."""
    first, second = np.triu_indices(len(names), 1)
    covariance, estimate = values.covariance(), values.estimate[first] - values.estimate[second]
    total = covariance[first, first] + covariance[second, second]
    variance = total - 2 * covariance[first, second]
    differs = variance > ROUNDING_OF_VARIANCE * total
    estimate[
        ~differs & (np.abs(estimate) <= ROUNDING_OF_VALUE * np.abs(values.estimate[first]))
    ] = 0
    se, (skew, df) = np.sqrt(variance * differs), np.zeros((2, len(first)))
    step = max(_NUMBERS_AT_ONCE // influences.shape[1], 1)
    for pairs in (slice(start, start + step) for start in range(0, len(first), step)):
        terms = influences[first[pairs]] - influences[second[pairs]]
        skew[pairs], df[pairs] = shape(terms / np.where(se > 0, se, np.inf)[pairs, None])
    inference = Inference(estimate, se, skew, df, np.empty((0, 0)))
    index = pd.MultiIndex.from_arrays([names[first], names[second]], names=["policy", "versus"])
    # Each pair gets the level at which all hold together, with its own skewness and df.
    tail = selection.pair_tail(alpha)
    return estimates_table(inference, index, alpha).assign(
        simultaneous_lower=inference.limit(1 - tail), simultaneous_upper=inference.limit(tail)
    )
