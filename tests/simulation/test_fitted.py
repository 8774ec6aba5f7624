"""TabularMDP.from_results and evaluated_value."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders.trials import as_mdp, random_process
from numpy.testing import assert_allclose

import pyopeinf as ope

PROCESS = random_process(seed=2, n_states=3, n_actions=2, ending=0.05)
NAMES = {"state_labels": ["low", "mid", "high"], "action_labels": ["wait", "send"]}


def true_mdp(gamma=0.7, rewards=PROCESS.rewards, **options):
    return as_mdp(replace(PROCESS, rewards=rewards), gamma=gamma, **NAMES | options)


def refit(mdp, *, n_episodes=20_000, **options):
    data = mdp.sample(n_episodes, length=10, **options)
    return ope.TabularMDP.from_results(ope.NSAVE(data, mdp.gamma, n_repeats=1).fit())


@pytest.mark.parametrize(("gamma", "known_behavior"), [(0.7, True), (1, False)])
def test_a_large_trial_gives_back_its_mdp(gamma, known_behavior):
    truth = true_mdp(gamma)
    fitted = refit(truth, known_behavior=known_behavior)
    assert (fitted.gamma, fitted.state_labels) == (gamma, NAMES["state_labels"])
    assert fitted.action_labels == NAMES["action_labels"]
    # The rarest cell has about 10,000 visits, so 0.02 is four standard errors or more.
    for name in ("transitions", "rewards", "behavior", "start"):
        assert_allclose(getattr(fitted, name), getattr(truth, name), atol=0.02)
    assert set(fitted.sample(n_episodes=100, length=5)._log.reward) == {0, 1}


def test_other_rewards_keep_their_noise_and_its_skew():
    fitted = refit(
        true_mdp(rewards=1000 * PROCESS.rewards, noise=[-100, -100, -100, 300]), n_episodes=2000
    )
    log = fitted.sample(n_episodes=2000, length=10)._log
    noise = log.reward - fitted.rewards.to_numpy()[log.state, log.action]
    assert noise.std() == pytest.approx(100 * np.sqrt(3), rel=0.03)
    assert np.mean(noise > 0) == pytest.approx(0.25, abs=0.02)


def test_availability_is_kept():
    fitted = refit(
        true_mdp(behavior=None, available={"mid": 0}, default_action="wait"), n_episodes=200
    )
    assert fitted.behavior.loc["mid"].tolist() == [1, 0]
    assert fitted.occupancy("send").loc["mid", "send"] == 0


@pytest.fixture(scope="module")
def trial():
    return ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless())


@pytest.mark.parametrize("preset", [None, "paper-simulation", "paper-drinkless"])
def test_the_mdp_is_the_model_behind_the_results_even_once_saved(trial, preset, tmp_path):
    results = ope.NSAVE(trial, gamma=0.7, preset=preset, n_repeats=1).fit()
    results.save(tmp_path / "fit.json")
    for source in (results, ope.load(tmp_path / "fit.json")):
        q = ope.TabularMDP.from_results(source).q_values(results.policy)
        assert_allclose(q.where(results.q_values.notna()), results.q_values, rtol=1e-7)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
@pytest.mark.parametrize("estimator", [ope.NSAVE, ope.GreedyValue, ope.SmoothedValue])
def test_evaluated_value_is_the_weighted_value_of_the_evaluated_policies(estimator):
    close = replace(PROCESS, rewards=0.5 + 0.01 * PROCESS.rewards)  # so that the policies vary
    mdp = true_mdp(rewards=close.rewards)
    results = estimator(mdp.sample(n_episodes=60, length=3), gamma=0.7, n_repeats=3).fit()
    for parameter, baseline in (("value", 0), ("improvement", mdp.behavior_value())):
        pairs = results.evaluated_policies(parameter)
        expected = sum(weight * close.value(table.to_numpy(), gamma=0.7) for weight, table in pairs)
        assert len(pairs) > 1
        assert mdp.evaluated_value(results, parameter) == pytest.approx(expected - baseline)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
def test_evaluated_value_matches_states_and_actions_by_label():
    mdp = true_mdp()
    log = mdp.sample(n_episodes=100, length=1)._log
    states, actions = (np.array(labels) for labels in NAMES.values())
    columns = {"s": states[log.state], "a": actions[log.action], "r": log.reward, "t": 0}
    frame = pd.DataFrame(columns | {"id": range(100), "next": states[log.next_state]})
    roles = {"id": "id", "time": "t", "state": "s", "action": "a", "reward": "r"}
    data = ope.Episodes.from_frame(frame, **roles, next_state="next")
    assert data.state_labels != mdp.state_labels
    assert data.action_labels != mdp.action_labels
    rule = {"low": "send", "mid": "wait", "high": "wait"}
    results = ope.PolicyValue(data, rule, gamma=0.7, n_repeats=1).fit()
    assert mdp.evaluated_value(results) == pytest.approx(
        PROCESS.value(np.eye(2)[[1, 0, 0]], gamma=0.7)
    )


def test_evaluated_value_from_another_start():
    mdp = true_mdp()
    results = ope.PolicyValue(
        mdp.sample(n_episodes=100, length=5), "send", gamma=0.7, start={"mid": 1}
    ).fit()
    expected = mdp.q_values("send").loc["mid", "send"]
    assert mdp.evaluated_value(results, start={"mid": 1}) == pytest.approx(expected)
    with pytest.raises(ope.DataError, match="Give their initial distribution"):
        mdp.evaluated_value(results)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"gamma": 0.5}, "gamma=0.7, and the MDP has gamma=0.5"),
        ({"state_labels": ["low", "mid", "top"]}, "nothing of the MDP's state 'top'"),
        ({"action_labels": ["wait", "call"]}, "same action_labels"),
    ],
)
def test_results_of_another_problem_are_refused(other, message):
    results = ope.GreedyValue(
        true_mdp().sample(n_episodes=50, length=5), gamma=0.7, n_repeats=1
    ).fit()
    with pytest.raises(ope.DataError, match=message):
        true_mdp(**other).evaluated_value(results)


def test_only_results_make_an_mdp(trial):
    with pytest.raises(ope.DataError, match="results of a fit, not a NSAVE"):
        ope.TabularMDP.from_results(ope.NSAVE(trial, gamma=0.7))
