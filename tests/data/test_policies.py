import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from builders.problems import policy_of
from builders.small_table import build, small

from pyopeinf import DataError
from pyopeinf._data.labels import Labels
from pyopeinf._data.log import States
from pyopeinf._data.policies.read import policy_table, read_policy, state_action_table
from pyopeinf._data.policies.states import encode_states, start_law, state_codes
from pyopeinf._records.functions import Table

FRAME = small(a=["no", "yes", "no", "no", "yes", "no"], u=[0, 1, 1, 0, 0, 1], x=np.arange(6) / 2)
FRAME["ok"] = [False, True, True, False, True, True]
OPEN = {"available": "ok", "default_action": "no"}
PLAIN = build(FRAME)  # hi, lo
PAIRS = build(FRAME, state=["s", "u"])  # (hi, 0), (hi, 1), (lo, 0), (lo, 1)
LIMITED = build(FRAME, **OPEN)  # (hi, False), (hi, True), (lo, False), (lo, True)
SMOOTH = build(FRAME, features="x", **OPEN)
YES_IF_LOW = [
    {"lo": "yes", "hi": "no", "absent": "unknown"},
    {"lo": {"yes": 1}, "hi": [1, 0]},
    pd.Series({"lo": "yes", "hi": "no"}),
    pd.DataFrame({"yes": [1, 0, 9], "no": [0, 1, 9]}, index=["lo", "hi", "absent"]),
    pd.DataFrame({"s": ["lo", "hi"], "choice": ["yes", "no"]}),
    pl.DataFrame({"s": ["lo", "hi"], "yes": [1, 0], "no": [0, 1]}),
    np.eye(2),
    [[1, 0], [0, 1]],
    np.array(["no", "yes"]),
    lambda s: "yes" if s == "lo" else "no",
    lambda s: {"yes": s == "lo", "no": s != "lo"},
]


@pytest.mark.parametrize("policy", YES_IF_LOW)
def test_forms_of_policy_with_and_without_availability(policy):
    assert policy_of(PLAIN, policy).tolist() == [[1, 0], [0, 1]]
    assert policy_of(LIMITED, policy).tolist() == [[1, 0], [1, 0], [1, 0], [0, 1]]


def test_policies_that_ignore_the_state():
    assert policy_of(LIMITED, "yes")[:, 1].tolist() == [0, 1, 0, 1]
    for policy in ({"yes": 0.75, "no": 0.25}, [0.25, 0.75]):
        assert policy_of(PLAIN, policy).tolist() == [[0.25, 0.75]] * 2


def test_numbers_map_states_to_actions_where_they_can():
    data = build(small(s=[0, 1] * 3))
    for policy in ({0: 1, 1: 0}, {"0": "1", "1": 0.0}, [1, 0], lambda s: s == 0):
        assert policy_of(data, policy).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    "policy",
    [
        lambda s: "yes" if s.u else "no",
        lambda s: "yes" if s["u"] else "no",
        lambda s: "yes" if s in [("hi", 1), ("lo", 1)] else "no",
        pd.Series(
            ["no", "no", "yes", "yes"],
            pd.MultiIndex.from_product([[0, 1], ["lo", "hi"]], names=["u", "s"]),
        ),
    ],
)
def test_states_of_several_columns(policy):
    assert policy_of(PAIRS, policy)[:, 1].tolist() == [0, 1, 0, 1]


def test_policies_over_the_full_state_need_only_the_available_ones():
    for policy in ({("hi", 1): "yes", ("lo", 1): "no"}, lambda s: "yes" if s.s == "hi" else "no"):
        assert policy_of(LIMITED, policy)[:, 1].tolist() == [0, 1, 0, 0]


def test_a_failing_function_shows_its_own_error():
    with pytest.raises(KeyError, match="'hi'"):
        policy_of(LIMITED, lambda s: {}[s])


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("maybe", "'maybe', which is not in the data"),
        (pd.NaT, "not in the data"),
        (None, "None, which is not in the data"),
        ({"lo": "yes"}, "no entry for state 'hi'"),
        ({"lo": "yes", "hi": np.nan}, "not in the data"),
        ({"lo": "yes", "hi": [0.5, 0.6]}, "sum to 1.1 in state 'hi'"),
        (pd.Series(["no"] * 3, ["lo", "hi", "lo"]), "more than once"),
        (np.eye(3), "2 states by 2"),
        (["no"] * 3, "number of states is 2"),
        (np.array([[2, -1], [0, 1]]), "between 0 and 1"),
    ],
)
def test_unusable_policies(policy, message):
    with pytest.raises(DataError, match=message):
        policy_of(PLAIN, policy)


