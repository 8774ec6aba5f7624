"""Which learner goes with which states, and the linear learner's options."""

import numpy as np
import pytest
from builders import drift, trials

import pyopeinf as ope


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": "fourier"}, "basis must be"),
        ({"ridge": -1}, "ridge"),
        ({"degree": 1.5}, "degree"),
        ({"basis": "polynomial", "n_knots": 2}, "no meaning"),
        ({"basis": drift.quadratic, "degree": 2}, "no meaning"),
        ({"basis": "onehot"}, "would ignore the features 'x', 'y'"),
        ({"n_knots": 100, "interactions": True}, "the limit is 2,000"),
        ({"basis": lambda states: np.ones((3, 2))}, "one row for each state"),
        ({"basis": lambda states: states["x"] * np.nan}, "NaN"),
        ({"basis": lambda states: ["high"] * len(states)}, "table of numbers"),
    ],
)
def test_bad_options_are_refused_before_any_fit(options, message):
    with pytest.raises(ope.DataError, match=message):
        ope.NSAVE(drift.episodes(), gamma=0.7, learner=ope.LinearLearner(**options))


@pytest.mark.parametrize(
    "options", [{"learner": ope.TabularLearner()}, {"preset": "paper-simulation"}]
)
def test_a_table_refuses_features(options):
    with pytest.raises(ope.DataError, match="Use LinearLearner"):
        ope.NSAVE(drift.episodes(), gamma=0.7, **options)


def test_the_default_learner_follows_the_kind_of_state():
    for data, name in (
        (drift.episodes(), "LinearLearner"),
        (trials.small_data(), "TabularLearner"),
    ):
        assert drift.ESTIMATORS["NSAVE"](data).fit().options["learner"].startswith(name)
