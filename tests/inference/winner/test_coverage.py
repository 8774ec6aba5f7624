"""Quick seeded coverage checks. Each allows three Monte Carlo standard errors."""

import numpy as np
import pytest
from references.monte_carlo import allowance

from pyopeinf._inference.winner import METHODS, Selection

# A high alpha tells a corrected interval from a naive one in few runs.
ALPHA = 0.3
PROVEN = sorted(set(METHODS) - {"plausible_set"})


def coverage(truth, cov, method, *, n_runs):
    selection, hits = Selection(cov), 0
    for y in np.random.default_rng(0).multivariate_normal(truth, cov, n_runs):
        winners, lower, upper = selection.interval(y, method, ALPHA)
        hits += np.all((lower - 1e-6 <= truth[winners]) & (truth[winners] <= upper + 1e-6))
    return hits / n_runs


@pytest.mark.parametrize("method", PROVEN)
def test_ten_tied_candidates(method):
    n_runs = 100 if method == "two_step" else 1000
    assert coverage(np.zeros(10), np.eye(10), method, n_runs=n_runs) > 1 - ALPHA - allowance(
        n_runs=n_runs, share=ALPHA
    )


@pytest.mark.parametrize("method", PROVEN)
def test_improvement_over_a_behavior_policy_that_is_a_candidate(method):
    contrast = np.eye(6) - np.eye(6)[0]
    cov = contrast @ (0.5 + np.diag([0.1, 1, 2, 1, 3, 1])) @ contrast.T
    n_runs = 100 if method == "two_step" else 1000
    truth = np.array([0, 0.2, 0, -0.3, 0.1, 0])
    assert coverage(truth, cov, method, n_runs=n_runs) > 1 - ALPHA - allowance(
        n_runs=n_runs, share=ALPHA
    )


def test_conditional_coverage_is_exact():
    loadings = np.array([[1.0, 0], [2, 0.5], [-0.5, 1], [0.3, 0.3]])
    found = coverage(np.array([0.5, 0, 0, 0.4]), loadings @ loadings.T, "conditional", n_runs=2000)
    assert found == pytest.approx(1 - ALPHA, abs=allowance(n_runs=2000, share=ALPHA))


def test_plausible_set_holds_all_the_best_and_no_more_often_than_needed():
    cov = 0.5 + np.diag([0.2, 1, 3, 1, 2])
    selection = Selection(cov)
    samples = np.random.default_rng(0).multivariate_normal(np.zeros(5), cov, 3000)
    found = np.mean([selection.plausibly_optimal(y, 0.1).all() for y in samples])
    assert found == pytest.approx(0.9, abs=allowance(n_runs=3000, share=0.1))
