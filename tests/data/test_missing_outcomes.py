"""Reading blank outcomes and last rows, and describing what is missing."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from pyopeinf._data.frames.unfollowed import all_decisions

ROLES = {"id": "id", "time": "t", "state": "s", "action": "a", "reward": "y"}


def trial(n=40, length=6, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": np.repeat(range(n), length), "t": np.tile(range(length), n)})
    frame["s"], frame["a"] = rng.integers(2, size=(2, len(frame)))
    return frame.assign(y=rng.normal(size=len(frame)))


def read(frame, **options):
    return ope.Episodes.from_frame(frame, **ROLES | options)


def blank(frame, where):
    return frame.assign(y=frame["y"].mask(where))


def test_a_blank_outcome_is_refused_with_the_cure_and_kept_on_request():
    frame = blank(trial(), trial().index == 8)
    with pytest.raises(ope.DataError, match=r'episode 1 at time 2.*missing_outcomes="adjust"'):
        read(frame)
    with pytest.raises(ope.DataError, match='missing_outcomes="adjust"'):
        read(frame, gaps="split", missing_outcomes="error")
    with pytest.warns(ope.DataWarning, match="adjusted for them"):
        implied = read(frame, gaps="split")
    for data in (implied, read(frame, missing_outcomes="adjust")):
        assert (data.describe()["decisions"], data.n_transitions) == (200, 199)


@pytest.mark.parametrize("column", ["s", "a"])
def test_adjusting_allows_no_other_blank(column):
    frame = trial()
    frame[column] = frame[column].mask(frame.index == 8)
    with pytest.raises(ope.DataError, match=f"'{column}' has 1 missing value.*split"):
        read(frame, missing_outcomes="adjust")


@pytest.mark.parametrize("option", ["missing_outcomes", "last_row"])
def test_an_unknown_choice_is_refused(option):
    with pytest.raises(ope.DataError, match=option):
        read(trial(), **{option: "drop"})


@pytest.mark.parametrize("options", [{}, {"gaps": "split"}, {"missing_outcomes": "adjust"}])
@pytest.mark.parametrize("stage", [0, 3])
def test_a_stage_without_an_outcome_is_refused(stage, options):
    frame = blank(trial(), (trial()["t"] == stage) | (trial().index % 11 == 0))
    with pytest.raises(ope.DataError, match=f"decision number {stage + 1} .*put 0 there") as error:
        read(frame, **options)
    assert "split" not in str(error.value)


def test_a_sum_of_later_outcomes_may_leave_the_last_days_blank_where_gaps_are_split():
    frame = blank(trial(), trial()["t"] > 3)
    with pytest.warns(ope.DataWarning, match="40 could not be used"):
        data = read(frame, gaps="split")
    assert (data.n_transitions, "decisions" in data.describe()) == (160, False)
    with pytest.raises(ope.DataError, match="decision number 5"):
        read(frame, missing_outcomes="adjust")


def test_outcomes_only_at_terminal_rows_are_refused_though_lengths_differ():
    frame = trial().query("t <= id % 6").assign(end=lambda rows: rows["t"] == rows["id"] % 6)
    with pytest.raises(ope.DataError, match=r"not terminal.*put 0 there"):
        read(blank(frame, ~frame["end"]), terminal="end", missing_outcomes="adjust")


def test_a_stage_that_few_reach_may_be_blank_by_chance():
    frame = trial().query("t < 4 or id < 2")
    data = read(blank(frame, frame["t"] >= 4), missing_outcomes="adjust", last_row="decision")
    assert data.describe()["missing outcomes"].startswith("4 ")


def test_an_action_without_an_outcome_is_refused_though_unavailable_rows_have_one():
    frame = trial().assign(free=lambda rows: rows.index % 4 > 0)
    frame["a"] *= frame["free"]
    options = {"available": "free", "default_action": 0, "missing_outcomes": "adjust"}
    with pytest.raises(ope.DataError, match=r"blank at all .* that chose 0 in column 'a'.*put 0"):
        read(blank(frame, frame["free"] & (frame["a"] == 0)), **options)


@pytest.mark.parametrize("horizon", [1, 3])
def test_last_rows_count_as_if_a_closing_row_had_been_added(horizon):
    frame = trial(80)
    closed = pd.concat([frame, frame.query("t == 5").assign(t=6, a=np.nan, y=np.nan)])
    fits = [
        ope.PolicyValue(data, 1, horizon=horizon, n_repeats=1, learner=ope.TabularLearner()).fit()
        for data in (
            read(frame, last_row="decision", treatment_probability=0.5),
            read(closed, treatment_probability=0.5),
        )
    ]
    assert [fit.diagnostics().overlap["windows"] for fit in fits] == [80 * (7 - horizon)] * 2
    np.testing.assert_allclose(*(fit.params for fit in fits), atol=0.1 * fits[0].bse.max())


def test_one_decision_for_each_person_is_a_plain_trial():
    frame = trial(2000, 1).assign(y=lambda rows: rows["y"] + rows["a"])
    with pytest.raises(ope.DataError, match='last_row="decision"'):
        read(frame)
    data = read(frame, last_row="decision", treatment_probability=0.5)
    means, fit = frame.groupby("a")["y"].mean(), ope.PolicyValue(data, 1, horizon=1, baseline=0)
    assert fit.fit().params["improvement"] == pytest.approx(means[1] - means[0], abs=0.01)
    with pytest.raises(ope.DataError, match="Use horizon=1"):
        ope.PolicyValue(data, 1, 0.5)


def test_a_last_decision_is_checked_like_any_other():
    frame = trial().assign(p=lambda rows: np.where(rows.index == 5, 1.5, 0.5))
    read(frame, behavior="p")
    with pytest.raises(ope.DataError, match="episode 0 at time 5"):
        read(frame, behavior="p", last_row="decision")


def test_describe_says_when_last_rows_look_like_decisions():
    assert 'last_row="decision"' in read(trial()).describe()["notes"]
    assert "notes" not in read(trial(), last_row="decision").describe()
    assert "notes" not in read(blank(trial(), trial()["t"] == 5)).describe()


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_every_row_with_a_state_and_an_action_is_a_decision(seed, explicit, splits):
    rng, frame = np.random.default_rng(seed), trial(12, 5, seed)
    frame = blank(frame, rng.random(60) < 0.2)[frame["t"] <= rng.integers(5, size=12).repeat(5)]
    if splits:
        frame = frame.assign(s=frame["s"].mask(rng.random(len(frame)) < 0.1)).sample(frac=0.9)
    frame = frame.merge(
        frame.assign(t=frame["t"] - 1, to=frame["s"])[["id", "t", "to"]], how="left"
    )
    options = {"next_state": "to"} if explicit else {}
    options |= {"gaps": "split" if splits else "error", "missing_outcomes": "adjust"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ope.DataWarning)
        data = read(frame, last_row="decision", **options)
    log, rows = all_decisions(data._log, data._labels), frame.dropna(subset="s")
    rows = rows.sort_values(["id", "t"])
    np.testing.assert_array_equal(log.reward, rows["y"])
    np.testing.assert_array_equal(
        np.append(data.state_labels, [-1, -1])[log.next_state], rows["to"].fillna(-1)
    )
    assert data.n_transitions == len(rows.dropna())


def test_describe_counts_by_action_and_time():
    frame = trial(60).assign(a=lambda rows: rows["id"] % 2).query("t < 4 or id >= 15")
    frame = blank(frame, (frame["t"] < 2) & (frame["id"] % 4 == 1))
    found = read(frame, missing_outcomes="adjust", last_row="decision").describe()
    assert found["missing outcomes"] == "30 (9.1% of decisions)"
    assert found["missing by action"] == f"0: 0.0%, 1: {30 / 166:.1%}"
    assert found["missing by time"] == "decisions 1 to 2: 25.0%, 3 to 4: 0.0%, 5 to 6: 0.0%"
    assert found["dropout"].startswith(f"15 episodes (25.0%) before decision 6, or {15 / 285:.1%}")
    assert found["dropout by action"] == f"0: {8 / 142:.1%}, 1: {7 / 143:.1%}"
    assert found["dropout by time"] == "decisions 1 to 2: 0.0%, 3 to 4: 12.5%, 5 to 6: 0.0%"
    assert not any("missing" in key or "dropout" in key for key in read(trial()).describe().index)


@pytest.mark.parametrize("cause", ["missing", "leaving"])
def test_true_probabilities_are_not_doubted_where_an_action_loses_rows(cause):
    rng, frame = np.random.default_rng(1), trial(3000)
    frame["p"] = rng.choice([0.4, 0.6], len(frame))
    frame["a"] = (rng.random(len(frame)) < frame["p"]) * 1
    lost = (frame["a"] == 0) & (rng.random(len(frame)) < 0.5)
    frame = (
        blank(frame, lost)
        if cause == "missing"
        else frame[lost.groupby(frame["id"]).cumsum() == lost]
    )
    data = read(frame, treatment_probability="p", missing_outcomes="adjust")
    assert data._warnings == ()


def test_a_covariate_that_is_constant_where_the_outcome_is_0_is_no_copy_of_it():
    frame = trial(200, 2).assign(x=lambda rows: rows["t"] * np.sin(rows["id"]))
    data = read(
        frame.assign(y=frame["y"] * frame["t"]).drop(index=[1, 3]),
        covariates="x",
        last_row="decision",
    )
    assert data._warnings == ()


def test_unavailable_decisions_do_not_count_against_the_default_action():
    rng, n = np.random.default_rng(0), 600
    free = rng.random(n) < 0.7
    sent, y = rng.integers(2, size=n) * free, np.where(free, rng.normal(size=n), np.nan)
    ids, days = np.divmod(np.arange(n), 20)
    data = ope.Episodes.from_frame(
        pd.DataFrame({"id": ids, "day": days, "free": free, "sent": sent, "y": y}),
        **{"id": "id", "time": "day", "action": "sent", "reward": "y", "available": "free"},
        default_action=0,
        treatment_probability=0.5,
        missing_outcomes="adjust",
        last_row="decision",
    )
    assert data.describe()["missing by action"] == "0: 0.0%, 1: 0.0%, where available"
    results = ope.PolicyValue(data, 1, horizon=1, among="free", n_repeats=1).fit()
    heights = np.concatenate([line.get_ydata() for line in results.plot("missing").lines])
    assert len(heights) == 40
    assert not heights.any()
