"""Actions that the data do not show, and unavailable decisions."""

from dataclasses import replace

import numpy as np
import pytest
from builders.trials import as_episodes, from_labelled, labelled_frame, random_process, simulate
from references import adaptive as adaptive_reference
from references import tabular as reference

import pyopeinf as ope

LEARNED = [ope.NSAVE, ope.GreedyValue, ope.SmoothedValue]


def without_support(behavior):
    """Action 1 is by far the best, but is never taken in state 0."""
    process = random_process(seed=0, n_states=3, n_actions=2)
    logging = np.array([[1, 0], [0.5, 0.5], [0.5, 0.5]])
    process = replace(process, behavior=logging, rewards=np.tile([0.1, 0.9], (3, 1)))
    return simulate(process, n_episodes=150, length=10, seed=0, behavior=behavior)


@pytest.mark.parametrize("estimator", LEARNED)
@pytest.mark.parametrize("behavior", ["table", "unknown"])
@pytest.mark.parametrize("preset", [None, "paper-simulation"])
def test_learned_policies_stay_within_support(estimator, behavior, preset):
    results = estimator(as_episodes(without_support(behavior)), gamma=0.7, preset=preset).fit()
    assert (results.policy_history.xs(0, level="state")[1] == 0).all()
    assert results.policy.idxmax(axis=1).tolist() == [0, 1, 1]
    assert results.q_values.isna().to_numpy().tolist() == [[0, 1], [0, 0], [0, 0]]
    assert any("some action was never logged" in note for note in results.diagnostics().notes)


@pytest.mark.parametrize("estimator", LEARNED)
@pytest.mark.parametrize("logged", ["rest", "walk"])
def test_a_state_that_training_never_saw_gets_only_its_logged_action(estimator, logged):
    frame = labelled_frame()
    frame.loc[(frame["id"] == "sim-59") & (frame["day"] < 3), ["mood", "message"]] = ["odd", logged]
    history = estimator(from_labelled(frame), gamma=0.7).fit().policy_history
    assert (history.xs("odd", level="mood")[logged] == 1).all()


def test_a_fixed_policy_beyond_support_is_told_its_share():
    trial, always = without_support("table"), np.tile([0.0, 1.0], (3, 1))
    fit = adaptive_reference.Fit(trial, reference.Method(gamma=0.7))
    share = (
        0.3
        * reference.discounted_visits(fit.transitions, gamma=0.7, policy=always, start=fit.start)[0]
    )
    message = rf"has poor overlap.* {100 * share:.3g}% on ones never logged .* 1 in state 0"
    with pytest.warns(ope.SupportWarning, match=message):
        results = ope.PolicyValue(as_episodes(trial), policy=1, gamma=0.7).fit()
    assert results.diagnostics().overlap["unsupported_occupancy"] == pytest.approx(share)
    with pytest.warns(ope.SupportWarning, match=f"Policy 'on' {message}"):
        ope.PolicySelection(as_episodes(trial), {"off": 0, "on": 1}, gamma=0.7).fit()


def test_a_state_that_the_policy_never_reaches_needs_no_support():
    # Action 1 leads to state 1, where only action 1 was logged; action 0 stays in state 0.
    states, actions = np.tile([[0, 0, 0], [0, 1, 0]], (10, 1)), np.tile([[0, 0], [1, 1]], (10, 1))
    data = ope.Episodes.from_arrays(states, actions, np.random.default_rng(0).random((20, 2)))
    results = ope.PolicyValue(data, policy=0, gamma=0.7).fit()
    assert results.diagnostics().overlap["unsupported_occupancy"] == 0


@pytest.mark.parametrize("estimator", LEARNED)
@pytest.mark.parametrize("shrinkage", [0, 5])
def test_a_state_and_an_action_seen_in_one_episode_only(estimator, shrinkage):
    frame = labelled_frame()
    frame.loc[(frame["id"] == "sim-59") & (frame["day"] < 3), ["mood", "message"]] = ["odd", "run"]
    learner = ope.TabularLearner(reward_shrinkage=shrinkage, transition_shrinkage=shrinkage)
    usual = estimator(from_labelled(labelled_frame()), gamma=0.7, learner=learner).fit()
    results = estimator(from_labelled(frame), gamma=0.7, learner=learner).fit()
    assert (abs(results.params - usual.params) < usual.bse).all()
    assert results.policy.loc["odd", "run"] == 1


@pytest.mark.parametrize(
    "estimator", [*LEARNED, lambda data, gamma: ope.PolicyValue(data, "walk", gamma)]
)
def test_only_the_default_action_is_taken_when_unavailable(estimator):
    frame = labelled_frame()
    frame["free"] = np.random.default_rng(0).random(len(frame)) > 0.2
    frame["message"] = frame["message"].where(frame["free"], "rest")
    frame["steps"] += 5 * (frame["message"] == "walk")
    data = from_labelled(frame, available="free", default_action="rest", behavior=[0.5, 0.5])
    policies = estimator(data, gamma=0.7).fit().policy_history
    free = policies.index.get_level_values("free").astype(bool)
    assert (policies["walk"][~free] == 0).all()
    assert (policies["walk"][free] > 0.9).all()


def test_training_episodes_without_transitions_are_explained():
    frame = labelled_frame()
    frame["steps"] = frame["steps"].where(frame["id"] > "sim-40")
    data = from_labelled(frame[(frame["day"] == 0) | (frame["id"] > "sim-40")])
    with pytest.raises(ope.DataError, match="Give `next_state` or `terminal`"):
        ope.NSAVE(data, gamma=0.7).fit(shuffle=False)


def test_one_stray_action_makes_no_improvement():
    frame = labelled_frame().assign(steps=np.random.default_rng(0).integers(2, size=600))
    frame.loc[frame["steps"].idxmax(), "message"] = "wlak"
    results = ope.NSAVE(from_labelled(frame), gamma=0.7).fit()
    assert not results.policy_history["wlak"].any()
    assert results.lower_bound()["improvement"] < 0
