"""Degenerate cases, equivariance and reproducibility."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pyopeinf import DataError
from pyopeinf._inference.winner import METHODS, Selection, winner_interval

pytestmark = pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
every_method = pytest.mark.parametrize("method", METHODS)
TIE_METHODS = [method for method in METHODS if "conditional" not in method]


@st.composite
def problems(draw):
    """Estimates with a covariance of any rank, in which one candidate may be exact."""
    size, rank = draw(st.integers(1, 7)), draw(st.integers(1, 7))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    loadings = rng.normal(size=(size, rank)) + draw(st.sampled_from([0, 3]))
    loadings[0] *= draw(st.sampled_from([0, 1e-4, 1]))
    return 3 * rng.normal(size=size), loadings @ loadings.T


@every_method
@pytest.mark.parametrize("size", [1, 4])
def test_one_candidate_or_copies_of_it_get_the_usual_interval(method, size):
    found = winner_interval([3.0] * size, np.full((size, size), 4.0), method)
    half = 2 * stats.norm.isf(0.025)
    np.testing.assert_allclose(found, [[3, 3 - half, 3 + half]] * size)


@every_method
def test_copies_and_shifted_copies_change_nothing(method):
    y, cov = np.array([0.0, 0.7, 1.0]), np.array([[1, 0.3, 0], [0.3, 2, 0.5], [0, 0.5, 1]])
    copies = [0, 1, 2, 2, 1, 2]
    blurred = cov[np.ix_(copies, copies)] + 1e-15 * np.eye(6)
    found = winner_interval(y[copies] - [0, 0, 0, 2e-16, 0, 0.1], blurred, method)
    assert found.index.tolist() == [2, 3]
    np.testing.assert_allclose(found, winner_interval(y, cov, method).iloc[[0, 0]], atol=1e-6)


@every_method
@pytest.mark.parametrize("variances", [[0, 1], [0, 0], [-1e-18, 1]])
def test_an_exact_winner_gets_a_point(method, variances):
    assert winner_interval([2, 1], np.diag(variances), method).values.tolist() == [[2, 2, 2]]


def test_an_exact_loser_truncates_but_adds_no_error():
    cov = np.diag([0.0, 1.0])
    assert winner_interval([0, 1], cov, "projection").upper[1] == pytest.approx(2.959964)
    assert winner_interval([0, 1], cov, "conditional").lower[1] == pytest.approx(-2.9326, abs=1e-4)


@pytest.mark.parametrize("method", TIE_METHODS)
def test_ties_each_get_a_row(method):
    found = winner_interval([0.1 + 0.2, 0.3, 0.3 - 1e-7, 0.3], np.diag([1, 4, 1, 0]), method)
    assert found.index.tolist() == [0, 1, 3]
    half = (found.upper - found.estimate).to_numpy()
    assert half[0] > 2.3
    assert half == pytest.approx(half[0] * np.array([1, 2, 0]))


@pytest.mark.parametrize("method", ["conditional", "conditional_hybrid"])
def test_conditional_methods_refuse_a_tie(method):
    with pytest.raises(DataError, match=r"single winner.*'two_step'"):
        winner_interval([1, 1, 0], np.eye(3), method)


@given(problems(), st.sampled_from(METHODS), st.integers(-30, 30), st.floats(-1e3, 1e3))
def test_unit_and_origin_do_not_matter(problem, method, exponent, origin):
    (y, cov), unit = problem, 10.0**exponent
    moved = winner_interval(unit * (y + origin), unit**2 * cov, method) / unit - origin
    np.testing.assert_allclose(moved, winner_interval(y, cov, method), rtol=1e-6, atol=1e-6)


@given(problems(), st.sampled_from(METHODS))
def test_order_matters_only_through_simulation_error(problem, method):
    y, cov = problem
    found, turned = winner_interval(y, cov, method), winner_interval(y[::-1], np.flip(cov), method)
    np.testing.assert_allclose(turned, found, atol=0.02 * cov[y.argmax(), y.argmax()] ** 0.5)


@given(problems(), st.sampled_from(TIE_METHODS))
def test_radius_is_between_naive_and_bonferroni(problem, method):
    y, cov = problem
    se = cov[y.argmax(), y.argmax()] ** 0.5
    half = winner_interval(y, cov, method).upper.item() - y.max()
    assert 1.959 * se <= half <= stats.norm.isf(0.0225 / len(y)) * se + 1e-12


def test_plausible_set_of_two_is_a_z_test():
    selection = Selection(np.array([[1.0, 0.5], [0.5, 1.0]]))
    assert selection.plausibly_optimal(np.array([0, 1.95])).tolist() == [True, True]
    assert selection.plausibly_optimal(np.array([0, 1.97])).tolist() == [False, True]


def test_plausible_set_keeps_copies_and_drops_shifted_copies():
    cov = np.eye(2)[np.ix_([0, 0, 0, 1], [0, 0, 0, 1])]
    found = Selection(cov).plausibly_optimal(np.array([0.3, 0.1 + 0.2, 0.29, 1.0]))
    assert found.tolist() == [True, True, False, True]


def test_cached_answers_equal_fresh_ones():
    cov, rng = 0.5 + np.eye(4), np.random.default_rng(0)
    selection = Selection(cov)
    for method in METHODS * 2:
        y, alpha = 6 * rng.normal(size=4), rng.choice([0.05, 0.1])
        fresh = Selection(cov).interval(y, method, alpha)
        np.testing.assert_array_equal(selection.interval(y, method, alpha), fresh)


def test_same_bits_for_any_thread_count():
    script = (
        "import numpy as np; from pyopeinf._inference.winner import winner_interval\n"
        "a = np.random.default_rng(0).normal(size=(67, 45)); cov = np.einsum('ik,jk', a, a)\n"
        "print(winner_interval(9 * a[:, 0], cov).lower.item().hex())"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            env={**os.environ, "OPENBLAS_NUM_THREADS": threads, "OMP_NUM_THREADS": threads},
        )
        for threads in "12"
    }
    assert len(outputs) == 1
