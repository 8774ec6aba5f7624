"""The whole effect of one decision, against sums by hand and against known later effects."""

import numpy as np
import pandas as pd
import pytest
from builders.unadjusted import NoModel, odds

import pyopeinf as ope
from benchmarks.calibration.moderated import Trial

TRIAL = Trial(60, 12, later=(-0.4, -0.4), moderated=False, effect_sd=0)
ROWS = TRIAL.frame(np.random.default_rng(0))
DATA = TRIAL.episodes(ROWS)
EFFECT = {"horizon": 1, "baseline": 0, "among": "free", "n_repeats": 2}


@pytest.mark.parametrize("estimator", [ope.NSAVE, lambda d, **o: ope.PolicyValue(d, 1, **o)])
def test_no_later_outcome_is_the_plain_effect(estimator):
    plain, zero = (estimator(DATA, later_outcomes=k, **EFFECT).fit() for k in (None, 0))
    pd.testing.assert_frame_equal(zero.to_frame(), plain.to_frame(), check_exact=True)
    np.testing.assert_allclose(zero.to_frame(table="outcomes"), plain.to_frame(), rtol=1e-7)


@pytest.mark.parametrize("ends", [False, True])
def test_each_lag_is_that_outcome_times_the_first_decisions_odds(ends):
    rows = ROWS.assign(over=ends & (ROWS["day"] == 3 + ROWS["id"]))
    rows = rows[rows["day"] <= 3 + rows["id"]] if ends else rows
    data = TRIAL.episodes(rows, terminal="over")
    results = ope.PolicyValue(data, 1, 0.5, later_outcomes=2, learner=NoModel(), **EFFECT).fit()
    counted = rows["free"] & (rows["day"] < 10)
    lags = [
        (odds(rows, 1) * rows.groupby("id")["y"].shift(-k).fillna(0))[counted].mean()
        for k in range(3)
    ]
    table = results.to_frame(table="outcomes").xs("value", level="parameter")
    assert list(table.index) == ["y, lag 0", "y, lag 1", "y, lag 2"]
    np.testing.assert_allclose(table["estimate"], lags)
    assert results.params["value"] == pytest.approx(np.dot(lags, [1, 0.5, 0.25]))


@pytest.mark.parametrize(
    ("changes", "roles"),
    [({}, {}), ({"missing": 0.25, "dropout": 0.05}, {}), ({}, {"treatment_probability": None})],
    ids=["complete", "missing and leaving", "unknown chances"],
)
def test_it_finds_later_costs_that_no_column_shows(changes, roles):
    trial = Trial(1500, 12, later=(-0.4, -0.4), moderated=False, effect_sd=0, **changes)
    data = trial.episodes(trial.frame(np.random.default_rng(1)), **roles)
    results = ope.PolicyValue(data, 1, later_outcomes=3, **EFFECT | {"n_repeats": 1}).fit()
    lags = results.to_frame(table="outcomes").xs("improvement", level="parameter")
    assert (np.abs(lags["estimate"] - [0.5, -0.4, -0.4, 0]) < 3.5 * lags["std_error"]).all()
    assert lags["std_error"].max() < 0.05
    assert lags["estimate"].sum() == pytest.approx(results.params["improvement"])


@pytest.mark.parametrize(
    "options",
    [{}, {"policy_class": ope.Tree(1)}, {"learner": ope.TabularLearner()}, {"baseline": None}],
    ids=["pooled", "tree", "table", "behavior"],
)
def test_a_rule_is_learned_for_the_whole_effect(options):
    rows = Trial(300, 12, moderated=False, effect_sd=0).frame(np.random.default_rng(2))
    costly = (rows["sent"] * (rows["place"] == "work")).groupby(rows["id"]).shift(2, fill_value=0)
    data = TRIAL.episodes(rows.assign(y=rows["y"] - 1.5 * costly))
    results = ope.NSAVE(data, later_outcomes=2, subgroups="place", **EFFECT | options).fit()
    assert list(results.predict({"place": ["home", "work"], "free": [True, True]})) == [1, 0]
    text = " ".join(str(results.summary()).split())
    assert "y, lag 2" in text
    assert "at the first of 3 decisions" in text


def test_a_selection_has_each_candidates_lags():
    results = ope.PolicySelection(
        DATA, {"always": 1, "never": 0}, later_outcomes=1, horizon=1
    ).fit()
    totals = results.to_frame(table="outcomes")["estimate"].groupby("parameter", sort=False).sum()
    np.testing.assert_allclose(totals, results.params)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"horizon": 2}, "needs horizon=1"),
        ({"horizon": None, "gamma": 0.5, "among": None}, "later_outcomes needs a horizon"),
        ({"later_outcomes": 12}, "at most 11"),
        ({"later_outcomes": -1}, "whole number"),
        ({"gamma": 0}, "gamma=0"),
    ],
)
def test_mistakes_are_refused(options, text):
    with pytest.raises(ope.DataError, match=text):
        ope.PolicyValue(DATA, 1, **EFFECT | {"later_outcomes": 2} | options)
