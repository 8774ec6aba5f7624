"""A grid over horizons, and its plot."""

import numpy as np
import pytest

import pyopeinf as ope
from benchmarks.calibration import non_markov

DATA = non_markov.fatigue().sample(200, 20)
FIXED = {"gamma": 0.9, "n_repeats": 1}


@pytest.fixture(scope="module")
def table():
    grid = {"horizon": [1, 2, 3], "policy": ["send", "none"]}
    return ope.sensitivity(ope.PolicyValue, DATA, grid, seeds=[0], **FIXED)


def test_the_table_holds_each_fits_check(table):
    found = ope.PolicyValue(DATA, "send", horizon=3, **FIXED).fit().diagnostics()
    rows = table.query("horizon == 3 and policy == 'send'").set_index("parameter")
    np.testing.assert_array_equal(rows["model"], found.model_check["model"])
    np.testing.assert_array_equal(rows["model_p_value"], found.model_check["p_value"])
    assert (rows["effective_windows"] == found.overlap["effective_windows"]).all()


def test_the_plot_draws_the_effect_and_the_prediction_against_the_horizon(table):
    rows = table.query("policy == 'send' and parameter == 'improvement'")
    ax = table.query("policy == 'send'").drop(columns="policy").plot()
    estimate, model = ax.lines[:2]
    np.testing.assert_allclose(estimate.get_xydata(), rows[["horizon", "estimate"]])
    np.testing.assert_allclose(model.get_xydata(), rows[["horizon", "model"]])
    assert ax.get_title("left") == "PolicyValue by horizon (simulated data)"


def test_other_settings_get_a_curve_each_and_by_gives_the_usual_plot(table):
    assert [text.get_text() for text in table.plot().get_legend().texts][2:] == ["send", "none"]
    assert table.plot(by=["horizon", "policy"]).get_ylabel() == "horizon, policy"


def test_a_grid_may_mix_the_usual_fit_with_horizons():
    table = ope.sensitivity(ope.NSAVE, DATA, {"horizon": [None, 2]}, seeds=[0], **FIXED)
    assert table["model"].isna().tolist() == [True] * 3 + [False] * 3
    assert table.plot().get_ylabel() == "horizon"


def test_gamma_may_be_left_out_at_a_horizon():
    table = ope.sensitivity(ope.NSAVE, DATA, {"horizon": [1, 2]}, seeds=[0], n_repeats=1)
    alone = ope.NSAVE(DATA, 1, horizon=2, n_repeats=1, learner=ope.PooledLearner()).fit()
    assert list(table.query("horizon == 2")["estimate"]) == list(alone.params)
    with pytest.raises(ope.DataError, match="needs gamma or a horizon"):
        ope.sensitivity(ope.NSAVE, DATA, {"n_repeats": [1, 2]})
