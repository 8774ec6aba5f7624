"""Projections and their test, against refitting without each unit and against Hotelling's test."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from pyopeinf._errors import ConvergenceError
from pyopeinf._inference.projection import Regressors, Weighted, group_means, linear_fit, log_fit
from pyopeinf._inference.wald import equality_contrasts, wald_test

SEEDS = st.integers(0, 10_000)


def sample(seed, n_units=12):
    rng = np.random.default_rng(seed)
    unit = np.arange(n_units).repeat(rng.integers(8, 30, n_units))
    x = np.column_stack([np.ones(len(unit)), rng.normal(size=len(unit)), unit % 2])
    weights = rng.uniform(0.5, 2, n_units)
    return rng, unit, x, weights / weights[unit].sum()


def repeat(scores, weights):
    return Weighted(np.atleast_2d(scores), weights[None], np.ones(len(weights)))


@given(SEEDS)
def test_an_influence_is_the_change_from_leaving_a_unit_out(seed):
    rng, unit, x, weights = sample(seed)
    y, root = rng.normal(size=len(unit)), np.sqrt(weights[unit])

    def least_squares(rows):
        return np.linalg.lstsq(x[rows] * root[rows, None], (y * root)[rows], rcond=None)[0]

    estimates, influences = linear_fit([repeat(y, weights)], Regressors(x, unit, 12)).projection
    changes = np.array([least_squares(unit >= 0) - least_squares(unit != u) for u in range(12)])
    np.testing.assert_allclose(estimates[0], least_squares(unit >= 0), atol=1e-12)
    shares = weights * np.bincount(unit)
    np.testing.assert_allclose(influences[0], changes.T * (1 - shares), atol=1e-12)


@given(SEEDS)
def test_the_log_link_solves_its_equations_and_nearly_leaves_each_unit_out(seed):
    rng, unit, x, weights = sample(seed, 60)
    top, bottom = rng.gamma(4, 1, (2, len(unit))) * [np.exp(x @ [3, 0.3, -1]), np.ones(len(unit))]

    def solve(rows):
        def equations(beta):
            return (weights[unit] * (top * np.exp(-x @ beta) - bottom))[rows] @ x[rows]

        return optimize.root(equations, [3, 0.3, -1], tol=1e-12).x

    found = log_fit([repeat([top, bottom], weights)], Regressors(x, unit, 60)).projection
    np.testing.assert_allclose(found.estimates[0], solve(unit >= 0), atol=1e-8)
    change = (solve(unit >= 0) - solve(unit != 0)) * (1 - weights[0] * np.sum(unit == 0))
    np.testing.assert_allclose(found.influences[0, :, 0], change, atol=0.05 * np.abs(change).max())


@pytest.mark.parametrize("empty", [0, 1])
def test_a_ratio_of_zero_or_infinity_is_not_left_unconverged(empty):
    _, unit, x, weights = sample(0)
    scores = np.ones((2, len(unit)))
    scores[empty, unit % 2 == 1] = 0
    with pytest.raises(ConvergenceError):
        log_fit([repeat(scores, weights)], Regressors(x, unit, 12))


@given(SEEDS)
def test_groups_of_whole_units_get_students_standard_errors(seed):
    y, member = np.random.default_rng(seed).normal(size=12), np.arange(12) < 4
    windows = np.array([member, ~member], float)
    one = Weighted((windows * y)[None], np.full((1, 12), 1 / 12), np.ones(12))
    estimates, influences = group_means([one], windows)
    np.testing.assert_allclose(estimates[0], [y[:4].mean(), y[4:].mean()])
    errors = np.sqrt(np.sum(influences[0] ** 2, axis=1) * 12 / 11)
    np.testing.assert_allclose(errors, [stats.sem(y[:4]), stats.sem(y[4:])])


def test_with_evenly_shared_variance_the_wald_test_is_hotellings():
    n, rng = 16, np.random.default_rng(0)
    signs = np.array([[(-1) ** (u >> k) for u in range(n)] for k in range(4)])
    y = rng.normal(size=(4, 4)) @ signs + rng.normal(size=(4, 1))
    contrasts, means = equality_contrasts(4), y.mean(axis=1)
    test = wald_test("", contrasts, means, np.cov(y) / n, y - means[:, None], n - 1)
    gaps = contrasts @ y
    squares = n * gaps.mean(1) @ np.linalg.solve(np.cov(gaps), gaps.mean(1))
    assert (test.df, test.df_denom) == (3, n - 3)
    assert test.statistic == pytest.approx(squares * (n - 3) / (3 * (n - 1)))
    assert test.pvalue == pytest.approx(stats.f.sf(test.statistic, 3, n - 3))


def test_the_wald_test_loses_degrees_of_freedom_to_a_few_heavy_units():
    y = np.random.default_rng(0).normal(size=(3, 100)) * np.where(np.arange(100) < 6, 1000, 1)
    means = y.mean(axis=1)
    test = wald_test("", np.eye(3), means, np.cov(y) / 100, y - means[:, None], 99)
    assert test.df_denom < 8
