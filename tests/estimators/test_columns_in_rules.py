"""Which columns a learned tree and a fixed policy may read. Data are simulated."""

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope


def trial(helps, **options):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": np.repeat(np.arange(80), 10), "t": np.tile(np.arange(10), 80)})
    rows["place"] = rng.choice(["gym", "home", "park", "work"], 800)
    rows["grade"] = pd.cut(rng.random(800), 4, labels=["none", "mild", "bad", "awful"])
    rows["date"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(rng.integers(20, size=800), "D")
    rows["a"] = rng.integers(2, size=800)
    rows["y"] = rows.a * np.where(helps(rows), 2, -2) + rng.normal(size=800)
    roles = {"id": "id", "time": "t", "action": "a", "reward": "y", "behavior": [0.5, 0.5]}
    return rows, ope.Episodes.from_frame(rows, **roles, **options)


@pytest.mark.parametrize("options", [{"horizon": 1}, {"gamma": 0.3}])
@pytest.mark.parametrize(
    ("helps", "words"),
    [
        (lambda rows: rows.place.isin(["gym", "park"]), "if place in {(gym, park|park, gym)}: 1"),
        (lambda rows: rows.grade > "mild", "if grade > mild: 1"),
        (lambda rows: rows.date > "2024-03-08", "if date > 2024-03-08: 1"),
    ],
)
def test_a_tree_splits_each_kind_of_feature(helps, words, options, tmp_path):
    rows, data = trial(helps, features=["place", "grade", "date"])
    ope.NSAVE(data, policy_class=ope.Tree(1), n_repeats=1, **options).fit().save(tmp_path / "fit")
    fit = ope.load(tmp_path / "fit")
    assert pd.Series(repr(fit.rule).split("\n")).str.fullmatch(words).any()
    assert (fit.rule.predict(rows) == helps(rows)).all()
    assert (fit.predict(rows) == helps(rows)).all()
    assert fit.rule.splits["in_rule"].iloc[0]


def test_a_policy_that_reads_covariates_needs_a_horizon():
    def at_home(rows):
        return rows.place == "home"

    _, data = trial(at_home, state="grade", covariates="place")
    with pytest.raises(ope.DataError, match="policy reads a covariate, which needs a horizon"):
        ope.PolicyValue(data, at_home, gamma=0.5)
    with pytest.raises(ope.DataError, match=r"'home'.* reads a covariate"):
        ope.PolicySelection(data, {"always": 1, "home": at_home}, gamma=0.5)
