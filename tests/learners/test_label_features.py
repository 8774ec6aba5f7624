"""Labels are never taken for numbers, and ordered ones are cut. Data are simulated."""

import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope
from pyopeinf._data.frames.unfollowed import with_unfollowed
from pyopeinf._data.log import UNSEEN, States
from pyopeinf._learners.basis_layout import choose_layout, place_basis
from pyopeinf._learners.imputation import donor_rows

ROLES = {"id": "id", "time": "t", "action": "a", "reward": "y", "behavior": [0.5, 0.5]}
PLACES, GRADES = ["gym", "home", "park", "work"], ["none", "mild", "moderate", "bad", "awful"]
RENAMED = dict(zip(PLACES, ["c", "a", "d", "b"], strict=True))


def trial(helps=lambda rows: rows.place.isin(["gym", "park"]), n=80):
    rng, size = np.random.default_rng(0), n * 10
    rows = pd.DataFrame({"id": np.repeat(np.arange(n), 10), "t": np.tile(np.arange(10), n)})
    rows["place"], rows["x"] = rng.choice(PLACES, size), rng.normal(size=size)
    rows["grade"] = pd.Categorical(rng.choice(GRADES[:4], size), GRADES, ordered=True)
    rows["date"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(rng.integers(20, size=size), "D")
    rows["s"], rows["a"] = rng.integers(2, size=(2, size))
    rows["y"] = rows.a * np.where(helps(rows), 2, -2) + rng.normal(size=size)
    return rows


def read(rows, **options):
    return ope.Episodes.from_frame(rows, **ROLES, **options)


def learner_of(name):
    if name == "regressor":
        return ope.RegressorLearner(pytest.importorskip("sklearn.linear_model").Ridge())
    return ope.PooledLearner() if name == "pooled" else ope.LinearLearner(basis=name)


@pytest.mark.parametrize("features", [["place"], ["x", "place"]])
@pytest.mark.parametrize("learner", ["bspline", "polynomial", "regressor", "pooled"])
def test_no_answer_depends_on_the_names_of_labels(learner, features):
    rows, fits = trial(), []
    rows["end"] = (rows.t == 9) & (rows.id % 2 == 0)  # The other last rows need donors.
    for table in (rows, rows.replace({"place": RENAMED})):
        data = read(table, state="s", features=features, terminal="end")
        fits.append(fit := ope.NSAVE(data, 0.5, learner=learner_of(learner), n_repeats=1).fit())
        assert np.mean(fit.predict(table) == rows.place.isin(["gym", "park"])) > 0.98
    np.testing.assert_allclose(fits[0].params, fits[1].params, rtol=1e-6)
    checks = [fit.diagnostics().checks["statistic"] for fit in fits]
    np.testing.assert_allclose(*checks, rtol=1e-5)


@pytest.mark.parametrize("interactions", [False, True])
@pytest.mark.parametrize("features", [["place", "grade"], ["place", "x", "grade"]])
def test_a_layout_counts_the_columns_of_its_basis(features, interactions):
    log = read(trial(), state="s", features=features)._log
    layout = choose_layout(log, 400, "bspline", 2, 1, interactions)
    matrix = place_basis(layout, log.features).expand(States(log.state, log.features))
    assert matrix.shape[1] == layout.n_columns
    pair = (log.features[:, 0] == 1) & (log.features[:, -1] == 2)
    fitted = matrix @ np.linalg.lstsq(matrix, pair, rcond=None)[0]
    assert np.allclose(fitted, pair) == interactions


def test_donors_have_the_same_label_and_take_turns():
    log = read(trial(), features="place")._log
    log = with_unfollowed(log, log.spare_rows)
    rows = np.flatnonzero(log.next_state == UNSEEN)
    donors = donor_rows(log, rows, np.arange(log.n_transitions), merged=False)
    np.testing.assert_array_equal(log.features[donors], log.features[rows])
    assert len(set(donors)) == len(rows) == 80


def test_results_with_labels_are_saved_applied_and_drawn(tmp_path):
    pytest.importorskip("matplotlib")
    rows = trial()
    ope.NSAVE(read(rows, features=["place", "x"]), 0.5, n_repeats=1).fit().save(tmp_path / "fit")
    fit = ope.load(tmp_path / "fit")
    assert fit.predict({"place": PLACES, "x": [0] * 4}).tolist() == [1, 0, 1, 0]
    assert set(fit.policy.index.get_level_values("place")) == set(PLACES)
    assert [tick.get_text() for tick in fit.plot("policy").get_yticklabels()] == PLACES
    with pytest.raises(ope.DataError, match="'place' has 'moon'"):
        fit.predict({"place": ["moon"], "x": [0]})
    alone = ope.NSAVE(read(rows, features="place"), horizon=1, n_repeats=1).fit()
    assert [tick.get_text() for tick in alone.plot("policy").get_xticklabels()] == PLACES


def test_ordered_labels_of_the_state_are_cut_in_their_order():
    rows = trial(lambda rows: rows.grade.isin(["mild", "moderate"]))
    fit = ope.NSAVE(read(rows, state="grade"), 0.5, policy_class=ope.Tree(), n_repeats=1).fit()
    assert sorted(repr(fit.rule).split("\n")) == [
        "if grade = none: 0",
        "if grade > moderate: 0",
        "if none < grade <= moderate: 1",
    ]
    assert fit.rule.predict({"grade": GRADES}).tolist() == [0, 1, 1, 0, 0]


def test_a_tree_may_not_ask_about_a_covariate():
    data = read(trial(), state="s", covariates="x")
    with pytest.raises(ope.DataError, match=r"'x', given as covariates.*never uses"):
        ope.NSAVE(data, horizon=1, policy_class=ope.Tree(on=["s", "x"]))
