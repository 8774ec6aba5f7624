"""Results speak in the user's labels, and never change."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from builders.trials import from_labelled, labelled_frame

import pyopeinf as ope


def test_tables_carry_the_users_labels(results):
    for table in (results.policy, results.q_values):
        assert (table.index.name, list(table.index)) == ("mood", ["busy", "calm", "tired"])
        assert (table.columns.name, list(table.columns)) == ("message", ["rest", "walk"])
    np.testing.assert_allclose(results.policy.sum(axis=1), 1)
    assert list(results.scores.index[:2]) == ["sim-00", "sim-01"]
    assert results.policy_history.index.names == ["repeat", "fit", "mood"]


def test_the_policy_is_greedy_for_its_q_values(fits):
    results = fits["nsave"]
    assert results.policy.idxmax(axis=1).equals(results.q_values.idxmax(axis=1))


def test_predict_keeps_the_rows_and_their_index(results):
    rows = pd.DataFrame({"mood": ["tired", "busy", "tired"], "other": 1}, index=[7, 3, 5])
    for kind, table in (("probability", results.policy), ("q", results.q_values)):
        expected = table.loc[rows["mood"]].set_axis(rows.index)
        pd.testing.assert_frame_equal(results.predict(rows, kind), expected)
    assert results.predict(rows).equals(results.predict(rows, "probability").idxmax(axis=1))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"mood": ["sad"]}, "sad"),
        ({"Mood": ["calm"]}, "mood"),
        ({"mood": [None]}, "'mood' has missing values"),
    ],
)
def test_predict_names_what_it_cannot_use(fits, rows, message):
    with pytest.raises(ope.DataError, match=message):
        fits["nsave"].predict(pd.DataFrame(rows))


def test_evaluated_policies_are_the_historys_weighted_by_their_scores(fits):
    results = fits["nsave"]
    weights = results.history.groupby(["repeat", "fit"])["weight_value"].sum() / 3
    tables = results.policy_history
    expected = sum(weight * tables.loc[key] for key, weight in weights.items())
    mixture = sum(weight * policy for weight, policy in results.evaluated_policies())
    pd.testing.assert_frame_equal(mixture, expected)


def test_by_repeat_averages_to_the_results(fits):
    means = fits["greedy"].by_repeat.groupby("parameter", sort=False).mean()
    np.testing.assert_allclose(means["estimate"], fits["greedy"].params)
    np.testing.assert_allclose(means["std_error"], fits["greedy"].bse)


@pytest.mark.parametrize("name", ["params", "bse", "policy", "q_values", "scores", "by_repeat"])
def test_editing_a_table_leaves_the_results_alone(results, name):
    table = getattr(results, name)
    before = table.copy()
    table.iloc[0] = table.iloc[-1]
    assert getattr(results, name).equals(before)


def test_results_refuse_changes(results):
    with pytest.raises(dataclasses.FrozenInstanceError):
        results._runs = ()
    with pytest.raises(TypeError):
        results.options["gamma"] = 0
    overlap = results.diagnostics().overlap
    overlap.iloc[0] = -1
    assert (results.diagnostics().overlap >= 0).all()


def test_what_is_worked_out_later_ignores_later_edits_to_the_frame():
    frames = [labelled_frame(), labelled_frame()]
    kept, edited = (
        ope.NSAVE(from_labelled(frame), gamma=0.7, n_repeats=1).fit() for frame in frames
    )
    frames[1].loc[:, "steps"] = 9.0
    assert edited.q_values.equals(kept.q_values)
    assert edited.optimum_interval().equals(kept.optimum_interval())
