"""Clusters are the units of the splits, the standard errors, the checks and the bootstrap."""

import numpy as np
import pandas as pd
import pytest
from builders.unadjusted import NoModel, odds
from scipy import stats

import pyopeinf as ope
from benchmarks.calibration.moderated import Trial
from pyopeinf._data.units import Units
from pyopeinf._inference.degrees_of_freedom import with_satterthwaite, with_uneven_clusters
from pyopeinf._inference.scores import from_scores
from pyopeinf._records.run import Run, squared_influences

TRIAL = Trial(96, 10, n_sites=24, uneven_sites=True)
ROWS = TRIAL.frame(np.random.default_rng(0))
DATA = TRIAL.episodes(ROWS)
FITS = {
    "NSAVE": lambda data: ope.NSAVE(data, 0.5, n_repeats=2),
    "NSAVE at a horizon": lambda data: ope.NSAVE(data, horizon=2, n_repeats=2, subgroups="place"),
    "fixed": lambda data: ope.PolicyValue(data, 1, 0.5, n_repeats=2),
    "direct": lambda data: ope.PolicyValue(data, 1, 0.5, "direct", n_repeats=2),
    "moderated": lambda data: ope.PolicyValue(data, 1, horizon=1, n_repeats=2, moderators="day"),
    "selection": lambda data: ope.PolicySelection(data, {"a": 0, "b": 1}, 0.5, n_repeats=2),
}


def people_and_copies(n_people, n_copies):
    """Each person is a site. The copies' outcomes differ a little, or they would look coded."""
    rows = Trial(n_people, 10).frame(np.random.default_rng(1)).assign(site=lambda rows: rows["id"])
    copies = [rows.assign(id=rows["id"] + 100 * k, y=rows["y"] + k / 1e6) for k in range(n_copies)]
    return rows, pd.concat(copies)


@pytest.mark.parametrize("name", FITS)
def test_a_cluster_for_each_person_changes_nothing(name):
    rows = ROWS[ROWS["id"] < 25].assign(own=lambda rows: (-rows["id"]).astype(str))
    plain, own = (FITS[name](TRIAL.episodes(rows, cluster=one)).fit() for one in (None, "own"))
    pd.testing.assert_frame_equal(own.to_frame(), plain.to_frame(), check_exact=True)
    assert str(own.summary()) == str(plain.summary())


@pytest.mark.parametrize("name", FITS)
def test_no_cluster_is_split_and_its_episodes_share_a_weight(name):
    results, site = FITS[name](DATA).fit(), ROWS.groupby("id")["site"].first()
    history = results.history.assign(site=lambda rows: site[rows["episode"]].to_numpy())
    by_site = history.groupby(["repeat", "site"])
    assert (by_site[["fit", history.columns[-2]]].nunique() == 1).all(axis=None)
    assert (
        by_site.size() == site.value_counts()[by_site.size().index.get_level_values(1)].to_numpy()
    ).all()
    assert results._inference.df.max() <= 23
    assert "Clusters: 24" in " ".join(str(results.summary()).split())


@pytest.mark.parametrize("name", FITS)
def test_copies_of_each_person_in_one_cluster_add_no_precision(name):
    rows, copies = people_and_copies(60, 4)
    alone, copied = (FITS[name](TRIAL.episodes(one)).fit() for one in (rows, copies))
    assert (copied.bse / alone.bse).between(0.75, 1.33).all()


def test_the_error_is_that_of_leaving_out_each_site():
    rows = Trial(240, 40, n_sites=12, uneven_sites=True).frame(np.random.default_rng(0))
    options = {"horizon": 1, "baseline": 0, "learner": NoModel(), "moderators": "1"}
    results = ope.PolicyValue(TRIAL.episodes(rows), 1, n_repeats=1, **options).fit()
    gain = (odds(rows, 1) - odds(rows, 0)) * rows["y"]
    without = [gain[rows["site"] != site].mean() for site in rows["site"].unique()]
    row = results.to_frame().loc["improvement"]
    assert row["estimate"] == pytest.approx(gain.mean())
    assert row["std_error"] == pytest.approx(11 * stats.sem(without), rel=1e-3)
    np.testing.assert_allclose(results.to_frame(table="moderation").iloc[0], row, rtol=1e-7)


