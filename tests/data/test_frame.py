import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from builders.small_table import build, small
from references.rows import assert_safe_for_kernels, assert_same, decode

from pyopeinf import DataError, DataWarning

NEXT = ["hi", "lo", "lo", "lo", "hi", "hi"]
OPEN = {"available": "ok", "default_action": 0}


def test_last_row_only_supplies_the_final_state():
    frame = small(a=[0, 1, None, 0, 1, 99], r=[1, 2, None, 4, 5, np.inf])
    assert_same(build(frame), build(small()))
    log = build(frame)._log
    assert log.reward.tolist() == [1, 2, 4, 5]
    assert (log.state.tolist(), log.next_state.tolist()) == ([1, 0, 0, 1], [0, 1, 1, 0])
    assert log.step is None


def test_episode_of_one_row_keeps_its_first_state():
    data = build(small(id=list("pppqqa"), s=["lo"] * 5 + ["alone"]))
    assert data._log.lengths().tolist() == [0, 2, 1]
    assert data.state_labels[data._log.first_state[0]] == "alone"


@pytest.mark.parametrize(("no", "yes"), [(False, True), (0, 1.0), ("FALSE", "TRUE"), ("no", "Yes")])
def test_terminal_row_is_a_transition(no, yes):
    log = build(small(end=[no, no, yes, no, no, no]), terminal="end")._log
    assert log.reward.tolist() == [1, 2, 3, 4, 5]
    assert log.next_state.tolist() == [0, 1, -1, 1, 0]


def test_final_row_without_an_outcome_needs_no_terminal_flag():
    frame = small(end=[0, 0, None, 0, 0, 0], r=[1, 2, None, 4, 5, 6])
    assert_same(build(frame, terminal="end"), build(small()))


def test_next_state_after_a_terminal_row_is_ignored():
    frame = small(s2=[*NEXT[:5], "dead"], end=[0, 0, 0, 0, 0, 1])
    data = build(frame, next_state="s2", terminal="end")
    assert (data.n_transitions, data.state_labels) == (6, ["hi", "lo"])


ERRORS = [
    ({}, {"reward": "R"}, "'R', given as reward, is not in the data. Did you mean 'r'"),
    ({}, {"state": ["s", "s"]}, "twice"),
    ({}, {"state": ["s", "a"]}, "is the action"),
    ({}, {"id": ["id", "s"]}, "one column"),
    ({}, {"features": "s"}, "Choose one"),
    ({}, {"gaps": "drop"}, "gaps must be"),
    ({"ok": 1}, {"available": "ok"}, "together"),
    ({"ok": 1}, OPEN | {"default_action": "none"}, "not in column 'a'"),
    ({"ok": 1}, OPEN | {"next_available": "ok"}, "only used with"),
    ({"ok": [1, 0, 1, 1, 1, 1]}, OPEN, r"has 1 in 1 such row \(episode 'p' at time 2\)"),
    ({"ok": [1, 1, None, 1, 1, 1]}, OPEN, "'ok' has 1 missing value"),
    ({"ok": [1, 2, 1, 1, 1, 1]}, OPEN, "true and false"),
    ({"ok": 1, "s2": NEXT}, OPEN | {"next_state": "s2"}, "2 episodes.*next_available"),
    (
        {"r": [1, 2, 3, 4, None, 6]},
        {},
        r"'r' has 1 missing value \(episode 'q' at time 2\).*adjust",
    ),
    ({"r": [1, np.inf, 3, 4, 5, 6]}, {"gaps": "split"}, "infinite"),
    ({"r": ["1", "2,5", "3", "4", "5", "6"]}, {}, "'2,5'.*at time 2.*point"),
    ({"s": ["lo", " ", "lo", "lo", "lo", "lo"]}, {}, "'s' has 1 missing"),
    ({"s": [[1]] * 6}, {}, "lists"),
    ({"s": np.linspace(0.1, 1, 6)}, {}, "looks continuous.*features"),
    ({"s": [f"{k}.5" for k in range(6)]}, {}, "looks continuous"),
    ({"id": ["p", None, "p", "q", "q", "q"]}, {}, "'id' is missing in 1 row, the first at time 2"),
    ({"id": list("abcdef")}, {}, "no complete transition"),
    ({"t": [1, 2, 3, 1, None, 3]}, {}, "'t' is missing in 1 row, of episode 'q'"),
    ({"t": [1, 2, 3, 1, None, 3]}, {"gaps": "split", "time_step": "any"}, "'t' is missing"),
    ({"t": [1, 2, 2, 1, 2, 3]}, {"gaps": "split"}, r"repeats a time.*episode 'p' at time 2\)"),
    ({"t": [1, 2, 3, 1, 2, 5]}, {}, "episode 'q' between times 2 and 5.*split"),
    ({"end": [0, 1, 0, 0, 0, 0]}, {"terminal": "end"}, "Rows follow.*'p' at time 2"),
    ({"end": [0, 0, None, 0, 0, 0]}, {"terminal": "end"}, "'end' has 1 missing"),
    ({"s2": ["lo"] * 6}, {"next_state": "s2"}, "'s2' contradicts column 's'.*'p' at time 1"),
    ({"s2": NEXT, "x": 0.5}, {"next_state": "s2", "features": "x"}, "next_features must name"),
    ({"x": 0.5}, {"state": None, "features": "x", "next_features": "r"}, "'r' contradicts"),
]


@pytest.mark.parametrize(("columns", "options", "message"), ERRORS)
def test_errors_name_the_cause_in_any_row_order(columns, options, message):
    texts = set()
    for frame in (small(**columns), small(**columns).iloc[::-1]):
        with pytest.raises(DataError, match=message) as error:
            build(frame, **options)
        texts.add(str(error.value))
    assert len(texts) == 1


