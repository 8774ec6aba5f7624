"""A user's function sees the user's own columns. All the data here are simulated."""

import datetime as dt
import enum
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf._data.log import States
from pyopeinf._data.policies.read import read_policy

RISKS = ["low", "medium", "high", "dire"]
DAYS = pd.date_range("2024-03-29", periods=4)
Mood = enum.Enum("Mood", "SAD FLAT CALM GLAD")
FLAGS = {
    kind: pd.Series([False, True] * 2, dtype=kind) for kind in (bool, "boolean", "bool[pyarrow]")
}
NUMBERS = {
    **{
        k: pd.Series([1, 2, 30, 100], dtype=k)
        for k in (int, "int8", "uint8", "Int64", "int64[pyarrow]")
    },
    **{
        k: pd.Series([0.1, 0.3, 2, 7.7], dtype=k)
        for k in (float, "float32", "Float32", "float[pyarrow]")
    },
    "ordered numbers": pd.Series(pd.Categorical([5, 1, 20, 3], [5, 1, 0, 20, 3], ordered=True)),
}
LABELS = {
    **{k: pd.Series(RISKS, dtype=k) for k in (object, "string", pd.ArrowDtype(pa.string()))},
    "categorical": pd.Series(pd.Categorical(RISKS, ["unused", *RISKS])),
    "ordered": pd.Series(pd.Categorical(RISKS, [*RISKS, "unused"], ordered=True)),
    "bins": pd.Series(pd.cut([1, 7, 15, 150], [0, 5, 10, 100, 200])),
    "times": pd.Series(DAYS),
    "zoned times": pd.Series(DAYS.tz_localize("Europe/Paris")),
    "dates": pd.Series(DAYS.date),
    "Arrow dates": pd.Series(DAYS.date, dtype="date32[pyarrow]"),
    "months": pd.Series(pd.period_range("2024-11", periods=4, freq="M")),
    "durations": pd.Series(pd.to_timedelta([2, 10, 24, 300], "h")),
}
CASES = [("state", kind) for kind in FLAGS | NUMBERS | LABELS]
CASES += [("features", kind) for kind in FLAGS | NUMBERS]


