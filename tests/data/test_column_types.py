import datetime as dt
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from builders.small_table import build, small
from references.rows import assert_safe_for_kernels, assert_same

from pyopeinf import DataError, DataWarning

TABLE = small().to_dict("list") | {"a": [0, 1, None, 0, 1, None], "r": [1, 2, None, 4, 5, None]}
KINDS = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "object": lambda t: pd.DataFrame(t, dtype=object),
    "nullable": lambda t: pd.DataFrame(t).convert_dtypes(),
    "arrow types": lambda t: pd.DataFrame(t).convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda t: pd.DataFrame(t).astype("category"),
    "index": lambda t: pd.DataFrame(t).set_index(["id", "t"]),
    "polars": pl.DataFrame,
    "polars categorical": lambda t: pl.DataFrame(t).cast({"s": pl.Categorical}),
    "pyarrow": pa.table,
    "pyarrow dictionary": lambda t: pa.table(t | {"s": pa.array(t["s"]).dictionary_encode()}),
    "text": lambda t: t | {c: [str(v) for v in t[c]] for c in "tr"},
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_the_same_episodes(kind):
    for step in (1, -1):
        data = build(KINDS[kind]({name: values[::step] for name, values in TABLE.items()}))
        assert_same(data, build(small()))
        assert_safe_for_kernels(data)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("column", ["id", "t", "s", "a", "r"])
def test_every_kind_of_table_keeps_its_missing_values(kind, column):
    table = TABLE | {column: [None, *TABLE[column][1:]]}
    with pytest.raises(DataError, match=f"'{column}' (is|has 1) missing"):
        build(KINDS[kind](table))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.zeros((3, 5)), "must be a data frame"),
        (pl.LazyFrame(TABLE), "Collect"),
        (TABLE | {"r": [1]}, "same number of rows"),
        (TABLE | {"r": 1}, "one value for each row"),
        (small().iloc[:0], "no rows"),
        (pd.concat([small(), small()[["r"]]], axis=1), "several columns"),
    ],
)
def test_unusable_tables(table, message):
    with pytest.raises(DataError, match=message):
        build(table)


def test_categories_keep_their_order_and_lose_unused_levels():
    levels = ["never", "lo", "hi"]
    assert build(small(s=pd.Categorical(TABLE["s"], levels))).state_labels == ["lo", "hi"]
    assert build(pl.DataFrame(TABLE).cast({"s": pl.Enum(levels)})).state_labels == ["lo", "hi"]
    assert list(build(small(id=pd.Categorical(TABLE["id"], list("zqp"))))._ids) == ["q", "p"]


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([1.0, 2.0, 1.0, 0.5, -0.0, 1.0], [0, 0.5, 1, 2]),
        (pd.Series([True, 1.0, 1, 2, "x", 2.0], dtype=object), [1, 2, "x"]),
        (np.array([0.1, 0.2] * 3, np.float32), [0.1, 0.2]),
        (np.array([-128, 127] * 3, np.int8), [-128, 127]),
        (np.array([0, 2**64 - 1] * 3, np.uint64), [0, 2**64 - 1]),
        (np.array([-(2**31) + 1, 2**31 - 1] * 3), [-(2**31) + 1, 2**31 - 1]),
        (["é", "z", "B", "a", "10", "9"], ["10", "9", "B", "a", "z", "é"]),
        (pd.cut([1, 20] * 3, [0, 5, 50]), ["(0, 5]", "(5, 50]"]),
        ([(k, 0) for k in range(6)], [(k, 0) for k in range(6)]),
        ([True, False] * 3, [False, True]),
    ],
)
def test_labels_are_plain_and_sorted(values, labels):
    assert json.dumps(build(small(s=values)).state_labels) == json.dumps(labels)


@pytest.mark.parametrize(
    "ids", [["0020e001", "200"], ["007", "7"], ["Z", "a"], [2**60, 2**60 + 1], [0.5, 2], [1, "b"]]
)
def test_ids_stay_as_they_are(ids):
    assert list(build(small(id=[ids[1]] * 3 + [ids[0]] * 3))._ids) == ids


