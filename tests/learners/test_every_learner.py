"""Every estimator with every learner, and what their results can do."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from builders import drift
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import Ridge

import pyopeinf as ope

LEARNERS = {
    "splines": ope.LinearLearner(),
    "polynomial": ope.LinearLearner("polynomial"),
    "custom": ope.LinearLearner(drift.quadratic),
    "regressor": ope.RegressorLearner(Ridge()),
}
PAIRS = [(e, k) for e in drift.WITH_SAVE for k in LEARNERS if (e, k) != ("SAVE", "regressor")]
SOME_PAIRS = [("NSAVE", kind) for kind in LEARNERS] + [("SAVE", "splines")]


def fit(name, kind, rows=None, **roles):
    return drift.WITH_SAVE[name](drift.episodes(rows, **roles), learner=LEARNERS[kind]).fit()


@pytest.mark.parametrize(("name", "kind"), PAIRS)
@pytest.mark.parametrize("state", [None, "place"])
def test_estimates_are_near_the_truth(name, kind, state):
    rows = drift.frame(n_episodes=80)
    results = fit(name, kind, rows, state=state)
    truths = {"behavior": drift.value(chance=0.5), "never": 0.0, "always": drift.value(chance=1.0)}
    if name == "PolicyValue":
        truths["value"] = drift.value(chance=1.0)
    for parameter in results.params.index.intersection(list(truths)):
        assert abs(results.params[parameter] - truths[parameter]) < 3.5 * results.bse[parameter] < 3
    if name not in ("PolicyValue", "PolicySelection"):
        assert results.lower_bound()["improvement"] > 0
        clear = rows[rows["x"].abs().between(1, 2)]
        assert (results.predict(clear) == drift.if_x_is_high(clear)).mean() > 0.9
    with pytest.raises(ope.NotAvailableError, match=r"optimum_interval is (not justified|about)"):
        results.optimum_interval()


@pytest.mark.parametrize("kind", ["splines", "regressor"])
def test_the_discrete_state_counts_beside_the_features(kind):
    rows = drift.frame(n_episodes=80)
    rows["reward"] = np.where((rows["place"] == "home") == rows["action"], 1.0, 0.0)
    results = fit("NSAVE", kind, rows, state="place")
    assert (results.predict(rows) == (rows["place"] == "home")).all()
    assert results.params["value"] == pytest.approx(1 / (1 - drift.GAMMA), abs=0.1)


@pytest.mark.parametrize(("name", "kind"), SOME_PAIRS)
def test_an_unavailable_action_is_never_chosen(name, kind):
    rows = drift.frame(n_episodes=60).assign(free=lambda rows: rows["place"] == "home")
    rows["action"] *= rows["free"]
    rows["reward"] += 5 * rows["action"]
    results = fit(name, kind, rows, available="free", default_action=0)
    assert (results.predict(rows) == rows["free"]).mean() > 0.99
    for _, policy in results.evaluated_policies():
        assert not policy(rows)[~rows["free"], 1].any()


@pytest.mark.parametrize(("name", "kind"), [*SOME_PAIRS, ("SmoothedValue", "splines")])
@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0.0), (1e7, -3e8)])
def test_results_follow_the_unit_of_reward(name, kind, unit, origin):
    rows = drift.frame()
    usual = fit(name, kind, rows)
    moved = fit(name, kind, rows.assign(reward=unit * rows["reward"] + origin))
    shift = origin / (1 - drift.GAMMA) * np.array([[1], [1], [0]])
    assert_allclose((moved.conf_int() - shift) / unit, usual.conf_int(), atol=1e-7)


@pytest.mark.parametrize(("name", "kind"), SOME_PAIRS)
def test_results_ignore_the_units_of_the_features(name, kind):
    rows = drift.frame()
    origin = 0 if kind == "custom" else 1e9  # the user's own products depend on the origin
    moved = rows.assign(x=-1e6 * rows["x"] + origin, y=1e-8 * rows["y"])
    assert_allclose(fit(name, kind, moved).conf_int(), fit(name, kind, rows).conf_int(), atol=1e-7)


@pytest.mark.parametrize(("name", "kind"), [*SOME_PAIRS, ("PolicySelection", "splines")])
@pytest.mark.parametrize("state", [None, "place"])
def test_results_can_be_read_and_stored(name, kind, state, tmp_path):
    rows = drift.frame()
    results = fit(name, kind, rows, state=state)
    summary = str(results.summary())
    assert type(LEARNERS[kind]).__name__ in summary
    assert "2 continuous" in summary
    assert 0 < results.diagnostics().overlap["effective_share"] <= 1
    assert_allclose(results.diagnostics().action_shares.sum(), 1)
    assert_allclose(results.predict(results.policy.reset_index(), "probability"), results.policy)

    results.save(tmp_path / "results.json")
    loaded, unpickled = ope.load(tmp_path / "results.json"), pickle.loads(pickle.dumps(results))
    for copy in (loaded, unpickled):
        assert str(copy.summary()) == summary
        assert_frame_equal(copy.q_values, results.q_values)
        if copy is loaded and kind in ("custom", "regressor"):
            with pytest.raises(ope.NotAvailableError, match="not stored"):
                copy.predict(rows)
        else:
            assert_frame_equal(copy.predict(rows, "q"), results.predict(rows, "q"))
            assert_frame_equal(copy.policy_history, results.policy_history)


def test_results_pickle_without_a_basis_that_cannot():
    learner = ope.LinearLearner(lambda states: states[drift.FEATURES])
    results = drift.ESTIMATORS["NSAVE"](drift.episodes(), learner=learner).fit()
    copy = pickle.loads(pickle.dumps(results))
    assert_frame_equal(copy.to_frame(), results.to_frame())
    with pytest.raises(ope.NotAvailableError, match="not stored"):
        copy.predict(drift.frame())


@pytest.mark.parametrize(("name", "kind"), SOME_PAIRS)
def test_results_can_be_plotted(name, kind):
    results = fit(name, kind, state="place")
    for plot in ("intervals", "actions", "path"):
        assert results.plot(plot).has_data()
    points = np.vstack([each.get_offsets() for each in results.plot("policy").collections])
    assert sorted(points[:, 0]) == sorted(drift.episodes(state="place")._log.features[:, 0])
    plt.close("all")
