"""Further outcomes, which are estimated under the reward's policies."""

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope

ROLES = {"id": "id", "time": "t", "action": "a", "reward": "y", "treatment_probability": 0.5}


def trial(n=120, length=12, seed=0):
    """Treating helps where s is 1 and harms elsewhere. It adds 0.5 + s to `burden`."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": np.repeat(range(n), length), "t": np.tile(range(length), n)})
    frame["s"], frame["a"] = s, a = rng.integers(2, size=(2, len(frame)))
    frame["x"], noise, other = rng.normal(size=(3, len(frame)))
    y = a * (2 * s - 1) + noise
    return frame.assign(y=y, burden=a * (0.5 + s) + other, scaled=3 * y + 7, site=frame["id"] // 4)


def read(frame, outcomes=("y", "burden"), **options):
    return ope.Episodes.from_frame(frame, **ROLES | {"state": "s"} | options, outcomes=outcomes)


def with_losses(frame):
    rng = np.random.default_rng(1)
    leaves = (frame["y"] < -1) & (rng.random(len(frame)) < 0.2)
    frame = frame.assign(y=frame["y"].mask(rng.random(len(frame)) < 0.2))
    return frame[leaves.groupby(frame["id"]).cumsum() == leaves]


FITS = {
    "fused": (ope.NSAVE, {"gamma": 0.5}, {}),
    "pooled": (ope.NSAVE, {"horizon": 2}, {"features": "x"}),
    "tree": (ope.NSAVE, {"horizon": 1, "policy_class": ope.Tree(1)}, {}),
    "table's tree": (ope.NSAVE, {"gamma": 0.5, "policy_class": ope.Tree(1)}, {}),
    "linear": (ope.GreedyValue, {"gamma": 0.5}, {"features": "x"}),
    "softmax": (ope.SmoothedValue, {"gamma": 0.5}, {}),
    "clusters": (ope.NSAVE, {"horizon": 1, "subgroups": "s"}, {"cluster": "site"}),
    "fixed": (ope.PolicyValue, {"policy": 1, "horizon": 1, "later_outcomes": 1}, {}),
    "selection": (ope.PolicySelection, {"policies": {"no": 0, "yes": 1}, "gamma": 0.5}, {}),
    "missing": (ope.NSAVE, {"horizon": 2}, {"missing_outcomes": "adjust"}),
}


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")  # The smoothed value's, of ties.
@pytest.mark.parametrize("name", FITS)
def test_the_reward_named_again_gives_the_same_numbers_and_changes_none(name):
    estimator, options, roles = FITS[name]
    frame = with_losses(trial()) if name == "missing" else trial()
    results, plain = (
        estimator(read(frame, outcomes, **roles), n_repeats=2, **options).fit(seed=3)
        for outcomes in (("y", "burden"), None)
    )
    assert results.to_frame().equals(plain.to_frame())
    again, columns = results.to_frame(table="outcomes").loc["y"], ["estimate", "std_error", "lower"]
    np.testing.assert_allclose(again[columns], plain.to_frame()[columns], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("question", [{"gamma": 0.5}, {"horizon": 2}])
@pytest.mark.parametrize("estimator", [ope.NSAVE, ope.GreedyValue])
def test_an_outcome_is_that_of_the_rule_learned_for_the_reward(estimator, question):
    data = read(trial(600), ["burden", "scaled"])
    results = estimator(data, baseline=0, n_repeats=2, **question).fit()
    table = results.to_frame(table="outcomes")
    # The rule treats where s is 1. One that was learned for the burden would always treat.
    row = table.loc["burden", "improvement"]
    assert abs(row["estimate"] - 2 * 0.5 * 1.5) < 3 * row["std_error"] < 0.3
    scaled = table.loc["scaled", "estimate"]
    np.testing.assert_allclose(scaled, 3 * results.params + [14, 14, 0], rtol=1e-4)


def test_an_outcome_is_adjusted_for_its_own_blanks_and_for_leaving_after_a_poor_reward():
    frame, rng = trial(6000, 5), np.random.default_rng(2)
    frame["burden"] += 2 * frame.groupby("id")["y"].shift(fill_value=0) - frame["a"] * frame["s"]
    leaves = (frame["y"] < 0) & (rng.random(len(frame)) < 0.5)
    frame["burden"] = frame["burden"].mask(rng.random(len(frame)) < 0.1 + 0.5 * frame["s"])
    frame = frame[leaves.groupby(frame["id"]).cumsum() == leaves]
    with pytest.raises(ope.DataError, match=r"'burden' has .* missing values \(episode.*adjust"):
        read(frame, "burden")
    data = read(frame, "burden", missing_outcomes="adjust")
    results = ope.PolicyValue(data, 1, horizon=2, start="first", n_repeats=1).fit()
    row = results.to_frame(table="outcomes").loc["burden", "value"]
    assert abs(row["estimate"] - 2 * 0.5) < 3 * row["std_error"] < 0.45
    assert "For the outcome 'burden': The outcome is missing" in " ".join(results._study.notes)


def test_the_lags_of_every_outcome_are_in_the_table():
    results = ope.PolicyValue(read(trial(), "burden"), 1, horizon=1, later_outcomes=1).fit()
    table = results.to_frame(table="outcomes").xs("improvement", level="parameter")["estimate"]
    assert [*table.index] == ["y, lag 0", "y, lag 1", "burden", "burden, lag 0", "burden, lag 1"]
    assert table["burden"] == pytest.approx(table.iloc[-2:].sum())


def test_the_table_is_summarized_and_saved(tmp_path):
    results = ope.NSAVE(read(trial(), "burden"), 0.5).fit()
    results.save(tmp_path / "fit.json")
    loaded = ope.load(tmp_path / "fit.json")
    assert loaded.to_frame(0.1, table="outcomes").equals(results.to_frame(0.1, table="outcomes"))
    assert "each outcome" in str(loaded.summary())
    assert "burden" in str(loaded.summary())


def test_a_warning_about_one_outcome_names_it():
    with pytest.warns(ope.SupportWarning, match="For the outcome 'burden': .* is 0 in all"):
        ope.PolicyValue(read(trial().assign(burden=0), "burden"), 1, 0.5).fit()


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        ({}, {"outcomes": "sleep"}, "'sleep'"),
        ({"burden": "much"}, {}, "'burden'"),
        ({"burden": np.inf}, {}, "'burden' is infinite"),
        ({}, {"covariates": "burden"}, "'burden' is the outcome of a decision"),
        ({"burden": lambda rows: rows["y"].mask(rows["t"] == 2)}, {"gaps": "split"}, "put 0"),
        (
            {"burden": lambda rows: rows["y"].mask(rows["a"] == 0)},
            {"gaps": "split"},
            "that chose 0",
        ),
    ],
)
def test_a_bad_outcome_is_refused_by_name(change, options, said):
    with pytest.raises(ope.DataError, match=said):
        read(trial().assign(**change), **options)


def test_fits_that_cannot_estimate_them_refuse():
    data = read(trial())
    for build in (
        lambda: ope.SAVE(data, 0.5),
        lambda: ope.NSAVE(data, 0.5, preset="paper-simulation"),
        lambda: ope.PolicyValue(data, 1, 0.5, q=np.zeros((2, 2))),
    ):
        with pytest.raises(ope.DataError, match="without `outcomes`"):
            build()
