"""Let a Monte Carlo study take `tailoring_gain`, which is a test and not an estimator."""

import math
from functools import partial
from typing import Any

import pandas as pd

from pyopeinf._errors import DataError
from pyopeinf._estimators.tailoring import tailoring_gain


def options_of(build: Any) -> dict[str, Any] | None:
    """Return the options given to `tailoring_gain`, or None if `build` is something else."""
    if isinstance(build, partial) and not build.args:
        inner = options_of(build.func)
        return None if inner is None else inner | build.keywords
    return {} if build is tailoring_gain else None


def answer(table: pd.DataFrame, alpha: float) -> dict[str, Any]:
    """Return the gain over the best constant action, with its one-sided interval."""
    if "all" not in table.index or "alpha" not in table.attrs:
        raise DataError("The only table that an estimator may give is that of tailoring_gain.")
    if table.attrs["alpha"] != alpha:
        raise DataError(
            f"tailoring_gain was run at alpha={table.attrs['alpha']:g}, but the study has "
            f"alpha={alpha:g}. Give both the same."
        )
    estimate, bound = table.loc["all", ["estimate", "lower_bound"]]
    limits = {"lower": bound, "upper": math.inf, "lower_bound": bound}
    return {"parameter": "tailoring_gain", "estimate": estimate} | limits
