"""Estimates where outcomes go missing and people leave, against known values."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from benchmarks.calibration.missing_trials import LEAVING, MISSING, Trial, discounted_values
from pyopeinf._evaluation.missing import dropout, outcomes
from pyopeinf._evaluation.missing.models import CrossFit

ROLES = {"id": "id", "time": "t", "action": "a", "reward": "y", "treatment_probability": 0.5}
BOTH = Trial(MISSING["in all those ways"], LEAVING["after poor outcomes"])


def sample(trial, seed=0, **options):
    return trial.episodes(trial.frame(np.random.default_rng(seed)), **options)


def fit(data, gamma=None, **options):
    return ope.PolicyValue(data, 1, gamma, baseline=0, n_repeats=1, **options).fit(progress=False)


def errors(results, truth):
    """Return the errors of the value, the baseline and the improvement, in standard errors."""
    return np.abs((results.params - [*truth, truth[0] - truth[1]]) / results.bse).to_numpy()


def wrong_chances(self, kept, rows):
    return np.full(len(rows), 0.9)


@pytest.fixture(scope="module")
def large():
    trial = replace(
        BOTH, n_people=12_000, length=8, leaving=lambda now: 0.03 + 0.35 * (now.outcome < 0)
    )
    return trial, trial.frame(np.random.default_rng(3)), trial.values_at(3)


@pytest.mark.parametrize("wrong", ["nothing", "chances", "means", "both"])
def test_either_the_chances_or_the_means_suffice(large, wrong, monkeypatch):
    trial, frame, truth = large
    if wrong in ("chances", "both"):
        monkeypatch.setattr(CrossFit, "chances", wrong_chances)
    if wrong in ("means", "both"):
        monkeypatch.setattr(CrossFit, "means", lambda self, y, rows: np.full(len(rows), 1.0))
        monkeypatch.setattr(dropout.MeanOfWhatFollows, "fit", lambda self, y: lambda rows: 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ope.SupportWarning)  # Wrong chances lose weight.
        found = errors(fit(trial.episodes(frame), horizon=3, learner=ope.TabularLearner()), truth)
    assert found.max() > 8 if wrong == "both" else found.max() < 3.5


@pytest.mark.parametrize(
    "way", [name for name in MISSING if name not in ("at random", "in streaks")]
)
def test_the_pseudo_outcomes_have_the_mean_of_all_outcomes(way):
    trial = Trial(MISSING[way], n_people=600)
    frame, whole = (one.frame(np.random.default_rng(1)) for one in (trial, Trial(n_people=600)))
    reward = ope.PolicyValue(trial.episodes(frame), 1, horizon=1)._problem.log.reward
    whole = whole.sort_values(["id", "t"])
    for a in (0, 1):
        gaps = (reward - whole["y"])[whole["a"] == a]
        assert abs(gaps.mean()) < 3.5 * gaps.sem()
    assert abs(frame["y"].mean() - whole["y"].mean()) > 0.02


@pytest.mark.parametrize("role", ["state", "features", "covariates"])
def test_a_product_of_columns_that_explains_both_is_found(role):
    rng, n = np.random.default_rng(2), 6000
    frame = pd.DataFrame(rng.integers(2, size=(n, 3)), columns=["u", "v", "a"])
    either = frame["u"] ^ frame["v"]
    frame["y"] = (either + rng.normal(size=n)).mask(rng.random(n) < 0.1 + 0.5 * either)
    frame["id"], frame["t"] = divmod(np.arange(n), 30)
    data = ope.Episodes.from_frame(frame, **ROLES, **{role: ["u", "v"]}, missing_outcomes="adjust")
    assert errors(fit(data, horizon=1), [0.5, 0.5]).max() < 3


def test_the_states_of_a_large_table_have_chances_and_means_of_their_own():
    rng, n = np.random.default_rng(4), 30_000
    state, a = rng.integers(300, size=n), rng.integers(2, size=n)
    y = np.where(rng.random(n) < 0.1 + 0.6 * (state % 2), np.nan, state % 2 + rng.normal(size=n))
    frame = pd.DataFrame({"s": [f"s{one}" for one in state], "a": a, "y": y})
    frame["id"], frame["t"] = divmod(np.arange(n), 30)
    data = ope.Episodes.from_frame(frame, **ROLES, state="s", missing_outcomes="adjust")
    assert ope.PolicyValue(data, 1, 0.5)._problem.log.reward.mean() == pytest.approx(0.5, abs=0.04)


def follows_its_outcome(n, leaving=0.0, missing=0.0):
    """Return a trial whose state is its last outcome, and the chances of an outcome of 1."""
    rng, chances = np.random.default_rng(5), np.array([[0.15, 0.35], [0.7, 0.9]])
    state, stays, rows = rng.integers(2, size=n), np.ones(n, bool), []
    shown = state * 1.0
    for t in range(8):
        a = rng.integers(2, size=n)
        state = (rng.random(n) < chances[state, a]) * 1
        y = np.where(rng.random(n) < missing * (1.5 - a), np.nan, state)
        rows.append(pd.DataFrame({"id": range(n), "t": t, "s": shown, "a": a, "y": y})[stays])
        stays, shown = stays & (rng.random(n) >= np.where(state, leaving / 20, leaving)), y
    return pd.concat(rows), chances.T[::-1]


@pytest.mark.parametrize(
    ("role", "options"),
    [
        ("state", {}),
        ("state", {"method": "direct"}),
        ("features", {"learner": ope.LinearLearner("polynomial", degree=1)}),
    ],
)
def test_without_a_horizon_leaving_may_depend_on_an_outcome_that_is_the_next_state(role, options):
    frame, chances = follows_its_outcome(8000, leaving=0.4)
    truth = [np.linalg.solve(np.eye(2) - 0.9 * np.c_[1 - p, p], p).mean() for p in chances]
    results = fit(ope.Episodes.from_frame(frame, **ROLES, **{role: "s"}), 0.9, **options)
    assert errors(results, truth).max() < 3
    np.testing.assert_allclose(results.q_values.iloc[:, 1].mean(), truth[0], rtol=0.04)
    assert "the last outcome" in " ".join(results._study.notes)


def test_the_table_keeps_its_own_model_where_the_next_state_does_not_follow_the_outcome():
    data = sample(Trial(leaving=LEAVING["after poor outcomes"], n_people=1000))
    assert ope.NSAVE(data, 0.7)._problem.seen_weight is None


def test_the_last_decision_before_leaving_counts_without_a_horizon():
    trial = Trial(leaving=LEAVING["after poor outcomes"], markov=True, n_people=4000)
    assert errors(fit(sample(trial, last_row="state"), 0.7), discounted_values(0.7)).max() < 3


def test_a_state_that_is_blank_after_each_missed_outcome_needs_no_floor():
    frame, chances = follows_its_outcome(6000, missing=0.3)
    with pytest.warns(ope.DataWarning, match="could not be used"):
        data = ope.Episodes.from_frame(
            frame, **ROLES, state="s", gaps="split", missing_outcomes="adjust"
        )
    steps = [np.c_[1 - p, p] for p in chances]
    truth = [(p + m @ p + m @ m @ p).mean() for p, m in zip(chances, steps, strict=True)]
    assert errors(fit(data, horizon=3, start="first"), truth).max() < 3


@pytest.mark.parametrize("named", [False, True])
def test_dropout_by_action_is_allowed_for_whether_or_not_the_next_state_is_named(named):
    trial = Trial(leaving=lambda now: 0.02 + 0.4 * now.action, n_people=8000, length=5)
    frame = trial.frame(np.random.default_rng(6)).sort_values(["id", "t"])
    frame["to"] = frame.groupby("id")["context"].shift(-1).fillna(frame["id"] % 2)
    data = trial.episodes(frame, **({"next_state": "to"} if named else {}))
    assert errors(fit(data, horizon=2), trial.values_at(2)).max() < 3


@pytest.mark.parametrize("question", [{"gamma": 0.7}, {"horizon": 1}, {"horizon": 3}])
def test_where_nothing_is_missing_no_number_changes(question):
    fits = [
        fit(sample(Trial(n_people=60), last_row="state", missing_outcomes=one), **question)
        for one in ("adjust", "error")
    ]
    assert fits[0].to_frame().equals(fits[1].to_frame())
    assert "adjusted_for" not in fits[0].options
    assert "missing" not in str(fits[0].summary())


def test_a_tenth_missing_at_random_costs_little_precision():
    widths = [
        fit(sample(Trial(missing=one, n_people=800)), horizon=1).bse
        for one in (MISSING["at random"], lambda now: 0.0)
    ]
    assert (widths[0] / widths[1]).between(0.98, 1.1).all()


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 3.0, 1e9]), st.floats(-50, 50))
def test_pseudo_outcomes_follow_the_unit_and_origin_whatever_the_row_order(seed, unit, origin):
    frame = replace(BOTH, n_people=50).frame(np.random.default_rng(seed))
    moved = frame.assign(y=unit * (frame["y"] + origin)).sample(frac=1, random_state=seed)
    one, other = (
        outcomes.with_pseudo_outcomes(data._log, data._labels).reward
        for data in map(BOTH.episodes, (frame, moved))
    )
    np.testing.assert_allclose(other / unit - origin, one, atol=1e-5)


def test_every_estimator_takes_missing_outcomes_and_the_results_come_back(tmp_path):
    data, few = (
        sample(replace(BOTH, markov=True, leaving=LEAVING["by state"], n_people=600)),
        {"n_repeats": 2},
    )
    truth = discounted_values(0.7)[0]
    assert (
        abs((found := ope.SAVE(data, 0.7, policy=1).fit()).params["value"] - truth)
        < 3 * found.bse["value"]
    )
    chosen = ope.PolicySelection(data, {"no": 0, "yes": 1}, 0.7, **few).fit()
    assert abs(chosen.params["yes"] - truth) < 3 * chosen.bse["yes"]
    for estimator in (ope.NSAVE, ope.GreedyValue, ope.SmoothedValue):
        results = estimator(data, 0.7, **few).fit()
        assert results.params["value"] > truth - 3 * results.bse["value"]
    results.save(tmp_path / "fit.json")
    loaded = ope.load(tmp_path / "fit.json")
    assert str(loaded.summary()) == str(results.summary())
    assert len(loaded.plot("missing").lines) == len(results.plot("missing").lines) > 0


def test_a_preset_leaves_missing_outcomes_out_or_refuses():
    frame = Trial(MISSING["at random"], n_people=60).frame(np.random.default_rng(7))
    options = {"last_row": "state", "missing_outcomes": None, "gaps": "split"}
    with pytest.warns(ope.DataWarning):
        datasets = [
            BOTH.episodes(one, **options)
            for one in (frame, frame.assign(a=frame["a"].mask(frame["y"].isna())))
        ]
    with pytest.warns(ope.DataWarning, match="about those who reported"):
        left_out = ope.PolicyValue(datasets[0], 1, 0.7, preset="paper-simulation").fit()
    without = ope.PolicyValue(datasets[1], 1, 0.7, preset="paper-simulation").fit()
    assert left_out.to_frame().equals(without.to_frame())
    with pytest.raises(ope.DataError, match="do not adjust for missing outcomes"):
        ope.NSAVE(BOTH.episodes(frame), 0.7, preset="paper-simulation")


def test_the_floor_warns_where_it_binds_often_and_the_cure_works():
    trial = Trial(lambda now: np.where(now.context, 0.1, 0.99))
    frame = trial.frame(np.random.default_rng(8))
    with pytest.warns(ope.OpeWarning) as caught:
        results = fit(trial.episodes(frame), horizon=1)
    assert any(
        "almost never observed at 5" in str(w.message) and "in state 0" in str(w.message)
        for w in caught
    )
    assert "was truncated from below at 0.05" in " ".join(results._study.notes)
    fit(trial.episodes(frame.assign(y=frame["y"].fillna(frame["context"].map({0: 0})))), horizon=1)


def test_outcomes_that_are_blank_where_unavailable_warn_only_where_they_are_used():
    rng, n = np.random.default_rng(0), 2_000
    free = rng.random(n) < 0.8
    frame = pd.DataFrame({"id": np.arange(n) // 20, "t": np.arange(n) % 20, "free": free})
    frame["a"] = rng.integers(2, size=n) * free
    frame["y"] = (frame["a"] + rng.normal(size=n)).where(free)
    design = {"available": "free", "default_action": 0, "missing_outcomes": "adjust"}
    data = ope.Episodes.from_frame(frame, **ROLES, **design)
    lower, upper = fit(data, horizon=1, among="free").conf_int().loc["improvement"]
    assert lower < 1 < upper
    for options in ({"horizon": 1}, {"horizon": 2, "among": "free"}):
        with pytest.warns(ope.CoverageWarning, match="almost never observed"):
            fit(data, **options)


def test_leaving_for_certain_in_a_state_warns():
    trial = Trial(leaving=lambda now: (now.context & now.action) * 1.0, n_people=1500, length=6)
    with pytest.warns(ope.OpeWarning) as caught:
        fit(sample(trial), horizon=2)
    assert any("mark those rows with `terminal`" in str(one.message) for one in caught)


def test_the_summary_says_whom_the_estimate_is_about_and_what_it_assumes():
    text = " ".join(str(fit(sample(replace(BOTH, n_people=400)), horizon=2).summary()).split())
    for words in (
        "about all decisions",
        "those who were still in the trial",
        "not on the unobserved outcome itself",
        "the adjustment for missing outcomes and dropout",
    ):
        assert words in text
    assert "randomization alone" not in text


@pytest.mark.parametrize("way", ["by action", "with time", "after poor outcomes"])
def test_missingness_alone_does_not_fail_the_checks(way):
    trials = (sample(Trial(MISSING[way], markov=True), seed) for seed in range(12))
    statistics = [fit(data, 0.7).diagnostics().checks["statistic"] for data in trials]
    assert np.abs(np.mean(statistics, axis=0)).max() < 3.5 / 12**0.5


def test_the_plot_shows_each_share_by_action_and_time():
    frame = BOTH.frame(np.random.default_rng(9))
    lines = fit(BOTH.episodes(frame), 0.7).plot("missing").lines
    shares = frame["y"].isna().groupby([frame["a"], frame["t"]]).mean()
    leaves = (frame["t"] == frame.groupby("id")["t"].transform("max"))[frame["t"] < 19]
    np.testing.assert_allclose(lines[1].get_ydata(), shares[1])
    np.testing.assert_allclose(
        lines[3].get_ydata(), leaves.groupby([frame["a"], frame["t"]]).mean()[0]
    )
    with pytest.raises(ope.NotAvailableError, match="nothing to plot"):
        fit(sample(Trial(n_people=60)), 0.7).plot("missing")


def test_the_lab_blanks_outcomes_by_state_and_action_and_changes_nothing_else():
    mdp = ope.designs.unique()
    table = np.linspace(0, 0.6, mdp.rewards.size).reshape(mdp.rewards.shape)
    whole, log = (mdp.sample(2000, 20, seed=1, missing=one)._log for one in (None, table))
    blank = np.isnan(log.reward)
    np.testing.assert_array_equal(log.reward[~blank], whole.reward[~blank])
    shares = pd.Series(blank).groupby([log.state, log.action]).mean()
    np.testing.assert_allclose(shares, table.ravel(), atol=0.05)
    for wrong in (1.5, table + 0.5):
        with pytest.raises(ope.DataError, match="missing must give each state"):
            mdp.sample(10, 5, missing=wrong)
    study = ope.monte_carlo(
        mdp,
        ope.NSAVE,
        n_episodes=100,
        length=20,
        n_replications=3,
        missing=table,
        n_jobs=1,
        record=lambda fit: {"for": fit.options["adjusted_for"]},
        return_replications=True,
    )
    assert set(study[1]["for"]) == {"missing outcomes"}
