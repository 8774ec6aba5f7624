"""`add_history`, against a row-by-row search of the past."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope

KEYS = {"id": "user", "time": "day"}
ALL = {"lags": {"x": 2}, "sums": {"x": 2}, "means": ["x"]}
ADDED = ["x_lag1", "x_lag2", "x_sum2", "x_mean"]


def trial(seed=0, lost=0.0, blank=0.0):
    """Shuffled. One user's days go on where another's end, and the first has them all."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"user": np.repeat(list("abcd"), 8), "day": np.arange(32)})
    rows["x"] = np.where(rng.random(32) < blank, np.nan, rng.normal(size=32))
    rows["sent"], rows["mood"] = rng.integers(2, size=32), rng.choice(["low", "high"], 32)
    return rows[(rng.random(32) >= lost) | (rows["user"] == "a")].sample(frac=1, random_state=seed)


def searched(rows):
    known = {(row.user, row.day): row.x for row in rows.itertuples()}
    for row in rows.itertuples():
        past = []
        while (key := (row.user, row.day - len(past) - 1)) in known:
            past.append(known[key])
        one, two = [*past, np.nan, np.nan][:2]
        yield one, two, one + two, pd.Series(past, dtype=float).mean()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from([0, 0.3]), st.sampled_from([0, 0.2]))
def test_history_is_the_unbroken_past_of_the_same_episode(seed, lost, blank):
    rows = trial(seed, lost, blank)
    rows.index = rows.index // 3  # repeated, so that aligning by it would show
    before = rows.copy()
    richer = ope.add_history(rows, **KEYS, **ALL)
    np.testing.assert_allclose(richer[ADDED], list(searched(rows)), atol=1e-12)
    pd.testing.assert_frame_equal(richer.drop(columns=ADDED), before)
    richer.iloc[0, 2] = 99.0
    pd.testing.assert_frame_equal(rows, before)


def test_not_even_rounding_comes_from_other_episodes_or_from_the_future():
    rows = trial()
    later = (rows["user"] != "c") | (rows["day"] >= 20)
    changed = rows.assign(x=rows["x"] * np.where(later, 1e17, 1))
    one, two = (
        ope.add_history(r, **KEYS, **ALL).query("16 <= day <= 20")[ADDED] for r in (rows, changed)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize(
    "values",
    [
        [True, False, True],
        [2**60 + 1, 3, 4],
        ["tip", "none", "tip"],
        pd.Categorical(["tip", "none", "tip"], ["tip", "none"]),
        pd.date_range("2024-01-01", periods=3, tz="UTC"),
    ],
)
def test_a_lag_keeps_its_values_and_their_kind(values):
    rows = pd.DataFrame({"user": 1, "day": [1, 2, 3], "x": values})
    lagged = ope.add_history(rows, **KEYS, lags={"x": 1})["x_lag1"]
    assert lagged.isna().tolist() == [True, False, False]
    assert lagged.tolist()[1:] == rows["x"].tolist()[:2]
    assert lagged.dtype.kind == rows["x"].dtype.kind


@pytest.mark.parametrize("kind", [dict, pl.DataFrame, pa.table, pa.RecordBatch.from_pydict])
def test_other_tables_come_back_as_they_came(kind):
    rows, asked = trial(lost=0.2), ALL | {"lags": {"x": 2, "mood": 1}}
    table = kind(rows.to_dict("list"))
    richer, expected = (ope.add_history(one, **KEYS, **asked) for one in (table, rows))
    assert type(richer) is type(table)
    for name in [*ADDED, "mood_lag1"]:
        values = richer[name].to_pylist() if hasattr(richer, "num_rows") else list(richer[name])
        assert pd.Series(values).equals(pd.Series(expected[name].tolist()))


def test_steps_of_time_are_read_as_for_episodes():
    rows = trial(lost=0.2)
    expected = ope.add_history(rows, **KEYS, **ALL)[ADDED]
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * rows["day"], unit="D")
    weekly = rows.assign(day=dates.dt.strftime("%Y-%m-%d"))
    assert ope.add_history(weekly, **KEYS, **ALL, time_step="7D")[ADDED].equals(expected)
    with pytest.raises(ope.DataError, match=r"'day'.*episode 'a'.*give time_step=\"7D\"\.$"):
        ope.add_history(weekly, **KEYS, **ALL)
    assert ope.add_history(rows, **KEYS, **ALL, time_step="any")["x_lag1"].isna().sum() == 4


def test_a_row_without_a_time_has_no_history_and_gives_none():
    rows = pd.DataFrame({"user": 1, "day": [1, 2, None, 4, 5], "x": [1, 2, 3, 4, 5]})
    lagged = ope.add_history(rows, **KEYS, lags={"x": 1})["x_lag1"]
    assert lagged.fillna(0).tolist() == [0, 1, 0, 0, 4]


