"""The public function: labels in, labels out."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from pyopeinf._inference.winner.inputs import read_candidates
from pyopeinf._inference.winner.selection import Selection


def winner_interval(
    estimates: ArrayLike | pd.Series | Mapping[Any, float],
    cov: ArrayLike | pd.DataFrame,
    method: str = "two_step",
    alpha: float = 0.05,
    seed: int = 0,
) -> pd.DataFrame:
    """Confidence interval for the true value of the candidate with the largest estimate.

    The usual interval covers too rarely once the largest of several estimates has been picked.
    These allow for the choice. The estimates are taken as jointly normal.

    Parameters
    ----------
    estimates : list, array, Series or mapping
        One estimate per candidate, for at most 2,048 candidates. Negate them to pick the smallest.
    cov : array or DataFrame
        The covariance matrix of the estimates, with their squared standard errors on its
        diagonal. It may be singular. A DataFrame is matched to labelled estimates by label, and
        lends its row labels to unlabelled ones.
    method : str, default "two_step"
        - ``"two_step"``: allows for the candidates that could have won. Nearly as narrow as the
          usual interval when the winner is clear.
        - ``"projection"``: covers all candidates at once, so it holds for any way of choosing.
        - ``"locally_simultaneous"``: projection over the candidates near the top.
        - ``"hybrid"``: the same, capped by a wider projection; the numbers are identical.
        - ``"plausible_set"``: keeps fewer candidates. Its coverage is not proven, and it warns.
        - ``"conditional"``: covers given which candidate won. Very long near a tie.
        - ``"conditional_hybrid"``: the conditional interval, kept within a projection band.
    alpha : float, default 0.05
        One minus the confidence level.
    seed : int, default 0
        Seeds the simulation of critical values that have no formula.

    Returns
    -------
    DataFrame
        Columns ``estimate``, ``lower`` and ``upper``, and a row per winner, indexed by label or
        position. Estimates that tie to rounding error all win, and are covered jointly.

    Raises
    ------
    DataError
        If the input is not valid, or a conditional method meets a tie between candidates that
        are not identical.

    Examples
    --------
    >>> import numpy as np
    >>> from pyopeinf import winner_interval
    >>> winner_interval({"never": 0.0, "always": 1.0}, np.eye(2), method="conditional").round(3)
            estimate  lower  upper
    always       1.0 -2.933  2.933
    """
    labels, values, matrix = read_candidates(estimates, cov)
    winners, lower, upper = Selection(matrix, seed=seed).interval(values, method, alpha)
    return pd.DataFrame(
        {"estimate": values[winners], "lower": lower, "upper": upper}, index=labels[winners]
    )
