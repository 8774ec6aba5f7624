"""Columns from any supported kind of table, as pandas Series."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyopeinf._arrays import Ints
from pyopeinf._data.log import check_transitions
from pyopeinf._data.r_frame import r_column, r_vector
from pyopeinf._data.values import listing
from pyopeinf._errors import DataError
from pyopeinf._messages import message

_LABEL_OPTIONS = ("state", "next_state", "action")
_TABLE_TYPES = {
    "pandas": ["DataFrame"],
    "polars": ["DataFrame"],
    "rpy2": ["DataFrame"],
    "pyarrow": ["Table", "RecordBatch"],
}


def library_of(table: Any) -> str | None:
    """Name the library whose table this is, without importing any."""
    for kind in type(table).__mro__:
        if kind.__name__ in _TABLE_TYPES.get(_package_of(kind), ()):
            return _package_of(kind)
    return "dict" if isinstance(table, Mapping) else None


def _package_of(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def is_table(table: Any) -> bool:
    return library_of(table) is not None


def column_names(table: Any) -> list[Any]:
    library = library_of(table)
    if library is None:
        raise DataError(
            message(
                "The data must be a data frame (pandas, polars or R), a pyarrow table or a dict of "
                "columns, not {kind}.{cure}",
                in_r="The data must be a data frame or a named list of columns, not {table!r}.",
                kind=type(table).__name__,
                cure=" Collect a lazy frame first." if hasattr(table, "collect") else "",
                table=table,
            )
        )
    if library == "pandas":
        levels = [n for n in table.index.names if n is not None and n not in table.columns]
        return [*table.columns, *levels]
    attribute = {"polars": "columns", "pyarrow": "column_names", "rpy2": "names"}.get(library)
    return list(getattr(table, attribute) if attribute else table)


def read_columns(table: Any, wanted: Mapping[Any, str]) -> dict[Any, pd.Series]:
    """Read the wanted columns, each given with the option that names it.

    They may share memory with the table, so nothing may write to them.
    """
    names = column_names(table)
    for name, option in wanted.items():
        if names.count(name) > 1:
            raise DataError(f"The data have several columns named {name!r}. Keep only one.")
        if name not in names:
            lowered = {str(column).lower(): column for column in names}
            close = difflib.get_close_matches(str(name).lower(), lowered, 1)
            hint = f" Did you mean {lowered[close[0]]!r}?" if close else ""
            if str(name).startswith("-") and str(name)[1:].strip() in names:
                hint = (
                    " Where lower values are better, add a column with the negative, and name it."
                )
            raise DataError(
                f"Column {name!r}, given as {option}, is not in the data.{hint} "
                f"The columns are {listing(names, 20)}."
            )
    table = align_series(table, wanted)
    columns = {name: _column(table, name, option) for name, option in wanted.items()}
    if len({len(column) for column in columns.values()}) > 1:
        sizes = ", ".join(f"{name!r} has {len(column)}" for name, column in columns.items())
        raise DataError(f"The columns must have the same number of rows, but {sizes}.")
    return columns


def count_rows(table: Any) -> int:
    """Count the rows of a table, of which no column is needed."""
    first = read_columns(table, dict.fromkeys(column_names(table)[:1], "state"))
    return max(map(len, first.values()), default=len(table))


def align_series(table: Any, names: Collection[Any]) -> Any:
    """In a dict, put the named Series in the order of one index, as a data frame would."""
    if library_of(table) != "dict":
        return table
    columns = {name: table[name] for name in names if name in table}
    series = {name: values for name, values in columns.items() if isinstance(values, pd.Series)}
    longest = max(series, key=lambda name: len(series[name]), default=None)
    aligned = {}
    for name, values in series.items():
        index = series[longest].index
        if values.index.equals(index):
            continue
        fault = f"Columns {longest!r} and {name!r} are Series with different indexes"
        cure = "Give all the columns one index, or give them all as arrays in one order."
        if unindexed := [other for other in columns if other not in series]:
            raise DataError(f"{fault}, and {unindexed[0]!r} has no index to follow. {cure}")
        if not (index.is_unique and values.index.is_unique and values.index.isin(index).all()):
            raise DataError(f"{fault}, whose labels repeat or do not match. {cure}")
        aligned[name] = pd.Series(take_rows(values, values.index.get_indexer(index)), index)
    return {**table, **aligned} if aligned else table


def take_rows(column: pd.Series, rows: Ints) -> Any:
    """Return an array of these rows, with a missing value for row -1. No integer is rounded."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu" and (rows < 0).any():
        column = column.convert_dtypes()
    return column.array.take(rows, allow_fill=True)