def test_the_checks_and_the_bootstrap_count_clusters():
    rows, copies = people_and_copies(40, 9)
    alone, copied = (
        ope.NSAVE(TRIAL.episodes(one), 0.5, n_repeats=1).fit() for one in (rows, copies)
    )
    spreads = [one._optimum.get().std(axis=0) for one in (alone, copied)]
    np.testing.assert_allclose(*spreads, rtol=0.25)
    checks = [one.diagnostics().checks["statistic"] for one in (alone, copied)]
    np.testing.assert_allclose(*checks, atol=0.5)
    assert copied.diagnostics().overlap["effective_episodes"] <= 40


def test_clusters_are_saved(tmp_path):
    results = FITS["selection"](DATA).fit()
    results.save(tmp_path / "results.json")
    loaded = ope.load(tmp_path / "results.json")
    pd.testing.assert_frame_equal(loaded.improvements, results.improvements)
    assert loaded.wald_test("pairwise").pvalue == pytest.approx(
        results.wald_test("pairwise").pvalue
    )
    assert loaded.wald_test("pairwise").df_denom <= 23
    assert "96 episodes in 24 clusters" in repr(loaded)


@pytest.mark.parametrize(
    ("site", "text"),
    [
        (ROWS["site"].mask((ROWS["id"] == 7) & (ROWS["day"] > 4), "other"), "episode 7 at time 5"),
        (ROWS["site"].mask(ROWS["id"] == 7), "'site', given as cluster, is missing.*episode 7"),
    ],
)
def test_a_person_must_be_in_one_cluster(site, text):
    with pytest.raises(ope.DataError, match=text):
        TRIAL.episodes(ROWS.assign(site=site))


def test_too_few_clusters_and_published_protocols_are_refused():
    twelve, five = (TRIAL.episodes(ROWS.assign(site=ROWS["id"] % n)) for n in (12, 5))
    plain = TRIAL.episodes(ROWS, last_row="state")
    for build, text in [
        (
            lambda: ope.PolicyValue(five, 1, 0.5),
            "at least 10 clusters, but column 'site' has only 5",
        ),
        (lambda: ope.NSAVE(twelve, 0.5), "at least 20 clusters"),
        (lambda: ope.GreedyValue(twelve, 0.5, n_folds=15), "more than the 12 clusters"),
        (lambda: ope.NSAVE(DATA, 0.5, n_initial=20), "of the 24 clusters"),
        (lambda: ope.SAVE(DATA, 0.5), "independent"),
        (lambda: ope.NSAVE(plain, 0.5, preset="paper-simulation"), "independent"),
    ]:
        with pytest.raises(ope.DataError, match=text):
            build()
    data = TRIAL.episodes(ROWS, covariates="site")
    with pytest.raises(ope.DataError, match=r"held by only 1 cluster \(site 's0'\)"):
        ope.PolicyValue(data, 1, horizon=1, subgroups="site")


@pytest.mark.parametrize("spread", [1, 8, 40])
def test_intervals_cover_with_twelve_clusters_of_any_sizes(spread):
    sizes = np.round(2 * np.geomspace(1, spread, 12)).astype(int)
    units = Units(sizes.sum(), np.arange(12).repeat(sizes))
    rng, everyone = np.random.default_rng(0), np.arange(sizes.sum())
    scores = rng.normal(size=(4000, 12))[:, units.clusters] + rng.normal(size=(4000, len(everyone)))
    weights, covered = np.full((1, len(everyone)), 1 / len(everyone)), []
    for some in np.split(scores, 40):  # Each row is a trial whose truth is 0.
        run = Run(everyone, 0 * everyone, some, weights, None).by_unit(units)
        found = with_uneven_clusters(from_scores(run.scores, run.weights), sizes)
        found = with_satterthwaite(found, squared_influences([run])[1])
        covered += [*(found.limit(0.975) <= 0) & (found.limit(0.025) >= 0)]
    assert 0.935 < np.mean(covered) < 0.97
