"""Features and covariates of any type, as numbers or as the codes of labels."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from pyopeinf._arrays import Floats
from pyopeinf._data.frames import coding, dated
from pyopeinf._data.frames.coding import Coded
from pyopeinf._data.frames.durations import DAY
from pyopeinf._data.frames.measures import read_numbers, to_number
from pyopeinf._data.frames.timeline import Timeline
from pyopeinf._data.values import plain
from pyopeinf._errors import DataError

_FEW_CELLS, _FEW_OF_THE_CELLS = 2, 0.1
"""Among numbers, so many words, or such a share of them, are mistakes and not labels."""
_LONGEST_SCALE = 12
"""Labels such as "0", "1" and "2+" have at most so many numbers among them."""


class Predictor(NamedTuple):
    """This is one feature or covariate, in the sorted rows."""

    values: Floats
    """NaN is a blank."""
    levels: tuple[Any, ...] = ()
    """Where the values are codes, these are their labels."""
    ordered: bool = False
    dated: str = ""
    """Where the values are days, this is the kind of the column."""
    markers: tuple[str, ...] = ()

    def coded(self) -> Coded:
        codes = np.nan_to_num(self.values, nan=coding.MISSING).astype(np.int32)
        return Coded(codes, list(self.levels), self.ordered, self.markers)


def read_predictor(
    column: pd.Series, name: Any, option: str, line: Timeline, *, is_time: bool = False
) -> Predictor:
    """`is_time` says that the timeline has already read this column."""
    column, is_feature = line.sort(column), option != "covariates"
    if column.dtype.kind in "biuf":
        return Predictor(read_numbers(column, name, option, line.where))
    codes, distinct = coding.factorize(column, name)
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    times = dated.as_times(column)
    # A rule could not print a cut of a duration in the user's units, so that feature is labels.
    if times is not None and not (is_feature and times.dtype.kind == "m"):
        return Predictor(dated.to_days(times), dated=dated.kind_of_times(times))
    if is_time and line.times.kind == "date" and infer_dtype(distinct) == "string":
        kind = dated.DATE if line.times.zone is None else dated.UTC
        return Predictor(line.times.values / DAY, dated=kind)
    if (is_feature or not is_categorical) and _means_numbers(column, codes, distinct):
        return Predictor(read_numbers(column, name, option, line.where))
    if not is_categorical and (times is not None or infer_dtype(distinct) in ("period", "time")):
        column = column.astype(pd.CategoricalDtype(distinct.sort_values(), ordered=True))
        (codes, distinct), is_categorical = coding.factorize(column, name), True
    coded = coding.code_values(codes, distinct, own_order=is_categorical)
    return _of_labels(coded, is_categorical and bool(column.cat.ordered))


def read_with_next(
    columns: dict[Any, pd.Series], name: Any, next_name: Any, line: Timeline, *, is_time: bool
) -> tuple[Predictor, Predictor]:
    """Read a feature and its next value, with one list of labels for both."""
    now = read_predictor(columns[name], name, "features", line, is_time=is_time)
    column = columns[next_name]
    if not (now.levels or now.dated):
        return now, Predictor(
            read_numbers(line.sort(column), next_name, "next_features", line.where)
        )
    if now.dated:
        later = read_predictor(column, next_name, "next_features", line)
        if later.dated != now.dated and not np.isnan(later.values).all():
            raise DataError(
                f"Column {name!r} holds dates, so its next value in column {next_name!r} must "
                "too. Convert both to dates, with a time zone in both or in neither."
            )
        return now, later
    own_order = now.ordered or isinstance(columns[name].dtype, pd.CategoricalDtype)
    first, second = coding.share_labels(
        now.coded()._replace(own_order=own_order),
        following := coding.code_values(
            *coding.factorize(line.sort(column), next_name), own_order=False, named=now.levels
        ),
    )
    kept = coding.used(len(first.labels), first.codes, second.codes)
    labels = [label if used else None for label, used in zip(first.labels, kept, strict=True)]
    order = [label for label in labels if label is not None]
    if now.ordered:  # A label that occurs only as a next value must still take its place.
        rank = {label: k for k, label in enumerate(_in_order(columns[name], column))}
        order.sort(key=lambda label: rank.get(label, len(rank)))
    position = {label: code for code, label in enumerate(order)}
    new_codes = np.array([*(position.get(label, np.nan) for label in labels), np.nan], np.float64)
    return (
        now._replace(values=new_codes[first.codes], levels=tuple(order)),
        now._replace(
            values=new_codes[second.codes], levels=tuple(order), markers=following.markers
        ),
    )


def _in_order(column: pd.Series, following: pd.Series) -> list[Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return [plain(value) for value in column.cat.categories.array]
    alike = following.dtype == column.dtype
    values = pd.concat([column, following] if alike else [column]).dropna().drop_duplicates()
    return [plain(value) for value in values.sort_values().array]


def _of_labels(coded: Coded, ordered: bool) -> Predictor:
    kept = coding.used(len(coded.labels), coded.codes)
    codes = coding.recode(coded.codes, coding.ranks(kept))
    values = np.where(codes < 0, np.nan, codes)
    return Predictor(values, tuple(coded.present()), ordered, markers=coded.markers)


def _means_numbers(column: pd.Series, codes: Any, distinct: pd.Index) -> bool:
    """Say whether the column holds numbers, though perhaps with mistakes that must be refused."""
    n_rows = np.bincount(codes + 1, minlength=len(distinct) + 1)[1:]
    numbers = [_as_meant(value) for value in distinct]
    is_word = np.array([number is None for number in numbers], np.bool_) & (n_rows > 0)
    is_number = np.isfinite(np.array(numbers, np.float64)) & (n_rows > 0)
    if not is_word.any():
        return True
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    n_words, n_numbers = n_rows[is_word].sum(), n_rows[is_number].sum()
    if (is_categorical and column.cat.ordered) or n_words > n_numbers:
        return False
    are_few = n_words <= max(_FEW_CELLS, _FEW_OF_THE_CELLS * n_numbers)
    return is_number.sum() > _LONGEST_SCALE or (are_few and not is_categorical)


def _as_meant(value: Any) -> float | None:
    """Text such as "1,5" or "12%" is a number too, and `read_numbers` says how to write it."""
    if isinstance(value, np.timedelta64 | np.datetime64):
        return None
    if isinstance(value, str) and to_number(value) is None and any(map(str.isdigit, value)):
        return to_number(value.replace(",", "").removesuffix("%"))
    return to_number(value)
