"""How a rule reads new values, prints its labels and knows its training data. All are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf._data.log import States
from pyopeinf._data.policies.conditions import if_then
from pyopeinf._data.policies.numbers import as_written
from pyopeinf._data.policies.read import read_policy
from pyopeinf._data.policies.tree import Question, Split

DOSES = [0.1, 0.2, 0.3, 0.4]


def trial(seed=0, n=120, length=12):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {"id": np.arange(n * length) // length, "t": np.arange(n * length) % length}
    )
    rows["a"], rows["dose"] = rng.integers(2, size=len(rows)), rng.choice(DOSES, len(rows))
    rows["x"], rows["other"], noise = rng.normal(size=(3, len(rows)))
    rows["day"] = pd.Timestamp("2024-03-01") + pd.to_timedelta((rows["dose"] * 100).round(), "D")
    return rows.assign(y=noise + rows["a"] * np.where(rows["dose"] < 0.25, 2, -2))


def episodes(rows, **roles):
    usual = {"id": "id", "time": "t", "action": "a", "reward": "y", "treatment_probability": 0.5}
    return ope.Episodes.from_frame(rows, **usual | roles)


def stump(rows, **roles):
    options = {"horizon": 1, "policy_class": ope.Tree(1), "n_repeats": 1, "refit_every": 60}
    return ope.NSAVE(episodes(rows, **roles), 1, **options).fit()


@pytest.mark.parametrize("role", ["state", "features"])
@pytest.mark.parametrize("learned_in", ["float32", "float64"])
def test_a_rule_does_what_it_prints_in_either_precision(role, learned_in):
    results = stump(trial().astype({"dose": learned_in}), **{role: "dose"})
    assert str(results.rule) == "if dose <= 0.2: 1\nif dose > 0.2: 0"
    for kind in ("float64", "float32", "Float32", "float[pyarrow]"):
        new = pd.DataFrame({"dose": DOSES}).astype(kind)
        assert results.rule.predict(new).tolist() == results.predict(new).tolist() == [1, 1, 0, 0]
        data = episodes(trial(1).astype({"dose": kind}), features="dose")
        table = read_policy(data, results.rule, "policy")(
            States(data._log.state, data._log.features)
        )
        np.testing.assert_array_equal(table[:, 1], data._log.features[:, 0] < 0.25)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(2.0**-30, 2.0**30, width=32), st.sampled_from([-1, 0, 1]))
def test_a_float32_is_read_as_the_decimal_that_prints(size, sign):
    narrow = np.float32(size * sign)
    written = as_written(np.array([narrow], np.float64))[0]
    assert np.float32(written) == narrow
    assert written == pytest.approx(float(str(narrow)), rel=1.2e-7)
    assert len(f"{written:.15g}") <= len(f"{float(str(narrow)):.15g}")


def test_predict_reads_numbers_as_from_frame_does():
    results = stump(trial(), features="dose")
    for predict in (results.predict, results.rule.predict):
        assert predict({"dose": [" 0.1 ", "4e-1"]}).tolist() == [1, 0]
        for wrong in (
            "NaN",
            "NA",
            ".",
            "",
            "inf",
            np.inf,
            "1_0",
            "0,1",
            pd.Timestamp("2024-01-01"),
        ):
            with pytest.raises(ope.DataError, match="'dose'"):
                predict({"dose": [wrong]})


def test_predict_guesses_no_date():
    rule = stump(trial(), state="day").rule
    assert rule.predict({"day": ["2024-03-21", "2024-03-22 08:00"]}).tolist() == [1, 0]
    for wrong in ("01/03/2024", 20240301, "today", "NaT", "2024-13-01", "2024-03-01T00:00Z"):
        with pytest.raises(ope.DataError, match="Write dates as"):
            rule.predict({"day": [wrong]})


def test_a_missing_state_is_not_the_label_none():
    rows = trial()
    results = stump(rows.assign(care=np.where(rows["dose"] < 0.25, "None", "Some")), state="care")
    for predict in (results.predict, results.rule.predict):
        with pytest.raises(ope.DataError, match="'care' has missing values"):
            predict({"care": ["Some", None]})


@pytest.mark.parametrize(
    "label",
    ["home, alone", "a}", "rest: sleep", "x and y", " gap", "two\nlines", "", "<= 5", "'a'"],
)
def test_the_print_shows_where_a_label_ends(label):
    tree = Split(
        Question("place", None, (label, "at work"), ("car", "bus", "gym")), label, "no tip"
    )
    assert if_then(tree) == [
        (f"if place in {{{label!r}, at work}}", repr(label)),
        ("if place in {car, bus, gym}", "no tip"),
    ]
    assert if_then(Split(Question(label, 1), 0, 1))[0][0] == f"if {label!r} <= 1"


@pytest.fixture(scope="module")
def rule(tmp_path_factory):
    path = tmp_path_factory.mktemp("rule") / "fit.json"
    stump(trial(), state="dose").save(path)
    return ope.load(path).rule


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.assign(y=rows["other"]),
        lambda rows: rows[rows["id"] % 10 == 3].assign(y=rows["other"]),
        lambda rows: rows[rows["t"] < 3],
        lambda rows: rows[rows["t"] > 8].assign(y=rows["other"]),
        lambda rows: rows[rows["t"] >= rows["id"] % 4].assign(y=rows["other"]),
        lambda rows: rows[rows["id"] > 60].assign(id=lambda kept: 500 - kept["id"]),
        lambda rows: pd.concat(
            [rows[:360], trial(1).assign(id=rows["id"] + 999)], ignore_index=True
        ),
    ],
)
def test_a_rule_knows_the_decisions_that_taught_it(rule, change):
    data = episodes(change(trial()), state="dose", features="x")
    with pytest.warns(ope.CoverageWarning, match="same episodes, or from some of their decisions"):
        read_policy(data, rule, "policy")


@pytest.mark.parametrize("length", [2, 4, 30])
def test_new_decisions_under_the_same_ids_raise_no_warning(rule, length, recwarn):
    for seed in range(1, 6):
        read_policy(episodes(trial(seed, length=length), state="dose"), rule, "policy")
    assert not recwarn.list


def test_a_rule_from_the_first_days_may_be_judged_on_the_later_ones(recwarn):
    rows = trial()
    early = stump(rows[rows["t"] <= 6], state="dose").rule
    read_policy(episodes(rows[rows["t"] >= 6], state="dose"), early, "policy")
    assert not recwarn.list
    with pytest.warns(ope.CoverageWarning, match="some of their decisions"):
        read_policy(episodes(rows, state="dose"), early, "policy")
