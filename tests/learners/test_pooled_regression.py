"""The pooled regression, against plain NumPy on the explicit design matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from pyopeinf._learners.pooled.evidence import Equations, tune
from pyopeinf._learners.pooled.regression import Priors, Regression, Sample
from pyopeinf._records.pooled import NARROW_TABLE, Matrix


@given(
    seed=st.integers(0, 1000),
    n_actions=st.integers(1, 4),
    n_more=st.integers(0, 2),
    n_of_states=st.sampled_from([3, NARROW_TABLE + 1]),
    is_weighted=st.booleans(),
    way=st.sampled_from(["added rows", "replaced entries", "by row"]),
)
def test_a_fit_from_grams_equals_weighted_ridge_on_the_rows(
    seed, n_actions, n_more, n_of_states, is_weighted, way
):
    rng, n, n_more = np.random.default_rng(seed), 120, n_more * (way != "by row")
    table = np.c_[np.ones(5), rng.normal(size=(5, n_of_states - 1))]
    x = Matrix(rng.integers(5, size=n), table, rng.normal(size=(n, 3)))
    group, weight = rng.integers(n_actions + 1, size=n), rng.uniform(0.5, 2, n) ** is_weighted
    factors = np.vstack([rng.normal(size=(n_actions, n_actions - 1)), np.zeros(n_actions - 1)])
    more, y = rng.normal(size=(n_more, n)), 50 + rng.normal(size=n)

    def further(piece, rows):
        return np.vstack([y - 49, more])[:, rows]

    if way == "added rows":
        earlier = Sample.of(x.rows(slice(40)), group[:40], weight[:40], factors, None, further)
        sample = Sample.of(x, group, weight, factors, earlier, further)
    else:
        sample = Sample.of(x, group, weight, factors).with_further(further)
    term = np.r_[0, np.ones(n_of_states - 1, int), 2, 3, 3]
    effect_term = np.r_[term[:-2], 3 + np.arange(n_more)]
    priors = Priors(np.array([1e-9, 2, np.inf, 30]), rng.uniform(1, 50, 3 + n_more))
    regression = Regression(sample, term, effect_term, n_more)
    target = regression.target(y) if way == "by row" else regression.summed_target(49)
    found = regression.fit(target, priors)

    level = np.c_[table[x.codes], x.dense]
    effect = np.c_[level[:, :-2], more.T]
    design = np.hstack([level, *(u[:, None] * effect for u in factors[group].T)])
    ridge = np.r_[priors.level[term], np.tile(priors.effect[effect_term], n_actions - 1)]
    penalized = (design.T * weight) @ design + np.diag(np.minimum(ridge, 1e14))
    expected = np.linalg.solve(penalized, (design.T * weight) @ y)
    assert_allclose(np.append(found.level, found.effects), expected, atol=1e-7)
    assert target.squares == pytest.approx(weight @ (y - np.average(y, weights=weight)) ** 2)


def problem(seed, n=400):
    """Term 1 has three coefficients that matter, term 2 one, and terms 3 to 8 none."""
    rng = np.random.default_rng(seed)
    term = np.repeat(np.arange(9), [1, 3, 1, 3, 3, 3, 1, 1, 1])
    x = np.c_[np.ones(n), rng.normal(size=(n, len(term) - 1))]
    y = x[:, 1:5] @ [0.5, -0.4, 0.3, 0.6] + rng.normal(size=n)
    return x, y, Equations(x.T @ x, x.T @ y, y @ y, n, term)


@pytest.mark.parametrize("first", [20.0, np.inf])
@pytest.mark.parametrize("seed", range(3))
def test_the_priors_reach_mackays_fixed_point_from_either_start(seed, first):
    x, y, equations = problem(seed)
    found = tune(equations, np.ones(9, bool), np.full(9, first), n_rounds=8)
    ridge = found.ridge[equations.term]
    kept = np.isfinite(ridge)
    covariance = np.linalg.inv(x[:, kept].T @ x[:, kept] + np.diag(ridge[kept]))
    used = 1 - ridge[kept] * covariance.diagonal()
    noise = np.sum((y - x @ found.beta) ** 2) / (len(y) - used.sum())
    for k in (1, 2):
        own = equations.term[kept] == k
        prior = np.sum(found.beta[kept][own] ** 2) / (used[own].sum() + 0.5)
        assert found.ridge[k] == pytest.approx(noise / prior, rel=0.01)
    assert np.sum(found.beta[equations.term > 2] ** 2) < 0.02


def test_differences_in_log_evidence_are_those_of_the_marginal_likelihood():
    x, y, equations = problem(0, n=60)

    def both(ridge):
        found = tune(equations, np.ones(9, bool), ridge, n_rounds=0)
        shape = np.eye(len(y)) + (x / found.ridge[equations.term]) @ x.T
        noise = y @ np.linalg.solve(shape, y) / len(y)
        return np.array([found.log_evidence, multivariate_normal.logpdf(y, cov=noise * shape)])

    ours, expected = both(np.full(9, 3.0)) - both(np.r_[1, 5, 2, np.full(6, np.inf)])
    assert ours == pytest.approx(expected)
