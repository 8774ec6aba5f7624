"""A bad option is refused by name."""

import numpy as np
import pytest
from builders.estimators import ESTIMATORS
from builders.trials import labelled_frame, small_data

import pyopeinf as ope


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 1.2}, "gamma must be a number from 0 to 1, not 1.2"),
        ({"gamma": -0.1}, "gamma must be a number from 0 to 1"),
        ({"gamma": np.nan}, "gamma must be a number from 0 to 1"),
        ({"gamma": "0.7"}, "gamma must be a number"),
        ({"gamma": 1}, "none is marked as terminal. Give a `terminal` column"),
        ({"preset": "paper"}, "preset must be one of 'paper-simulation'"),
        ({"weighting": "flat"}, "weighting must be one of"),
        ({"start": "last"}, "start must be one of"),
        ({"start": [0.5, 0.1, 0.1, 0.1]}, "sum to 0.8"),
        ({"n_repeats": 0}, "n_repeats must be a whole number"),
        ({"n_repeats": 10**7}, "the limit is 500,000,000"),
        ({"learner": ope.TabularLearner}, "such as TabularLearner()"),
        ({"data": small_data(n_episodes=5)}, "needs at least .0 episodes, but column 'episode'"),
    ],
)
def test_bad_options_are_named(estimator, options, message):
    with pytest.raises(ope.DataError, match=message):
        estimator(**{"data": small_data(), "gamma": 0.7, **options})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ope.NSAVE(labelled_frame(), gamma=0.7), "not a DataFrame. Build them first"),
        (lambda: ope.NSAVE(small_data(), gamma=0.7, n_initial=55), "Use at most 50"),
        (
            lambda: ope.NSAVE(small_data(), gamma=0.7, n_repeats=3).fit(shuffle=False),
            "one ordering",
        ),
        (lambda: ope.NSAVE(small_data(), gamma=0.7).fit(seed=-1), "seed must be a whole number"),
        (lambda: ope.NSAVE(small_data(), gamma=0.7).fit(n_jobs=0), "n_jobs must be a whole number"),
    ],
)
def test_bad_calls_of_nsave_are_named(build, message):
    with pytest.raises(ope.DataError, match=message):
        build()
