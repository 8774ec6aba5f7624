"""The number of participants, against another package's t test and against simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.power import TTestPower

import pyopeinf as ope


@given(
    effect=st.floats(0.02, 0.5),
    decisions=st.integers(1, 200),
    probability=st.floats(0.1, 0.9),
    availability=st.floats(0.2, 1),
    effect_sd=st.floats(0, 0.5),
    power=st.floats(0.3, 0.95),
    alpha=st.sampled_from([0.01, 0.05, 0.1]),
)
def test_it_is_the_smallest_number_with_the_power(effect, decisions, **options):
    n, share = ope.sample_size(effect, decisions, **options), options["probability"]
    information = decisions * options["availability"] * share * (1 - share)
    signal = effect / np.hypot(information**-0.5, options["effect_sd"])
    enough, fewer = (TTestPower().power(signal, k, options["alpha"]) for k in (n, max(n - 1, 2)))
    assert type(n) is int
    assert not enough < options["power"] - 1e-9  # The other package gives NaN next to 1.
    assert n == 2 or fewer < options["power"] + 1e-9


def test_the_participants_own_estimates_have_that_power():
    options = {"probability": 0.3, "availability": 0.7, "effect_sd": 0.4, "noise_sd": 2}
    n, rng = ope.sample_size(-0.3, 60, **options), np.random.default_rng(0)
    shape = 1000, n, 60
    treated, available = rng.random(shape) < 0.3, rng.random(shape) < 0.7
    y = treated * rng.normal(-0.3, 0.4, (*shape[:2], 1)) + rng.normal(0, 2, shape)
    own = np.sum(available * y * (treated - 0.3), axis=2) / (0.21 * available.sum(axis=2))
    assert np.mean(stats.ttest_1samp(own, 0, axis=1).pvalue < 0.05) == pytest.approx(0.8, abs=0.04)


def test_more_decisions_cannot_make_up_for_effects_that_differ():
    assert ope.sample_size(0.1, 10**9, effect_sd=0.2) == 34  # as for a t test with d = 0.5
    assert ope.sample_size(100, 60) == 2


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"effect": 0}, "effect of 0"),
        ({"effect": np.nan}, "effect must"),
        ({"effect": 1e-9}, "cannot be had with"),
        ({"power": 1}, "cannot be had"),
        ({"power": 0.05}, "cannot be had"),
        ({"power": 80}, "power must"),
        ({"decisions": 0}, "decisions must"),
        ({"probability": 1}, "probability must"),
        ({"availability": 0}, "availability must"),
        ({"effect_sd": -1}, "effect_sd must"),
        ({"noise_sd": 0}, "both 0"),
        ({"alpha": 2}, "alpha"),
    ],
)
def test_what_cannot_be_had_is_refused(options, said):
    with pytest.raises(ope.DataError, match=said):
        ope.sample_size(**{"effect": 0.1, "decisions": 60} | options)
