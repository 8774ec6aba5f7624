"""A budget: what the policies spend, the identities, and the other options beside it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from results.contents import assert_same_contents, contents

import pyopeinf as ope
from benchmarks.calibration.budgeted import Trial
from pyopeinf._learners.budget import find_price
from pyopeinf._records.budget import against_price

SMALL = Trial("two treatments", n_people=40, length=30)
KINDS = {
    "pooled": (False, {}),
    "pooled states": (True, {}),
    "table": (True, {"learner": ope.TabularLearner()}),
    "linear": (False, {"learner": ope.LinearLearner()}),
    "tree": (False, {"policy_class": ope.Tree()}),
    "tree on a table": (True, {"policy_class": ope.Tree(), "learner": ope.TabularLearner()}),
}
MAIN = ["value", "baseline", "improvement"]
pytestmark = pytest.mark.filterwarnings("ignore:Actions tie")


def frame(trial):
    return trial.frame(np.random.default_rng(0))


def fit(data, budget, estimator=ope.NSAVE, **options):
    options = {"horizon": 1, "baseline": "none", "n_repeats": 1} | options
    return estimator(data, budget=budget, **options).fit()


def fit_kind(trial, kind, budget, estimator=ope.NSAVE):
    trial = replace(trial, discrete=KINDS[kind][0])
    rows = frame(trial)
    return trial, rows, fit(trial.episodes(rows), budget, estimator, **KINDS[kind][1])


def spent(results, rows):
    return 1 - results.predict(rows, "probability")["none"].mean()


@given(st.lists(st.tuples(st.integers(-3, 6), st.integers(2, 9)), min_size=1), st.floats(0.01, 1))
def test_the_price_is_the_lowest_that_keeps_within_the_budget(pairs, share):
    effects, counts = np.array(pairs, float).T
    price, probability = find_price(effects, counts, share)
    above, tied = against_price(effects, price)
    wanted = min(share * counts.sum(), counts[effects > 0].sum())
    assert counts @ (above + probability * tied) == pytest.approx(wanted)
    assert 0 <= probability < 1
    assert price == 0 or counts[effects >= price].sum() > share * counts.sum()


@pytest.mark.parametrize("estimator", [ope.NSAVE, ope.GreedyValue])
@pytest.mark.parametrize("kind", KINDS)
def test_a_budget_of_1_is_no_budget_and_one_of_0_is_the_default(kind, estimator):
    (_, rows, free), (*_, whole), (*_, none) = (
        fit_kind(SMALL, kind, budget, estimator) for budget in (None, 1, 0)
    )
    pd.testing.assert_frame_equal(whole.to_frame().loc[MAIN], free.to_frame())
    pd.testing.assert_frame_equal(whole.policy, free.policy)
    assert none.params["value"] == pytest.approx(none.params["baseline"])
    assert not none.to_frame().iloc[2:][["estimate", "std_error"]].to_numpy().any()
    assert spent(none, rows) == 0


@pytest.mark.parametrize("effect", ["a slope", "by place", "two treatments"])
@pytest.mark.parametrize("kind", ["pooled", "table", "tree"])
def test_the_rule_spends_the_budget_where_it_gains_most(kind, effect):
    trial, rows, results = fit_kind(Trial(effect), kind, 0.3)
    assert 0.3 - 1e-3 < spent(results, rows[rows["free"]]) <= 0.3 + 1e-12
    truth = trial.truth(results.predict(trial.new_people, "probability").to_numpy())
    assert truth["improvement"] > 0.8 * trial.best(truth["treated"])["improvement"]
    errors = (results.params - trial.evaluated(results)) / results.bse
    assert errors.dropna().abs().max() < 3.5
    assert results.lower_bound()["gain_over_random"] > 0


@pytest.mark.parametrize("kind", ["pooled", "table", "tree"])
def test_it_spends_less_where_more_would_do_harm(kind):
    trial, _, results = fit_kind(Trial("mostly harm"), kind, 0.5)
    assert spent(results, trial.new_people) == pytest.approx(0.15, abs=0.03)
    assert "does not bind" in " ".join(str(results.summary()).split())


@pytest.mark.parametrize("options", [{}, {"policy_class": ope.Tree()}], ids=["pooled", "tree"])
def test_exact_ties_are_randomized(options):
    trial = Trial("the same for all", n_people=60)
    rows = frame(trial)
    results = fit(trial.episodes(rows, state=None, features=None), 0.3, **options)
    table = results.to_frame()[["estimate", "std_error"]]
    np.testing.assert_allclose(table.iloc[3:], [[0.3, 0], [0, 0]], atol=1e-12)
    assert str(results.rule).startswith("always: tip with probability 0.3, else none")


def test_the_two_parameters_are_the_plain_means_that_they_stand_for():
    trial = Trial("by place", n_people=60)
    rows = frame(trial)
    data = trial.episodes(rows, state="place", features=None)
    results = fit(data, 0.3, ope.GreedyValue, learner=ope.TabularLearner())
    fold = rows["id"].map(results.history.set_index("episode")["fit"])
    policies = results.policy_history["tip"].droplevel("repeat")
    chance = policies.loc[list(zip(fold, rows["place"], rows["free"], strict=True))].to_numpy()
    assert results.params["treated"] == pytest.approx(chance[rows["free"]].mean())
    always = ope.PolicyValue(
        data, "tip", horizon=1, baseline="none", n_repeats=1, **KINDS["table"][1]
    ).fit()
    at_random = results.params["treated"] * always.params["improvement"]
    expected = results.params["improvement"] - at_random
    assert results.params["gain_over_random"] == pytest.approx(expected, abs=1e-3)


def test_a_change_of_unit_leaves_the_share_treated_alone():
    rows = frame(SMALL)
    plain, huge = (
        fit(SMALL.episodes(rows.assign(steps=rows["steps"] * k)), 0.3) for k in (1, 1e13)
    )
    scale = np.array([1e13, 1e13, 1e13, 1, 1e13])
    np.testing.assert_allclose([huge.params, huge.bse], [plain.params, plain.bse] * scale, 1e-6)
    assert f"{plain.params['treated']:.4f}" in str(huge.summary())


@pytest.mark.parametrize("kind", ["pooled", "tree"])
@pytest.mark.parametrize(
    ("design", "roles", "options"),
    [
        ({"missing": 0.2}, {}, {}),
        ({"n_sites": 30}, {}, {}),
        ({}, {"behavior": None, "features": "stress"}, {}),
        ({}, {}, {"baseline": None}),
        ({}, {}, {"later_outcomes": 1}),
        ({}, {}, {"subgroups": "place", "moderators": "stress"}),
    ],
    ids=["missing", "clusters", "unknown behavior", "behavior", "later outcomes", "tables"],
)
def test_it_works_with_the_other_options(design, roles, options, kind):
    trial = Trial("two treatments", n_people=60, length=40, **design)
    data = trial.episodes(frame(trial), **roles)
    results = fit(data, 0.3, **options | KINDS[kind][1])
    truth = trial.evaluated(results)[["treated", "gain_over_random"]]
    assert ((results.params - truth) / results.bse).dropna().abs().max() < 3.5
    assert results.params["treated"] == pytest.approx(0.3, abs=0.05)
    if "subgroups" in options:
        groups = results.to_frame(table="subgroups").xs("improvement", level="parameter")
        mean = np.average(groups["estimate"], weights=groups["decisions"])
        assert mean == pytest.approx(results.params["improvement"], abs=0.005)


def test_among_counts_only_its_own_decisions():
    rows = frame(SMALL).assign(calm=lambda r: r["stress"] < 0)
    results = fit(SMALL.episodes(rows, covariates="calm"), 0.2, among="calm")
    assert spent(results, rows[rows["free"] & rows["calm"]]) == pytest.approx(0.2, abs=0.003)


def test_further_outcomes_are_scored_under_the_budgeted_policies():
    trial = Trial("by place", n_people=80)
    rows = frame(trial).assign(again=lambda r: r["steps"])
    results = fit(trial.episodes(rows, outcomes=["mood", "again"]), 0.3, n_repeats=2)
    table = results.to_frame(table="outcomes")
    np.testing.assert_allclose(table.loc["again", "estimate"], results.params[MAIN])
    estimate, error = table.loc[("mood", "improvement"), ["estimate", "std_error"]]
    assert abs(estimate - trial.evaluated(results)["mood"]) < 3.5 * error


def test_the_default_is_the_default_action_or_else_the_baseline():
    rows = frame(SMALL).query("free").assign(day=lambda r: r.groupby("id").cumcount())
    always_free = {"available": None, "default_action": None}
    results = fit(SMALL.episodes(rows, **always_free), 0.1, baseline="walk")
    assert results.predict(rows, "probability")["walk"].mean() == pytest.approx(0.9, abs=0.002)
    assert results.rule.to_dict()["default_action"] == "walk"
    against_walk = fit(SMALL.episodes(rows), 0.1, baseline="walk")
    assert spent(against_walk, rows) == pytest.approx(0.1, abs=0.002)
    two = rows[rows["sent"] != "walk"].assign(day=lambda r: r.groupby("id").cumcount())
    data = SMALL.episodes(two, available=None, behavior=None, treatment_probability=0.5)
    assert spent(fit(data, 0.1, baseline=None), two) == pytest.approx(0.1, abs=0.003)


def test_a_treatment_that_the_trial_withheld_is_never_given():
    trial = replace(SMALL, discrete=True)
    rows = frame(trial)
    at_home = rows["place"] == "home"
    rows.loc[at_home & (rows["sent"] == "walk"), "sent"] = "tip"
    chances = np.where(at_home & (rows["sent"] == "tip"), 2 / 3, 1 / 3)
    rows["chance"] = np.where(rows["free"], chances, 1)
    data = trial.episodes(rows, state="place", behavior="chance")
    for options in ({}, {"policy_class": ope.Tree(1)}):
        results = fit(data, 0.4, **options)
        assert not results.predict(rows[at_home], "probability")["walk"].any()


@pytest.mark.parametrize("kind", KINDS)
def test_the_results_are_saved_whole(kind, tmp_path):
    _, rows, results = fit_kind(SMALL, kind, 0.3)
    results.save(tmp_path / "results.json")
    loaded = ope.load(tmp_path / "results.json")
    assert_same_contents(contents(loaded), contents(results))
    assert str(loaded.summary()) == str(results.summary())
    assert spent(loaded, rows) == spent(results, rows)
    if kind != "linear":
        assert loaded.rule.to_dict() == results.rule.to_dict()


def test_the_summary_and_the_plots_explain_it():
    *_, results = fit_kind(SMALL, "tree", 0.3)
    text = " ".join(str(results.summary()).split())
    assert "an action other than 'none'" in text
    assert "the best tree of equal cost" in text
    assert "budget 0.3" in repr(results)
    shown = [label.get_text() for label in results.plot().get_yticklabels()]
    assert shown == [*MAIN, "gain_over_random"]
    assert any(
        "with\nprobability" in t.get_text().replace("with ", "with\n")
        for t in results.plot("policy").texts
    )


def test_the_gain_curve_has_treating_at_random_beside_it():
    options = {"horizon": 1, "baseline": "none", "n_repeats": 1, "seeds": [0]}
    grid = {"budget": [0, 0.3, 1]}
    table = ope.sensitivity(ope.NSAVE, SMALL.episodes(frame(SMALL)), grid, **options)
    estimates = table.pivot_table("estimate", "budget", "parameter")
    curve, at_random = table.plot().lines[:2]
    np.testing.assert_allclose(curve.get_xydata(), estimates["improvement"].reset_index())
    expected = estimates["improvement"] - estimates["gain_over_random"]
    np.testing.assert_allclose(at_random.get_ydata(), expected)
    assert len(table.plot(parameter="treated").get_legend().texts) == 1


def test_cross_fitting_warns_where_the_effect_is_the_same_for_all():
    with pytest.warns(ope.CoverageWarning, match="the gain over random is only"):
        fit_kind(Trial("the same for all"), "table", 0.3, ope.GreedyValue)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"budget": b}, "budget must be a number from 0 to 1") for b in (-0.1, 30, np.nan, True)),
        ({"horizon": 2}, "budget needs horizon=1"),
        ({"horizon": None, "gamma": 0.5}, "budget needs horizon=1"),
        ({"preset": "paper-drinkless"}, "Drop preset"),
        ({"baseline": None}, "there is none. Give one of 0, 1 as the baseline"),
        ({"baseline": [0.5, 0.5]}, "there is none"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    data = ope.designs.unique().sample(30, 10)
    with pytest.raises(ope.DataError, match=message):
        ope.NSAVE(data, **{"budget": 0.3, "horizon": 1, "baseline": 0} | options)


def test_a_default_that_the_trial_withheld_and_a_test_of_tailoring_are_refused():
    rows = frame(SMALL)
    rows.loc[(rows["place"] == "work") & rows["free"] & (rows["sent"] == "none"), "sent"] = "tip"
    data = SMALL.episodes(rows, features=None, behavior=None)
    with pytest.raises(ope.DataError, match=r"never gave it in state \('work', True\)"):
        fit(data, 0.3)
    with pytest.raises(ope.DataError, match="gain_over_random"):
        ope.tailoring_gain(data, horizon=1, budget=0.3)
