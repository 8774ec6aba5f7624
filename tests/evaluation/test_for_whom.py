"""`among`, subgroups and moderators: against plain regressions, their identities, and the truth."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from builders.unadjusted import NoModel, odds

import pyopeinf as ope
from benchmarks.calibration.moderated import Trial

TRIAL = Trial(n_people=40, length=15, dropout=0.02)
ROWS = TRIAL.frame(np.random.default_rng(0))
DATA = TRIAL.episodes(ROWS)
EFFECT = {"horizon": 1, "baseline": 0, "among": "free", "n_repeats": 2}
NUMBERS = ["estimate", "std_error", "p_value", "lower", "upper", "lower_bound"]
ESTIMATORS = {
    "fixed": lambda data, **options: ope.PolicyValue(data, 1, **options),
    "NSAVE": ope.NSAVE,
    "greedy": ope.GreedyValue,
    "smoothed": ope.SmoothedValue,
    "tree": lambda data, **options: ope.NSAVE(data, policy_class=ope.Tree(1), **options),
}


def fit(data=DATA, **options):
    return ope.PolicyValue(data, 1, **EFFECT | options).fit()


def with_columns(**columns):
    return TRIAL.episodes(ROWS.assign(**columns), covariates=["woman", "age", *columns])


@pytest.mark.parametrize(
    "formula",
    ["day + I(day**2)", "place * woman", "0 + place", "C(day // 5) + center(age)", "bs(day, df=4)"],
)
def test_moderation_is_statsmodels_regression_of_the_scores(formula):
    scores = ROWS.assign(gain=(odds(ROWS, 1) - odds(ROWS, 0)) * ROWS["y"])[ROWS["free"]]
    expected = smf.ols(f"gain ~ {formula}", scores).fit()
    table = fit(moderators=formula, learner=NoModel()).to_frame(table="moderation")
    pd.testing.assert_series_equal(table["estimate"], expected.params, check_names=False)
    x, y = expected.model.exog, expected.model.endog
    without = [
        np.linalg.lstsq(x[k], y[k], rcond=None)[0]
        for k in scores["id"].to_numpy() != np.arange(40)[:, None]
    ]
    jackknife = np.std(without, axis=0) * np.sqrt(39)
    assert table["std_error"].between(0.97 * jackknife, 1.3 * jackknife).all()


def test_a_window_belongs_to_the_group_of_its_first_decision():
    rows = Trial(40, 8).frame(np.random.default_rng(1))
    now, later = odds(rows, 1), np.roll(odds(rows, 1) * rows["y"], -1)
    rows["score"] = now * (rows["y"] + 0.5 * later)
    expected = rows[rows["free"] & (rows["day"] < 7)].groupby(["place", "woman"])
    options = {"horizon": 2, "gamma": 0.5, "subgroups": ["place", "woman"], "learner": NoModel()}
    table = fit(TRIAL.episodes(rows), **options).to_frame(table="subgroups")
    assert table.index.names == ["place", "woman", "parameter"]
    values = table.xs("value", level="parameter")
    assert list(values.index) == list(expected.groups)
    np.testing.assert_allclose(values["estimate"], expected["score"].mean())
    np.testing.assert_array_equal(values["decisions"], expected.size())
    np.testing.assert_array_equal(values["units"], expected["id"].nunique())


def test_among_the_available_is_the_whole_effect_over_their_share():
    among, whole = (fit(among=among).params["improvement"] for among in ("free", None))
    assert among * ROWS["free"].mean() == pytest.approx(whole)


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")  # of ties, for two of these
@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_intercept_and_one_group_give_the_main_table_and_change_nothing(name, horizon):
    options = EFFECT | {"horizon": horizon}
    plain = ESTIMATORS[name](DATA, **options).fit().to_frame()
    results = ESTIMATORS[name](DATA, moderators="1", subgroups="free", **options).fit()
    pd.testing.assert_frame_equal(results.to_frame(), plain, check_exact=True)
    intercept, group = (results.to_frame(table=one) for one in ("moderation", "subgroups"))
    np.testing.assert_allclose(intercept[NUMBERS], plain.loc[["improvement"], NUMBERS], 1e-7)
    np.testing.assert_allclose(group[NUMBERS], plain[NUMBERS], 1e-7)


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("baseline", [0, None])
def test_subgroups_average_to_the_whole(baseline, missing):
    trial = Trial(40, 15, missing=missing, dropout=0.02)
    data = trial.episodes(trial.frame(np.random.default_rng(2)))
    results = fit(data, subgroups=["place", "woman"], baseline=baseline, horizon=2)
    for name, rows in results.to_frame(table="subgroups").groupby("parameter"):
        mean = np.average(rows["estimate"], weights=rows["decisions"])
        assert mean == pytest.approx(results.params[name])


def test_indicators_as_moderators_give_the_subgroups_and_their_test():
    results = fit(subgroups="place", moderators="0 + place")
    groups = results.to_frame(table="subgroups").xs("improvement", level="parameter")
    np.testing.assert_allclose(results.to_frame(table="moderation")["estimate"], groups["estimate"])
    tests = [results.wald_test(table) for table in ("subgroups", "moderation")]
    assert [test.df for test in tests] == [2, 2]
    assert tests[0].statistic == pytest.approx(tests[1].statistic, rel=0.05)


def test_the_log_intercept_is_the_log_of_the_ratio():
    trial = Trial(60, 20, binary=True)
    results = fit(trial.episodes(trial.frame(np.random.default_rng(0))), link="log")
    (row,), ratio = results.to_frame(table="moderation").itertuples(), results.ratio()
    assert np.exp(row.estimate) == pytest.approx(ratio["estimate"])
    assert row.std_error == pytest.approx(ratio["log_std_error"], rel=0.05)


def test_a_moderators_unit_and_origin_change_neither_test_nor_curve():
    data = with_columns(seconds=1.7e9 + 86_400.0 * ROWS["day"])
    one, other = (
        ope.NSAVE(data, moderators=f"{x} + I({x}**2)", **EFFECT).fit() for x in ("day", "seconds")
    )
    assert one.wald_test("moderation").pvalue == pytest.approx(
        other.wald_test("moderation").pvalue, rel=1e-4
    )
    curves = [r._tables["moderation"].details["curve"]["points"] for r in (one, other)]
    np.testing.assert_allclose(*(c[["estimate", "std_error"]] for c in curves), rtol=1e-4)


def test_the_time_is_the_users_own_across_gaps_and_in_any_order_of_rows():
    rows = ROWS.assign(
        day=pd.Timestamp("2024-03-01") + pd.to_timedelta(ROWS["day"] + ROWS["id"], "D")
    )
    rows["copy"] = ROWS["day"] + ROWS["id"]
    rows = rows.sample(frac=0.9, random_state=0)
    with pytest.warns(ope.DataWarning, match="gaps in time"):
        data = TRIAL.episodes(rows, gaps="split", covariates="copy")
    by_date, by_copy = (fit(data, moderators=name) for name in ("day", "copy"))
    slopes = [one.to_frame(table="moderation").iloc[1] for one in (by_date, by_copy)]
    np.testing.assert_allclose(*slopes)
    assert "'day' counts the days since 2024-03-0" in " ".join(str(by_date.summary()).split())


def test_each_column_of_the_time_can_make_subgroups():
    slot = np.array(["morning", "noon", "evening"])[ROWS["day"] % 3]
    data = TRIAL.episodes(ROWS.assign(slot=slot, day=ROWS["day"] // 3), time=["day", "slot"])
    table = fit(data, subgroups="slot").to_frame(table="subgroups").xs("value", level=1)
    assert list(table.index) == ["morning", "noon", "evening"]
    assert table["decisions"].to_dict() == pd.Series(slot[ROWS["free"]]).value_counts().to_dict()


@pytest.mark.parametrize("link", ["identity", "log"])
def test_a_large_trial_with_missing_outcomes_finds_the_true_coefficients(link):
    trial = Trial(1500, 20, binary=link == "log", missing=0.2, dropout=0.02 * (link == "log"))
    data = trial.episodes(trial.frame(np.random.default_rng(3)))
    results = fit(data, moderators=["place", "woman", "day", "age"], link=link, n_repeats=1)
    table = results.to_frame(table="moderation")
    assert ((table["estimate"] - trial.coefficients()).abs() < 3.5 * table["std_error"]).all()
    assert table["std_error"].max() < 0.15
    assert results.wald_test("moderation").pvalue < 0.01


def test_a_tree_is_learned_for_the_decisions_that_count():
    rng = np.random.default_rng(0)
    rows = (
        Trial(100, 20, effect_sd=0, moderated=False).frame(rng).assign(rare=lambda r: r["day"] < 5)
    )
    effect = np.where(rows["rare"], np.where(rows["place"] == "home", 2, -2), 3)
    rows["y"] = rows["sent"] * effect + rng.normal(size=len(rows))
    data = TRIAL.episodes(rows, covariates="rare")
    results = ope.NSAVE(data, policy_class=ope.Tree(1), **EFFECT | {"among": "rare"}).fit()
    states = pd.DataFrame({"place": ["home", "out", "work"], "free": True})
    assert list(results.predict(states)) == [1, 0, 0]


def test_a_group_without_events_keeps_an_interval():
    rows = ROWS.assign(y=1.0 * (ROWS["y"] > 1) * (ROWS["place"] != "out"))
    table = fit(TRIAL.episodes(rows), subgroups="place", learner=NoModel()).to_frame(
        table="subgroups"
    )
    row = table.loc["out", "improvement"]
    assert row["estimate"] == 0
    assert row["upper"] > 1 / row["decisions"]


def test_a_subgroup_that_a_few_people_carry_is_named():
    trial = Trial(200, 40)
    rows = trial.frame(np.random.default_rng(0)).assign(late=lambda r: r["day"] >= 20)
    rows["y"] += 3 * rows["sent"] * rows["late"] * (rows["id"] < 2)
    shut = rows["late"] & (rows["id"] >= 2)
    rows = rows.assign(free=rows["free"] & ~shut, sent=rows["sent"] * ~shut)
    with pytest.warns(ope.CoverageWarning, match="dominate the improvement where 'late' = True"):
        fit(trial.episodes(rows, covariates="late"), subgroups="late", among=None)


BAD = {
    "unknown": ({"moderators": "dya"}, "names 'dya', which is not the time.*Did you mean 'day'"),
    "unknown in a formula": ({"moderators": "day + I(mood**2)"}, "names 'mood'.*covariates"),
    "a variable": ({"moderators": "day + ROWS"}, "names 'ROWS'"),
    "the reward": ({"subgroups": "y"}, "names the reward, 'y'"),
    "the action": ({"among": "sent"}, "names the action, 'sent'"),
    "blank": (
        {"moderators": "holed"},
        r"'holed', given as moderators, is blank.*episode 3 at time",
    ),
    "blank group": ({"subgroups": "holed"}, "'holed', given as subgroups, is blank"),
    "constant": ({"moderators": ["day", "free"]}, "'free' is constant"),
    "constant term": ({"moderators": "I(0 * day)"}, r"'I\(0 \* day\)' is constant"),
    "collinear": (
        {"moderators": ["day", "age", "twice"]},
        "collinear: 'twice' is a combination of 'day',",
    ),
    "not finite": ({"moderators": "np.log(day)"}, "is not a finite number .episode"),
    "a power of R": ({"moderators": "I(day^2)"}, r"I\(x\*\*2\)"),
    "two sides": ({"moderators": "y ~ day"}, "nothing before the ~"),
    "no formula": ({"moderators": "day + ("}, "failed as a formula"),
    "no function": ({"moderators": "poly(day, 2)"}, "failed as a formula"),
    "one unit": ({"subgroups": "first"}, r"'first' = True is held by only 1 episode \(id 0\)"),
    "two units": ({"subgroups": "pair"}, r"held by only 2 episodes \(id 0, 1\)"),
    "a term of one unit": ({"moderators": "first"}, r"first.* rests on only 1 episode \(id 0\)"),
    "a term of two": ({"moderators": "day + pair"}, r"pair.* rests on only 2 episodes"),
    "too many terms": ({"moderators": "C(day) * place"}, "have 45 coefficients"),
    "too many groups": ({"subgroups": ["age", "day"]}, "the limit is 200"),
    "negative": ({"link": "log"}, r"'y' is negative at \d+ decisions \(episode 0"),
    "link": ({"link": "logit", "moderators": "day"}, "'identity', 'log'"),
    "log subgroups": ({"link": "log", "subgroups": "place"}, "is for moderators"),
    "no flag": ({"among": "place"}, "must be true or false"),
    "few among": ({"among": "pair"}, "Only 2 episodes.*'pair'"),
    "no horizon": ({"horizon": None, "gamma": 0.5}, "among needs a horizon"),
    "a preset": ({"preset": "paper-drinkless"}, "Drop preset"),
}


@pytest.fixture(scope="module")
def awkward():
    return with_columns(
        holed=ROWS["age"].where(ROWS["id"] != 3),
        twice=2 * ROWS["day"],
        first=ROWS["id"] == 0,
        pair=ROWS["id"] < 2,
        whole=ROWS["id"] != 3,
    )


@pytest.mark.parametrize("name", BAD)
def test_a_mistake_is_refused_before_any_fit(name, awkward):
    options, text = BAD[name]
    with pytest.raises(ope.DataError, match=text):
        ope.PolicyValue(awkward, 1, **EFFECT | options)


def test_blanks_outside_the_decisions_that_count_do_no_harm(awkward):
    assert len(fit(awkward, among="whole", moderators="holed").to_frame(table="moderation")) == 2


def test_a_ratio_without_a_solution_is_refused():
    rows = ROWS.assign(y=1.0 * (ROWS["y"] > 0) * ((ROWS["place"] != "out") | (ROWS["sent"] == 0)))
    with pytest.raises(ope.DataError, match="no finite ratio along 'place'"):
        fit(TRIAL.episodes(rows), moderators="place", link="log", learner=NoModel())


def test_a_selection_takes_among_and_refuses_moderators():
    arms = ope.PolicySelection(DATA, {"always": 1}, **EFFECT).fit()
    assert arms.improvements["estimate"].item() == pytest.approx(fit().params["improvement"])
    with pytest.raises(ope.DataError, match="PolicyValue, for each candidate"):
        ope.PolicySelection(DATA, {"always": 1}, moderators="day", **EFFECT)


def test_what_would_ignore_an_option_refuses_it():
    with pytest.raises(ope.DataError, match="has no table for subgroups"):
        ope.tailoring_gain(DATA, horizon=1, subgroups="place")
    fits = {"whole": partial(ope.PolicyValue, policy=1, horizon=1, later_outcomes=1, n_repeats=1)}
    with pytest.warns(ope.ReplicationWarning, match="does not know the truth with later_outcomes"):
        ope.monte_carlo(ope.designs.unique(), fits, n_episodes=30, length=5, n_replications=2)


def test_available_stands_for_the_column_of_availability():
    assert fit(among="available").to_frame().equals(fit(among="free").to_frame())


def test_decision_is_time_in_the_study_where_people_start_on_different_dates():
    rng, (ids, days) = np.random.default_rng(0), np.divmod(np.arange(1200), 30)
    sent = rng.integers(2, size=1200)
    date = pd.Timestamp("2024-01-01") + pd.to_timedelta(days + 3 * ids, "D")
    y = sent * (1 - 0.05 * days) + rng.normal(size=1200)
    data = ope.Episodes.from_frame(
        pd.DataFrame({"id": ids, "date": date, "sent": sent, "y": y, "own": days + 1}),
        **{"id": "id", "time": "date", "action": "sent", "reward": "y", "covariates": "own"},
        treatment_probability=0.5,
    )
    ours, own = (
        ope.PolicyValue(data, 1, baseline=0, horizon=1, n_repeats=1, moderators=name)
        .fit()
        .to_frame(table="moderation")
        for name in ("decision", "own")
    )
    np.testing.assert_allclose(ours, own)
    assert ours.loc["decision", "lower"] < -0.05 < ours.loc["decision", "upper"] < 0
