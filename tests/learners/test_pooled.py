"""The pooled learner, on simulated trials whose best rule and values are known."""

import gc
import itertools
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyopeinf as ope
from benchmarks.calibration import many_columns
from benchmarks.calibration.many_columns import EFFECTS, FEATURES, STATE, Trial
from benchmarks.calibration.pooled_coverage import least_squares_width
from pyopeinf._evaluation.splits import train
from pyopeinf._records.functions import Table

QUICK = {"n_repeats": 1, "refit_every": 1000}
ROLES = {"id": "id", "time": "t", "action": "a", "reward": "y", "simulated": True}


def plain_rows(n_people, length, seed):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"id": np.repeat(range(n_people), length)})
    rows = rows.assign(t=rows.groupby("id").cumcount(), a=rng.integers(2, size=len(rows)))
    return rows.assign(y=rng.normal(size=len(rows))), rng


@pytest.mark.parametrize("name", [name for name in EFFECTS if name != "a tie"])
def test_the_rule_gets_most_of_the_best_gain_from_twelve_columns(name):
    trial, rng = Trial(EFFECTS[name]), np.random.default_rng(1)
    results = ope.NSAVE(trial.episodes(trial.frame(rng)), horizon=1, **QUICK).fit()
    new = many_columns.columns(100, trial.length, rng)
    assert trial.share_of_gain(results.predict(new).to_numpy(), new) > 0.75
    assert results.options["learner"] == "PooledLearner()"
    assert results.options["gamma"] == 1


@pytest.fixture(scope="module")
def box():
    trial = Trial(EFFECTS["a box"], n_people=40, length=30)
    rows = trial.frame(np.random.default_rng(2))
    return trial, rows, ope.NSAVE(trial.episodes(rows), horizon=2, n_repeats=1).fit()


def test_importance_goes_to_the_columns_of_the_effect(box):
    shares = box[2].importance
    assert set(shares.index) == {*STATE, *FEATURES}
    assert shares.sum() == pytest.approx(1)
    assert set(shares.index[:2]) == {"stress", "sleep"}
    assert shares[["stress", "sleep"]].sum() > 0.7


CHANGES = {
    "units": lambda x: (x.assign(stress=1e6 * x["stress"], steps=x["steps"] / 1e5), {}),
    "origin": lambda x: (x.assign(sleep=x["sleep"] + 1e4, age=x["age"] - 2000), {}),
    "position": lambda x: (x, {"state": STATE[::-1], "features": FEATURES[::-1]}),
    "names": lambda x: (x.assign(place=x["place"].str[::-1], slot=x["slot"].str[::-1]), {}),
    "constant": lambda x: (x.assign(k=3.0), {"features": [*FEATURES, "k"]}),
}


