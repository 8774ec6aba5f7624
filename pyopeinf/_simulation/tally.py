"""Summarize the replications in performance measures, each with its Monte Carlo standard error."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Floats
from pyopeinf._simulation.replicate import COLUMNS, KEYS, NUMBERS, Row

_ROUNDING = 1e-9  # An interval of no width covers a truth that differs by this share.


def replication_frame(rows: list[Row], parameters: tuple[str, ...]) -> pd.DataFrame:
    """A failed fit gets the rows that its estimator has elsewhere, or else one per parameter."""
    reported: dict[str, dict[tuple[str, str | None], None]] = defaultdict(dict)
    for row in rows:
        if "error" not in row:
            reported[row["estimator"]][row["parameter"], row.get("winner_method")] = None
    complete = []
    for row in rows:
        if "error" in row:
            kinds = reported[row["estimator"]] or [(name, None) for name in parameters]
            complete += [row | {"parameter": p, "winner_method": method} for p, method in kinds]
        else:
            complete.append(row)
    # As objects, the messages keep their wording for R.
    texts = {
        name: pd.Series([row.get(name) for row in complete], dtype=object)
        for name in ("winner_method", "warning", "error")
    }
    frame = pd.DataFrame(complete)
    extra = [name for name in frame.columns if name not in COLUMNS]
    frame = (
        frame.reindex(columns=[*COLUMNS, *extra])
        .astype(dict.fromkeys(NUMBERS, np.float64))
        .assign(**texts)
    )
    return frame if frame["winner_method"].notna().any() else frame.drop(columns="winner_method")


def summarize(rows: pd.DataFrame, optimum_interval: bool) -> pd.DataFrame:
    keys = [*KEYS, "winner_method"] if "winner_method" in rows else KEYS
    summaries = []
    for _, group in rows.groupby(keys, sort=False, dropna=False):
        good = group[group["error"].isna()]
        counts = {
            "n_replications": len(good),
            "n_failed": len(group) - len(good),
            "n_warned": int(group["warning"].notna().sum()),
        }
        numbers = {name: good[name].to_numpy() for name in NUMBERS}
        key = {name: group[name].iloc[0] for name in keys}
        summaries.append(key | counts | _measures(numbers, optimum_interval))
    return pd.DataFrame(summaries)


def _measures(numbers: dict[str, Floats], optimum_interval: bool) -> dict[str, float]:
    truth, evaluated, optimum = numbers["truth"], numbers["evaluated"], numbers["optimum"]
    lower, upper, error = numbers["lower"], numbers["upper"], numbers["estimate"] - truth
    squared, squared_mcse = _mean(error**2)
    rmse = np.sqrt(squared)
    measures = {
        "bias": _mean(error),
        "rmse": (rmse, squared_mcse / (2 * rmse) if rmse else squared_mcse),
        "sd": _spread(numbers["estimate"]),
        "std_error": _mean(numbers["std_error"]),
        "coverage_evaluated": _coverage(lower, evaluated, upper),
        "coverage_optimum": _coverage(lower, optimum, upper),
        "coverage_lower_bound": _coverage(numbers["lower_bound"], truth, np.inf),
        "width": _mean(upper - lower),
        "regret": _mean(optimum - evaluated),
        "power": _mean((lower > 0) | (upper < 0)),
    }
    if optimum_interval:
        lower, upper = numbers["optimum_lower"], numbers["optimum_upper"]
        measures["coverage_optimum_interval"] = _coverage(lower, optimum, upper)
        measures["width_optimum_interval"] = _mean(upper - lower)
    return (
        {"truth": _mean(truth)[0]}
        | {name: value for name, (value, _) in measures.items()}
        | {f"{name}_mcse": mcse for name, (_, mcse) in measures.items()}
    )


def _mean(values: Any) -> tuple[float, float]:
    n = len(values)
    if n < 2 or not np.isfinite(values).all():
        return float(values.mean()) if n else np.nan, np.nan
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(n))


def _spread(values: Floats) -> tuple[float, float]:
    if len(values) < 2:
        return np.nan, np.nan
    spread, squares_mcse = float(values.std(ddof=1)), _mean((values - values.mean()) ** 2)[1]
    return spread, squares_mcse / (2 * spread) if spread else 0.0


def _coverage(lower: Floats, target: Floats, upper: Any) -> tuple[float, float]:
    slack = _ROUNDING * np.abs(target)
    covers = (lower <= target + slack) & (target - slack <= upper)
    return _mean(np.where(np.isnan(lower) | np.isnan(target), np.nan, covers))
