import numpy as np
import pandas as pd
import pytest
from builders.problems import policy_of
from builders.trial_rows import read, through_csv, trial, with_cells
from hypothesis import given
from hypothesis import strategies as st
from references.rows import assert_same

from pyopeinf import DataError, DataWarning

MARKERS = [
    ".",
    ".a",
    ".Z",
    "._",
    "N/A",
    "NA",
    "?",
    "NULL",
    "NaN",
    "#N/A",
    "#DIV/0!",
    "Err:502",
    " ",
]


def split(frame, **options):
    with pytest.warns(DataWarning, match="could not be used|adjusted for them"):
        return read(frame, gaps="split", **options)


def words(column, labels):
    frame = trial()
    return frame.assign(**{column: np.random.default_rng(1).choice(labels, len(frame))})


@given(
    marker=st.sampled_from(MARKERS),
    column=st.sampled_from(["who", "day", "busy", "sent", "opened"]),
    row=st.integers(1, 8),
)
def test_a_marker_among_numbers_is_a_missing_value_in_any_role(marker, column, row):
    marked = through_csv(with_cells(trial(), column=column, value=marker, rows=[row]))
    with pytest.raises(DataError, match=f"Column '{column}' .*missing"):
        read(marked)
    data, expected = (
        split(marked),
        split(with_cells(trial(), column=column, value=None, rows=[row])),
    )
    assert_same(data, expected)
    assert data.state_labels == data.action_labels == [0, 1]
    assert data._ids.tolist() == list(range(60))


def test_the_error_shows_the_marker_and_its_place():
    with pytest.raises(DataError, match=r"written as '\.' \(episode 0 at time 7\).*rename it"):
        read(through_csv(with_cells(trial(), column="busy", value=".")))


@pytest.mark.parametrize("kind", [int, float, bool])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_dot_does_not_flip_a_policy(kind, dtype):
    frame = through_csv(with_cells(trial().astype({"busy": kind}), column="busy", value="."))
    data = split(frame.astype({"busy": dtype}))
    assert policy_of(data, lambda busy: 1 if busy == 0 else 0).tolist() == [[0, 1], [1, 0]]


def test_comparing_text_with_the_number_that_it_spells_warns():
    data = read(trial().astype({"busy": str}))
    assert policy_of(data, lambda busy: int(busy == "0"))[:, 1].tolist() == [1, 0]
    with pytest.warns(DataWarning, match="compares the state '0', which is text, with a number"):
        policy_of(data, lambda busy: int(busy != 0))


@pytest.mark.parametrize("as_text", [False, True])
def test_a_marker_after_a_terminal_row_leaves_the_states_as_they_are(as_text):
    frame = trial().assign(end=lambda f: f.day == 9, then=lambda f: np.roll(f.busy, -1))
    marked = through_csv(with_cells(frame, column="then", value=".", rows=frame.index[frame.end]))
    if as_text:
        marked = marked.astype({"busy": str})
    data = read(marked, next_state="then", terminal="end")
    assert data.state_labels == (["0", "1"] if as_text else [0, 1])
    assert np.array_equal(data._log.next_state, read(frame, terminal="end")._log.next_state)


def test_a_marker_as_the_action_of_an_unavailable_row_is_the_default():
    frame = words("sent", ["none", "tip"]).assign(free=lambda f: f.day != 3)
    options = {"available": "free", "default_action": "none"}
    marked, plain = (frame.assign(sent=frame.sent.where(frame.free, v)) for v in ("N/A", "none"))
    assert_same(read(marked, **options), read(plain, **options))


@pytest.mark.parametrize("marker", [".", ".b", "#VALUE!", "<NA>"])
def test_some_markers_are_missing_among_words_too(marker):
    frame = with_cells(words("busy", ["low", "high"]), column="busy", value=marker)
    assert split(frame).state_labels == ["high", "low"]