def test_tables_from_labels_alone():
    labels, available = Labels((0, 1), (0, 1, 2)), np.array([[1, 1, 0], [0, 0, 1]], bool)
    assert policy_table(labels, available, 1).tolist() == [[0, 1, 0], [0, 0, 1]]
    with pytest.raises(DataError, match="not available in state 0"):
        policy_table(labels, available, 2)


@pytest.mark.parametrize(
    "policy",
    [
        lambda f: np.where(f.x > 0, "yes", "no"),
        lambda f: f.s.map({"lo": "yes", "hi": "no"}),
        lambda f: np.column_stack([f.x <= 0, f.x > 0]),
        lambda f: pd.DataFrame({"yes": f.x > 0, "no": f.x <= 0}),
        lambda f: f.sort_values("x").s.map({"lo": "yes", "hi": "no"}),
        lambda f: pd.DataFrame({"yes": f.x > 0, "no": f.x <= 0})[::-1],
        lambda f: (
            f.groupby("s").x.apply(lambda x: x > 0).droplevel(0).map({True: "yes", False: "no"})
        ),
        {"lo": "yes", "hi": "no"},
    ],
)
def test_policies_over_features(policy):
    states = States(np.array([3, 1, 2]), np.array([[1.0], [-1.0], [1.0]]))
    function = feature_policy(policy)
    assert function(states).tolist() == [[0, 1], [1, 0], [1, 0]]
    assert function(states[:0]).shape == (0, 2)


def test_functions_over_features_are_checked_and_cannot_change_the_data():
    states = States(np.array([1, 3]), np.ones((2, 1)))
    with pytest.raises(DataError, match=r"given \d+ states and returned the shape \(1,\)"):
        feature_policy(lambda f: ["no"])(states)
    with pytest.raises(DataError, match=r"many states at once: write np\.where"):
        feature_policy(lambda f: "yes" if f.x > 0 else "no")(states)

    def meddle(frame):
        frame.loc[:, "x"] = 0.0
        return "no"

    feature_policy(meddle)(states)
    assert states.features.all()
    assert pickle.loads(pickle.dumps(feature_policy("yes")))(states)[:, 1].all()


def test_state_action_table():
    table = pd.DataFrame({"yes": [4, 2], "no": [3, 1], "other": 9}, index=["lo", "hi"])
    assert state_action_table(PLAIN, table, "q").tolist() == [[1, 2], [3, 4]]
    assert state_action_table(LIMITED, table, "q")[:, 0].tolist() == [1, 1, 3, 3]
    with pytest.raises(DataError, match="q has no column for action 'no'"):
        state_action_table(PLAIN, table[["yes"]], "q")
    with pytest.raises(DataError, match="q is inf for state 'lo' and action 'no'"):
        state_action_table(PLAIN, [[1, 2], [np.inf, 4]], "q")


def test_start_law():
    for start in ({"lo": 1, "absent": 0}, pd.Series({"lo": 1.0}), [0, 1]):
        assert start_law(PLAIN, start)[0].tolist() == [0, 1]
    assert start_law(LIMITED, {("lo", True): 1})[0].tolist() == [0, 0, 0, 1]
    for start in ({"hi": 0.3, "lo": 0.7}, [0.3, 0.7]):
        np.testing.assert_allclose(start_law(LIMITED, start)[0], np.array([3, 6, 7, 14]) / 30)
    for start, message in [({"x": 1}, "'x'"), ([0.5, 0.6], "sum to"), ([1], "number of states")]:
        with pytest.raises(DataError, match=message):
            start_law(PLAIN, start)


def test_codes_of_new_rows():
    rows = {"u": [1.0, 0.0, 1.0], "s": ["lo", "hi", "lo"], "ok": [1, 0, 0], "x": [1, 2, 3]}
    for sample in (rows, pd.DataFrame(rows), pl.DataFrame(rows), [("lo", 1), ["hi", 0], ("lo", 1)]):
        assert state_codes(PAIRS, sample).tolist() == [3, 0, 3]
    assert state_codes(PLAIN, pd.Series(rows["s"])).tolist() == [1, 0, 1]
    states = encode_states(SMOOTH._labels, rows)
    assert (states.codes.tolist(), states.features.tolist()) == ([3, 0, 2], [[1], [2], [3]])
    with pytest.raises(DataError, match="'mid' of 's' is not in the data"):
        encode_states(PLAIN._labels, {"s": ["lo", "mid"]})
    with pytest.raises(DataError, match="'x' has missing"):
        encode_states(SMOOTH._labels, rows | {"x": [1, None, 3]})


def feature_policy(policy):
    read = read_policy(SMOOTH, policy, "policy")
    return Table(read) if isinstance(read, np.ndarray) else read
