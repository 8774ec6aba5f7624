"""The law of TabularMDP.sample. Tests of fit are seeded, and fail below a p-value of 0.001."""

import numpy as np
import pytest
from builders.trials import random_process
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyopeinf as ope
from pyopeinf._kernels.sampling import alias_tables


def assert_follows(counts, law):
    """Each row of counts is multinomial, with that row's law."""
    counts, law = np.atleast_2d(counts, law)
    expected, possible = counts.sum(axis=1, keepdims=True) * law, law > 0
    assert not counts[~possible].any()
    statistic = np.sum((counts - expected)[possible] ** 2 / expected[possible])
    assert stats.chi2.sf(statistic, possible.sum() - len(law)) > 0.001


@given(st.lists(st.sampled_from([0, 0, 1e-12, 0.1, 1 / 3, 1, 7]), min_size=1).filter(any))
def test_alias_tables_hold_exactly_their_law(weights):
    law = np.array(weights) / sum(weights)
    (kept,), (alias,) = alias_tables(law[None])
    implied = (kept + np.bincount(alias, 1 - kept, len(law))) / len(law)
    assert_allclose(implied, law, atol=1e-14)
    assert not implied[law == 0].any()


def test_the_joint_law_of_starts_actions_rewards_endings_and_dropout():
    process, dropout = (
        random_process(seed=1, n_states=3, n_actions=2, ending=0.05),
        np.array([0, 0.1, 0.3]),
    )
    transitions = process.transitions.copy()
    transitions[0, 1, 2] = 0
    tables = {"behavior": process.behavior, "start": process.start, "terminates": True}
    mdp = ope.TabularMDP(transitions, process.rewards, gamma=0.7, **tables)
    log = mdp.sample(n_episodes=20_000, length=8, seed=0, dropout=dropout)._log
    assert_follows(np.bincount(log.first_state), process.start)

    ends = 1 - transitions.sum(axis=2, keepdims=True)
    by_reward = np.stack([1 - process.rewards, process.rewards], axis=2)
    law = np.einsum("sa,sar,sat->sart", process.behavior, by_reward, np.dstack([transitions, ends]))
    counts = np.zeros(law.shape)
    np.add.at(counts, (log.state, log.action, log.reward.astype(int), log.next_state), 1)
    assert_follows(counts.reshape(3, -1), law.reshape(3, -1))

    last = np.isin(np.arange(log.n_transitions), log.offsets[1:] - 1)
    may_leave = (log.next_state >= 0) & (log.steps() < 7)
    left = np.zeros((3, 2))
    np.add.at(left, (log.next_state[may_leave], 1 * last[may_leave]), 1)
    assert_follows(left, np.column_stack([1 - dropout, dropout]))

    assert log.lengths().max() == 8
    assert last[log.next_state < 0].all()
    assert_array_equal(log.state[log.offsets[:-1]], log.first_state)
    assert_array_equal(log.state[1:][~last[:-1]], log.next_state[~last])


def test_discounted_returns_average_to_the_behaviors_value():
    mdp = ope.designs.rare_rewards()
    returns = mdp.sample(n_episodes=20_000, length=30, seed=0)._log.reward.reshape(
        -1, 30
    ) @ 0.7 ** np.arange(30)
    assert stats.ttest_1samp(returns, mdp.behavior_value()).pvalue > 0.001


def residuals(*, noise):
    means = np.array([[100.0, -5.0]])
    log = (
        ope.TabularMDP([[[1], [1]]], means, gamma=0.5, noise=noise)
        .sample(n_episodes=500, length=10)
        ._log
    )
    return log.reward - means[0, log.action]


def test_each_kind_of_noise():
    assert not residuals(noise=0).any()
    assert stats.kstest(residuals(noise=3.0) / 3, "norm").pvalue > 0.001
    values, counts = np.unique(residuals(noise=[1, 1, 4]), return_counts=True)
    assert_array_equal(values, [-1, 2])
    assert_follows(counts, np.array([2, 1]) / 3)


def test_unavailable_states_get_only_the_default_action():
    process = random_process(seed=0, n_states=2, n_actions=3)
    options = {"available": [True, False], "default_action": 2}
    log = (
        ope.TabularMDP(process.transitions, process.rewards, gamma=0.7, **options)
        .sample(n_episodes=500, length=10)
        ._log
    )
    counts = np.bincount(3 * log.state + log.action).reshape(2, 3)
    assert_follows(counts, np.array([[1 / 3, 1 / 3, 1 / 3], [0, 0, 1]]))


def test_the_seed_alone_decides_the_sample():
    first, again, other = (
        ope.designs.unique().sample(n_episodes=20, length=10, seed=s)._log for s in (1, 1, 2)
    )
    for column in ("state", "action", "reward"):
        assert_array_equal(getattr(first, column), getattr(again, column))
        assert (getattr(first, column) != getattr(other, column)).any()


@pytest.mark.parametrize("known", [True, False])
def test_results_speak_in_the_labels_and_say_that_the_data_are_simulated(known):
    mdp = ope.designs.rare_rewards()
    results = ope.NSAVE(
        mdp.sample(n_episodes=349, length=15, known_behavior=known), gamma=0.7, n_repeats=1
    ).fit()
    assert results.options["behavior"] == ("known" if known else "estimated")
    assert results.policy.index.names == ["active", "engagement", "burden"]
    assert list(results.policy.columns) == ["none", "new", "standard"]
    assert "simulated" in repr(results)