def as_pandas(value: Any) -> Any:
    """Convert another library's table, or an R vector, to a form that keeps its labels."""
    if library_of(value) in ("polars", "pyarrow", "rpy2"):
        columns = read_columns(value, dict.fromkeys(column_names(value), "state"))
        return pd.DataFrame(columns)
    origin = _package_of(type(value))
    if origin == "rpy2":
        return r_vector(value)
    return value.to_list() if origin == "polars" and hasattr(value, "to_list") else value


def _column(table: Any, name: Any, option: str) -> pd.Series:
    library = library_of(table)
    if library == "rpy2":
        return r_column(table, name, as_labels=option in _LABEL_OPTIONS)
    in_index = library == "pandas" and name not in table.columns
    values = table.index.get_level_values(name) if in_index else table[name]
    if isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1:
        raise DataError(f"Column {name!r} must hold one value for each row.")
    check_transitions(len(values))
    origin = _package_of(type(values))
    if origin == "polars":
        return _from_polars(values)
    if origin == "pyarrow":
        return _from_arrow(values)
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    if isinstance(values, list | tuple) and _would_be_rounded(values):
        return pd.Series(values, dtype=object)
    column = pd.Series(values, copy=False)
    if isinstance(column.dtype, pd.ArrowDtype):
        return _from_arrow(column.array.__arrow_array__())
    if isinstance(column.array, pd.arrays.FloatingArray):
        # Arithmetic can leave a NaN that the array does not mark as missing.
        numbers = column.to_numpy(column.dtype.numpy_dtype, na_value=np.nan)
        return pd.Series(
            pd.arrays.FloatingArray(numbers, np.isnan(numbers)), column.index, copy=False
        )
    return column.sparse.to_dense() if isinstance(column.dtype, pd.SparseDtype) else column


def _would_be_rounded(values: Sequence[Any]) -> bool:
    """Beside a missing value or a float, pandas would store large integers as floats."""
    kinds = set(map(type, values))
    return type(None) in kinds or (
        len(kinds) > 1
        and any(isinstance(v, int | np.integer) and abs(int(v)) > 2**53 for v in values)
    )


def _from_arrow(values: Any) -> pd.Series:
    if not getattr(values.type, "ordered", True):
        values = values.cast(values.type.value_type)  # such a dictionary is in order of appearance
    return values.to_pandas(integer_object_nulls=True, date_as_object=False)


def _from_polars(values: Any) -> pd.Series:
    """Polars' own converter needs pyarrow, which its users may not have."""
    kind = values.dtype.base_type().__name__
    if kind == "Enum":
        codes = values.to_physical().cast(int).fill_null(-1).to_numpy()
        return pd.Series(pd.Categorical.from_codes(codes, values.dtype.categories.to_list()))
    if kind == "Categorical":
        values = values.cast(str)  # its levels are in order of appearance, which is no order
    if kind in ("Int128", "UInt128"):
        return pd.Series(values.to_list(), dtype=object)  # NumPy has no such integers.
    if values.dtype.is_integer() and values.null_count():
        mask = values.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(values.fill_null(0).to_numpy(), mask))
    column = pd.Series(values.to_numpy(), copy=False)
    zone = getattr(values.dtype, "time_zone", None)
    return column.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else column


def is_marked_simulated(table: Any) -> bool:
    """Whether the table says that it is simulated, by an attribute or a column."""
    if isinstance(table, pd.DataFrame) and table.attrs.get("simulated"):
        return True
    if column_names(table).count("simulated") != 1:
        return False
    column = _column(table, "simulated", "simulated")
    is_flag = pd.api.types.infer_dtype(column, skipna=False) == "boolean"
    return is_flag and not column.hasnans and bool(column.all())