@pytest.mark.parametrize(
    ("labels", "marker"),
    [
        *((["low", "high"], marker) for marker in ("N/A", "NA", "?", "nan")),
        (["01", "02"], "NA"),
        *((["0", "1"], marker) for marker in ("-", "None", "missing")),
    ],
)
@pytest.mark.parametrize("column", ["busy", "sent"])
def test_a_doubtful_label_is_kept_with_a_warning(labels, marker, column):
    frame = with_cells(words(column, labels), column=column, value=marker)
    with pytest.warns(DataWarning, match=rf"'{column}' has .* 1 row \(episode 0 at time 7\)"):
        data = read(frame)
    assert marker in data.state_labels + data.action_labels


def test_a_doubtful_id_warns():
    frame = trial().assign(who=lambda f: ("p" + f.who.astype(str)).replace("p3", "N/A"))
    with pytest.warns(DataWarning, match="'who' has 'N/A' in 10 rows"):
        read(frame)


@pytest.mark.parametrize(
    "labels",
    [
        ["none", "tip"],
        ["null", "tip"],
        ["none", "1", "2"],
        ["EU", "NA"],
        ["Asia", "Europe", "NA"],
        ["+", "-", "?"],
        ["-", "tip"],
        ["#", ".", "G"],
        [".c", ".py"],
        ["low", "unknown"],
        ["0", "1"],
        ["01", "02"],
    ],
)
def test_labels_that_only_look_like_markers_stay(labels):
    assert read(words("busy", labels)).state_labels == sorted(labels)
    assert read(words("sent", labels)).action_labels == sorted(labels)


def test_an_action_that_an_option_names_is_a_label():
    data = read(words("sent", ["NA", "1"]), behavior={"NA": 0.5, "1": 0.5})
    assert data.action_labels == ["1", "NA"]


def test_ids_that_would_change_as_numbers_stay_text():
    frame = trial().assign(who=lambda f: f.who.map("{:03}".format))
    assert split(with_cells(frame, column="who", value="."))._ids[7] == "007"


def test_a_marker_does_not_hide_that_a_state_is_continuous():
    frame = trial().assign(busy=np.tile(np.arange(60) / 7, 10))
    with pytest.raises(DataError, match="looks continuous"):
        read(through_csv(with_cells(frame, column="busy", value=".")), gaps="split")


@pytest.mark.parametrize("odd", ["agite\u0301", "agit\xe9\0", "\ufeffagit\xe9", "agi\u200bt\xe9"])
def test_unicode_forms_and_invisible_marks_make_one_label(odd):
    frame = words("busy", ["calm", "agit\xe9"])
    mixed = frame.assign(busy=frame.busy.mask((frame.busy != "calm") & (frame.who < 20), odd))
    assert_same(read(mixed), read(frame))
    assert policy_of(read(mixed), {odd: 1, "calm": 0})[:, 1].tolist() == [1, 0]


def test_spellings_of_one_id_make_one_episode():
    frame = trial().assign(who=lambda f: "Zo\xeb " + f.who.astype(str))
    assert_same(read(with_cells(frame, column="who", value="Zoe\u0308 0")), read(frame))


def test_a_label_with_one_spelling_keeps_it():
    assert read(words("busy", ["e\u0301", "x"])).state_labels == ["e\u0301", "x"]


@pytest.mark.parametrize("odd", ["\uff21-1", "\u0410-1", "A\u20131", "A\u200d-1", "A-1\xa0"])
def test_similar_characters_warn_and_are_shown_as_escapes(odd):
    frame = with_cells(words("busy", ["A-1", "B-1"]), column="busy", value=odd)
    with pytest.warns(DataWarning, match="differ only in") as caught:
        assert len(read(frame).state_labels) == 3
    assert ascii(odd) in str(caught[0].message)


def test_the_table_is_not_changed():
    frame = through_csv(with_cells(trial(), column="busy", value="."))
    before = frame.copy()
    split(frame)
    pd.testing.assert_frame_equal(frame, before)
