"""The summaries and storage of results of the pooled learner. All data are simulated."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from results.contents import assert_same_contents, contents

import pyopeinf as ope
from pyopeinf._results.loading import from_document

STATE = ["mood", "place"]
POOLED = {"gamma": 0.5, "learner": ope.PooledLearner()}
TREE = {"horizon": 1, "policy_class": ope.Tree(1)}
MANY = {"state": "mood", "features": ["place", "level", "noise"], "covariates": ["age", "site"]}
FITS = {
    "table": (ope.NSAVE, {"state": STATE}, {"horizon": 2}),
    "table, long run": (ope.NSAVE, {"state": STATE}, POOLED),
    "table, softmax": (ope.SmoothedValue, {"state": STATE}, {"horizon": 1}),
    "table, tree": (ope.NSAVE, {"state": STATE}, TREE),
    "table, fixed": (ope.PolicyValue, {"state": STATE}, {"policy": 1, "horizon": 1}),
    "features": (ope.NSAVE, MANY, {"horizon": 1}),
    "features, long run": (ope.GreedyValue, {"state": "mood", "features": "level"}, POOLED),
    "features, tree": (ope.NSAVE, MANY, TREE),
    "features, fixed": (ope.PolicyValue, MANY, {"policy": 1, "horizon": 2}),
    "no state": (ope.NSAVE, {"covariates": "age"}, {"horizon": 1}),
}


def simulated_trial():
    """A message helps when the mood is low. Nobody is ever low at work."""
    rng, n = np.random.default_rng(0), 480
    frame = pd.DataFrame({"id": np.arange(n) // 12, "day": np.arange(n) % 12})
    frame["mood"] = rng.choice(["high", "low"], n)
    frame["place"] = np.where(frame.mood == "low", "home", rng.choice(["home", "work"], n))
    frame[["level", "noise"]] = rng.normal(size=(n, 2))
    frame["age"] = np.where(frame.id % 7, 20 + frame.id, np.nan)
    frame["site"] = rng.choice(["north", "south"], 40)[frame.id]
    frame["message"] = rng.integers(2, size=n)
    effect = np.where(frame.mood == "low", 1.5, -1.5) + frame.level / 2
    return frame.assign(steps=frame.message * effect + rng.normal(size=n))


TRIAL = simulated_trial()
NEW = TRIAL.head(20).assign(mood="low", place="work")


@pytest.fixture(scope="module")
def pooled():
    roles = {"id": "id", "time": "day", "action": "message", "reward": "steps"}
    return {
        name: estimator(
            ope.Episodes.from_frame(TRIAL, **roles, **columns, behavior=[0.5, 0.5], simulated=True),
            n_repeats=1,
            **options,
        ).fit()
        for name, (estimator, columns, options) in FITS.items()
    }


def without_checksum(document, folder):
    del document["checksum"]
    (folder / "results.json").write_text(json.dumps(document))
    return ope.load(folder / "results.json")


@pytest.mark.parametrize("name", FITS)
def test_they_come_back_whole_and_pass_every_check(pooled, name, tmp_path):
    results = pooled[name]
    loaded = without_checksum(results._document(), tmp_path)
    assert loaded.options["learner"] == "PooledLearner()"
    assert_same_contents(contents(loaded), contents(results))
    assert str(loaded.summary()) == str(results.summary())
    rows = TRIAL if name in ("table, tree", "table, fixed") else pd.concat([TRIAL, NEW])
    assert loaded.predict(rows, "probability").equals(results.predict(rows, "probability"))


def changed(final, **parts):
    return replace(final, pooled=replace(final.pooled, q=replace(final.pooled.q, **parts)))


@pytest.mark.parametrize("name", ["table", "features"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda final: changed(final, effects=-final.pooled.q.effects),
        lambda final: changed(final, level=final.pooled.q.level[:1]),
        lambda final: changed(final, has_choice=final.pooled.q.has_choice[:1]),
        lambda final: changed(final, terms=replace(final.pooled.q.terms, n_states=9)),
        lambda final: replace(final, importance=final.importance * 2),
        lambda final: replace(final, importance=final.importance * np.nan),
        lambda final: replace(final, importance=final.importance.rename({"mood": "mode"})),
    ],
)
def test_damaged_ones_are_refused(pooled, name, damage, tmp_path):
    final = pooled[name]._final
    damaged = replace(pooled[name], _final=final.of(damage(final.get())))
    with pytest.raises(ope.DataError, match="is damaged"):
        without_checksum(damaged._document(), tmp_path)


def test_a_change_to_a_shared_record_fails_the_checksum(pooled):
    text = json.dumps(pooled["features"]._document())
    with pytest.raises(ope.DataError, match="fails its checksum"):
        from_document(json.loads(text.replace('"north"', '"nord"')), "The file")


@pytest.mark.parametrize("name", ["features", "features, tree"])
def test_what_the_evaluated_policies_share_is_written_once(pooled, name):
    text = json.dumps(pooled[name]._document())
    assert len(pooled[name].evaluated_policies()) > 2
    assert text.count('"Labels"') == text.count('"PooledTerms"') == 1


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("table", "States: 3 Preset: default Actions:"),
        ("features, long run", "States: 2 and 1 continuous "),
        ("features", "Features: 2 continuous, 1 categorical "),
        ("features", "Covariates: 2 "),
        ("no state", "States: 1 (no columns) "),
    ],
)
def test_the_summary_counts_the_columns(pooled, name, facts):
    assert facts in " ".join(str(pooled[name].summary()).split())


@pytest.mark.parametrize("name", FITS)
def test_the_summary_shows_importances_where_several_columns_made_a_policy(pooled, name):
    summary = pooled[name].summary()
    tables = [table for table in summary.tables if "fitted effect" in table.title]
    is_expected = "fixed" not in name and name != "no state"
    assert len(tables) == ("tests nothing" in " ".join(str(summary).split())) == is_expected
    if is_expected:
        assert tables[0].data[1] == ["mood", f"{pooled[name].importance['mood']:.1%}"]
