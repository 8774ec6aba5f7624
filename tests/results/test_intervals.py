"""Scores to limits and p-values, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import tabular as reference
from scipy import stats

import pyopeinf as ope
from pyopeinf._inference.scores import add_independent_error, from_scores


def equally_weighted(scores):
    scores = np.atleast_2d(scores)
    return from_scores(scores, np.full((1, scores.shape[1]), 1 / scores.shape[1]))


def test_symmetric_scores_give_students_interval():
    half = np.random.default_rng(0).normal(size=12)
    scores = 0.4 + np.concatenate([half, -half])
    inference, student = equally_weighted(scores), stats.ttest_1samp(scores, 0)
    limits = [inference.limit(0.975)[0], inference.limit(0.025)[0]]
    np.testing.assert_allclose(limits, student.confidence_interval())
    np.testing.assert_allclose(inference.p_value(), student.pvalue)


@given(st.integers(0, 10_000), st.integers(5, 200), st.floats(0.001, 0.5))
def test_weighted_limits_equal_the_reference(seed, n, alpha):
    rng = np.random.default_rng(seed)
    scores, scales = rng.lognormal(size=(3, n)) * [[1], [-1], [1]], rng.uniform(1, 3, (3, n))
    inference = from_scores(scores, 1 / scales / (1 / scales).sum(axis=1, keepdims=True))
    limits = [inference.limit(level) for level in (1 - alpha / 2, alpha / 2)]
    expected = reference.corrected_interval(scores, scales, alpha)
    np.testing.assert_allclose([inference.estimate, inference.se, *limits], expected)


@given(st.integers(0, 10_000), st.floats(-1, 1), st.sampled_from([1, -1]))
def test_a_limit_touches_zero_at_the_p_value(seed, shift, sign):
    inference = equally_weighted(
        sign * (np.random.default_rng(seed).exponential(size=40) - 1) + shift
    )
    tail = inference.p_value()[0] / 2
    if tail > 1e-9:
        limits = np.array([inference.limit(tail), inference.limit(1 - tail)])
        assert np.abs(limits).min() < 1e-6


def test_the_correction_mends_the_tail_that_skewness_spoils():
    samples = np.random.default_rng(0).exponential(size=(4000, 40))
    inferences = [equally_weighted(sample) for sample in samples]
    corrected = np.mean([one.limit(0.025)[0] < 1 for one in inferences])
    plain = np.mean([one.normal().limit(0.025)[0] < 1 for one in inferences])
    assert corrected < 0.045 < 0.055 < plain


def test_an_independent_error_gives_welchs_test():
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=15), 3 * rng.normal(size=8)
    total = add_independent_error(equally_weighted(first), equally_weighted(second))
    welch = stats.ttest_ind(first, second, equal_var=False)
    np.testing.assert_allclose(total.df, welch.df)
    np.testing.assert_allclose((first.mean() - second.mean()) / total.se, welch.statistic)


def test_the_parts_of_results_agree(results):
    np.testing.assert_allclose(np.diag(results.cov_params()), results.bse**2)
    np.testing.assert_allclose(results.tvalues, results.params / results.bse)
    np.testing.assert_allclose(results.lower_bound(0.05), results.conf_int(0.1)["lower"])
    assert np.linalg.eigvalsh(results.cov_params()).min() > -1e-12
    for alpha in (1e-6, 0.05, 0.5):
        limits = results.conf_int(alpha)
        excludes_zero = (limits["lower"] > 0) | (limits["upper"] < 0)
        assert excludes_zero.equals(results.pvalues < alpha)
    assert results.nobs == len(results.scores) == 60


def test_the_optimum_shares_its_lower_ends_with_conf_int(fits):
    best, learned = fits["nsave"].optimum_interval(0.1), fits["nsave"].conf_int(0.1)
    assert best["lower"].equals(learned["lower"].drop("behavior"))
    assert (fits["nsave"].optimum_interval(0.01)["upper"] > best["upper"]).all()


@pytest.mark.parametrize("name", ["nsave", "paper-simulation", "paper-drinkless", "greedy"])
def test_the_optimum_never_ends_below_the_learned_policies(fits, name):
    best = fits[name].optimum_interval()
    assert (best["upper"] >= fits[name].conf_int()["upper"][best.index]).all()


def test_the_optimum_is_covered_with_few_episodes_and_skewed_rewards():
    rng, n_runs, alpha, too_low = np.random.default_rng(0), 300, 0.05, []
    for _ in range(n_runs):
        actions = rng.integers(2, size=(37, 20))
        rewards = (1 + 3 * actions) * rng.lognormal(-1.125, 1.5, actions.shape)
        data = ope.Episodes.from_arrays(
            np.zeros((37, 21), int), actions, rewards, behavior=[0.5, 0.5]
        )
        best = ope.NSAVE(data, 0.7, n_repeats=2).fit().optimum_interval(alpha)
        too_low.append(best.loc["value", "upper"] < 4 / 0.3)
    assert np.mean(too_low) < alpha / 2 + 3 * np.sqrt(alpha / 2 / n_runs)


INTERVALS = ["conf_int", "lower_bound", "optimum_interval", "to_frame", "summary"]


@pytest.mark.parametrize("method", INTERVALS)
@pytest.mark.parametrize("alpha", [0, 1, 95, np.nan, "0.05", None])
def test_a_bad_alpha_is_refused(fits, method, alpha):
    with pytest.raises(ope.DataError, match="alpha"):
        getattr(fits["nsave"], method)(alpha)


@pytest.mark.parametrize("method", INTERVALS)
def test_a_level_given_as_alpha_is_noticed(fits, method):
    with pytest.warns(ope.DataWarning, match="asks for 5% confidence. For 95%, use alpha=0.05"):
        getattr(fits["nsave"], method)(0.95)
