"""Scores to limits and p-values, against closed forms."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from references import tabular as reference
from scipy import stats

from pyopeinf._inference.degrees_of_freedom import with_satterthwaite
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
    weights = 1 / scales / (1 / scales).sum(axis=1, keepdims=True)
    inference = from_scores(scores, weights)
    influences = weights * (scores - inference.estimate[:, None])
    inference = with_satterthwaite(inference, influences**2)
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
