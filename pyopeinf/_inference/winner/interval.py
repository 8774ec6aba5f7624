"""Check any labelled estimates and their covariance, and give the winner's interval."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyopeinf._arrays import Floats
from pyopeinf._errors import DataError
from pyopeinf._inference.winner.selection import Selection
from pyopeinf._messages import message

MAX_CANDIDATES = 2048  # Time and memory grow with the number of pairs of candidates.

# This is loose enough for a covariance that was computed in single precision.
_ROUNDING = 1e-6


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

    References
    ----------
    Wei (2025), Semiparametric off-policy inference for optimal policy values under possible
    non-uniqueness. arXiv:2505.13809, section 6.2 and appendix B.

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


def read_candidates(estimates: Any, cov: Any) -> tuple[pd.Index, Floats, Floats]:
    """Return the labels, the estimates and their covariance, in one order."""
    labels = None
    if isinstance(estimates, pd.Series):
        labels = estimates.index
    elif isinstance(estimates, Mapping):
        labels = pd.Index(list(estimates), tupleize_cols=False)
        estimates = list(estimates.values())
    values = _as_numbers(estimates, "estimates")
    if values.ndim != 1 or values.size == 0:
        raise DataError(
            message(
                "estimates has shape {shape}. Give one number per candidate, as a list, a "
                "one-dimensional array, a Series or a mapping.",
                in_r="Give the estimates as a vector, with one number per candidate.",
                shape=values.shape,
            )
        )
    size = len(values)
    if size > MAX_CANDIDATES:
        raise DataError(
            f"There are {size:,} candidates, and the limit is {MAX_CANDIDATES:,}. "
            "Shorten the list without looking at the estimates."
        )
    matrix = _as_numbers(cov, "cov")
    if matrix.shape != (size, size):
        diagonal = message("np.diag(se**2)", in_r="diag(se^2)")
        cure = message(" For independent estimates, pass {diagonal}.", diagonal=diagonal)
        raise DataError(
            message(
                "cov has shape {shape}, but {size} estimates need ({size}, {size}).{cure}",
                in_r="cov has dimensions {shape!r}, but {size} estimates need a {size} by {size} "
                "matrix.{cure}",
                shape=matrix.shape,
                size=size,
                cure=cure if matrix.ndim < 2 else "",
            )
        )

    if labels is None:
        labels = cov.index if isinstance(cov, pd.DataFrame) else pd.RangeIndex(size)
    if labels.has_duplicates:
        text = "The label {label!r} is used twice. Give each candidate its own."
        raise DataError(message(text, label=labels[labels.duplicated()].tolist()[0]))
    if isinstance(cov, pd.DataFrame):
        rows, columns = _locate(labels, cov.index, "row"), _locate(labels, cov.columns, "column")
        matrix = matrix[np.ix_(rows, columns)]

    names = labels.tolist()
    if not np.isfinite(values).all():
        k = np.argmin(np.isfinite(values))
        raise DataError(
            message(
                "The estimate of candidate {name!r} is {value!r}. Give a finite number, or leave "
                "the candidate out.",
                name=names[k],
                value=float(values[k]),
            )
        )
    _check_covariance(matrix, names)
    return labels, values, matrix


def _as_numbers(values: Any, name: str) -> Floats:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.where(values.notna(), np.nan).to_numpy()
        elif isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError(f"its type is {array.dtype}")
        return np.where(pd.isna(array), np.nan, array).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be an array of real numbers: {error}.") from None


def _locate(labels: pd.Index, axis: pd.Index, kind: str) -> list[int]:
    position = {label: k for k, label in enumerate(axis.tolist())}
    try:
        return [position[label] for label in labels.tolist()]
    except KeyError as error:
        raise DataError(
            message(
                "cov has no {kind} labelled {label!r}. Label its rows and columns like the "
                "estimates, or pass {unlabelled} to match them by position.",
                kind=kind,
                label=error.args[0],
                unlabelled=message("cov.to_numpy()", in_r="unname(cov)"),
            )
        ) from None


def _check_covariance(cov: Floats, names: list[Any]) -> None:
    if not np.isfinite(cov).all():
        row, column = np.argwhere(~np.isfinite(cov))[0]
        raise DataError(
            message(
                "cov is {value!r} in row {row!r}, column {column!r}. Every entry must be finite.",
                value=float(cov[row, column]),
                row=names[row],
                column=names[column],
            )
        )
    variance = np.diag(cov)
    if variance.min() < -1e-12 * variance.max():
        raise DataError(
            f"cov is not positive semidefinite: candidate {names[variance.argmin()]!r} has the "
            f"negative variance {variance.min():.3g}."
        )
    # Judge correlations, except where a variance is so small that they may be all rounding.
    scale = np.sqrt(np.maximum(variance, 1e-8 * variance.max() or np.abs(cov).max() or 1.0))
    scaled = cov / scale / scale[:, None]
    asymmetry = np.abs(scaled - scaled.T)
    if asymmetry.max() > _ROUNDING:
        row, column = np.unravel_index(asymmetry.argmax(), cov.shape)
        raise DataError(
            f"cov is not symmetric: it has {cov[row, column]:.8g} in row {names[row]!r}, column "
            f"{names[column]!r}, but {cov[column, row]:.8g} the other way round."
        )
    eigenvalues = np.linalg.eigvalsh(scaled)
    if eigenvalues[0] < -_ROUNDING * eigenvalues[-1]:
        raise DataError(
            f"cov is not positive semidefinite: scaled to correlations, it has the eigenvalue "
            f"{eigenvalues[0]:.3g}. Compute all of it from the same observations, and do not "
            "round it."
        )
