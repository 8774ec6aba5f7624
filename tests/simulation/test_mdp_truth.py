"""TabularMDP's exact quantities, against enumeration, dense algebra and closed forms."""

import itertools

import numpy as np
import pytest
from builders.trials import as_mdp, random_process
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from references import tabular as reference

import pyopeinf as ope

SEEDS = st.integers(0, 10_000)


def deterministic_policies(*, n_states, n_actions):
    for actions in itertools.product(range(n_actions), repeat=n_states):
        yield np.eye(n_actions)[list(actions)]


@given(SEEDS, st.integers(1, 5), st.integers(2, 3), st.sampled_from([0, 0.5, 0.99, 1]))
def test_a_policys_value_q_and_occupancy(seed, n_states, n_actions, gamma):
    process = random_process(
        seed=seed, n_states=n_states, n_actions=n_actions, ending=0.1 * (gamma == 1 or seed % 2)
    )
    mdp = as_mdp(process, gamma=gamma)
    policy = np.random.default_rng(seed + 1).dirichlet(np.ones(n_actions), n_states)
    # One linear system over cells, where the package solves over states.
    following = np.einsum("sat,tb->satb", process.transitions, policy).reshape(policy.size, -1)
    resolvent = np.linalg.inv(np.eye(policy.size) - gamma * following)
    visits = (process.start[:, None] * policy).ravel() @ resolvent
    assert_allclose(mdp.q_values(policy).stack(), resolvent @ process.rewards.ravel(), rtol=1e-8)
    assert_allclose(mdp.occupancy(policy).stack(), visits / visits.sum(), rtol=1e-7)
    assert_allclose(mdp.value(policy), visits @ process.rewards.ravel(), rtol=1e-8)
    assert_allclose(mdp.behavior_value(), process.value(process.behavior, gamma), rtol=1e-8)


@given(SEEDS, st.sampled_from([0, 0.7, 0.95, 1]))
def test_the_optimum_is_the_best_of_all_policies(seed, gamma):
    process = random_process(seed=seed, n_states=3, n_actions=3, ending=0.1 * (gamma == 1))
    mdp = as_mdp(process, gamma=gamma)
    best = max(
        deterministic_policies(n_states=3, n_actions=3),
        key=lambda policy: process.value(policy, gamma),
    )
    assert_allclose(mdp.optimal_policy(), best)
    assert_allclose(mdp.optimal_value(), process.value(best, gamma), rtol=1e-8)
    for method in ("policy_iteration", "value_iteration"):
        q = mdp.optimal_q(method=method).to_numpy()
        assert_allclose(q, process.rewards + gamma * process.transitions @ q.max(axis=1), 1e-7)


def test_the_default_start_is_stationary_and_skips_transient_states():
    process = random_process(seed=3)
    transitions = process.transitions * [0, 1, 1, 1]
    transitions /= transitions.sum(axis=2, keepdims=True)
    start = ope.TabularMDP(transitions, process.rewards, gamma=0.7, behavior=process.behavior).start
    assert start[0] == 0
    assert start.sum() == pytest.approx(1)
    assert_allclose(np.einsum("s,sa,sat->t", start, process.behavior, transitions), start)


def test_every_policy_takes_the_default_action_where_unavailable():
    mdp = ope.TabularMDP(
        np.full((2, 2, 2), 0.5),
        [[0.1, 0.9], [0.2, 1.0]],
        gamma=0.5,
        available={"driving": False},
        default_action="wait",
        state_labels=["free", "driving"],
        action_labels=["wait", "send"],
    )
    assert mdp.value("send") == pytest.approx(0.9 + 0.2)
    assert mdp.optimal_value() == pytest.approx(0.9 + 0.2)
    assert mdp.behavior_value() == pytest.approx(0.5 + 0.2)
    assert np.isnan(mdp.optimal_q().loc["driving", "send"])


def test_the_bound_of_one_state_has_a_closed_form():
    bound = ope.designs.weak_overlap().efficiency_bound(policy=1, length=50)
    assert bound == pytest.approx(0.575 * 0.425 / (0.15 * 50 * (1 - 0.7) ** 2))


def every_episode(process, *, length, dropout):
    """Each possible episode, as its chance and its steps (s, a, reward, next state or -1)."""
    n_states, n_actions = process.rewards.shape
    outcomes = list(itertools.product(range(n_actions), (0, 1), range(-1, n_states)))

    def extend(chance, steps, s):
        for a, reward, t in outcomes:
            mean, row = process.rewards[s, a], process.transitions[s, a]
            share = chance * process.behavior[s, a] * (mean if reward else 1 - mean)
            share *= row[t] if t >= 0 else 1 - row.sum()
            longer = [*steps, (s, a, reward, t)]
            leaves = 1 if t < 0 or len(longer) == length else dropout[t]
            yield share * leaves, longer
            if leaves < 1:
                yield from extend(share * (1 - leaves), longer, t)

    for s in range(n_states):
        yield from extend(process.start[s], [], s)


