"""Scores at a horizon, against a slow reference and across learners."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders.trials import as_episodes, random_process, simulate
from hypothesis import given
from hypothesis import strategies as st
from references import censored_windows as censored
from references import windows

import pyopeinf as ope
from pyopeinf._evaluation.missing.dropout import continuations
from pyopeinf._evaluation.splits import train
from pyopeinf._records.functions import Table

pytestmark = pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
UNSHRUNK = ope.TabularLearner(reward_shrinkage=0, transition_shrinkage=0)
BEHAVIORS = ["table", "unknown", "by row"]


class WithOwnFit(ope.TabularLearner):
    def fit(self, data):
        return super().fit(data)


def holey_frame(trial, seed):
    """Some rows are gone, and some lack their reward."""
    rng, (i, t) = np.random.default_rng(seed), np.nonzero(trial.valid)
    columns = {"s": trial.states, "a": trial.actions, "r": trial.rewards, "end": trial.ends}
    columns |= {} if trial.propensity is None else {"p": trial.propensity}
    frame = pd.DataFrame({"id": i, "t": t} | {name: x[i, t] for name, x in columns.items()})
    frame.loc[rng.random(len(frame)) < 0.04, "r"] = np.nan
    return frame[rng.random(len(frame)) > 0.06]


def holey_episodes(trial, seed=0, blank=None):
    """Where an action is blank, a state is seen that no decision follows."""
    frame = holey_frame(trial, seed)
    if blank:
        frame[blank] = frame[blank].where(np.random.default_rng(seed + 1).random(len(frame)) > 0.08)
    roles = {"id": "id", "time": "t", "state": "s", "action": "a", "reward": "r", "terminal": "end"}
    behavior = trial.behavior if trial.propensity is None else "p"
    return ope.Episodes.from_frame(frame, **roles, behavior=behavior, gaps="split")


@given(
    seed=st.integers(0, 1000),
    horizon=st.integers(1, 6),
    gamma=st.sampled_from([0.0, 0.6, 1.0]),
    start=st.sampled_from(["first", "pooled"]),
    ending=st.sampled_from([0.0, 0.1]),
    behavior=st.sampled_from(["table", "by row"]),
)
def test_scores_equal_the_recursion_window_by_window(seed, horizon, gamma, start, ending, behavior):
    process = random_process(seed=seed, n_states=3, ending=ending)
    trial = simulate(process, n_episodes=80, length=6, seed=seed, behavior=behavior)
    policies = np.random.default_rng(seed).dirichlet([0.5, 0.5], (2, 3))
    options = {"horizon": horizon, "start": start, "baseline": policies[1]}
    problem = ope.PolicyValue(as_episodes(trial), policies[0], gamma, **options)._problem
    training = train(problem, ope.TabularLearner("hierarchical"), np.arange(40))
    found = training.unit_sums([Table(policies[0])], np.arange(80))

    fitted = training.model.tables.dynamics
    transitions = fitted.prior_share[:, :, None] * fitted.prior
    own = fitted.own_share.ravel()[problem.graph.cell] * fitted.probability
    np.add.at(transitions.reshape(6, 3), (problem.graph.cell, fitted.edges.successor), own)
    chances = trial.propensity
    if chances is None:
        chances = process.behavior[trial.states[:, :-1], trial.actions]
    last_start = 0 if start == "first" else 6 - horizon
    for row, policy in enumerate(policies):
        sums, numbers = windows.window_sums(
            trial, policy, chances, (transitions, fitted.reward), gamma, horizon, last_start
        )
        np.testing.assert_allclose(found[row], sums / numbers.mean(), atol=1e-11)


def test_the_mean_score_over_every_path_is_the_truth_whatever_the_model():
    process = replace(
        random_process(seed=3, n_states=2), behavior=np.array([[0.3, 0.7], [0.6, 0.4]])
    )
    paths = np.array(list(itertools.product(range(2), repeat=7)))
    states, actions = paths[:, ::2], paths[:, 1::2]
    cells = (states[:, :-1], actions)
    steps = process.behavior[cells] * process.transitions[(*cells, states[:, 1:])]
    chance = process.start[states[:, 0]] * steps.prod(axis=1)
    data = ope.Episodes.from_arrays(
        states, actions, process.rewards[cells], behavior=process.behavior, simulated=True
    )
    policy = np.array([[1.0, 0.0], [0.2, 0.8]])
    for horizon in (1, 2, 3):
        problem = ope.PolicyValue(data, policy, 0.9, horizon=horizon)._problem
        training = train(problem, ope.TabularLearner("pseudocount"), np.arange(5))  # far off
        scores = training.unit_sums([Table(policy)], np.arange(len(paths)))
        truth = [
            windows.true_value(process, p, 0.9, horizon, 3) for p in (policy, process.behavior)
        ]
        np.testing.assert_allclose(scores @ chance, truth, atol=1e-12)


@pytest.mark.parametrize("behavior", BEHAVIORS)
@pytest.mark.parametrize("ending", [0.0, 0.05])
@pytest.mark.parametrize("baseline", [None, 1])
def test_a_subclass_gives_the_same_results_with_dropout_and_gaps(behavior, ending, baseline):
    process = random_process(seed=1, ending=ending)
    trial = simulate(process, n_episodes=90, length=9, seed=2, dropout=0.1, behavior=behavior)
    data, options = holey_episodes(trial), {"horizon": 3, "baseline": baseline, "n_repeats": 2}
    for build in (
        lambda **more: ope.NSAVE(data, 1, **more),
        lambda **more: ope.PolicySelection(data, {"no": 0, "mix": [0.3, 0.7]}, 0.8, **more),
    ):
        learners = ope.TabularLearner(), WithOwnFit()
        ours, theirs = (build(**options, learner=one).fit() for one in learners)
        pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame(), atol=1e-10)


@pytest.mark.parametrize("behavior", BEHAVIORS)
@pytest.mark.parametrize("start", ["first", "pooled"])
@pytest.mark.parametrize("ending", [0.0, 0.04])
def test_scores_equal_the_recursion_with_dropout_and_gaps(behavior, start, ending):
    process = random_process(seed=4, ending=ending)
    trial = simulate(process, n_episodes=120, length=9, seed=5, dropout=0.1, behavior=behavior)
    data = holey_episodes(trial, blank="a")
    problem = ope.PolicyValue(data, 1, 0.8, horizon=4, start=start)._problem
    training, scored = train(problem, ope.TabularLearner(), np.arange(60)), np.arange(60, 115)
    log, fitted = problem.log, training.evaluate(Table(np.tile([0.25, 0.75], (4, 1))))
    episode = np.arange(log.n_episodes).repeat(log.lengths())
    columns = (episode, log.steps(), log.state, log.action, log.reward, log.next_state)
    rows = [censored.Decision(*row) for row in zip(*columns, strict=True)]
    assert any(row.next_state == censored.CENSORED for row in rows)
    assert (np.diff(log.steps()) > 1).any()

    counts = np.zeros((4, 2))
    np.add.at(counts, (log.state[episode < 60], log.action[episode < 60]), 1)
    estimated = (counts + 1) / (counts.sum(axis=1, keepdims=True) + 1)
    table = process.behavior if behavior == "table" else estimated
    chances = log.propensity if behavior == "by row" else table[log.state, log.action]
    last_start = 0 if start == "first" else log.n_steps - 4
    mean_number = sum(row.step <= last_start for row in rows) / log.n_episodes
    found, weights = training.unit_sums([fitted], scored), problem.windows.went_on
    matrices = [with_action_products(one.predictors) for one in continuations(problem)]
    for sums, one in zip(found, (fitted, training.comparator), strict=True):
        policy, merged = one.policy(log.all_states()), one.n_actions == 1
        odds = np.ones(len(rows)) if merged else policy[log.state, log.action] / chances
        q = np.array([one.q(log.all_states(), h) for h in range(4)])
        expected = censored.window_sums(
            rows, range(60), policy, odds, q, 0.8, last_start, weights, matrices
        )
        np.testing.assert_allclose(sums * mean_number, [expected[i] for i in scored], atol=1e-9)


def with_action_products(predictors):
    x = predictors.at(np.arange(len(predictors.codes)))
    terms = np.hstack([x.table[x.codes], x.dense])
    return np.hstack([terms, predictors.factors[predictors.action] * terms])


def test_indicators_induce_the_same_values_as_a_table():
    data = as_episodes(simulate(random_process(seed=6), n_episodes=200, length=8, seed=6))
    fits = [
        ope.GreedyValue(data, 1, horizon=3, n_repeats=1, learner=learner).fit()
        for learner in (UNSHRUNK, ope.LinearLearner("onehot", ridge=0))
    ]
    np.testing.assert_allclose(fits[0].q_values, fits[1].q_values, atol=1e-9)
    np.testing.assert_allclose(fits[0].params, fits[1].params, atol=1e-9)


def test_a_regressor_induces_the_same_values_too():
    linear_model = pytest.importorskip("sklearn.linear_model")
    data = as_episodes(simulate(random_process(seed=6), n_episodes=200, length=8, seed=6))
    fits = [
        ope.GreedyValue(data, 1, horizon=3, n_repeats=1, n_folds=2, learner=learner).fit()
        for learner in (UNSHRUNK, ope.RegressorLearner(linear_model.LinearRegression()))
    ]
    np.testing.assert_allclose(fits[0].q_values, fits[1].q_values, atol=1e-8)


def test_at_gamma_one_the_policy_is_learned_by_as_many_steps_as_the_horizon():
    # Action 1 costs 0.3 now, and leads to a state that pays 0.5 more at every later step.
    transitions = np.array([[[1.0, 0], [0, 1.0]], [[0.1, 0.9], [0.1, 0.9]]])
    mdp = ope.TabularMDP(transitions, [[0.35, 0.05], [0.85, 0.85]], 1.0, start=[1, 0])
    data = mdp.sample(400, 10)
    chosen = [ope.NSAVE(data, 1, horizon=h, n_repeats=1).fit().policy.iloc[0, 1] for h in (1, 2)]
    assert chosen == [0, 1]


def test_at_one_step_the_policy_is_that_of_no_later_rewards_whatever_gamma():
    data = as_episodes(simulate(random_process(seed=8), n_episodes=80, length=8, seed=8))
    options = {"learner": ope.TabularLearner(), "n_repeats": 2}
    myopic, short = (
        ope.NSAVE(data, g, horizon=h, **options).fit() for g, h in ((0, None), (0.9, 1))
    )
    pd.testing.assert_frame_equal(myopic.policy_history, short.policy_history)


def test_the_behavior_at_a_horizon_is_the_mean_over_windows_not_over_episodes():
    process = random_process(seed=9, ending=0.15)
    trial = simulate(process, n_episodes=100, length=7, seed=9, behavior="unknown")
    rewards = trial.rewards * trial.valid
    sums = (rewards[:, :-1] + 0.5 * rewards[:, 1:])[trial.valid[:, :-1]]
    results = ope.PolicyValue(as_episodes(trial), 0, 0.5, horizon=2).fit()
    assert results.params["behavior"] == pytest.approx(sums.mean(), abs=1e-12)


def test_the_share_of_completed_windows_counts_each_one_that_is_cut_short():
    states = np.zeros((40, 6), int)
    actions = np.random.default_rng(0).integers(2, size=(40, 5))
    lengths = np.repeat([5, 3], 20)
    data = ope.Episodes.from_arrays(states, actions, actions, lengths=lengths, behavior=[0.5, 0.5])
    overlap = ope.PolicyValue(data, 1, 1, horizon=3).fit().diagnostics().overlap
    followed = actions[:20, :3] * actions[:20, 1:4] * actions[:20, 2:]
    assert (overlap["windows"], overlap["completed_share"]) == (120, 40 / 120)
    assert followed.sum() / 2 < overlap["effective_windows"] < followed.sum() + 20