@pytest.mark.filterwarnings("ignore:.*'k'")
@pytest.mark.parametrize("change", CHANGES)
def test_the_answer_does_not_depend_on_how_a_column_is_written(box, change):
    trial, rows, expected = box
    changed, roles = CHANGES[change](rows)
    found = ope.NSAVE(trial.episodes(changed, **roles), horizon=2, n_repeats=1).fit()
    assert_allclose(found.to_frame(), expected.to_frame(), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(("unit", "origin"), [(1e-30, 0), (1e30, 0), (1, 1e5)])
def test_the_answer_follows_the_rewards_unit_and_origin(box, unit, origin):
    trial, rows, expected = box
    data = trial.episodes(rows.assign(outcome=unit * rows["outcome"] + origin))
    found = ope.NSAVE(data, horizon=2, n_repeats=1).fit()
    assert_allclose(found.params / unit - [2 * origin, 2 * origin, 0], expected.params, rtol=1e-5)
    assert_allclose(found.bse / unit, expected.bse, rtol=1e-5)


def test_copied_and_nearly_empty_columns_do_no_harm(box):
    trial, rows, _ = box
    rare = np.where(np.arange(len(rows)) % 400 == 0, rows["heat"], np.nan)
    wide = rows.assign(twin=rows["stress"], rare=rare, blank=np.nan)
    roles = {"features": [*FEATURES, "twin"], "covariates": ["rare", "blank"]}
    found, expected = (
        ope.PolicyValue(data, 1, horizon=1, baseline=0, n_repeats=2).fit()
        for data in (trial.episodes(wide, **roles), trial.episodes(rows))
    )
    assert_allclose(found.bse, expected.bse, rtol=0.02)
    assert_allclose(found.params, expected.params, atol=0.1 * expected.bse.min())


def test_the_mean_score_over_every_path_is_the_truth_though_q_reads_the_past():
    """The reward also depends on the last action, so neither the state nor the model is right."""
    paths = np.array(list(itertools.product(range(2), repeat=7)))
    states, actions, behavior = paths[:, ::2], paths[:, 1::2], np.array([[0.3, 0.7], [0.6, 0.4]])
    rewards = states[:, :-1] * (1 + actions) - 0.8 * np.c_[np.zeros(len(paths)), actions[:, :-1]]
    moves = np.where(states[:, 1:] == actions, 0.8, 0.2).prod(axis=1) / 2
    policy = np.array([[1.0, 0.0], [0.2, 0.8]])
    data = ope.Episodes.from_arrays(states, actions, rewards, behavior=behavior, simulated=True)
    problem = ope.PolicyValue(data, policy, 0.9, horizon=3, start="first")._problem
    training = train(problem, ope.PooledLearner(), np.arange(0, 128, 3))
    scores = training.unit_sums([Table(policy)], np.arange(len(paths)))
    logged, followed = (moves * p[states[:, :-1], actions].prod(axis=1) for p in (behavior, policy))
    total = rewards @ 0.9 ** np.arange(3)
    assert_allclose(scores @ logged, [followed @ total, logged @ total], atol=1e-10)


def test_the_interval_is_no_wider_than_that_of_least_squares_with_the_same_controls():
    trial = Trial(EFFECTS["additive"])
    rows = trial.frame(np.random.default_rng(3))
    data = trial.episodes(rows, state=None, features=None, covariates=[*STATE, *FEATURES])
    results = ope.PolicyValue(data, 1, horizon=1, baseline=0, n_repeats=2).fit()
    theirs = least_squares_width(rows[rows["day"] < trial.length], 0.5)
    assert np.ptp(results.conf_int().loc["improvement"]) < 1.05 * theirs


def test_a_covariate_sharpens_the_estimate_and_stays_out_of_the_rule():
    rows, rng = plain_rows(60, 30, seed=4)
    rows["s"], rows["c"] = rng.integers(2, size=len(rows)), rng.normal(size=len(rows))
    rows["y"] += 3 * rows["c"] + rows["a"] * (rows["s"] - 0.5 + 0.3 * rows["c"])
    rows.loc[rng.random(len(rows)) < 0.03, "c"] = np.nan
    without, sharp = (
        ope.NSAVE(
            ope.Episodes.from_frame(rows, **ROLES, state="s", behavior=[0.5, 0.5], **more),
            horizon=1,
            n_repeats=1,
        ).fit()
        for more in ({}, {"covariates": "c"})
    )
    assert sharp.bse["improvement"] < 0.5 * without.bse["improvement"]
    assert list(sharp.predict({"s": [0, 1]})) == [0, 1]
    assert list(sharp.importance.index) == ["s"]


def test_a_covariate_that_swayed_an_unknown_behavior_is_adjusted_for():
    rows, rng = plain_rows(150, 20, seed=5)
    rows["c"] = rng.normal(size=len(rows))
    rows["a"] = (rng.random(len(rows)) < 1 / (1 + np.exp(-rows["c"]))).astype(int)
    rows["y"] += rows["c"] + 0.2 * rows["a"]
    data = ope.Episodes.from_frame(rows, **ROLES, covariates="c")
    results = ope.PolicyValue(data, 1, horizon=1, baseline=0, n_repeats=1).fit()
    assert results.params["improvement"] == pytest.approx(0.2, abs=3 * results.bse["improvement"])
    assert results.bse["improvement"] < 0.06
    with pytest.warns(ope.DataWarning, match="does not use the covariates 'c'"):
        ope.SAVE(data, 0.5, policy=1, n_repeats=1).fit()


def test_chances_that_follow_something_unrecorded_do_not_mislead_the_rule():
    rows, rng = plain_rows(100, 40, seed=6)
    hidden = rng.integers(2, size=len(rows))
    rows["s"], rows["p"] = rng.integers(2, size=len(rows)), np.where(hidden, 0.8, 0.2)
    rows["a"] = (rng.random(len(rows)) < rows["p"]).astype(int)
    rows["y"] += 2 * hidden + rows["a"] * (rows["s"] - 0.5)
    data = ope.Episodes.from_frame(rows, **ROLES, state="s", treatment_probability="p")
    assert list(ope.NSAVE(data, horizon=1, **QUICK).fit().predict({"s": [0, 1]})) == [0, 1]


LEARNERS = [None, ope.TabularLearner(), ope.LinearLearner("onehot")]


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("policy_class", [None, ope.Tree(1)])
@pytest.mark.parametrize(("gamma", "ending"), [(1.0, 0.0), (0.9, 0.0), (1.0, 0.01)])
@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
def test_the_rule_is_learned_for_the_sum_that_is_judged(learner, policy_class, gamma, ending):
    """Action 1 costs 0.3 now, and leads to a state that pays 0.6 more at every later step."""
    transitions = np.array([[[1.0, 0], [0, 1.0]], [[0.3, 0.7], [0.3, 0.7]]]) * (1 - ending)
    mdp = ope.TabularMDP(
        transitions, [[0.35, 0.05], [0.95, 0.85]], gamma, start=[1, 0], terminates=ending > 0
    )
    data, options = mdp.sample(400, 10), {"learner": learner, "policy_class": policy_class}
    fits = [ope.NSAVE(data, gamma, horizon=h, **options, **QUICK).fit() for h in (1, 3)]
    assert [fit.policy.iloc[0, 1] for fit in fits] == [0, 1]


def test_an_outcome_that_only_predicts_later_ones_is_not_taken_to_cause_them():
    """People differ much. Treating adds 1 now, and costs 1.3 at the next decision."""
    rows, rng = plain_rows(300, 8, seed=7)
    rows["tired"] = rows.groupby("id")["a"].shift(fill_value=0)
    rows["y"] = (
        0.3 * rows["y"] + rng.normal(0, 1.5, 300)[rows["id"]] + rows["a"] - 1.3 * rows["tired"]
    )
    data = ope.Episodes.from_frame(rows, **ROLES, state="tired", behavior=[0.5, 0.5])
    assert list(ope.NSAVE(data, horizon=2, **QUICK).fit().predict({"tired": [0, 1]})) == [0, 0]


def later(rows, weights):
    return sum(w * rows.groupby("id")["y"].shift(-k) for k, w in enumerate(weights))


OVERLAPPING = {
    "two days": lambda rows: later(rows, [1, 1]),
    "five days": lambda rows: later(rows, [1] * 5),
    "discounted": lambda rows: later(rows, [1, 0.5, 0.25]),
    "a tenth of tomorrow": lambda rows: later(rows, [1, 0.1]),
    "all that is left": lambda rows: rows[::-1].groupby("id")["y"].cumsum(),
    "the end of the study": lambda rows: rows.groupby("id")["y"].transform("sum"),
}


@pytest.mark.parametrize("length", [7, 24])
@pytest.mark.parametrize("name", OVERLAPPING)
def test_an_earlier_outcome_that_holds_this_decisions_effect_is_no_control(name, length):
    rows, rng = plain_rows(24_000 // length, length, seed=10)
    rows["y"] = 0.5 * rows["y"] + rng.normal(0, 0.3, len(rows))[rows["id"]] + rows["a"]
    rows = rows.assign(y=OVERLAPPING[name](rows)).dropna()
    data = ope.Episodes.from_frame(rows, **ROLES, behavior=[0.5, 0.5])
    found = ope.PolicyValue(data, 1, horizon=1, baseline=0, n_repeats=1).fit()
    assert found.params["improvement"] == pytest.approx(1, abs=3 * found.bse["improvement"])


def test_the_own_past_narrows_the_interval_where_people_differ():
    rows, rng = plain_rows(80, 30, seed=11)
    rows["y"] += rng.normal(size=80)[rows["id"]]
    data = ope.Episodes.from_frame(rows, **ROLES, behavior=[0.5, 0.5])
    pooled, table = (
        ope.PolicyValue(data, 1, horizon=1, baseline=0, n_repeats=2, learner=one).fit()
        for one in (None, ope.TabularLearner())
    )
    assert pooled.bse["improvement"] < 0.9 * table.bse["improvement"]


@pytest.fixture(scope="module")
def sparse():
    """Of ten flags, two change the effect. A third of their combinations never occur."""
    rows, rng = plain_rows(60, 20, seed=8)
    names = [f"c{j}" for j in range(10)]
    rows[names], rows["free"] = rng.integers(2, size=(len(rows), 10)), rng.random(len(rows)) < 0.9
    rows["a"] *= rows["free"]
    rows["y"] = 0.5 * rows["y"] + rows["c2"] + rows["a"] * (rows["c0"] + rows["c1"] - 0.5)
    roles = {"state": names, "available": "free", "default_action": 0}
    every = pd.DataFrame(itertools.product(range(2), repeat=11), columns=[*names, "free"])
    return ope.Episodes.from_frame(rows, **ROLES, **roles, treatment_probability=0.5), every


def test_the_rule_applies_to_combinations_that_never_occurred_and_warns_of_nothing(
    sparse, tmp_path
):
    data, every = sparse
    results = ope.NSAVE(data, horizon=1, n_repeats=1).fit()
    results.save(tmp_path / "fit.json")
    expected = (every["c0"] | every["c1"]) & every["free"]
    for fit in (results, ope.load(tmp_path / "fit.json")):
        assert (fit.predict(every.astype({"free": bool})) == expected).all()
    assert "never logged" not in str(results.summary())
    with pytest.raises(ope.DataError, match="is not in the data"):
        results.predict(every.assign(c3=7, free=True))


def test_a_tree_sees_its_column_among_many(sparse):
    rule = ope.NSAVE(sparse[0], horizon=1, policy_class=ope.Tree(2), **QUICK).fit().rule
    every = sparse[1].assign(free=True)
    assert (rule.predict(every) == every["c0"] | every["c1"]).all()


def test_without_a_horizon_a_note_names_it_and_it_finds_the_known_value(sparse):
    data, every = sparse
    with pytest.warns(ope.SupportWarning):
        usual = ope.NSAVE(data, 0.5, **QUICK).fit()
    assert any("learner=PooledLearner()" in note for note in usual._study.notes)
    with pytest.raises(ope.NotAvailableError, match="PooledLearner"):
        usual.importance  # noqa: B018
    results = ope.NSAVE(data, 0.5, learner=ope.PooledLearner(), n_repeats=2).fit()
    best = (0.5 + 0.9 * (0.5 * 0.5 + 0.25 * 1.5)) / (1 - 0.5)
    assert results.params["value"] == pytest.approx(best, abs=3 * results.bse["value"])
    assert results.bse["value"] < 0.15
    free = every.assign(free=True)
    assert (results.predict(free) == free["c0"] | free["c1"]).all()


def test_without_a_horizon_it_learns_what_pays_later():
    transitions = np.array([[[1.0, 0], [0, 1.0]], [[0.3, 0.7], [0.3, 0.7]]])
    mdp = ope.TabularMDP(transitions, [[0.35, 0.05], [0.95, 0.75]], 0.8, start=[1, 0])
    results = ope.NSAVE(mdp.sample(300, 10), 0.8, learner=ope.PooledLearner(), n_repeats=1).fit()
    assert_allclose(results.policy, mdp.optimal_policy())
    assert_allclose(results.q_values, mdp.q_values(mdp.optimal_policy()), atol=0.15)


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
def test_with_too_many_coefficients_the_table_stays_and_a_note_names_the_column():
    rows, rng = plain_rows(40, 60, seed=9)
    rows["zip"] = [f"z{k}" for k in rng.integers(400, size=len(rows))]
    data = ope.Episodes.from_frame(rows, **ROLES, state="zip", behavior=[0.5, 0.5])
    results = ope.PolicyValue(data, 1, horizon=1, n_repeats=1).fit()
    assert results.options["learner"].startswith("TabularLearner")
    assert any("Column 'zip' has the most" in note for note in results._study.notes)


def test_gamma_may_be_left_out_only_at_a_horizon(sparse):
    with pytest.raises(ope.DataError, match=r"Give gamma.*or a horizon"):
        ope.NSAVE(sparse[0])


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("learner", [None, ope.TabularLearner(), ope.LinearLearner()], ids=repr)
@pytest.mark.parametrize("horizon", [None, 2])
def test_a_fit_frees_its_data_without_the_garbage_collector(learner, horizon):
    def fit_and_forget():
        data = ope.designs.tie().sample(30, 10)
        ope.NSAVE(data, 0.7, horizon=horizon, learner=learner, **QUICK).fit()
        return weakref.ref(data._log)

    fit_and_forget()  # Compiling keeps frames of its own.
    gc.disable()
    try:
        assert fit_and_forget()() is None
    finally:
        gc.enable()