@pytest.mark.parametrize("gamma", [0.7, 1])
def test_ratio_and_bound_by_summing_over_every_episode(gamma):
    process, dropout = random_process(seed=5, n_states=2, n_actions=2, ending=0.1), [0.1, 0.4]
    mdp, policy = as_mdp(process, gamma=gamma), np.array([[0.2, 0.8], [1, 0]])
    episodes = list(every_episode(process, length=3, dropout=dropout))
    visits = reference.discounted_visits(process.transitions, gamma, policy, process.start)
    for weighting, discount in (("discounted", gamma), ("uniform", 1)):
        exposure = np.zeros((2, 2))
        for chance, steps in episodes:
            for t, (s, a, _, _) in enumerate(steps):
                exposure[s, a] += chance * discount**t
        ratio = visits[:, None] * policy / exposure
        assert_allclose(mdp.ratio(policy, length=3, weighting=weighting, dropout=dropout), ratio)

    value, q = reference.policy_values(process.transitions, process.rewards, gamma, policy)
    value, variance = np.append(value, 0), 0
    for chance, steps in episodes:
        terms = [ratio[s, a] * (r + gamma * value[t] - q[s, a]) for s, a, r, t in steps]
        variance += chance * (value[steps[0][0]] + sum(terms) - process.value(policy, gamma)) ** 2
    assert mdp.efficiency_bound(policy, length=3, dropout=dropout) == pytest.approx(variance)


@pytest.mark.parametrize(("noise", "variance"), [(2.0, 4), ([10, 10, 13], 2), (0, 0)])
def test_the_bound_counts_the_noise(noise, variance):
    mdp = ope.TabularMDP([[[1], [1]]], [[5, -3]], gamma=0.5, noise=noise)
    assert mdp.efficiency_bound(policy=0, length=10) == pytest.approx(
        variance / (0.5 * 10 * 0.5**2), abs=1e-12
    )


def test_a_policy_beyond_the_behavior_has_no_ratio_and_an_infinite_bound():
    mdp = ope.TabularMDP([[[1], [1]]], [[0.2, 0.6]], gamma=0.5, behavior=[1, 0])
    assert mdp.efficiency_bound(policy=1, length=10) == np.inf
    assert np.isfinite(mdp.efficiency_bound(policy=0, length=10))
    with pytest.raises(ope.DataError, match="action 1 in state 0, which no episode"):
        mdp.ratio(policy=1, length=10)


def regularity_by_enumeration(transitions, rewards, gamma, start):
    """Compare the influence functions of all optimal deterministic policies, at every outcome."""
    n_states, n_actions = rewards.shape
    policies = list(deterministic_policies(n_states=n_states, n_actions=n_actions))
    solved = [reference.policy_values(transitions, rewards, gamma, policy) for policy in policies]
    best = max(start @ value for value, _ in solved)
    chances = np.stack([1 - rewards, rewards], axis=2)[..., None] * transitions[:, :, None]
    functions = []
    for policy, (value, q) in zip(policies, solved, strict=True):
        if start @ value > best - 1e-10:
            visits = (
                reference.discounted_visits(transitions, gamma, policy, start)[:, None] * policy
            )
            residuals = np.arange(2)[:, None] + gamma * value - q[:, :, None, None]
            functions.append(
                [*(chances * visits[:, :, None, None] * residuals).flat, *start * value]
            )
    if len(functions) == 1:
        return "unique"
    return "tied" if np.ptp(functions, axis=0).max() < 1e-10 else "non-regular"


def test_regularity_agrees_with_enumeration_on_mdps_full_of_ties():
    rng, seen = np.random.default_rng(0), []
    for _ in range(250):
        transitions = np.eye(3)[rng.integers(3, size=(2, 3, 2))].mean(axis=0)
        rewards, start = rng.choice([0, 0.5, 1], (3, 2)), np.eye(3)[rng.integers(3, size=2)].mean(0)
        gamma = rng.choice([0, 0.5, 0.5])
        seen.append(ope.TabularMDP(transitions, rewards, gamma, start=start).regularity())
        assert seen[-1] == regularity_by_enumeration(transitions, rewards, gamma, start)
    assert min(seen.count(kind) for kind in ("unique", "tied", "non-regular")) >= 20


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_regularity_does_not_depend_on_the_unit_of_reward(unit):
    def kind(rewards, *, noise):
        means = unit * np.array([rewards])
        return ope.TabularMDP([[[1], [1]]], means, gamma=0.9, noise=unit * noise).regularity()

    assert kind([0.3, 0.3001], noise=1) == "unique"
    assert kind([0.3, 0.1 + 0.2], noise=1) == "non-regular"
    assert kind([0.3, 0.1 + 0.2], noise=0) == "tied"


def test_the_mdp_shares_no_array_with_its_caller():
    process = random_process(seed=0)
    nearly = process.transitions * (1 + 1e-9)
    given_transitions, rewards = nearly.copy(), process.rewards.copy()
    mdp = ope.TabularMDP(given_transitions, rewards, gamma=0.7)
    assert (given_transitions == nearly).all()
    before = mdp.transitions, mdp.rewards
    given_transitions[:], rewards[:], mdp.transitions[:] = 0, 0, 0
    assert (mdp.transitions == before[0]).all()
    assert mdp.rewards.equals(before[1])