@pytest.mark.parametrize("column", ["s", "a", "id"])
@pytest.mark.parametrize("pair", [["New", "new"], ["new", "new "], [1, "1"]])
def test_lookalike_labels_get_a_warning(column, pair):
    with pytest.warns(DataWarning, match=f"'{column}' has labels that differ only"):
        build(small(**{column: [pair[0]] * 3 + [pair[1]] * 3}))


DAYS = pd.to_datetime(["2024-03-30", "2024-03-31", "2024-04-01"] * 2)
LOCAL = (DAYS + pd.Timedelta("20h")).tz_localize("Europe/London")
HOURS = pd.date_range("2024-03-30 18:00", periods=6, freq="6h", tz="Europe/London")
WEEKS = pd.date_range("2024-01-01", periods=6, freq="7D")
TIMES = [
    (DAYS, {}),
    (DAYS.as_unit("s"), {}),
    (DAYS.date, {}),
    (DAYS - DAYS[0], {}),
    (DAYS + pd.to_timedelta([8, 21, 3, 0, 23, 1], unit="h"), {}),
    (LOCAL, {}),
    ([time.isoformat() for time in LOCAL], {}),
    (HOURS, {"time_step": "6h"}),
    ([time.isoformat() for time in HOURS], {"time_step": dt.timedelta(hours=6)}),
    (WEEKS, {"time_step": 7}),
    (WEEKS, {"time_step": "1 week"}),
    (pd.period_range("2023-11", periods=6, freq="M"), {}),
    *((DAYS.strftime(f), {}) for f in ("%Y-%m-%d", "%d/%m/%Y", "%m-%d-%Y %H:%M", "%d %b %Y")),
    (pd.Categorical(DAYS.strftime("%d.%m.%Y")), {}),
    (DAYS.strftime("%Y%m%d").astype(int), {"date_format": "%Y%m%d"}),
    (["01/02/2024", "02/02/2024", "03/02/2024"] * 2, {"date_format": "%d/%m/%Y"}),
    (["9", "10", "11"] * 2, {}),
    ([0.1, 0.2, 0.3, 0.7, 0.8, 0.9], {"time_step": 0.1}),
    (np.array([0, 1, 2, 253, 254, 255], np.uint8), {}),
    ([1, 5, 5.5, 0, 100, 1000], {"time_step": "any"}),
]


@pytest.mark.parametrize(("times", "options"), TIMES)
def test_kinds_of_time(times, options):
    assert_same(build(small(t=times), **options), build(small()))
    assert_same(build(small(t=times).iloc[::-1], **options), build(small()))


@pytest.mark.parametrize("times", [DAYS.date, LOCAL.to_pydatetime()])
@pytest.mark.parametrize("library", [pl.DataFrame, pa.table])
def test_dates_of_other_libraries(times, library):
    assert_same(build(library(TABLE | {"t": list(times)})), build(small()))


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["01/02/2024", "02/02/2024", "03/02/2024"] * 2, {}, 'ambiguous.*"%d/%m/%Y" or "%m/%d/%Y"'),
        (["13/02/2024", "02/14/2024", "15/02/2024"] * 2, {}, "cannot be read"),
        (["2024-02-28", "2024-02-29", "2024-02-30"] * 2, {}, "'2024-02-30', which is not a date"),
        (["day1", "day2", "day3"] * 2, {}, "cannot be read"),
        (["1", "2", "3x"] * 2, {}, "'3x'"),
        (DAYS.strftime("%d/%m/%Y"), {"date_format": "%m/%d/%Y"}, "not a date of the form"),
        (WEEKS, {}, 'between times 2024-01-01 and 2024-01-08.*time_step="7D"'),
        (HOURS, {}, "several decisions a day"),
        ([0, 1, 2.5] * 2, {"gaps": "split"}, "whole steps of 1"),
        ([1, 2, 3] * 2, {"time_step": "6h"}, "positive number"),
        (DAYS, {"date_format": True}, "must be text"),
        (DAYS, {"time_step": "soon"}, "a duration"),
        ([0, 1, 2**40, 0, 2**40, 2**40 + 1], {"gaps": "split"}, "spans more than"),
    ],
)
def test_unusable_times(times, options, message):
    with pytest.raises(DataError, match=message):
        build(small(t=times), **options)
