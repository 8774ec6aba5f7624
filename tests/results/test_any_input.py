"""Results are right for any scale of reward and any column name, and never change."""

import numpy as np
import pandas as pd
import pytest
from builders import drift
from builders.trials import from_labelled, labelled_frame

import pyopeinf as ope

CUT = [0.0]


@pytest.mark.parametrize("features", [None, "x"])
@pytest.mark.parametrize(("unit", "origin"), [(1e130, 0), (1e-130, 0), (1, 1e7), (-1e100, 1e104)])
def test_rewards_of_extreme_scale_give_the_same_answer(unit, origin, features):
    rows = drift.frame(n_episodes=60).assign(reward=lambda rows: rows["reward"] * np.sign(unit))
    fits = [
        ope.NSAVE(
            drift.episodes(each, state="place", features=features), gamma=0.7, n_repeats=1
        ).fit()
        for each in (rows, rows.assign(reward=abs(unit) * rows["reward"] + origin))
    ]
    usual, moved = (fit.conf_int().loc["improvement"] for fit in fits)
    # Far from 0, actions that differ in the eleventh digit tie, and a policy may change there.
    np.testing.assert_allclose(moved / abs(unit), usual, atol=0.01 if origin else 1e-9)
    assert "improvement" in str(fits[1].summary())


@pytest.mark.parametrize(
    ("unit", "origin", "cure"),
    [
        (1e300, 0, "dividing by 1e.300"),
        (1e-170, 0, "dividing by 1e-170"),
        (1, 1e10, "Subtract 1000"),
    ],
)
def test_beyond_that_they_are_refused_with_a_cure(unit, origin, cure):
    frame = labelled_frame()
    with pytest.raises(ope.DataError, match=f"Column 'steps', the reward, .*{cure}"):
        ope.NSAVE(from_labelled(frame.assign(steps=unit * frame["steps"] + origin)), gamma=0.7)


@pytest.mark.parametrize("name", ["occupancy", "agreement", "gap", "best", "action", "transitions"])
def test_a_state_column_may_be_named_like_one_of_the_diagnostics(name, tmp_path):
    frame = labelled_frame().assign(late=lambda rows: rows["day"] > 4)
    usual, named = (
        ope.NSAVE(
            from_labelled(frame.rename(columns={"mood": m}), state=[m, "late"]), gamma=0.7
        ).fit()
        for m in ("mood", name)
    )
    named.save(tmp_path / "results.json")
    for report in (named.diagnostics(), ope.load(tmp_path / "results.json").diagnostics()):
        assert name in str(report)
        np.testing.assert_array_equal(report.stability, usual.diagnostics().stability)


def test_a_state_column_named_by_a_number_comes_back_whole(tmp_path):
    frame = labelled_frame()
    frame[0] = frame["day"] > 4
    results = ope.NSAVE(from_labelled(frame, state=["mood", 0]), gamma=0.7, n_repeats=1).fit()
    results.save(tmp_path / "results.json")
    loaded = ope.load(tmp_path / "results.json")
    pd.testing.assert_frame_equal(loaded.diagnostics().stability, results.diagnostics().stability)


def everything(results, rows):
    (_, policy), *_ = results.evaluated_policies()
    shares = results.diagnostics().action_shares
    tables = (results.predict(rows, "q"), results.policy_history, shares, policy(rows))
    return [np.asarray(table).tolist() for table in tables] + [str(results.summary())]


class Threshold:
    def __init__(self, cut):
        self.cut = cut

    def __call__(self, states):
        return 1 * (states["x"] > self.cut[0])


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
@pytest.mark.parametrize("role", ["policy", "candidate", "basis"])
@pytest.mark.parametrize("form", [Threshold, lambda cut: lambda states: 1 * (states["x"] > cut[0])])
def test_results_do_not_follow_a_function_that_changes(role, form):
    rows, cut = drift.frame(), [0.0]
    data, function = drift.episodes(rows), form(cut)
    model = {
        "policy": lambda: ope.PolicyValue(data, function, gamma=0.7, n_repeats=1),
        "candidate": lambda: ope.PolicySelection(data, {"rule": function}, gamma=0.7, n_repeats=1),
        "basis": lambda: drift.ESTIMATORS["NSAVE"](data, learner=ope.LinearLearner(function)),
    }[role]()
    expected, results = everything(model.fit(), rows), model.fit()
    cut[0] = 1.0
    assert everything(results, rows) == expected


def by_module_variable(states):
    return 1 * (states["x"] > CUT[0])


def test_a_change_that_no_copy_can_prevent_is_an_error(monkeypatch):
    rows = drift.frame()
    results = ope.PolicyValue(
        drift.episodes(rows), by_module_variable, gamma=0.7, n_repeats=1
    ).fit()
    monkeypatch.setitem(globals(), "CUT", [1.0])
    with pytest.raises(ope.NotAvailableError, match="no longer gives what it gave"):
        results.predict(rows)
