"""Critical values against closed forms, quadrature and plain simulation."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from pyopeinf._inference.winner import METHODS, Selection, winner_interval
from pyopeinf._inference.winner.noise import Noise, _largest_contender

pytestmark = pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")


def radius(estimates, cov, method, alpha=0.05, df=np.inf):
    winners, _, upper = Selection(cov, df=df).interval(np.array(estimates, float), method, alpha)
    return (upper[0] - max(estimates)) / np.sqrt(cov[winners[0], winners[0]])


def equicorrelated_quantile(size, rho, alpha, df):
    common, weights = special.roots_hermitenorm(400)
    scale = np.ones(1)
    if np.isfinite(df):
        scale = np.sqrt(stats.chi2.ppf((np.arange(400) + 0.5) / 400, df) / df)

    def coverage(c):
        edges = (np.multiply.outer([c, -c], scale)[..., None] - rho**0.5 * common) / (
            1 - rho
        ) ** 0.5
        inside = special.ndtr(edges[0]) - special.ndtr(edges[1])
        return np.mean(inside**size @ weights) / weights.sum()

    return optimize.brentq(lambda c: coverage(c) - 1 + alpha, 0.1, 20, xtol=1e-6)


@pytest.fixture(scope="module")
def uneven():
    """Six correlated candidates, one of them exact, and plain draws of their errors."""
    rng = np.random.default_rng(0)
    loadings = (0.6 + rng.normal(size=(6, 4))) * np.array([[0.5], [1], [0], [1], [0.3], [0.7]])
    return loadings @ loadings.T, rng.normal(size=(400_000, 4)) @ loadings.T


@pytest.mark.parametrize("size", [1, 2, 10, 300])
def test_independent_projection_is_sidak(size):
    cov = np.diag(np.linspace(1, 3, size))
    expected = stats.norm.ppf((1 + 0.95 ** (1 / size)) / 2)
    assert radius(range(size), cov, "projection") == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("size", "rho", "alpha", "df"),
    [
        (2, 0.5, 0.05, np.inf),
        (10, 0.95, 0.05, np.inf),
        (10, 0.5, 1e-6, np.inf),
        (10, 0.5, 0.5, np.inf),
        (100, 0.7, 0.05, np.inf),
        (5, 0.0, 0.05, 8),
        (10, 0.8, 0.05, 15),
    ],
)
def test_projection_matches_quadrature(size, rho, alpha, df):
    found = radius(range(size), rho + (1 - rho) * np.eye(size), "projection", alpha, df)
    assert found == pytest.approx(equicorrelated_quantile(size, rho, alpha, df), rel=0.005)


@pytest.mark.parametrize(("size", "df"), [(2, np.inf), (3, np.inf), (40, np.inf), (6, 10)])
def test_pairwise_quantile_is_the_studentized_range(size, df):
    expected = stats.studentized_range.ppf(0.995, size, df) / np.sqrt(2)
    found = Noise(0.3 + np.eye(size), df, 0).pair_quantile(0.005)
    assert found == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("spread", [0.1, 2.0, 5.0])
def test_two_step_matches_its_definition(uneven, spread):
    cov, errors = uneven
    y, variance = spread * np.array([0.0, 3, 2.5, 1, 2, -2]), np.diag(cov)
    sd = np.sqrt(variance + variance[:, None] - 2 * cov)
    pairs = [np.abs(errors[:, k] - errors[:, j]) / sd[k, j] for k in range(6) for j in range(k)]
    leads = y[:, None] - y + np.quantile(np.max(pairs, axis=0), 0.995) * sd
    sizes = [
        np.abs(errors[:, k]) / variance[k] ** 0.5 * (errors[:, [k]] - errors + leads[k] >= 0).all(1)
        for k in np.flatnonzero(variance)
    ]
    expected = np.quantile(np.max(sizes, axis=0), 0.955)
    assert radius(y, cov, "two_step") == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("spread", [0.1, 5.0, 12.0])
@pytest.mark.parametrize("method", ["locally_simultaneous", "hybrid", "plausible_set"])
def test_local_methods_match_their_definitions(uneven, method, spread):
    cov, errors = uneven
    y, se = spread * np.array([0.0, 3, 2.5, 1, 2, -2]), np.sqrt(np.diag(cov))
    sizes = np.abs(errors) / np.where(se > 0, se, 1)
    c, projection = np.quantile(sizes.max(axis=1), [0.995, 0.95])
    margin = c * se * (1 if method == "plausible_set" else 2)
    expected = np.quantile(sizes[:, y + margin >= max(y - margin)].max(axis=1), 0.955)
    if method != "plausible_set":
        expected = min(expected, projection)
    assert radius(y, cov, method) == pytest.approx(expected, abs=0.012)


def test_striking_out_agrees_with_comparing_all_pairs():
    rng = np.random.default_rng(1)
    errors, leads = rng.normal(size=(12, 3000)), rng.normal(1.5, 1, size=(12, 12))
    np.fill_diagonal(leads, 0)
    sizes = np.abs(errors) * rng.uniform(0.5, 2, size=(12, 1))
    unbeaten = (errors[:, None] - errors + leads[..., None] >= 0).all(axis=1)
    found = _largest_contender(errors, sizes, leads, 1.0)
    np.testing.assert_array_equal(found.clip(1), (sizes * unbeaten).max(axis=0).clip(1))


@pytest.mark.parametrize("df", [np.inf, 6])
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"projection"}))
def test_a_clear_winner_costs_little(method, df):
    found = radius([0, 0, 0, 0, 60], np.eye(5), method, df=df)
    assert 1 - 1e-9 <= found / stats.t.ppf(0.975, df) <= 1.05


@pytest.mark.parametrize("method", METHODS)
def test_fewer_degrees_of_freedom_widen(method):
    y, cov = np.array([0.0, 1.0, 2.5]), 0.5 + np.eye(3)
    widths = [np.ptp(Selection(cov, df=df).interval(y, method)[1:]) for df in (5, 30, 1e7, np.inf)]
    assert widths[0] > widths[1] > widths[2]
    assert widths[2] == pytest.approx(widths[3], rel=0.002)


def test_the_seed_moves_the_limits_little(uneven):
    y = [0.0, 3, 2.5, 1, 2, -2]
    lower = [winner_interval(y, uneven[0], seed=seed)["lower"].item() for seed in range(6)]
    assert 0 < np.std(lower) < 0.005 * np.sqrt(uneven[0][1, 1])
