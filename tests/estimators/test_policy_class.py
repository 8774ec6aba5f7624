"""What estimators claim and refuse with a class of trees."""

import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from builders.tailored import binary_frame, episodes, fit_tree, mixed_frame

import pyopeinf as ope

DATA = episodes(binary_frame(seed=0))


def words(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ope.Tree(3), "max_depth=3 is too deep.*Use 0, 1 or 2"),
        (lambda: ope.Tree(-1), "max_depth must be a whole number"),
        (lambda: ope.Tree("c0"), "max_depth must be a whole number"),
        (lambda: ope.Tree(1, []), "names no column"),
        (lambda: fit_tree(DATA, 1, ["c0", "age"]), "names 'age'.*are 'c0', 'c1', 'c2'"),
        (lambda: fit_tree(DATA, policy_class=ope.Tree), "must be Tree()"),
        (lambda: fit_tree(DATA, preset="paper-drinkless"), "Drop preset"),
    ],
)
def test_what_cannot_be_searched_is_refused(build, message):
    with pytest.raises(ope.DataError, match=message):
        build()


def test_availability_and_too_many_labels_are_refused_by_name():
    rows = mixed_frame(seed=0).assign(town=lambda r: "t" + (r.index % 300).astype(str))
    with pytest.raises(ope.DataError, match="'free', the column of availability"):
        fit_tree(episodes(rows, state="place", available="free"), 1, "free")
    with pytest.raises(ope.DataError, match=r"'town'.*max_depth=1"):
        fit_tree(episodes(rows, state="town"))


def test_the_summary_speaks_of_trees_and_gives_no_optimum():
    results = fit_tree(DATA, 1)
    text = words(results)
    assert "under the trees that were learned" in text
    assert "hold for the learned trees and for the best tree alike" in text
    assert "if c0 = 1 tip" in text
    assert "best possible" not in text
    assert results.options["policy_class"] == "Tree(max_depth=1, on=None)"
    with pytest.raises(ope.NotAvailableError, match="without policy_class"):
        results.optimum_interval()


def test_where_every_tree_is_the_same_it_scores_as_that_fixed_policy():
    rows = binary_frame(seed=0, effect=lambda r: np.where(r["c0"] == 1, 0.4, -0.4))
    data, options = episodes(rows), {"gamma": 0.5, "n_repeats": 2}
    learned = ope.GreedyValue(data, policy_class=ope.Tree(1), **options).fit()
    fixed = ope.PolicyValue(data, lambda s: "tip" if s.c0 else "none", **options).fit()
    pd.testing.assert_series_equal(learned.params, fixed.params)


def test_cross_fitting_warns_where_trees_tie_though_no_state_does():
    def warns(seed, tree):
        rows = binary_frame(seed=seed, effect=lambda r: np.where(r["c0"] == 1, 0.4, -0.4))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ope.GreedyValue(episodes(rows), 0.5, n_repeats=1, policy_class=tree).fit()
        return any("Use NSAVE" in str(one.message) for one in caught)

    assert np.mean([warns(seed, ope.Tree(0)) for seed in range(30)]) >= 0.8
    assert not any(warns(seed, tree) for seed in range(5) for tree in (None, ope.Tree(1)))


def test_intervals_cover_the_learned_trees():
    study = ope.monte_carlo(
        ope.designs.tie(),
        partial(ope.NSAVE, policy_class=ope.Tree(1), n_repeats=1, refit_every=15),
        n_episodes=60,
        length=10,
        n_replications=300,
        progress=False,
    )
    assert (study["coverage_evaluated"] >= 0.92).all()


@pytest.mark.parametrize("roles", [{"state": "place"}, {"features": "sleep"}])
def test_the_summary_says_when_the_policy_is_one_action_nearly_everywhere(roles):
    def said(effect, **options):
        data = episodes(mixed_frame(seed=0, effect=effect), available="free", **roles)
        return "one action nearly everywhere: 'tip'" in words(fit_tree(data, **options))

    for policy_class in (None, ope.Tree()):
        assert said(lambda r: 0.4 * r["free"], policy_class=policy_class)
    split = (lambda r: r["place"] == "gym") if "state" in roles else (lambda r: r["sleep"] > 7.5)
    assert not said(lambda r: np.where(split(r), -0.4, 0.4) * r["free"], policy_class=None)


def test_threads_change_no_bit_and_depths_can_be_compared():
    estimator = ope.NSAVE(DATA, 0.5, n_repeats=2, policy_class=ope.Tree())
    assert estimator.fit(n_jobs=1).params.equals(estimator.fit(n_jobs=2).params)
    grid = {"policy_class": [ope.Tree(0), ope.Tree(1)], "gamma": [0.5], "n_repeats": [1]}
    table = ope.sensitivity(ope.NSAVE, DATA, grid, seeds=[0], progress=False)
    constant, stump = table.query("parameter == 'improvement'")["estimate"]
    assert stump > constant + 0.05


def test_a_fit_without_a_tree_does_not_compile_the_search():
    script = (
        "import pyopeinf as ope; from pyopeinf._kernels.tree import best_tree;"
        "ope.NSAVE(ope.designs.unique().sample(40, 10), 0.7, n_repeats=1).fit().summary();"
        "assert not getattr(best_tree, 'signatures', [])"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("estimator", [ope.NSAVE, ope.GreedyValue])
@pytest.mark.parametrize(("gamma", "horizon"), [(0.5, None), (1, 1), (1, 3), (0.5, 2)])
@pytest.mark.parametrize("roles", [{"state": ["c0", "c1"]}, {"state": "c1", "features": "c0"}])
def test_trees_take_a_horizon_and_a_baseline(estimator, gamma, horizon, roles):
    rows = binary_frame(seed=0, effect=lambda r: np.where(r["c0"] == 1, 0.4, -0.4))
    options = {"horizon": horizon, "baseline": "none", "n_repeats": 1, "policy_class": ope.Tree(1)}
    results = estimator(episodes(rows, **roles), gamma, **options).fit()
    assert results.rule.predict({"c0": [0, 1]}).tolist() == ["none", "tip"]
    gain = 0.2 * np.sum(gamma ** np.arange(horizon or 100))
    assert abs(results.params["improvement"] - gain) < 3 * results.bse["improvement"] < gain / 2
    assert "if c0" in words(results)
    with pytest.warns(ope.CoverageWarning, match="baseline is a rule.*same episodes"):
        ope.PolicyValue(episodes(rows, **roles), "tip", 0.5, baseline=results.rule)


def test_a_stump_shows_that_tailoring_helps():
    gains = ope.tailoring_gain(DATA, 1, horizon=1, policy_class=ope.Tree(1), n_repeats=2)
    assert 0 < gains.loc["all", "lower_bound"] < 0.075
