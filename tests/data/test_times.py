"""Each way of writing the times must give the episodes that numbered decisions give."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from builders.trial_rows import read, trial, with_cells
from dateutil.relativedelta import relativedelta
from references.rows import assert_same

import pyopeinf as ope
from pyopeinf import DataError, DataWarning
from pyopeinf._data.r_frame import r_times

LENGTH = 24
ROWS = trial(n_episodes=6, length=LENGTH)
STEP = ROWS["day"].to_numpy()
# The clocks change in spring and in autumn, in both hemispheres, and once by half an hour.
CHANGES = [
    ("Europe/London", "2024-03-31"),
    ("Europe/London", "2024-10-27"),
    ("America/New_York", "2024-03-10"),
    ("America/New_York", "2024-11-03"),
    ("Australia/Sydney", "2024-04-07"),
]
STORED = {
    "zone": lambda times: times,
    "UTC": lambda times: times.tz_convert("UTC"),
    "UTC without a zone": lambda times: times.tz_convert(None),
    "text": lambda times: pd.Index([time.isoformat() for time in times]),
}


def assert_read_as_numbered(times, **options):
    """That holds in any order of the rows, for a gap too, and for the history."""
    rows = ROWS.assign(day=pd.Index(times)[STEP]).sample(frac=1, random_state=0)
    assert_same(read(rows, **options), read(ROWS))
    if options.get("time_step") != "any":
        with pytest.warns(DataWarning, match="1 gap"):
            found = read(rows.drop(11), **options, gaps="split")
        with pytest.warns(DataWarning, match="1 gap"):
            assert_same(found, read(ROWS.drop(11), gaps="split"))
    if "date_format" not in options:
        richer = ope.add_history(rows, id="who", time="day", lags={"sent": 1}, **options)
        expected = ROWS.groupby("who")["sent"].shift()
        np.testing.assert_array_equal(richer["sent_lag1"].sort_index().astype(float), expected)


def local_times(zone, change, step, at="0h"):
    first = pd.Timestamp(change) + pd.Timedelta(at) - 12 * pd.Timedelta(step)
    return pd.date_range(first, periods=LENGTH, freq=step).tz_localize(zone)


@pytest.mark.parametrize("stored", STORED)
@pytest.mark.parametrize(("zone", "change"), CHANGES)
def test_the_same_local_hours_are_regular(zone, change, stored):
    assert_read_as_numbered(STORED[stored](local_times(zone, change, "6h")), time_step="6h")
    # In UTC, this decision lies on either side of midnight.
    winter = pd.Timestamp("2024-07-01" if "Sydney" in zone else "2024-01-01", tz=zone).utcoffset()
    daily = local_times(zone, change, "1D", winter + pd.Timedelta("24.5h"))
    assert_read_as_numbered(STORED[stored](daily))


def test_a_stored_zone_explains_a_change_of_half_an_hour():
    times = local_times("Australia/Lord_Howe", "2024-10-06", "4h")
    assert_read_as_numbered(times, time_step="4h")


def test_days_that_straddle_midnight_in_utc():
    hours = np.random.default_rng(0).uniform(8, 22, LENGTH)
    times = local_times("America/New_York", "2024-06-15", "1D") + pd.to_timedelta(hours, "h")
    assert_read_as_numbered(times.tz_convert("UTC"))


@pytest.mark.parametrize(("start", "late"), [("2024-03-28", STEP == 5), ("2024-01-10", STEP >= 5)])
def test_a_late_decision_is_no_clock_change(start, late):
    times = pd.Timestamp(start) + pd.to_timedelta(6 * STEP + late, "h")
    with pytest.raises(DataError, match="whole steps"):
        read(ROWS.assign(day=times), time_step="6h")


def test_the_cure_for_local_hours_is_their_step():
    with pytest.raises(DataError, match='give time_step="6h"\\.'):
        read(ROWS.assign(day=local_times(*CHANGES[0], "6h")[STEP]))


MONTHS = pd.date_range("2023-01-01", periods=LENGTH, freq="MS")


@pytest.mark.parametrize(
    ("times", "options"),
    [
        *((MONTHS, {"time_step": step}) for step in ("1 month", "month", "MS", "P1M", "1mo")),
        (MONTHS, {"time_step": pd.DateOffset(months=1)}),
        (MONTHS, {"time_step": relativedelta(months=1)}),
        (MONTHS, {"time_step": np.timedelta64(1, "M")}),
        (MONTHS + pd.offsets.MonthEnd(), {"time_step": pd.offsets.MonthEnd()}),
        (MONTHS + pd.to_timedelta(np.arange(LENGTH) * 11 % 27, "D"), {"time_step": "1 month"}),
        (MONTHS.tz_localize("Europe/London").tz_convert("UTC"), {"time_step": "1 month"}),
        (MONTHS.to_period("M"), {"time_step": "1 month"}),
        (MONTHS.strftime("%Y-%m"), {"time_step": "1 month"}),
        (MONTHS.strftime("%b %Y"), {"time_step": "1 month"}),
        (MONTHS.strftime("%Y%m").astype(int), {"time_step": "1 month", "date_format": "%Y%m"}),
        (pd.date_range("2020-01-01", periods=LENGTH, freq="QS"), {"time_step": "3 months"}),
        (pd.date_range("2000-01-01", periods=LENGTH, freq="YS"), {"time_step": "year"}),
    ],
)
def test_calendar_months(times, options):
    assert_read_as_numbered(times, **options)


SIX_HOURS = pd.to_timedelta(6 * np.arange(LENGTH), "h")


@pytest.mark.parametrize(
    "step",
    [
        *(np.timedelta64(6, "h"), np.timedelta64(6 * 3600 * 10**9, "ns"), dt.timedelta(hours=6)),
        *(pd.Timedelta("6h"), pd.offsets.Hour(6), pd.DateOffset(hours=6), relativedelta(hours=6)),
        *(pa.scalar(dt.timedelta(hours=6)), "6 hours", "6H", "PT6H", "06:00:00", "360 mins", 0.25),
    ],
    ids=repr,
)
def test_every_kind_of_duration_is_a_step(step):
    rows = ROWS.assign(day=(pd.Timestamp("2024-01-01") + SIX_HOURS)[STEP])
    assert_same(read(rows, time_step=step), read(ROWS))


@pytest.mark.parametrize("kind", [object, str, "category", "duration[s][pyarrow]"])
def test_every_kind_of_duration_is_a_time(kind):
    assert_read_as_numbered(pd.Series(SIX_HOURS).astype(kind), time_step="6h")


@pytest.mark.parametrize(
    "step",
    ["1.5 months", "P1M2D", pd.DateOffset(months=1, days=2), pd.DateOffset(day=3), "-1 day", "6"],
    ids=repr,
)
def test_a_step_without_a_fixed_length_is_refused(step):
    with pytest.raises(DataError, match="time_step must be"):
        read(ROWS.assign(day=MONTHS[STEP]), time_step=step)


def test_a_duration_is_no_step_for_numbers():
    with pytest.raises(DataError, match="holds numbers"):
        read(ROWS, time_step=np.timedelta64(1, "ns"))


WORDS = ["wake", "lunch break", "bed"]
DATES = pd.date_range("2024-03-28", periods=LENGTH // 3)
BOTH = {"time": ["day", "slot"]}


@pytest.mark.parametrize("days", [pd.RangeIndex(8), DATES, DATES.strftime("%d/%m/%Y")], ids=len)
@pytest.mark.parametrize(
    "slots",
    [
        [9, 13, 20],
        ["8", "9", "10"],
        ["9:00", "13:00", "20:30"],
        ["9 am", "12 pm", "8:30 PM"],
        [dt.time(9), dt.time(13), dt.time(20)],
        ["Morning", "Afternoon", "Evening"],
        pd.Categorical(["morning", "afternoon", "evening"]),
        ["slot 2", "slot 9", "slot 10"],
        pd.Categorical(WORDS, WORDS),
        pd.Categorical(list("abc"), ordered=True),
    ],
)
def test_time_in_several_columns(days, slots):
    rows = ROWS.assign(day=days[STEP // 3], slot=pd.Index(slots)[STEP % 3])
    assert_same(read(rows.sample(frac=1, random_state=0), **BOTH), read(ROWS))


def test_gaps_are_counted_in_slots():
    rows, lost = ROWS.assign(day=STEP // 3, slot=STEP % 3), [2, 9, 10, 11, 30]
    with pytest.raises(DataError, match=r"3 gaps \(episode 0 between times \(0, 1\) and \(1, 0\)"):
        read(rows.drop(lost), **BOTH)
    with pytest.warns(DataWarning, match="3 gaps"):
        found, right = (
            read(rows.drop(lost), **BOTH, gaps="split"),
            read(ROWS.drop(lost), gaps="split"),
        )
    for name in ("offsets", "state", "reward", "next_state", "step"):
        assert getattr(found._log, name).tolist() == getattr(right._log, name).tolist()
    history = {"id": "who", "sums": {"sent": 2}}
    sums = ope.add_history(rows.drop(lost), **BOTH, **history)["sent_sum2"]
    assert sums.equals(ope.add_history(ROWS.drop(lost), time="day", **history)["sent_sum2"])


def test_other_steps_with_several_columns():
    three = ROWS.assign(week=STEP // 6, day=STEP // 2 % 3, slot=STEP % 2).iloc[::-1]
    assert_same(read(three, time=["week", "day", "slot"]), read(ROWS))
    weekly = ROWS.assign(day=STEP // 3 * 7, slot=STEP % 3).iloc[::-1]
    assert_same(read(weekly, **BOTH, time_step=7), read(ROWS))
    assert_same(read(weekly, **BOTH, time_step="any"), read(ROWS))
    clock = ROWS.assign(day=DATES[STEP // 4], slot=[f"{6 * (k % 4)}:00" for k in STEP])
    assert_same(read(clock, **BOTH, time_step="6h"), read(ROWS))


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        (np.array(WORDS)[STEP % 3], "place in time is not known"),
        (pd.Categorical(np.array(WORDS)[STEP % 3]), "place in time is not known"),
        (np.where(ROWS.index == 29, 22, STEP % 3), r"22 is in only 1 row \(episode 1\)"),
        (np.where(ROWS.index == 29, "3rd", STEP % 3), r"'3rd' \(episode 1\)"),
        (np.where(ROWS.index == 29, np.nan, STEP % 3), "'slot' is missing in 1 row, of episode 1"),
        (STEP % 3 // 2, "repeats a time"),
    ],
)
def test_unusable_slots(slots, message):
    with pytest.raises(DataError, match=message):
        read(ROWS.assign(day=STEP // 3, slot=slots), **BOTH)


@pytest.mark.parametrize("start", ["2024-02-20", "2023-12-20", "2023-09-20"])
@pytest.mark.parametrize(
    ("form", "kind"),
    [
        ("%d%m%Y", str),
        ("%d%m%Y", int),
        ("%m%d%Y", int),
        ("%d%m%y", int),
        ("%d.%m", str),
        ("%d.%m", float),
    ],
)
def test_dates_that_look_like_numbers(start, form, kind):
    times = pd.date_range(start, periods=LENGTH).strftime(form).astype(kind)
    assert_read_as_numbered(times)
    for options in ({"time_step": "any"}, {"date_format": form}):
        assert_same(read(ROWS.assign(day=times[STEP]), **options), read(ROWS))


def test_numbers_that_may_be_dates_are_not_ordered_in_silence():
    dates = pd.Timestamp("2024-01-20") + pd.to_timedelta(STEP * 2 + STEP // 5, "D")
    with pytest.warns(DataWarning, match="could be dates"):
        read(ROWS.assign(day=dates.strftime("%d.%m")), time_step="any")
    either = [f"{1 + k % 12:02}{1 + k // 12:02}2024" for k in STEP]
    with pytest.raises(DataError, match=r'ambiguous.*"%d%m%Y" or "%m%d%Y"'):
        read(ROWS.assign(day=either), time_step="any")


@pytest.mark.parametrize(
    "times",
    [
        101 + STEP,
        202_401 + STEP // 12 * 100 + STEP % 12,
        10_101 + STEP,
        1_012_001 + STEP,
        1 + STEP // 3 + (1 + STEP % 3) / 100,
    ],
)
def test_other_numbers_stay_numbers(times):
    assert_same(read(ROWS.assign(day=times), time_step="any"), read(ROWS))


@pytest.mark.parametrize("wrong", ["4th", "!", "31 Jan 2024 at noon", "2024-13-45", "99/99/2024"])
@pytest.mark.parametrize("form", ["%j", "%Y-%m-%d", "%Y-%m-%dT%H:%M", "%d/%m/%Y", "%d %b %Y"])
def test_the_error_names_the_time_that_is_wrong(form, wrong):
    rows = ROWS.assign(day=pd.date_range("2024-01-10", periods=LENGTH).strftime(form)[STEP])
    with pytest.raises(DataError, match=rf"has '{wrong}', which .*\(episode 2\)"):
        read(with_cells(rows, column="day", value=wrong, rows=[50]))


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        *(("UTC+1", -1), ("GMT-3", 3), ("UTC+01:30", -1.5), ("<+0545>-5:45", 5.75)),
        *(("CET-1CEST,M3.5.0,M10.5.0/3", 1), ("EST5EDT", -5), ("Etc/GMT+2", -2)),
        *((":Asia/Tokyo", 9), ("Nowhere/Land", 0)),
    ],
)
def test_zones_are_read_as_r_reads_them(zone, hours):
    (time,) = r_times(np.array([1_704_067_200.0]), zone)
    assert (time.timestamp(), time.utcoffset()) == (1_704_067_200, dt.timedelta(hours=hours))
