import numpy as np
import pytest

from pyopeinf import DataError
from pyopeinf.datasets import drinkless_states, simulate_drinkless


@pytest.fixture(scope="module")
def large():
    return simulate_drinkless(n_participants=4000)


def test_it_is_labelled():
    frame = simulate_drinkless()
    assert frame.shape == (10_470, 9)
    assert frame["ID"].iloc[[0, -1]].tolist() == ["sim-001", "sim-349"]
    assert frame["simulated"].dtype == bool
    assert frame["simulated"].all()
    assert frame.attrs["simulated"] is True


def test_the_seed_decides_the_trial():
    assert simulate_drinkless(n_participants=9, seed=1).equals(
        simulate_drinkless(n_participants=9.0, seed=1.0)
    )
    assert not simulate_drinkless(n_participants=9, seed=1).equals(
        simulate_drinkless(n_participants=9, seed=2)
    )


def test_messages_are_randomized_with_the_stated_probabilities(large):
    shares = large["subversion"].value_counts(normalize=True)
    np.testing.assert_allclose(large["prob_B"], shares[large["subversion"]], atol=0.005)
    assert (large["treatment"] == (large["subversion"] != "Z")).all()
    for column in "before_8pm", "after_9pm_day_before":
        assert abs(large["treatment"].corr(large[column])) < 4 / np.sqrt(len(large))


def test_rates_are_roughly_the_real_trials(large):
    rates = large[["primary_outcome", "before_8pm", "after_9pm_day_before"]].mean()
    np.testing.assert_allclose(rates, [0.090, 0.231, 0.096], rtol=0.2)
    by_day = large.groupby("days_since_download")["before_8pm"].mean()
    assert by_day[30] < 0.7 * by_day[5]


def test_the_best_message_depends_on_engagement_and_burden_blunts_it(large):
    states = drinkless_states(large, days=(4, 30))
    rates = states.groupby(["days_engaged", "message"], observed=True)["opened"].mean().unstack()
    assert rates.idxmax(axis="columns").tolist() == ["new", "standard", "standard"]
    notified = states[states["message"] != "none"].groupby("days_notified")["opened"].mean()
    assert notified[2] < notified[0]


@pytest.mark.parametrize("n_participants", [0, -1, 2.5, "9", None, True])
def test_a_bad_size_is_explained(n_participants):
    with pytest.raises(DataError, match="n_participants"):
        simulate_drinkless(n_participants)
