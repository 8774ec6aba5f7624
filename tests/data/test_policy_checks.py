"""What a function may return, and which functions are no fixed policy. The data are simulated."""

import itertools
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LogisticRegression

import pyopeinf as ope
from pyopeinf._data.log import States
from pyopeinf._data.policies.read import read_policy

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"id": np.arange(600) // 6, "t": np.arange(600) % 6})
ROWS["x"], ROWS["y"] = RNG.normal(size=(2, 600))
ROWS["s"], ROWS["a"], ROWS["b"] = RNG.integers(2, size=(3, 600))
ROWS["pair"] = list(zip(ROWS["a"].tolist(), ROWS["b"].tolist(), strict=True))
ROWS["dose"] = pd.Categorical.from_codes(ROWS["a"], ["low", "high"])
AT = States(np.array([0, 1]), np.array([[-1.0], [1.0]]))


def episodes(action="a", rows=ROWS, **roles):
    roles = {"state": "s"} | roles
    return ope.Episodes.from_frame(rows, id="id", time="t", action=action, reward="y", **roles)


def table_of(policy, action="a", **roles):
    read = read_policy(episodes(action, **roles), policy, "policy")
    return (read(AT) if callable(read) else read).tolist()


@pytest.mark.parametrize(
    "rule",
    [
        lambda f: f.x > f.x.median(),
        lambda f: f.x > f.x.quantile(0.99),
        lambda f: f.x == f.x.max(),
        lambda f: f.x > f.x.mean() + 9 * f.x.std(ddof=0) - 99 * (len(f) == 1),
        lambda f: f.x.rank() <= 10,
        lambda f: f.x > f.groupby("s").x.transform("mean"),
        lambda f: f.x > f.x.shift(),
        lambda f: f.index % 2,
        lambda f: pd.qcut(f.x, 2, labels=False),
        lambda f: int(f.x.mean() > 1),
        lambda f: np.random.default_rng(1).integers(2, size=len(f)),
        lambda f: pd.DataFrame({1: (p := f.x.abs() / f.x.abs().max()), 0: 1 - p}),
    ],
)
def test_a_function_that_reads_other_rows_is_refused(rule):
    with pytest.raises(ope.DataError, match=r"from that state alone.*fix the threshold first"):
        table_of(rule, features="x")


@pytest.mark.parametrize("share", [1, 0.02])
def test_a_function_that_draws_is_refused(share):
    rng, turns = np.random.default_rng(0), itertools.cycle([0, 1])
    for rule, roles in [
        (lambda s: int(rng.integers(2)) if rng.random() < share else s, {}),
        (lambda s: next(turns), {}),
        (lambda f: (f.x > 0) ^ (rng.random(len(f)) < share / 2), {"features": "x"}),
    ]:
        with pytest.raises(ope.DataError, match=r"draw at random.*Return the probabilities"):
            table_of(rule, **roles)


def test_sound_functions_pass_though_they_fail_on_one_row_or_round_by_batch():
    assert table_of(lambda f: list(np.squeeze(f.x.to_numpy() > 0) * 1), features="x") == [
        [1, 0],
        [0, 1],
    ]
    rounded = table_of(
        lambda f: np.tile([0.5 + 1e-7 * (len(f) % 2), 0.5], (len(f), 1)), features="x"
    )
    assert rounded == [[0.5, 0.5]] * 2


@pytest.mark.parametrize(
    ("policy", "roles"),
    [
        ({0: (0, 1), 1: (1, 0)}, {}),
        ([(0, 1), (1, 0)], {}),
        (pd.DataFrame({"s": [1, 0], "pair": [(1, 0), (0, 1)]}), {}),
        (pd.DataFrame({(1, 0): [0, 1], (0, 1): [1, 0]}), {}),
        (lambda s: (s, 1 - s), {}),
        (lambda s: {(s, 1 - s): 1}, {}),
        (lambda f: list(zip(f.s, f.x < 0, strict=True)), {"features": "x"}),
        (lambda f: f.s.map({0: (0, 1), 1: (1, 0)}), {"features": "x"}),
        (lambda f: np.column_stack([f.s, f.x < 0]), {"features": "x"}),
    ],
)
def test_an_action_may_be_a_pair(policy, roles):
    assert table_of(policy, "pair", **roles) == [[0, 1, 0, 0], [0, 0, 1, 0]]


