"""The fitted effect along a moderator, which results keep in place of the formula's code."""

from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._data.moderators import Moderators
from pyopeinf._data.values import plain
from pyopeinf._inference.scores import Inference

_POINTS, _MOST_LINES = 60, 4


def curve(
    moderators: Moderators, to_terms: Floats, basis: Inference, df: float
) -> dict[str, Any] | None:
    """Go along the first number, or else the first column, with a line for each of a few labels.

    Other columns are held at their median or their commonest label. Only values that occur are
    used, so any formula can take them. `basis` has the coefficients of the orthonormal regressors.
    """
    columns = moderators.columns
    if not columns.shape[1]:
        return None
    values = {name: _distinct(column) for name, column in columns.items()}
    numbers = [n for n in columns if columns[n].dtype.kind in "iuf" and len(values[n]) > 2]
    along = next(iter([*numbers, *columns]))
    by = next((n for n in columns if n != along and len(values[n]) <= _MOST_LINES), None)
    lines = [columns] if by is None else [columns[columns[by] == label] for label in values[by]]
    grid = pd.concat([_thinned(rows, along) for rows in lines], ignore_index=True)
    held = {name: _typical(columns[name]) for name in columns if name not in (along, by)}
    for name, value in held.items():
        grid[name] = pd.Series([value] * len(grid), dtype=columns[name].dtype)
    x = moderators.expand(grid).to_numpy(np.float64) @ to_terms
    points = {"along": grid[along].astype(object)}
    if by is not None:
        points["by"] = grid[by].astype(object)
    variance = np.einsum("np,pq,nq->n", x, basis.covariance(), x)
    frame = pd.DataFrame({name: [*map(plain, column)] for name, column in points.items()})
    return {
        "points": frame.assign(estimate=x @ basis.estimate, std_error=np.sqrt(np.abs(variance))),
        "label": _axis_label(moderators, along, held),
        "is_number": along in numbers,
        "by": None if by is None else str(by),
        "df": df,
    }


def _axis_label(moderators: Moderators, along: Any, held: dict[Any, Any]) -> str:
    since = f" (days since {moderators.origins[along]})" if along in moderators.origins else ""
    values = [f"{value:.3g}" if isinstance(value, float) else value for value in held.values()]
    others = ", ".join(f"{name} = {value}" for name, value in zip(held, values, strict=True))
    return f"{along}{since}" + f", at {others}" * bool(held)


def _distinct(column: pd.Series) -> pd.Series:
    return column.drop_duplicates().sort_values()


def _thinned(rows: pd.DataFrame, along: Any) -> pd.DataFrame:
    """Keep a row for each value. Of many numbers, keep those next to an even grid."""
    values = _distinct(rows[along])
    if len(values) > _POINTS and values.dtype.kind in "iuf":
        even = np.linspace(values.iloc[0], values.iloc[-1], _POINTS)
        values = values.iloc[np.unique(values.searchsorted(even).clip(max=len(values) - 1))]
    return rows.loc[values.index]


def _typical(column: pd.Series) -> Any:
    if column.dtype.kind in "iuf":
        return np.sort(column.to_numpy())[(len(column) - 1) // 2]
    return column.mode().iloc[0]
