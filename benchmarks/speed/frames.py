"""Building episodes, against the least that any reader of labelled columns must do."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from benchmarks.speed.logs import decision_rows, from_rows
from benchmarks.speed.timing import Row, best_times, compared

_EPISODES, _ROWS_EACH = 200_000, 50


def _factorize(frame: pd.DataFrame) -> None:
    for name in ("id", "state", "action"):
        pd.factorize(frame[name])


def measure() -> Iterator[Row]:
    numbers = decision_rows(_EPISODES, _ROWS_EACH)
    text = numbers.assign(
        **{
            name: pd.Series([f"{name} {code:06}" for code in range(size)]).array.take(numbers[name])
            for name, size in {"id": _EPISODES, "state": 18, "action": 3}.items()
        }
    )
    times = best_times(partial(from_rows, text), partial(_factorize, text), rounds=3)
    yield compared("Reading 10 million rows with text labels, against pandas' `factorize`", *times)