def test_a_pair_is_an_action_even_where_it_could_be_probabilities():
    rows = ROWS.assign(pair=[(a, 1 - a) for a in ROWS["a"]])
    assert table_of((1, 0), "pair", rows=rows) == [[0, 1]] * 2
    assert table_of(lambda f: (1, 0), "pair", rows=rows, features="x") == [[0, 1]] * 2
    with pytest.raises(ope.DataError, match="could be actions or their probabilities"):
        table_of(lambda f: np.column_stack([f.s, 1 - f.s]), "pair", rows=rows, features="x")
    with pytest.raises(ope.DataError, match=r"names the action \(2, 0\)"):
        table_of((2, 0), "pair")


@pytest.mark.parametrize(
    "named",
    [
        lambda n: pd.DataFrame({"high": [0.75] * n, "low": 0.25}),
        lambda n: pl.DataFrame({"high": [0.75] * n, "low": [0.25] * n}),
        lambda n: {"high": np.full(n, 0.75), "low": np.full(n, 0.25)},
        lambda n: {"high": 0.75, "low": 0.25},
        lambda n: [{"high": 0.75, "low": 0.25}] * n,
        lambda n: [namedtuple("Chances", "high low")(0.75, 0.25)] * n,
    ],
)
def test_probabilities_are_matched_by_name(named):
    assert table_of(lambda f: named(len(f)), "dose", features="x") == [[0.25, 0.75]] * 2


def test_probabilities_without_names_warn_only_where_their_order_is_in_doubt():
    for rule, roles in [
        (lambda s: [0.9, 0.1], {}),
        (lambda f: [[0.9, 0.1]] * len(f), {"features": "x"}),
    ]:
        with pytest.warns(
            ope.DataWarning, match="without names.*'low', 'high'.*'high', 'low'"
        ) as heard:
            assert table_of(rule, "dose", **roles) == [[0.9, 0.1]] * 2
        assert len(heard) == 1
        assert table_of(rule, **roles) == [[0.9, 0.1]] * 2
    assert table_of(lambda s: [0.5, 0.5], "dose") == [[0.5, 0.5]] * 2
    model = LogisticRegression().fit(ROWS[["s", "x"]], np.where(ROWS["x"] > 0, "high", "low"))
    assert np.round(table_of(model.predict_proba, "dose", features="x")).tolist() == [
        [1, 0],
        [0, 1],
    ]


@pytest.mark.parametrize("roles", [{"state": ["s", "b"]}, {"features": "x"}])
def test_a_rule_that_never_departs_from_the_baseline_warns(roles):
    data = episodes(behavior=[0.5, 0.5], **roles)
    absent, present = (lambda f: f.s == 2), (lambda f: f.s == 1)
    for policy, baseline in [(absent, 0), (0, absent), (lambda f: f.s > 0, present)]:
        with pytest.warns(ope.DataWarning, match="policy never departs from the baseline"):
            ope.PolicyValue(data, policy, 0.5, baseline=baseline)
    with pytest.warns(ope.DataWarning, match="Policy 'absent' never departs") as heard:
        ope.PolicySelection(data, {"absent": absent, "present": present, "no": 0}, 0.5, baseline=0)
    assert len(heard) == 1
    ope.PolicyValue(data, present, 0.5, baseline=present)  # Any warning would be an error.


def test_one_departure_in_many_decisions_is_enough():
    rows = pd.DataFrame({"id": np.arange(9000) // 3, "t": np.arange(9000) % 3, "s": 0})
    rows = rows.assign(x=np.arange(9000.0), a=RNG.integers(2, size=9000), y=RNG.normal(size=9000))
    data = episodes(rows=rows, features="x", behavior=[0.5, 0.5])
    ope.PolicyValue(data, lambda f: f.x == 1, 0.5, baseline=0)  # Any warning would be an error.
    with pytest.warns(ope.DataWarning, match="never departs"):
        ope.PolicyValue(data, lambda f: f.x == 2, 0.5, baseline=0)  # That row is no decision.
