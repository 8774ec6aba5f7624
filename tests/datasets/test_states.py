import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pyopeinf import DataError
from pyopeinf.datasets import (
    drinkless_episodes,
    drinkless_states,
    load_drinkless,
    simulate_drinkless,
)

DAY = "days_since_download"
OPENINGS = ["primary_outcome", "before_8pm", "after_9pm_day_before"]
HISTORY18 = ["before_8pm", "days_engaged", "days_notified"]


def slow_states(frame, state, *, first, last):
    rows = {(row.ID, row.days_since_download): row for row in frame.itertuples()}
    decisions = []
    for (person, day), today in sorted(rows.items()):
        if not first <= day <= last:
            continue
        if state == "history18":
            engaged = notified = 0
            for past in range(day - 3, day):
                then = rows[person, past]
                late = rows[person, past + 1].after_9pm_day_before
                engaged += bool(then.before_8pm or then.primary_outcome or late)
                notified += then.subversion != "Z"
            features = [min(engaged, 2), min(notified, 2)]
        else:
            then = rows[person, day - 1]
            features = [then.primary_outcome, then.subversion != "Z", today.after_9pm_day_before]
        message = {"Z": "none", "X": "new", "Y": "standard"}[today.subversion]
        decisions.append([person, day, today.before_8pm, *features, message, today.primary_outcome])
    return decisions


@pytest.mark.parametrize(("state", "earliest"), [("history18", 4), ("core16", 2)])
@given(data=st.data(), seed=st.integers(0, 1000))
def test_states_equal_a_slow_reference_in_any_window_and_row_order(state, earliest, data, seed):
    first = data.draw(st.integers(earliest, 29))
    last = data.draw(st.integers(first + 1, 30))
    frame = simulate_drinkless(n_participants=4, seed=seed).sample(frac=1, random_state=seed)
    frame[OPENINGS] = np.random.default_rng(seed).binomial(1, 0.25, (len(frame), 3))
    found = drinkless_states(frame, state, (first, last)).drop(columns="simulated")
    assert found.to_numpy().tolist() == slow_states(frame, state, first=first, last=last)


def test_the_real_trial_has_the_papers_state_counts(drinkless_path):
    frame = load_drinkless(drinkless_path)
    states = drinkless_states(frame)
    assert list(states) == ["ID", "day", *HISTORY18, "message", "opened"]
    assert states.to_numpy().tolist() == slow_states(frame, "history18", first=15, last=30)
    episodes = drinkless_episodes(frame)
    assert np.bincount(episodes._log.state).tolist() == [
        *(224, 897, 2020, 16, 155, 314, 36, 171, 468),
        *(4, 22, 34, 10, 52, 89, 53, 239, 431),
    ]
    assert episodes._log.reward.sum() == 349
    assert not episodes._simulated


def test_episodes_have_readable_labels_and_the_known_behavior():
    frame = simulate_drinkless()
    episodes = drinkless_episodes(frame)
    assert (episodes.n_episodes, episodes.n_transitions) == (349, 349 * 15)
    assert episodes.action_labels == ["none", "new", "standard"]
    assert [9 * b + 3 * e + n for b, e, n in episodes.state_labels] == list(range(18))
    np.testing.assert_allclose(episodes._log.behavior, [[0.4, 0.3, 0.3]] * 18)
    assert episodes._simulated
    core = drinkless_episodes(frame, "core16", (2, 30))
    assert (len(core.state_labels), core.n_transitions) == (16, 349 * 28)


def test_a_small_sample_may_miss_an_arm():
    frame = simulate_drinkless(n_participants=1)
    assert drinkless_episodes(frame, days=(29, 30)).action_labels == ["none", "new", "standard"]


def as_from_r(frame):
    frame = frame.astype(dict.fromkeys([DAY, *OPENINGS], float))
    frame["subversion"] = frame["subversion"].cat.set_categories(["", "X", "Y", "Z"])
    return frame.assign(age=np.nan, message=None).set_axis(frame.index.astype(str))[::-1]


@pytest.mark.parametrize(
    "convert",
    [
        as_from_r,
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype("category").set_axis([0] * len(frame)),
        lambda frame: frame.astype(dict.fromkeys(OPENINGS, bool)),
        lambda frame: frame[frame[DAY] >= 12],
        lambda frame: pd.read_csv(io.StringIO(frame.to_csv())),
        lambda frame: pytest.importorskip("polars").from_pandas(frame),
    ],
)
def test_the_frames_types_do_not_matter(convert):
    frame = simulate_drinkless(n_participants=5)
    expected = drinkless_states(frame)
    frame.attrs.clear()
    assert_frame_equal(drinkless_states(convert(frame), days=[15.0, 30.0]), expected)


def test_the_frame_is_left_unchanged():
    frame = as_from_r(simulate_drinkless(n_participants=5))
    before = frame.copy()
    drinkless_episodes(frame)
    assert_frame_equal(frame, before)


def test_either_mark_makes_the_states_simulated():
    frame = simulate_drinkless(n_participants=2)
    assert drinkless_states(frame.drop(columns="simulated"))["simulated"].all()
    frame.attrs.clear()
    assert drinkless_states(frame.assign(simulated="TRUE")).attrs["simulated"]
    assert "simulated" not in drinkless_states(frame.assign(simulated="FALSE"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"days": (3, 30)}, "day 4 or later"),
        ({"days": (1, 30), "state": "core16"}, "day 2 or later"),
        ({"days": (15, 31)}, "ends on day 30"),
        ({"days": (15, 15)}, "no transition"),
        ({"days": (14.5, 30)}, "first and a last day"),
        ({"days": range(15, 31)}, "first and a last day"),
        ({"days": 15}, "first and a last day"),
        ({"state": "history"}, "history18"),
    ],
)
def test_bad_options_are_explained(options, cause):
    with pytest.raises(DataError, match=cause):
        drinkless_episodes(simulate_drinkless(n_participants=2), **options)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda f: f.drop(index=41), "sim-002 has no rows for day 12"),
        (lambda f: pd.concat([f, f[-1:]]), "sim-002 has 2 rows for day 30"),
        (lambda f: f.drop(columns="subversion"), "subversion"),
        (lambda f: f.assign(before_8pm=f["before_8pm"].drop(49)), "no value.*sim-002, day 20"),
        (lambda f: f.assign(ID=f["ID"].drop(49)), "'ID'.*no value at row 49"),
        (lambda f: f.assign(**{DAY: f[DAY] - 1}), "a day from 1 to 30"),
        (lambda f: f[:0], "no rows"),
        (lambda f: "trial.rds", "load_drinkless"),
    ],
)
def test_bad_frames_are_explained(spoil, cause):
    with pytest.raises(DataError, match=cause):
        drinkless_episodes(spoil(simulate_drinkless(n_participants=2)))
