"""A quick seeded subset of the calibration studies. Each allows three Monte Carlo errors."""

from functools import partial

import numpy as np
import pytest
from references.monte_carlo import allowance

import pyopeinf as ope
from benchmarks.calibration import checks, double_robustness, mdp_winners, nsave, real_trials
from benchmarks.calibration._study import simulate

# In few runs, a high alpha tells a wrong standard error from a right one far better than 0.05.
ALPHA = 0.3
PAPER_WIDTHS = {"strong_overlap": 0.122, "weak_overlap": 0.221}


def measure(mdp, estimator, sizes, *, n_runs, **options):
    return simulate(mdp, estimator, *sizes, n_runs, seed=0, alpha=ALPHA, **options)


def tidy_and_untidy():
    for name, *sizes in nsave.CELLS:
        if sizes[0] < 1000 and name != "strong_overlap":
            yield pytest.param(nsave.design(name), sizes, {}, {}, id=name)
    for name, *cell in real_trials.cells():
        yield pytest.param(*cell, id=name)


@pytest.mark.parametrize(("mdp", "sizes", "trial", "options"), list(tidy_and_untidy()))
def test_one_ordering_of_nsave_covers_as_often_as_it_claims(mdp, sizes, trial, options):
    found = measure(mdp, partial(ope.NSAVE, n_repeats=1, **options), sizes, n_runs=200, **trial)
    assert found["coverage_evaluated"].tolist() == pytest.approx(
        [1 - ALPHA] * 2, abs=allowance(n_runs=200, share=ALPHA)
    )
    assert found["coverage_lower_bound"].min() > 1 - ALPHA - allowance(n_runs=200, share=ALPHA)


def test_the_default_nsave_covers_the_optimum_at_a_tie():
    found = measure(ope.designs.tie(), ope.NSAVE, (60, 10), n_runs=100, optimum_interval=True)
    coverages = found[["coverage_evaluated", "coverage_optimum_interval"]]
    assert coverages.min(axis=None) > 1 - ALPHA - allowance(n_runs=100, share=ALPHA)


@pytest.mark.parametrize("design", PAPER_WIDTHS)
def test_widths_of_the_preset_and_the_default(design):
    preset, default = {"preset": "paper-simulation"}, {"n_repeats": 1}
    both = {"preset": partial(ope.NSAVE, **preset), "default": partial(ope.NSAVE, **default)}
    found = simulate(
        getattr(ope.designs, design)(),
        both,
        n_episodes=1000,
        length=50,
        n_replications=30,
        seed=0,
        parameter="value",
    )
    assert found["width"][0] == pytest.approx(PAPER_WIDTHS[design], rel=0.03)
    assert found["width"][0] > 2.5 * found["width"][1]


def test_double_robustness_and_the_exact_remainder():
    found = double_robustness.run(n_runs=120, seed=0, sizes=100).set_index("estimator")
    assert (abs(found["bias"] - found["remainder"].fillna(0)) < 3 * found["bias_mcse"]).all()
    coverage = found["coverage_evaluated"]
    assert coverage.pop(double_robustness.BOTH_WRONG) == 0
    assert coverage.min() > 0.95 - allowance(n_runs=120, share=0.05)


def test_policy_values_standard_error_reaches_the_efficiency_bound():
    mdp = ope.designs.unique()
    results = ope.PolicyValue(
        mdp.sample(n_episodes=8000, length=20), mdp.optimal_policy(), gamma=0.7, n_repeats=1
    ).fit()
    bound = mdp.efficiency_bound(mdp.optimal_policy(), length=20)
    assert 8000 * results.bse["value"] ** 2 == pytest.approx(bound, rel=3 * np.sqrt(2 / 8000))


def test_the_winner_of_ten_tied_policies_is_covered_only_after_correction():
    _, mdp, rules, sizes, parameter = next(mdp_winners.cells())
    selection = partial(ope.PolicySelection, policies=rules, n_repeats=1, n_folds=2)
    methods = {"winner_method": ["naive", "conditional"], "parameter": parameter}
    naive, conditional = measure(mdp, selection, sizes, n_runs=150, **methods)["coverage_evaluated"]
    assert naive < 0.4
    assert conditional == pytest.approx(1 - ALPHA, abs=allowance(n_runs=150, share=ALPHA))


@pytest.mark.parametrize("name", ["six states", "trend", "hidden lag"])
def test_each_check_finds_its_own_fault_and_no_other(name):
    (cell,) = (cell for cell in checks.cells() if cell[0] == name)
    found = checks.run_cell(*cell, n_runs=40, seed=0).iloc[0]
    for check in checks.CHECKS.values():
        if found["false"] == check:
            assert found[f"{check}_5"] >= 0.8
        else:
            assert found[f"{check}_5"] <= 0.05 + allowance(n_runs=40, share=0.05)
