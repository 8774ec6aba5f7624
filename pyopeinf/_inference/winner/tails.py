"""Upper quantiles of the largest of many standardized errors, by importance sampling.

Each draw picks one of the errors and forces it beyond a threshold; the rest follow from their
conditional distribution. Weighting by the number of errors beyond the threshold undoes this, so no
draw is spent on the bulk of the distribution and a small alpha costs no accuracy. The quantile is
not known beforehand, so draws are spread over several thresholds that span its range.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from pyopeinf._arrays import Floats


def two_sided(tail: Any, df: float) -> Any:
    """Return what |T| exceeds with probability `tail`. T is normal if df is infinite."""
    return -special.ndtri(tail / 2) if math.isinf(df) else -special.stdtrit(df, tail / 2)


def sidak(tail: float, count: int, df: float) -> float:
    """Bound the quantile of the largest of `count` errors. For independent normals it is exact."""
    return float(two_sided(-math.expm1(math.log1p(-tail) / count), df))


class TailSampler:
    """An importance sampler for one quantile.

    `shares` says how often each error is the forced one. The quantile is exceeded with
    probability `tail`, and is known to be at least that of a single error at `widest_tail`.
    `uniforms` has three rows, and a column per draw.
    """

    def __init__(
        self, uniforms: Floats, shares: Floats, tail: float, widest_tail: float, df: float
    ) -> None:
        self._tail = tail
        self._total_share = shares.sum()
        self._ceiling = sidak(tail, len(shares), df)
        spread = self._total_share / shares.max()
        n_thresholds = 1 + math.ceil(math.log(spread, 6))
        self._threshold_tails = np.geomspace(widest_tail, widest_tail / spread, n_thresholds)
        self.thresholds = two_sided(self._threshold_tails, df)

        within, which = np.modf(uniforms[0] * n_thresholds)
        size = two_sided(self._threshold_tails[which.astype(int)] * np.maximum(within, 1e-12), df)
        negative = uniforms[1] < 0.5
        self.forced = np.searchsorted(np.cumsum(shares), 2 * uniforms[1] % 1 * self._total_share)
        self._value = np.where(negative, -size, size)
        # Given one coordinate of a multivariate t, the others are t with one more degree.
        self._scale = (
            np.ones(len(size))
            if math.isinf(df)
            else np.sqrt((df + size**2) / special.chdtri(df + 1, uniforms[2]))
        )

    def force(self, draws: Floats, own: Floats, slopes: Floats, block: slice) -> None:
        """Move a block of normal draws along `slopes`, in place, into the forced error's tail.

        `own` is the value that the forced error has in each draw beforehand.
        """
        draws *= self._scale[block]
        draws += slopes * (self._value[block] - own * self._scale[block])

    def quantile(self, statistic: Floats, beyond: Floats) -> float:
        """`beyond[i, j]` is the total share of the errors of draw j that exceed threshold i."""
        # The forced error always counts, even where rounding put it just under its threshold.
        density = np.maximum(
            (beyond / self._threshold_tails[:, None]).mean(axis=0), 1 / len(beyond)
        )
        order = np.argsort(-statistic)
        exceedance = np.cumsum(self._total_share / density[order]) / len(order)
        rank = np.searchsorted(exceedance, self._tail)
        found = statistic[order[rank]] if rank < len(order) else 0.0
        return float(min(max(found, self.thresholds[0]), self._ceiling))
