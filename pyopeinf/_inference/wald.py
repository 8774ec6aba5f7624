"""The joint test that several contrasts are 0."""

from dataclasses import dataclass

import numpy as np

from pyopeinf._arrays import Floats
from pyopeinf._inference.ratio import ROUNDING_OF_VARIANCE


@dataclass(frozen=True)
class WaldTest:
    """A joint test, on Hotelling's scale.

    Attributes
    ----------
    hypothesis : str
    statistic : float
        It has an F distribution under the hypothesis.
    df : int
        The number of restrictions, which is the numerator's degrees of freedom.
    df_denom : float
        The denominator's degrees of freedom. They fall where a few units carry the variance.
    pvalue : float
    """

    hypothesis: str
    statistic: float
    df: int
    df_denom: float
    pvalue: float

    def __repr__(self) -> str:
        return (
            f"Wald test that {self.hypothesis}: F({self.df}, {self.df_denom:.1f}) = "
            f"{self.statistic:.3g}, p = {self.pvalue:.3g}"
        )


def equality_contrasts(n: int) -> Floats:
    """Return the differences of n estimates from the first, as (n - 1, n)."""
    return np.eye(n)[1:] - np.eye(n)[0]


def wald_test(
    hypothesis: str,
    contrasts: Floats,
    estimates: Floats,
    covariance: Floats,
    influences: Floats,
    most_df: float,
) -> WaldTest | str:
    """Test that the contrasts of k estimates are 0, or say why that cannot be done.

    The covariance is taken as a Wishart matrix whose entries vary as much as the (k, n) influences
    suggest (Tipton and Pustejovsky 2015). For one contrast, that is Satterthwaite's rule.
    """
    from scipy.special import chdtrc, fdtrc

    if not len(contrasts):
        return "there is only one estimate"
    variances, axes = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    varies = variances > ROUNDING_OF_VARIANCE * max(variances[-1], covariance.diagonal().max())
    differences, q = axes.T @ contrasts @ estimates, int(varies.sum())
    if not q:
        return "the estimates differ by the same amount in every unit"
    if q >= influences.shape[1] - 1 or q > most_df:
        return f"{q} or more differences need more independent units than there are"
    squares = float(np.sum(differences[varies] ** 2 / variances[varies]))
    if np.isinf(most_df):
        return WaldTest(hypothesis, squares / q, q, most_df, float(chdtrc(q, squares)))
    by_unit = (axes.T[varies] @ contrasts @ influences).T
    leverages = np.sum(np.linalg.qr(by_unit)[0] ** 2, axis=1)
    spread = max(np.sum(leverages**2) - q / len(leverages), 1e-12)
    df = float(np.clip(q * (q + 1) / spread, q, most_df))
    statistic = squares * (df - q + 1) / (df * q)
    return WaldTest(hypothesis, statistic, q, df - q + 1, float(fdtrc(q, df - q + 1, statistic)))