def trial(values, picks=(0, 1, 2, 3) * 3):
    """Each episode has one decision, and then a row that supplies the next state."""
    rows = pd.DataFrame({"id": np.arange(2 * len(picks)) // 2, "t": [0, 1] * len(picks)})
    rows["v"] = pd.Series(values).take(np.repeat(picks, 2)).reset_index(drop=True)
    return rows.assign(x=np.arange(len(rows)) / 7, w=0, a=rows["id"] % 2, y=rows["id"] % 3)


def episodes(rows, **roles):
    return ope.Episodes.from_frame(rows, id="id", time="t", action="a", reward="y", **roles)


def treated(rows, rule, **roles):
    """Return whether the package takes the rule to treat, in each episode."""
    data = episodes(rows, **roles)
    log, policy = data._log, read_policy(data, rule, "policy")
    table = policy(States(log.state, log.features)) if callable(policy) else policy[log.state]
    return (table[:, 1] == 1).tolist()


@pytest.mark.parametrize(("role", "kind"), CASES, ids=str)
@settings(max_examples=2, derandomize=True, deadline=None, phases=[Phase.generate])
@given(picks=st.permutations([0, 1, 2, 3, 1]), at=st.integers(1, 3))
def test_a_rule_acts_as_it_does_on_the_users_own_frame(role, kind, picks, at):
    values = (FLAGS | NUMBERS | LABELS)[kind]
    rows, cut = trial(values, picks), values.iloc[at]
    cut = float(str(np.float32(cut))) if values.dtype.kind == "f" else cut
    rules = [lambda f: f["v"] == cut]
    if kind in FLAGS:
        rules.append(lambda f: ~f["v"])
    elif kind != "categorical":
        rules += [lambda f: f["v"] >= cut, lambda f: f["v"] < cut]
    roles = {"state": "v", "features": "x"} if role == "state" else {"features": ["v", "x"]}
    for rule in rules:
        expected = rule(rows[::2]).tolist()
        assert treated(rows, rule, **roles) == expected
        # A single number has no levels, and is not widened as Arrow widens a float32 column.
        if role == "state" and kind not in ("ordered numbers", "float[pyarrow]"):
            assert treated(rows, rule, state=["v", "w"]) == expected
    seen = []
    treated(rows, lambda f: seen.append(f["v"].dtype) or 0, **roles)
    assert seen[0] == values.dtype


@pytest.mark.parametrize(
    "convert",
    [
        lambda rows: rows.set_index("v"),
        lambda rows: {name: column.array for name, column in rows.items()},
        pa.Table.from_pandas,
        lambda rows: pa.Table.from_pandas(rows).to_pandas(types_mapper=pd.ArrowDtype),
        lambda rows: pl.from_pandas(rows).with_columns(pl.col("v").cast(str).cast(pl.Enum(RISKS))),
    ],
)
def test_levels_keep_their_order_in_any_table(convert):
    table, expected = convert(trial(LABELS["ordered"])), [False, True, True, True] * 3
    assert treated(table, lambda f: f.v >= "medium", state="v", features="x") == expected
    assert treated(table, lambda v: v >= "medium", state="v") == expected


@pytest.mark.parametrize(
    ("values", "rule"),
    [
        (LABELS["bins"], lambda v: v == "(5, 10]"),
        (LABELS["bins"], lambda v: v == pd.Interval(5, 10)),
        (LABELS["months"], lambda v: v == "2024-12"),
        (list(Mood), lambda v: v == Mood.FLAT),
        (list(Mood), lambda v: v == "Mood.FLAT"),
        ([dt.time(hour) for hour in range(4)], lambda v: v == dt.time(1)),
    ],
)
def test_an_object_is_known_by_itself_and_by_its_text(values, rule):
    rows, expected = trial(values), [False, True, False, False] * 3
    assert treated(rows, rule, state="v") == expected
    assert treated(rows, lambda f: rule(f.v), state="v", features="x") == expected


def test_functions_that_were_written_for_plain_values_keep_their_meaning():
    expected, flags = [False, True, False, True] * 3, trial(FLAGS[bool])
    assert treated(flags, lambda v: v is True, state="v") == expected
    assert treated(flags, lambda f: -f.v - f.v < 0, features="v") == expected
    assert treated(trial([0.0, 1.0] * 2), lambda v: [0, 1][v], state="v") == expected
    assert treated(trial(["0", "1.5"] * 2), lambda f: f.v > 1, features="v") == expected
    assert treated(trial(NUMBERS["int8"]), lambda f: f.v * f.v > 800, features="v")[:4] == [
        0,
        0,
        1,
        1,
    ]
    assert treated(trial(NUMBERS["uint8"]), lambda f: f.v - 9 > 0, features="v")[:4] == [0, 0, 1, 1]
    points = dict(zip(RISKS, [1, 5, 2, 6], strict=True))
    rows = trial(pd.Categorical(RISKS, RISKS))
    assert treated(rows, lambda f: f.v.map(points) * 2 > 5, state="v", features="x") == expected


@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_text_that_was_read_as_numbers_stays_numbers(kind):
    with pytest.warns(ope.DataWarning, match="Read as missing"):
        found = treated(
            trial(pd.Series(["9", "10", ".", "9"], dtype=kind)),
            lambda f: f.v == 10,
            state="v",
            features="x",
            gaps="split",
        )
    assert found == [False, True, False] * 3


def test_a_flag_beside_blanks_is_still_a_flag():
    rows = trial(FLAGS[bool].astype(object))
    assert treated(rows, lambda f: ~f.v, features="v") == [True, False] * 6
    assert treated(rows, lambda s: ~(s.v | s.v) & True, state=["v", "w"]) == [True, False] * 6


@pytest.mark.parametrize("roles", [{}, {"features": "x"}])
def test_comparisons_without_a_meaning_do_not_pass_in_silence(roles):
    roles = {"state": ["v", "w"]} | roles
    with pytest.warns(ope.DataWarning, match="'v' by the alphabet"):
        treated(trial(LABELS["categorical"]), lambda s: s.v >= "medium", **roles)
    with pytest.raises(
        (ope.DataError, TypeError), match=r"not one of its levels|Invalid comparison"
    ):
        treated(trial(LABELS["ordered"]), lambda s: s.v >= "Medium", **roles)


def test_a_baseline_a_candidate_and_a_basis_see_the_same_columns(tmp_path):
    rng = np.random.default_rng(0)
    rows = trial(LABELS["ordered"], rng.integers(4, size=200))
    rows["y"], rows["x"] = rng.normal(size=400), rng.random(400) < 0.5
    coded = rows.assign(v=rows["v"].cat.codes, x=rows["x"] * 1.0)

    def select(rows, high, calm):
        learner = ope.LinearLearner(lambda f: np.column_stack([high(f), calm(f)]))
        data = episodes(rows, state="v", features="x", behavior=[0.5, 0.5])
        options = {"baseline": calm, "learner": learner, "n_repeats": 1}
        return ope.PolicySelection(data, {"high": high}, 0.3, **options).fit()

    own = select(rows, lambda f: f.v >= "high", lambda f: ~f.x)
    np.testing.assert_allclose(
        own.params, select(coded, lambda f: f.v >= 2, lambda f: f.x == 0).params
    )
    new = {"v": RISKS, "x": [1, 0, 1, 0]}
    assert own.predict(new).tolist() == [0, 0, 1, 1]
    data = pickle.loads(pickle.dumps(episodes(rows, state="v", behavior=[0.5, 0.5])))
    ope.NSAVE(data, 0.3, n_repeats=1).fit().save(tmp_path / "fit.json")
    mdp = ope.TabularMDP.from_results(ope.load(tmp_path / "fit.json"))
    assert mdp.value(lambda v: v >= "high") == mdp.value([0, 0, 1, 1])
