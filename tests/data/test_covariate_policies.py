"""Fixed policies that read covariates, on simulated trials."""

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope
from pyopeinf._data.log import LoggedStates
from pyopeinf._data.policies.covariates import CovariatePolicy
from pyopeinf._data.policies.read import read_policy

ROLES = {"id": "id", "time": "t", "action": "a", "reward": "y", "behavior": [0.5, 0.5]}
COLUMNS = ["age", "place", "grade", "flag", "date", "wait", "bin"]
LAYOUTS = [{}, {"state": "mood"}, {"state": "mood", "features": "x"}]


def trial(n=60):
    rng, size = np.random.default_rng(0), n * 10
    rows = pd.DataFrame({"id": np.repeat(np.arange(n), 10), "t": np.tile(np.arange(10), n)})
    rows["mood"], rows["x"] = rng.choice(["low", "high"], size), rng.normal(size=size)
    rows["age"] = np.where(rng.random(size) < 0.1, np.nan, rng.uniform(20, 60, size))
    rows["place"] = rng.choice(["home", "work"], size)
    rows["grade"] = pd.cut(rng.random(size), 3, labels=["low", "mid", "high"])
    rows["flag"], rows["a"] = rng.random(size) < 0.5, rng.integers(2, size=size)
    rows["wait"] = pd.to_timedelta(rng.integers(48, size=size), "h")
    rows["date"] = (pd.Timestamp("2024-01-01") + rows.wait).dt.tz_localize("Asia/Tokyo")
    rows["bin"] = pd.cut(rng.random(size), [0, 0.5, 1])
    rows["y"] = rows.a * np.where(rows.age > 40, 2, -2) + rng.normal(size=size)
    return rows


def read(rows, **options):
    return ope.Episodes.from_frame(rows, **ROLES, **{"covariates": COLUMNS} | options)


def older(rows):
    return np.where(rows.age > 40, 1, 0)


RULES = [
    older,
    lambda rows: rows.place.map({"home": 1, "work": 0}),
    lambda rows: (rows["grade"] >= "mid") & ~rows.flag,
    lambda rows: rows.date.dt.hour < 12,
    lambda rows: rows.wait.dt.total_seconds() >= 7 * 3600,
    lambda rows: rows.bin == pd.Interval(0.5, 1.0),
]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("rule", RULES)
def test_it_gives_the_users_answer_and_elsewhere_its_mean(rule, layout):
    rows = trial()
    data, expected = read(rows, **layout), np.asarray(rule(rows), float)[rows.t < 9]
    log, policy = data._log, read_policy(data, rule, "policy")
    logged = LoggedStates(log.state, log.features, log.covariates)
    np.testing.assert_array_equal(policy(logged)[:, 1], expected)
    means = np.bincount(log.state, expected) / np.bincount(log.state)
    np.testing.assert_allclose(policy(log.all_states())[:, 1], means)
    unseen = LoggedStates(log.state, log.features, log.covariates * np.nan)
    np.testing.assert_allclose(policy(unseen)[:, 1], means[log.state])


@pytest.mark.parametrize("rule", RULES[1:4])
def test_features_reach_a_function_in_the_users_types(rule):
    rows = trial()
    data = read(rows, features=["place", "grade", "flag", "date"])
    policy, log = read_policy(data, rule, "policy"), data._log
    assert not isinstance(policy, CovariatePolicy)
    found = policy(LoggedStates(log.state, log.features, log.covariates))[:, 1]
    np.testing.assert_array_equal(found, np.asarray(rule(rows), float)[rows.t < 9])


@pytest.mark.parametrize("rule", [lambda s: int(s == "low"), lambda rows: rows.mood == "low"])
def test_a_function_of_the_state_alone_stays_a_table(rule):
    table = read_policy(read(trial(), state="mood"), rule, "policy")
    np.testing.assert_array_equal(table, np.eye(2))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("rule", "error", "words"),
    [
        (lambda rows: rows.age > rows.age.median(), ope.DataError, "from that state alone"),
        (lambda rows: rows.age > np.random.default_rng().normal(40, 9), ope.DataError, "random"),
        (lambda s: 1 if s.age > 40 else 0, ope.DataError, "With covariates.*np.where"),
        (lambda rows: np.where(rows.age > 40, 1, 7), ope.DataError, "7"),
        (lambda rows: rows.age + rows.height, AttributeError, "height"),
        (lambda s: 7, ope.DataError, "7"),
    ],
)
def test_faults_are_named(rule, error, words, layout):
    with pytest.raises(error, match=words):
        read_policy(read(trial(), **layout), rule, "policy")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("horizon", [1, 2])
def test_the_estimate_is_of_the_rule_and_not_of_its_mean(layout, horizon, tmp_path):
    rows = trial(150)
    fit = ope.PolicyValue(
        read(rows, **layout), older, horizon=horizon, baseline=lambda r: 1 - older(r), n_repeats=1
    ).fit()
    # Of the rows, 45% gain 2 and the others lose 2. The rule's mean would be worth about -0.1.
    truth = pd.Series({"value": 0.9, "improvement": 2.0}) * horizon
    assert (abs(fit.params - truth)[truth.index] < 3 * fit.bse[truth.index]).all()
    assert fit.bse["value"] < 0.1 * horizon
    fit.save(tmp_path / "fit")
    for results in (fit, ope.load(tmp_path / "fit")):
        for kind in ("action", "probability"):
            with pytest.raises(ope.NotAvailableError, match="reads covariates"):
                results.predict(rows, kind)


def test_a_baseline_that_reads_covariates_needs_a_horizon():
    with pytest.raises(ope.DataError, match="baseline reads a covariate, which needs a horizon"):
        ope.PolicyValue(read(trial(), state="mood"), 1, gamma=0.5, baseline=older)
