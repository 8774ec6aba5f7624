"""Degrees of freedom by parameter, from how evenly the units share its variance."""

from dataclasses import replace

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._inference.scores import Inference


def variance_shares(squares: Floats) -> Floats:
    """Turn the (k, n) squared influences of the units into their shares of each variance."""
    totals = squares.sum(axis=1, keepdims=True)
    return np.divide(squares, totals, out=np.zeros_like(squares), where=totals > 0)


def satterthwaite(shares: Floats) -> Floats:
    """Return 2 n / (kurtosis - 1) for each row, but at most n - 1 (Satterthwaite 1946).

    That is about n for normal influences, and about 2 m where m units share the variance.
    """
    n = shares.shape[1]
    kurtosis = n * np.einsum("kn,kn->k", shares, shares)
    return np.minimum(2 * n / np.maximum(kurtosis - 1, 1.0), n - 1)


def with_satterthwaite(inference: Inference, squares: Floats) -> Inference:
    """Lower the degrees of freedom, given (k, n) squared influences. Normal quantiles stay so."""
    df = np.minimum(satterthwaite(variance_shares(squares)), inference.df)
    applies = (inference.se > 0) & np.isfinite(inference.df)
    return replace(inference, df=np.where(applies, df, inference.df))


def for_uneven_clusters(skew: Floats, df: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """Return the skewness and the degrees of freedom, given the clusters' numbers of episodes.

    The clusters count like Kish's effective number. And where a few large ones carry the variance,
    the sample skewness is mostly their chance deviation, which Hall's correction would follow the
    wrong way. Clusters of one size change neither number.
    """
    if not np.ptp(sizes):
        return skew, df
    of_estimate, of_variance = (np.mean(x) ** 2 / np.mean(x**2) for x in (1.0 * sizes, sizes**2.0))
    return skew * of_variance**2, np.maximum((df + 1) * of_estimate - 1, 1.0)


def with_uneven_clusters(inference: Inference, sizes: Ints) -> Inference:
    skew, df = for_uneven_clusters(inference.skew, inference.df, sizes)
    return replace(inference, skew=skew, df=df)
