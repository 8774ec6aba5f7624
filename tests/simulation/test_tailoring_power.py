"""monte_carlo on the test of tailoring."""

import warnings
from functools import partial

import numpy as np
import pytest

import pyopeinf as ope

MOVES = np.full((2, 2, 2), 0.5)
HELPS = ope.TabularMDP(MOVES, [[0.8, 0.2], [0.1, 0.9]], 0.5)
USELESS = ope.TabularMDP(MOVES, [[0.1, 0.8], [0.2, 0.9]], 0.5)
TEST = partial(ope.tailoring_gain, n_repeats=1)


def study(designs, estimators, **options):
    small = {"n_episodes": 60, "length": 10, "n_replications": 3, "return_replications": True}
    return ope.monte_carlo(designs, estimators, **small | options)


# The best policy gets 0.85 a step, and the constant actions 0.45 and 0.55. From the first state,
# the first action gets as much as the best policy at the first step, and is the closer rival.
@pytest.mark.parametrize(
    ("options", "truth"), [({"horizon": 1}, 0.3), ({}, 0.6), ({"start": [1, 0]}, 0.4)]
)
def test_the_power_and_the_truth_are_those_of_the_gain_over_the_best_constant(options, truth):
    table, _ = study({"helps": HELPS, "useless": USELESS}, partial(TEST, **options))
    assert table["parameter"].tolist() == ["tailoring_gain"] * 2
    assert table["power"].tolist() == [1, 0]
    assert table["truth"].tolist() == pytest.approx([truth, 0], abs=0.01)


@pytest.mark.parametrize("wrapped", [False, True])
def test_the_power_is_the_share_of_p_values_below_alpha(wrapped):
    test = partial(TEST, horizon=1)
    table, rows = study(
        ope.TabularMDP(MOVES, [[0.6, 0.45], [0.45, 0.6]], 0.5),
        (lambda data, gamma: test(data, gamma, alpha=0.2)) if wrapped else test,
        alpha=0.2,
        n_replications=12,
        record=lambda table: {"p_value": table.loc["all", "p_value"]},
    )
    assert 0 < table.loc[0, "power"] == (rows["p_value"] < 0.2).mean() < 1


def test_it_runs_beside_estimators_and_its_failures_are_counted_in_its_row():
    both = {"test": partial(TEST, horizon=1), "nsave": partial(ope.NSAVE, n_repeats=1)}
    with pytest.warns(ope.ReplicationWarning, match="at least 20 episodes"):
        table, _ = study(HELPS, both, n_episodes=[12, 60])
    assert table["parameter"].tolist() == ["tailoring_gain", "value", "improvement"] * 2
    assert table["n_failed"].tolist() == [3, 3, 3, 0, 0, 0]


def test_warnings_after_a_test_are_still_counted():
    def warning(data, gamma):
        warnings.warn("Mind this.", ope.DataWarning, stacklevel=1)
        return ope.NSAVE(data, gamma, n_repeats=1)

    table, _ = study(HELPS, {"test": partial(TEST, horizon=1), "warns": warning}, parameter="value")
    assert table["n_warned"].tolist() == [0, 3]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda data, gamma: TEST(data, gamma, alpha=0.1), "Give both the same"),
        (lambda data, gamma: ope.NSAVE(data, gamma).fit(), "unfitted, but this one gave a Results"),
        (lambda data, gamma: ope.NSAVE(data, gamma).fit().to_frame(), "The only table"),
    ],
)
def test_an_answer_that_cannot_be_assessed_is_explained(build, message):
    with pytest.warns(ope.ReplicationWarning, match=message):
        study(HELPS, build, n_replications=1)
