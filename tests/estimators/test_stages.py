"""Trials with a few stages and one final outcome."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from builders.estimators import assert_near

import pyopeinf as ope
from benchmarks.calibration import fragile_trials
from benchmarks.calibration import staged_trials as trials
from benchmarks.calibration.staged_trials import WHOLE

pytestmark = pytest.mark.filterwarnings("error:A few episodes dominate")
ROWS = trials.rows(np.random.default_rng(0), 400)
BEST = trials.regime("B", "D")
ONCE = {"n_repeats": 1}
EMBEDDED = ["A, C", "A, D", "B, C", "B, D"]


def with_own_second_actions(rows):
    """After B, the second treatments are E and F."""
    return rows.assign(
        a=rows["a"].mask(rows["had"] == "B", rows["a"].replace(["C", "D"], ["E", "F"]))
    )


def with_responders_ending_early(rows):
    first, last = (rows[rows["stage"] == k].reset_index(drop=True) for k in (1, 2))
    first = first.assign(y=last["y"] * ~last["free"], end=~last["free"])
    return pd.concat([first, last[last["free"]]])


@pytest.mark.parametrize(
    "build",
    [
        partial(ope.PolicyValue, policy=BEST, gamma=1),
        partial(ope.PolicyValue, policy=BEST, gamma=0.9),
        partial(ope.PolicyValue, policy=BEST, baseline=trials.regime("A", "C"), **WHOLE),
        partial(
            ope.PolicySelection, policies={"one": BEST, "two": trials.regime("A", "D")}, **WHOLE
        ),
        partial(ope.NSAVE, gamma=1),
        partial(ope.NSAVE, **WHOLE),
        partial(ope.NSAVE, policy_class=ope.Tree(2), **WHOLE),
        partial(ope.SmoothedValue, **WHOLE),
    ],
)
@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning", "ignore::pyopeinf.SupportWarning")
def test_a_final_outcomes_origin_changes_no_standard_error(build):
    plain, shifted = (
        build(trials.read(ROWS.assign(y=ROWS["y"] + origin * ROWS["end"])), **ONCE).fit()
        for origin in (0, 100)
    )
    # The table that learns a policy shrinks across stages, so a close call can go the other way.
    is_table = build.func is ope.NSAVE and "horizon" not in build.keywords
    np.testing.assert_allclose(shifted.bse, plain.bse, rtol=0.05 if is_table else 1e-4)
    shift = 100 * plain.options["gamma"]
    assert shifted.params.iloc[0] - plain.params.iloc[0] == pytest.approx(shift, abs=0.05)


@pytest.mark.parametrize("options", [{"gamma": 1}, WHOLE], ids=["table", "horizon"])
def test_nor_does_it_where_responders_end_early(options):
    rows = with_responders_ending_early(ROWS)
    read = partial(trials.read, available=None, default_action=None)
    plain, shifted = (
        ope.PolicyValue(
            read(rows.assign(y=rows["y"] + origin * rows["end"])), BEST, **options, **ONCE
        ).fit()
        for origin in (0, -50)
    )
    np.testing.assert_allclose(shifted.bse, plain.bse, rtol=0.01)
    np.testing.assert_allclose(shifted.q_values, plain.q_values - 50, atol=0.01)
    truth = trials.true_value(lambda stage, had, severe: "BD"[stage - 1])
    assert_near(shifted, "value", truth - 50, precision=0.4)


def test_an_ending_that_only_some_meet_is_still_an_extreme_outcome():
    rows = fragile_trials.randomized(np.random.default_rng(0), 100, 6)
    rows = rows.query("id > 0 or day < 3").assign(end=lambda f: (f["id"] == 0) & (f["day"] == 2))
    data = fragile_trials.read(
        rows.assign(y=-1.0 * rows["end"]), terminal="end", last_row="decision"
    )
    scale = ope.PolicyValue(data, 1, horizon=6)._problem.scale
    assert (scale.final_origin, scale.among_like.low) == (0, pytest.approx(-1, abs=0.01))


def test_the_embedded_regimes_agree_with_weighting_and_are_no_wider():
    data = trials.read(ROWS)
    results = ope.PolicySelection(data, ope.all_policies(data, by="stage"), **WHOLE).fit()
    assert len(results.params) == 5
    names = [f"stage=1: {first}; 2: {second}" for first, second in trials.EMBEDDED]
    estimates, errors = np.transpose([trials.weighted_mean(ROWS, *one) for one in trials.EMBEDDED])
    assert (abs(results.params[names] - estimates) < errors).all()
    assert results.bse[names].mean() < errors.mean()


def test_a_rare_final_event_keeps_its_added_extreme_outcome():
    rare = ROWS.assign(y=1.0 * (ROWS["y"] > ROWS["y"].nlargest(9).min()))
    rare, common = (
        ope.PolicyValue(trials.read(f), BEST, **WHOLE, **ONCE).fit() for f in (rare, ROWS)
    )
    assert rare.bse["value"] > 1.05 * rare.scores["value"].sem()
    assert common.bse["value"] == pytest.approx(common.scores["value"].sem())


@pytest.mark.parametrize("behavior", ["p", None])
@pytest.mark.parametrize("n", [40, 400])
def test_candidates_are_the_regimes_that_the_trial_could_have_followed(behavior, n):
    rows = ROWS[ROWS["id"] < n]
    data = trials.read(rows, behavior=behavior, state=["stage", "had"])
    assert len(ope.all_policies(data, by="stage")) == 4
    assert len(ope.all_policies(data)) == 8
    with pytest.raises(ope.DataError, match=r"could have followed no policy.*Add the stage"):
        ope.all_policies(data, by=[])
    own = trials.read(with_own_second_actions(rows), behavior=behavior, state=["stage", "had"])
    names = [f"stage=1: {first}; 2: {second}" for first, second in ("AC", "AD", "BE", "BF")]
    assert list(ope.all_policies(own, by="stage")) == names


def test_an_action_of_probability_one_is_no_choice():
    data = trials.read(ROWS, state=["stage", "free"], available=None, default_action=None)
    policies = ope.all_policies(data, by="stage")
    assert len(policies) == 4
    assert {policy[2, False] for policy in policies.values()} == {"stay"}


@pytest.mark.parametrize(
    ("rows", "names"),
    [(ROWS, EMBEDDED), (with_own_second_actions(ROWS), ["A, C", "A, D", "B, E", "B, F"])],
)
def test_the_default_rivals_are_the_embedded_regimes(rows, names):
    table = ope.tailoring_gain(trials.read(rows), **WHOLE, **ONCE)
    assert list(table.index) == [*names, "all"]


def test_an_action_that_some_states_lack_is_a_rival_with_each_fallback():
    rows = fragile_trials.randomized(np.random.default_rng(0), 60, 10).assign(
        y=lambda f: f.index % 7
    )
    rows["prompt"] = np.random.default_rng(1).integers(2 + rows["place"])
    rows["chance"] = 1 / (2 + rows["place"])
    data = fragile_trials.read(rows, treatment_probability=None, behavior="chance")
    names = list(ope.tailoring_gain(data, horizon=1, **ONCE).index)
    assert len(names) == 5
    assert [name for name in names if "2" not in str(name)] == [0, 1, "all"]


def test_named_rivals_take_the_place_of_the_default_and_get_two_sided_limits():
    data, rivals = trials.read(ROWS), {"usual": trials.regime("A", "C"), "best": BEST}
    table = ope.tailoring_gain(data, rivals=rivals, alpha=0.1, **WHOLE, **ONCE)
    fits = [ope.NSAVE(data, baseline=one, **WHOLE, **ONCE).fit() for one in rivals.values()]
    own, halved = ([fit.conf_int(a).loc["improvement"] for fit in fits] for a in (0.1, 0.05))
    assert list(table.index) == ["usual", "best", "all"]
    np.testing.assert_allclose(table[["lower", "upper"]][:2], own)
    assert table.loc["all", "lower"] == pytest.approx(min(one["lower"] for one in own))
    assert table.loc["all", "upper"] == pytest.approx(min(one["upper"] for one in halved))


@pytest.mark.parametrize(
    ("rivals", "message"),
    [
        (["A"], "must give each of one or more policies a name"),
        ({}, "must give each of one or more policies a name"),
        ({"all": BEST}, "is kept for the best"),
        ({"none": None}, "Rival 'none' is no policy"),
        ({"typo": "Z"}, "Rival 'typo'"),
    ],
)
def test_bad_rivals_are_refused(rivals, message):
    with pytest.raises(ope.DataError, match=message):
        ope.tailoring_gain(trials.read(ROWS), rivals=rivals, **WHOLE)


def test_a_rival_that_the_trial_could_not_follow_warns():
    with pytest.warns(ope.SupportWarning, match="has poor overlap"):
        ope.tailoring_gain(trials.read(ROWS), rivals={"always C": "C"}, **WHOLE, **ONCE)


def test_an_end_of_study_outcome_warns_only_where_it_would_count_twice():
    rng = np.random.default_rng(0)
    rows = fragile_trials.randomized(rng, 200, 5).assign(end=lambda f: f["day"] == 4)
    total = rows.groupby("id")["prompt"].transform("sum")
    rows["y"] = 0.4 * total + rng.normal(size=200)[rows["id"]]
    fit = partial(ope.PolicyValue, policy=1, baseline=0, gamma=1, **ONCE)
    repeated = fragile_trials.read(rows, terminal="end")
    distal = fit(repeated, horizon=1).fit()
    assert_near(distal, "improvement", 0.4, precision=0.3)
    assert "Warning" not in str(distal)
    for horizon in (None, 2):
        with pytest.warns(ope.DataWarning, match="'y' never varies within an episode.*terminal"):
            fit(repeated, horizon=horizon).fit()
    once = fragile_trials.read(rows.assign(y=rows["y"] * rows["end"]), terminal="end")
    assert "use horizon=5" in " ".join(str(fit(once, horizon=1).fit().summary()).split())
    whole = fit(once, baseline=None, policy=[0.4, 0.6], horizon=5).fit()
    assert_near(whole, "value", 0.4 * 5 * 0.6, precision=0.4)
