"""The warning that a few units carry an estimate, and its cures."""

import warnings
from functools import partial

import numpy as np
import pytest

import pyopeinf as ope
from benchmarks.calibration import fragile_trials as trials

pytestmark = pytest.mark.filterwarnings("error:A few episodes dominate")
ONE_STEP = {"baseline": 0, "horizon": 1, "n_repeats": 1}


def fit(trial):
    return ope.PolicyValue(trials.read(trial.rows), trial.policy, **ONE_STEP).fit()


def with_a_heavy_user():
    rows = trials.heavy_users(np.random.default_rng(0), 60, 1.0).rows
    rows["id"] = "p" + rows["id"].astype(str)
    return rows.assign(y=rows["y"] + (rows["id"] == "p17") * (15 + 20 * rows["prompt"]))


@pytest.mark.parametrize(
    "build",
    [
        partial(ope.PolicyValue, policy=1, horizon=1),
        partial(ope.PolicyValue, policy=1, gamma=0.5),
        partial(ope.NSAVE, horizon=2),
        partial(ope.PolicySelection, policies={"always": 1, "never": 0}, horizon=1),
    ],
)
@pytest.mark.parametrize("roles", [{}, {"state": None, "features": "place"}])
def test_every_estimator_names_a_heavy_user_and_the_results_repeat_it(build, roles):
    with pytest.warns(ope.OpeWarning) as caught:
        results = build(trials.read(with_a_heavy_user(), **roles), n_repeats=3).fit()
    assert any("'p17'" in str(one.message) for one in caught)
    assert "Warning: A few episodes dominate" in str(results)


@pytest.mark.parametrize("cure", [np.log1p, lambda y: y.clip(upper=4)], ids=["log", "cap"])
def test_a_capped_outcome_or_its_log_is_the_cure_for_heavy_users(cure):
    rows = with_a_heavy_user()
    results = fit(trials.Trial(rows.assign(y=cure(rows["y"])), np.nan))
    assert results._inference.df.min() > 10


def test_a_small_subgroup_never_misses_in_silence_and_more_members_are_the_cure():
    def outcomes(n, share):
        for seed in range(20):
            trial = trials.small_subgroup(np.random.default_rng(seed), n, share, length=15)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                lower, upper = fit(trial).conf_int().loc["improvement"]
            yield lower <= trial.truth <= upper, "collect more such" in str([*map(vars, caught)])

    covered, warned = np.transpose([*outcomes(60, 0.04)])
    assert (covered | warned).all()
    assert warned.mean() > 0.8
    covered, warned = np.transpose([*outcomes(120, 0.5)])
    assert covered.mean() >= 0.85
    assert not warned.any()


def test_a_selection_warns_of_a_candidates_improvement():
    trial = trials.small_subgroup(np.random.default_rng(0), 60, 0.03)
    candidates = {"always": 1, "members": trial.policy, "never": 0}
    with pytest.warns(ope.CoverageWarning, match="dominate the improvement of 'members'"):
        ope.PolicySelection(trials.read(trial.rows), candidates, **ONE_STEP).fit()


def test_a_shorter_horizon_is_the_cure_where_few_followed_the_policy():
    data = ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())
    with pytest.warns(ope.CoverageWarning, match="for so long, shorten the horizon"):
        ope.NSAVE(data, horizon=3, n_repeats=2).fit()
    assert ope.NSAVE(data, horizon=2, n_repeats=2).fit()._inference.df.min() > 8


def test_two_rare_events_raise_no_warning_since_the_pseudo_outcome_allows_for_them():
    rows = trials.randomized(np.random.default_rng(0), 80, 20).assign(y=0)
    rows.loc[rows.query("prompt == 1 and day == 3").index[:2], "y"] = 1
    scores = fit(trials.Trial(rows, np.nan)).scores["value"]
    squares = (scores - scores.mean()) ** 2
    assert squares.nlargest(2).sum() > 0.9 * squares.sum()


def test_learned_policies_that_are_mostly_the_baseline_raise_no_warning():
    fewest = []
    for seed in range(6):
        data = trials.read(trials.ordinary(np.random.default_rng(seed), 60).rows)
        fewest.append(ope.NSAVE(data, baseline=1, horizon=1, n_repeats=4).fit()._inference.df.min())
    assert min(fewest) < 8
