import warnings

import numpy as np
import pandas as pd
import pytest
from builders.small_table import build, small
from hypothesis import example, given, settings
from hypothesis import strategies as st
from references.rows import assert_safe_for_kernels, assert_same, decode, reference

from pyopeinf import DataError, DataWarning

DESIGNS = [
    {"state": ["s"]},
    {"state": ["s", "u"]},
    {"state": [], "features": ["x"]},
    {"state": ["u"], "features": ["x"]},
    {"state": ["s", "u"], "next_state": ["s2", "u2"]},
    {"state": ["s"], "features": ["x"], "next_state": ["s2"], "next_features": ["x2"]},
    {"state": [], "features": ["x"], "next_state": [], "next_features": ["x2"]},
]
seeds = st.integers(0, 2**32 - 1)


def messy_rows(seed, mess):
    rng = np.random.default_rng(seed)
    rows = []
    for id_ in rng.permutation(30)[: rng.integers(1, 6)].tolist():
        length, start = int(rng.integers(1, 8)), int(rng.integers(-3, 3))
        s = rng.choice(["b", "Z", "é"], length + 1).tolist()
        u, x = rng.choice([-4, 2, 10], length + 1).tolist(), rng.normal(size=length + 1).tolist()
        for k in range(length):
            row = {"id": id_, "t": start + k, "a": int(rng.integers(3)), "r": rng.normal()}
            row |= {"s": s[k], "u": u[k], "x": x[k], "s2": s[k + 1], "u2": u[k + 1], "x2": x[k + 1]}
            row = {name: None if rng.random() < mess else value for name, value in row.items()}
            if k == 0 or rng.random() >= 2 * mess:
                rows.append(row | {"end": k == length - 1 and rng.random() < 0.4})
    return rows


def split(frame, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return build(frame, gaps="split", missing_outcomes="adjust", **options)


@settings(max_examples=200)
@given(seeds, st.sampled_from([0, 0.03, 0.15]), st.sampled_from(DESIGNS))
def test_equals_the_reference_in_any_row_order(seed, mess, design):
    rows = messy_rows(seed, mess)
    frame, expected = pd.DataFrame(rows), reference(rows, **design)
    if not any(step[3] is not None for _, _, steps in expected for step in steps):
        with pytest.raises(DataError):
            split(frame, terminal="end", **design)
        return
    before = frame.copy(deep=True)
    data = split(frame, terminal="end", **design)
    assert decode(data) == expected
    pd.testing.assert_frame_equal(frame, before)
    assert_safe_for_kernels(data, *(frame[c].to_numpy() for c in frame))
    assert data.state_labels == sorted(data.state_labels)
    log = data._log
    assert {*log.first_state, *log.state, *log.next_state} - {-1} == set(range(log.n_states))
    assert set(log.action) == set(range(log.n_actions))
    for other in (frame.sample(frac=1, random_state=seed), frame.sort_values(["id", "t"])):
        assert_same(data, split(other, terminal="end", **design))
    if data._log.n_incomplete or any(note.startswith("The data have") for note in data._notes):
        with pytest.raises(DataError):
            build(frame, terminal="end", **design)
    else:
        assert_same(data, build(frame, terminal="end", **design))


@given(st.sets(st.integers(0, 15), min_size=1))
@example(set(range(1, 15, 2)))
def test_no_transition_spans_a_gap(days):
    days = sorted(days | {20, 21})
    data = split({"id": [0] * len(days), "t": days, "s": days, "a": days, "r": days})
    states = np.array(data.state_labels)
    assert states[data._log.state].tolist() == [day for day in days if day + 1 in days]
    assert (states[data._log.next_state] == states[data._log.state] + 1).all()
    assert (data._log.steps() == states[data._log.state] - days[0]).all()


ODD = [None, np.nan, np.inf, -1, 0, 1, 1.0, 0.5, 2**62, -(2**63), True, "", " ", "1", "a", pd.NA]
ODD += [pd.NaT, pd.Timestamp("2024-01-01"), "2024-01-01", "1/2/2024", b"x", (1, 2), [1], 1e308]


@settings(max_examples=250)
@given(
    st.lists(st.tuples(st.integers(0, 8), st.integers(0, 6), st.sampled_from(ODD)), max_size=3),
    st.sampled_from([{}, {"behavior": "p"}, {"next_state": "s2"}, {"features": "p"}]),
    st.booleans(),
)
def test_any_cell_gives_safe_codes_or_a_data_error(edits, options, with_availability):
    table = small(p=0.5, end=False, ok=True, s2=["hi", "lo", "lo", "lo", "hi", "hi"])
    table = table.to_dict("list")
    for column, row, value in edits:
        values = table[list(table)[column]]
        values[row % 6 : row % 6 + 1] = [value]
        if row == 6:
            values[:] = [value] * 6
    if with_availability:
        options = options | {"available": "ok", "default_action": 0}
    try:
        data = split(table, terminal="end", **options)
    except DataError:
        return
    assert_safe_for_kernels(data)


def test_labels_that_first_occur_late_in_a_long_table():
    n = 70_000
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": np.arange(n) // 7, "t": np.arange(n) % 7, "r": 0.0})
    frame = frame.assign(s=rng.choice([0, 5], n), u=rng.choice([1, 2], n), a=rng.choice([0, 2], n))
    frame.loc[n - 2, ["s", "a"]] = 3, 1
    data = build(frame, state=["s", "u"])
    steps = frame[frame.t < 6]
    assert (np.array(data.state_labels)[data._log.state] == steps[["s", "u"]]).all(axis=None)
    assert (np.array(data.action_labels)[data._log.action] == steps.a).all()
    with pytest.raises(DataError, match="1 gap"):
        build(frame.drop(65_537))


def test_many_sparse_state_columns():
    values = np.random.default_rng(0).integers(1500, size=(3000, 7))
    frame = pd.DataFrame(values, columns=list("bcdefgh")).astype("category")
    data = build(frame.assign(id=0, t=range(3000), a=0, r=0), state=list("bcdefgh"))
    assert data.state_labels == sorted(map(tuple, values.tolist()))
    assert (np.array(data.state_labels)[data._log.state] == values[:-1]).all()
