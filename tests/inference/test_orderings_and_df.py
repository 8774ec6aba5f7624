"""The variance over orderings, and degrees of freedom by parameter, against their formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyopeinf as ope
from benchmarks.calibration import fragile_trials
from pyopeinf._inference.degrees_of_freedom import satterthwaite, variance_shares
from pyopeinf._inference.scores import average_orderings, from_scores

ONE_STEP = {"baseline": 0, "horizon": 1, "n_repeats": 1}


def by_kurtosis(influences):
    n = len(influences)
    return min(n - 1, 2 * n / (stats.kurtosis(influences, fisher=False) - 1))


@pytest.fixture(scope="module")
def heavy():
    return fragile_trials.read(fragile_trials.heavy_users(np.random.default_rng(0), 60, 1.5).rows)


@given(st.integers(0, 10_000), st.integers(5, 200), st.sampled_from([1e-130, 1.0, 1e130]))
def test_degrees_of_freedom_follow_the_kurtosis_in_any_unit(seed, n, unit):
    scores = np.random.default_rng(seed).lognormal(size=n)
    squares = (unit * (scores - scores.mean()))[None] ** 2
    assert satterthwaite(variance_shares(squares))[0] == pytest.approx(by_kurtosis(scores))


def test_means_of_random_subsets_get_the_error_of_their_average():
    rng, weights, found = np.random.default_rng(0), np.full((1, 30), 1 / 30), []
    for units in rng.normal(size=(300, 60)):
        subsets = [from_scores(rng.permutation(units)[None, :30], weights) for _ in range(10)]
        together = average_orderings(subsets, 0.5)
        found.append([together.estimate[0], together.se[0], subsets[0].se[0]])
    estimates, errors, alone = np.transpose(found)
    exact = np.sqrt((1 + 1 / 10) / 60)
    assert estimates.std() == pytest.approx(exact, rel=0.1)
    assert exact < errors.mean() < 1.1 * exact < 1.3 * exact < alone.mean()


@pytest.mark.parametrize("preset", [None, "paper-simulation"])
def test_nsave_takes_off_the_variance_between_orderings_but_a_preset_does_not(preset):
    data = ope.designs.tie().sample(120, 20, seed=0)
    results = ope.NSAVE(data, 0.7, n_repeats=8, preset=preset).fit()
    repeats = results.by_repeat.groupby("parameter", sort=False)
    mean, between = repeats["std_error"].mean(), repeats["estimate"].var()
    share = 1 - results.options["n_initial"] / 120
    tighter = np.maximum(mean**2 - between * 7 / 8, mean**2 * (share + (1 - share) / 8))
    # The pseudo-outcomes are added afterwards, and are small here.
    np.testing.assert_allclose(results.bse, mean if preset else np.sqrt(tighter), rtol=0.003)
    assert np.isinf(results._inference.df).all() == bool(preset)


def test_each_parameter_has_its_own_degrees_of_freedom(heavy):
    results = ope.PolicyValue(heavy, 1, **ONE_STEP).fit()
    # The pseudo-outcomes' part of the variance is fixed, and so adds degrees of freedom.
    expected = results.scores.apply(by_kurtosis) * (results.bse / results.scores.sem()) ** 4
    np.testing.assert_allclose(results._inference.df, expected)
    assert len(set(expected)) == 3
    assert max(expected) < 20


def test_a_selection_gives_each_improvement_and_its_winner_their_own(heavy):
    results = ope.PolicySelection(heavy, {"always": 1}, **ONE_STEP).fit()
    df = by_kurtosis(results.scores["always"] - results.scores["baseline"])
    assert results._gain_inference().df[0] == pytest.approx(df)
    gain, winner = results.improvements.iloc[0], results.selected_conf_int(parameter="improvement")
    radius = stats.t.ppf(0.975, df) * gain["std_error"]
    assert winner["upper"].item() == pytest.approx(gain["estimate"] + radius)


def test_results_from_before_keep_the_limits_of_their_ratio_and_improvements(heavy):
    def as_before(results, df):
        options = {k: v for k, v in results.options.items() if k != "degrees_of_freedom"}
        study, inference = replace(results._study, options=options), results._inference
        return replace(results, _study=study, _inference=replace(inference, df=np.array(df)))

    selection = ope.PolicySelection(heavy, {"always": 1}, **ONE_STEP).fit()
    assert as_before(selection, [59.0, 59.0])._gain_inference().df == [59]
    data = ope.designs.unique().sample(60, 20, seed=0)
    results = ope.PolicyValue(data, 1, 0.7, n_repeats=1).fit()
    uneven, even = as_before(results, [5.0, 59.0, 5.0]), as_before(results, [59.0] * 3)
    assert list(uneven.ratio()) == list(even.ratio())
    assert replace(results, _inference=uneven._inference).ratio()["upper"] > even.ratio()["upper"]
