import numpy as np
import pandas as pd
import pytest
from builders.small_table import build, small
from references.rows import assert_safe_for_kernels

from pyopeinf import DataError, DataWarning, Episodes
from pyopeinf._data.betting import log_evidence

OPEN = {"available": "ok", "default_action": 0}


def trial(chance, n=3000, unavailable=0.0, seed=0):
    """`treat` is the probability of treatment, and `p` that of the action received."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": np.arange(n) // 10, "t": np.arange(n) % 10, "r": 0.0})
    frame["s"], frame["ok"] = rng.integers(2, size=n), rng.random(n) >= unavailable
    frame["treat"] = chance(frame.s, rng.random(n)) * frame.ok
    frame["a"] = (rng.random(n) < frame.treat).astype(int)
    return frame.assign(p=np.where(frame.a, frame.treat, 1 - frame.treat))


CHANCES = {
    "constant": lambda s, u: 0.6,
    "by state": lambda s, u: 0.2 + 0.5 * s,
    "by row": lambda s, u: 0.2 + 0.6 * u,
    "by row, small": lambda s, u: 0.05 + 0.2 * u,
    "two values": lambda s, u: np.where(u < 0.5, 0.3, 0.7),
    "clipped": lambda s, u: np.clip(u, 0.2, 0.8),
}


@pytest.mark.parametrize("low", [0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.8, 0.9])
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_round_chances_raise_no_alarm(low, precision):
    frame = trial(lambda s, u: np.where(u < 0.5, low, 0.6).astype(precision))
    assert build(frame.astype({"p": precision}), behavior="p")._log.propensity is not None


@pytest.mark.parametrize(
    "behavior",
    [
        [0.25, 0.75],
        {1: 0.75, 0: 0.25, 7: 0.0},
        {"1": 0.75, "0": 0.25},
        pd.Series({1: 0.75, 0: 0.25}),
        np.array([[0.25, 0.75]] * 2),
        pd.DataFrame({1: 0.75, 0: 0.25}, index=["lo", "other", "hi"]),
        {"lo": [0.25, 0.75], "hi": {1: 0.75, 0: 0.25}},
        "p",
    ],
)
def test_forms_of_behavior(behavior):
    data = build(small(p=[0.25, 0.75, None, 0.25, 0.75, None]), behavior=behavior)
    assert data._log.behavior.tolist() == [[0.25, 0.75]] * 2
    assert data._log.propensity is None
    assert_safe_for_kernels(data)


@pytest.mark.parametrize(
    ("behavior", "message"),
    [
        ([0.5, 0.6], "sum to 1.1"),
        ([40, 60], "percentages"),
        ([1.5, -0.5], "between 0 and 1"),
        ([np.nan, 1], "between 0 and 1"),
        ([0.2, 0.3, 0.5], "each of the 2 actions"),
        ({0: 0.5, "one": 0.5}, "'one', which is not in the data"),
        (0.5, "probabilities of all the actions"),
        ([1, 0], "probability 0.*episode 'p' at time 2"),
        ({"lo": [0.5, 0.5]}, "no entry for state 'hi'"),
    ],
)
def test_unusable_behavior(behavior, message):
    with pytest.raises(DataError, match=message):
        build(small(), behavior=behavior)


def test_behavior_may_name_an_action_that_was_never_drawn():
    data = build(small(), behavior={"-1": 0.1, "0": 0.5, "1": 0.4})
    assert data.action_labels == [-1, 0, 1]
    assert data._log.action.tolist() == [1, 2, 1, 2]
    assert data._log.behavior[0].tolist() == [0.1, 0.5, 0.4]


def test_propensities_by_state_become_a_table():
    frame = trial(CHANCES["by state"], unavailable=0.2)
    for p in (frame.p, frame.p.where(frame.ok)):
        table = build(frame.assign(p=p), behavior="p", **OPEN)._log.behavior
        np.testing.assert_allclose(table, [[1, 0], [0.8, 0.2], [1, 0], [0.3, 0.7]])


def test_propensities_fill_in_one_unseen_action_but_not_an_unseen_state():
    frame = small(a=[0, 1, 0, 1, 1, 0], p=[0.3, 0.6, 1, 0.6, 0.7, 1])
    np.testing.assert_allclose(build(frame, behavior="p")._log.behavior, [[0.4, 0.6], [0.3, 0.7]])
    frame.loc[5, "s"] = "new"
    assert build(frame, behavior="p")._log.propensity.tolist() == [0.3, 0.6, 0.6, 0.7]


@pytest.mark.parametrize("chance", CHANCES)
@pytest.mark.parametrize("unavailable", [0, 0.2])
def test_right_propensities_pass_and_probabilities_of_treatment_do_not(chance, unavailable):
    frame = trial(CHANCES[chance], unavailable=unavailable)
    log, received = build(frame, behavior="p", **OPEN)._log, frame.p[frame.t < 9]
    assert (log.behavior is None) == (chance not in ("constant", "by state"))
    found = log.propensity if log.behavior is None else log.behavior[log.state, log.action]
    np.testing.assert_allclose(found, received)
    for treat in (frame.treat, frame.treat.where(frame.ok, 1)):
        with pytest.raises(DataError, match="probability of treatment"):
            build(frame.assign(p=treat), behavior="p", **OPEN)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (np.log, "log-probabilities"),
        (lambda p: 100 * p, "percentages: divide"),
        (lambda p: 1 / p, "reciprocals"),
        (lambda p: np.log(p / (1 - p)), "log odds"),
        (lambda p: p.where(p.index != 4, 0), "is 0 .*episode 0 at time 4"),
    ],
)
def test_propensities_on_the_wrong_scale(mistake, message):
    frame = trial(CHANCES["by row"], n=100)
    with pytest.raises(DataError, match=message):
        build(frame.assign(p=mistake(frame.p)), behavior="p")


@pytest.mark.parametrize("low", [0.1, 0.6])
def test_probability_of_any_treatment_among_three_actions(low):
    frame = trial(lambda s, u: low + 0.2 * u)
    frame["p"] /= 1 + frame.a
    frame["a"] *= np.random.default_rng(1).integers(1, 3, len(frame))
    assert build(frame, behavior="p")._log.propensity is not None
    with pytest.warns(DataWarning, match="probability of treatment"):
        build(frame, behavior="treat")


def test_a_short_log_may_hold_no_exploration():
    frame = trial(CHANCES["constant"]).assign(p=0.99)
    assert set(build(frame[:100], behavior="p")._log.propensity) == {0.99}
    with pytest.raises(DataError, match=r"sum to 1\.98"):
        build(frame, behavior="p")


def test_rounded_thirds_are_kept_as_given():
    frame = trial(CHANCES["constant"]).assign(a=np.random.default_rng(1).integers(3, size=3000))
    assert set(build(frame.assign(p=0.33), behavior="p")._log.propensity) == {0.33}


def test_contradicted_behavior_gets_a_warning():
    with pytest.warns(DataWarning, match=r"taken at \d\d\.\d% of 2,700 decisions, where"):
        build(trial(CHANCES["constant"]), behavior=[0.6, 0.4])
    frame = trial(lambda s, u: 0.3 + 0.4 * s)
    with pytest.warns(DataWarning, match="decisions in state"):
        build(frame, behavior=[0.5, 0.5])


def test_true_probabilities_raise_no_alarm_at_any_size():
    rng = np.random.default_rng(0)
    for _ in range(300):
        n, n_actions, n_states = int(rng.choice([3, 10, 50, 2000])), *rng.integers(2, 5, 2)
        states, hidden = rng.integers(n_states, size=(n, 2)), rng.integers(2, size=n)
        tables = rng.dirichlet(np.ones(n_actions), (2, n_states))
        varies = rng.random() < 0.5
        chances = tables[hidden * varies, states[:, 0]]
        actions = (rng.random((n, 1)) > chances.cumsum(axis=1)).sum(axis=1, keepdims=True)
        behavior = np.take_along_axis(chances, actions, 1) if varies else tables[0]
        data = Episodes.from_arrays(
            states, actions, actions, behavior=behavior, n_actions=n_actions
        )
        assert data.n_transitions == n


@pytest.mark.parametrize("chance", [0.01, 0.5, 0.9])
def test_evidence_has_mean_one_under_the_truth(chance):
    ratios = np.exp(log_evidence(np.array([0, 1]), 1, chance))
    np.testing.assert_allclose(ratios @ [1 - chance, chance], 1)
