"""A copy of any supported kind of table, with further columns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pyopeinf._arrays import Floats, Ints
from pyopeinf._data.sources import as_pandas, library_of, read_columns, take_rows


class Copied(NamedTuple):
    """Another column's values, which keep their type."""

    column: Any
    rows: Ints  # where each comes from, or -1 for a missing value


def with_columns(table: Any, added: Mapping[str, Copied | Floats]) -> Any:
    library = library_of(table)
    if library == "polars":
        return table.with_columns(**{name: _for_polars(table, new) for name, new in added.items()})
    if library == "pyarrow":
        import pyarrow as pa

        # In pyarrow 15, a record batch has no append_column.
        arrays, schema = list(table.columns), table.schema
        for name, new in added.items():
            arrays.append(_for_arrow(table, new))
            schema = schema.append(pa.field(name, arrays[-1].type))
        return type(table).from_arrays(arrays, schema=schema)
    table = as_pandas(table)
    columns = {name: _for_pandas(table, new) for name, new in added.items()}
    return {**table, **columns} if library == "dict" else table.assign(**columns)


def _for_pandas(table: Any, new: Copied | Floats) -> Any:
    """Return an array, so that no index is aligned."""
    if not isinstance(new, Copied):
        return new
    return take_rows(read_columns(table, {new.column: "lags"})[new.column], new.rows)


def _for_polars(table: Any, new: Copied | Floats) -> Any:
    import polars as pl

    if not isinstance(new, Copied):
        return pl.Series(new, nan_to_null=True)
    rows = pl.Series(np.where(new.rows < 0, np.nan, new.rows), nan_to_null=True)
    return table[new.column].gather(rows.cast(pl.Int64))


def _for_arrow(table: Any, new: Copied | Floats) -> Any:
    import pyarrow as pa

    if not isinstance(new, Copied):
        return pa.array(new, from_pandas=True)
    return table[new.column].take(pa.array(new.rows, mask=new.rows < 0))