def test_the_ways_on_to_episodes():
    richer = ope.add_history(trial(), **KEYS, lags={"sent": 2})
    roles = KEYS | {"state": ["sent_lag1", "sent_lag2"], "action": "sent", "reward": "x"}
    filled = ope.Episodes.from_frame(richer.fillna(0), **roles)
    assert filled.n_transitions == 4 * 7
    assert filled.state_labels == [(0, 0), (0, 1), (1, 0), (1, 1)]
    dropped = ope.Episodes.from_frame(richer.dropna(), **roles)
    with pytest.warns(ope.DataWarning, match="8 could not be used"):
        split = ope.Episodes.from_frame(richer, **roles, gaps="split")
    assert dropped.n_transitions == 4 * 5
    for name in ("first_state", "state", "reward", "next_state"):
        assert np.array_equal(getattr(dropped._log, name), getattr(split._log, name))


@pytest.mark.parametrize(
    ("change", "asked", "message"),
    [
        ({}, {}, "Give lags, sums or means"),
        ({}, {"lags": ["x"]}, "how many decisions"),
        ({}, {"sums": {"x": 0}}, "sums of 'x' must be a whole number"),
        ({}, {"lags": {"x": 1.5}}, "lags of 'x' must be a whole number"),
        ({}, {"lags": {"x": 8}}, "no row has more than 7"),
        ({}, {"means": {"x": 3}}, "use sums"),
        ({}, {"lags": {"snet": 1}}, "given as lags.*Did you mean 'sent'"),
        ({}, {"means": "mood"}, "'mood', given as means, must hold numbers.*episode 'a'"),
        ({"x": np.inf}, {"sums": {"x": 1}}, "'x' is infinite.*episode 'a'"),
        ({"x_lag2": 0}, {"lags": {"x": 2}}, "already have a column named 'x_lag2'"),
        ({"day": 1}, ALL, "repeats a time"),
        ({"user": range(32)}, ALL, "Check the id column"),
        ({"day": "03/04/2024"}, ALL, r"ambiguous.*Convert the column to dates first\.$"),
        ({"day": "soon"}, ALL, r"convert it to dates\.$"),
    ],
)
def test_what_cannot_be_done_is_refused(change, asked, message):
    with pytest.raises(ope.DataError, match=message):
        ope.add_history(trial().assign(**change), **KEYS, **asked)


def test_what_would_spoil_the_history_unseen_gives_a_warning():
    rows = trial()
    with pytest.warns(ope.DataWarning, match="-99"):
        ope.add_history(rows.assign(x=rows["x"].mask(rows["day"] == 3, -99)), **KEYS, means="x")
    dates = pd.Timestamp("2024-01-28") + pd.to_timedelta(rows["day"], unit="D")
    with pytest.warns(ope.DataWarning, match="dates written as numbers"):
        ope.add_history(rows.assign(day=dates.dt.strftime("%Y%m%d").astype(int)), **KEYS, **ALL)


CHOICE = {"action": "sent", "available": "free"}


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(("actions", "blank"), [([0, 1], None), (["none", "tip"], "")])
def test_a_blank_action_without_a_choice_is_the_default(kind, actions, blank):
    rows = trial().assign(free=lambda r: r["day"] % 3 > 0)
    full = rows.assign(sent=np.array(actions)[rows["sent"] * rows["free"]]).to_dict("list")
    full["sent"][rows["day"].tolist().index(4)] = None  # There was a choice, so it stays unknown.
    written = [a if free else blank for a, free in zip(full["sent"], full["free"], strict=True)]
    asked = KEYS | {"lags": {"sent": 2}} | ({"sums": {"sent": 2}} if blank is None else {})
    found = ope.add_history(
        kind(full | {"sent": written}), **asked, **CHOICE, default_action=actions[0]
    )
    right = ope.add_history(kind(full), **asked)
    for name in ["sent_lag1", "sent_lag2"] + ["sent_sum2"] * (blank is None):
        assert found[name].equals(right[name])
    assert found["sent"].equals(kind(full | {"sent": written})["sent"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (CHOICE, "together"),
        ({"available": "free", "default_action": 0}, "together"),
        (CHOICE | {"default_action": 2}, "not in column 'sent'"),
        (CHOICE | {"default_action": 1}, "only 1 could be taken.*episode 'a'"),
    ],
)
def test_availability_is_checked_as_for_episodes(options, message):
    rows = trial().assign(free=lambda r: r["sent"] == 1)
    with pytest.raises(ope.DataError, match=message):
        ope.add_history(rows, **KEYS, lags={"sent": 1}, **options)
