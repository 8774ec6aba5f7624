"""The intervals that results give, and their levels."""

import numpy as np
import pytest

import pyopeinf as ope


def test_the_parts_of_results_agree(results):
    np.testing.assert_allclose(np.diag(results.cov_params()), results.bse**2)
    np.testing.assert_allclose(results.tvalues, results.params / results.bse)
    np.testing.assert_allclose(
        results.lower_bound(alpha=0.05), results.conf_int(alpha=0.1)["lower"]
    )
    assert np.linalg.eigvalsh(results.cov_params()).min() > -1e-12
    for alpha in (1e-6, 0.05, 0.5):
        limits = results.conf_int(alpha)
        excludes_zero = (limits["lower"] > 0) | (limits["upper"] < 0)
        assert excludes_zero.equals(results.pvalues < alpha)
    assert results.nobs == len(results.scores) == 60


def test_the_optimum_shares_its_lower_ends_with_conf_int(fits):
    best, learned = fits["nsave"].optimum_interval(alpha=0.1), fits["nsave"].conf_int(alpha=0.1)
    assert best["lower"].equals(learned["lower"].drop("behavior"))
    assert (fits["nsave"].optimum_interval(alpha=0.01)["upper"] > best["upper"]).all()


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
        best = ope.NSAVE(data, gamma=0.7, n_repeats=2).fit().optimum_interval(alpha)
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
        getattr(fits["nsave"], method)(alpha=0.95)


def test_the_optimum_is_left_to_nsave(fits):
    with pytest.raises(ope.NotAvailableError, match="use NSAVE"):
        fits["selection"].optimum_interval()