def test_split_reports_what_it_left_out():
    frame = small(t=[1, 3, 4, 1, 2, 3], a=[0, 1, 0, None, 1, 0])
    with pytest.warns(DataWarning, match="episode 'p' at time 1, episode 'q' at time 1"):
        data = build(frame, gaps="split")
    assert "1 gap in time, 1 missing value of 'a'. Of the rows present, 2 could" in data._notes[0]
    assert (data.n_episodes, data._log.step.tolist()) == (2, [2, 1])


@pytest.mark.parametrize(
    ("column", "said"),
    [
        ("a", r"1 missing value of 'a' \(and 1 more where only"),
        ("r", "1 missing value .* adjusted"),
    ],
)
def test_split_accounts_for_blanks_in_last_rows_too(column, said):
    frame = small().astype({column: object})
    frame.loc[[2, 3], column] = None
    with pytest.warns(DataWarning, match=said):
        build(frame, gaps="split")


def test_availability_is_the_last_part_of_the_state():
    frame = small(ok=[False, True, True, True, True, True], a=[None, 1, 0, 0, 1, 1])
    data = build(frame, behavior=[0.4, 0.6], **OPEN)
    assert data.state_labels == [("hi", True), ("lo", False), ("lo", True)]
    assert data._log.available.tolist() == [[True, True], [True, False], [True, True]]
    assert data._log.behavior.tolist() == [[0.4, 0.6], [1, 0], [0.4, 0.6]]
    assert_safe_for_kernels(data)
    named = build(frame, state=["ok", "s"], **OPEN)
    assert named.state_labels == [(False, "lo"), (True, "hi"), (True, "lo")]
    assert named._log.available[:, 1].tolist() == [False, True, True]


def test_next_availability_comes_from_the_following_row():
    frame = small(ok=[1, 1, 0, 0, 1, 1], s2=NEXT, ok2=[None, None, 1, None, None, 0])
    data = build(frame, next_state="s2", next_available="ok2", **OPEN)
    following = [step[4][0] for _, _, steps in decode(data) for step in steps]
    assert following == list(zip(NEXT, [1, 0, 1, 1, 1, 0], strict=True))
    with pytest.warns(DataWarning, match="next availability"):
        assert build(frame, next_state="s2", gaps="split", **OPEN).n_transitions == 4
    with pytest.raises(DataError, match="'ok2' contradicts"):
        build(frame.assign(ok2=1), next_state="s2", next_available="ok2", **OPEN)


def test_counts_are_refused_as_a_state_but_many_codes_are_not():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": 0, "t": range(2000), "a": 0, "r": 0})
    steps = rng.integers(12_000, size=2000)
    with pytest.raises(DataError, match="looks continuous"):
        build(frame.assign(s=steps))
    assert len(build(frame.assign(s=pd.Categorical(steps))).state_labels) == len(set(steps))
    assert len(build(frame.assign(s=np.arange(2000) % 500)).state_labels) == 500
    assert len(build(frame.assign(s=np.arange(2000) % 21 / 2)).state_labels) == 21


def test_too_many_pairs():
    codes = pd.Categorical(range(1002))
    with pytest.raises(DataError, match="limit is 1,000,000"):
        build({"id": [0] * 1002, "t": range(1002), "s": codes, "a": codes, "r": [0] * 1002})


def test_simulated_label():
    marked = small()
    marked.attrs["simulated"] = True
    for data in (build(marked), build(small(simulated=True)), build(small(), simulated=True)):
        assert "simulated" in repr(data)
    for frame in (small(), small(simulated=[True] * 5 + [False]), small(simulated="no")):
        assert not build(frame)._simulated


def test_describe_and_repr():
    data = build(small(end=[0, 0, 1, 0, 0, 0]), terminal="end", behavior=[0.5, 0.5])
    facts = data.describe()
    assert (facts["episodes"], facts["transitions"]) == (2, 5)
    assert facts["lengths"] == "2 to 3, median 2.5"
    assert facts["terminal"] == "1 episode (50.0%)"
    assert facts["actions"] == "0 60.0%, 1 40.0%"
    assert "mean 3, sd 1.414, from 1 to 5" in str(facts)
    assert "2 episodes, 5 transitions, 2 states, 2 actions; behavior known" in repr(data)


def test_pickle_leaves_the_cache_behind():
    data = build(small())
    data._log.cache["index"] = lambda: None
    copy = pickle.loads(pickle.dumps(data))
    assert_same(copy, data)
    assert_safe_for_kernels(copy)
    assert not copy._log.cache
    assert data._log.cache


def test_memory_mapped_episodes_are_writable_again(tmp_path):
    joblib.dump(build(small()), tmp_path / "data")
    assert_safe_for_kernels(joblib.load(tmp_path / "data", mmap_mode="r"))


def test_codes_of_a_large_categorical_are_not_written_to():
    kind = pd.CategoricalDtype(["hi", "lo", *map(str, range(40_000))])
    frame = small(s2=NEXT, end=[0, 0, 1] * 2).astype({"s": kind, "s2": kind})
    assert build(frame, next_state="s2", terminal="end").state_labels == ["hi", "lo"]
    assert frame.s2.tolist() == NEXT


@pytest.mark.parametrize("options", [{"state": ["s", "r"]}, {"features": "r"}])
def test_a_reward_that_is_known_before_the_decision_is_noticed(options):
    with pytest.warns(DataWarning, match="'r' is both the reward and part of the state"):
        build(small(), **options)
