"""The Bellman and occupancy kernels, against NumPy and against quantecon."""

import numpy as np
import pytest
from builders.trials import as_dynamics, random_process
from hypothesis import given
from hypothesis import strategies as st
from references import tabular as reference

from pyopeinf._kernels import bellman, structs

SOLVERS = [bellman.policy_iteration, bellman.value_iteration]


def cycle(*, n_states):
    """Both actions walk round a ring: the worst case for Krylov methods."""
    steps = [np.roll(np.eye(n_states), shift, axis=1) for shift in (1, 2)]
    return np.stack(steps, axis=1), np.random.default_rng(0).random((n_states, 2))


def work_space(rewards):
    return structs.blank_solver(len(rewards) * rewards.size, *rewards.shape)


def optimum(solver, transitions, rewards, *, gamma, allowed=None):
    out = structs.blank_evaluation(*rewards.shape)
    allowed = np.ones(rewards.shape, bool) if allowed is None else allowed
    assert solver(as_dynamics(transitions, rewards), allowed, gamma, work_space(rewards), out)
    return out


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("gamma", [0.5, 0.95, 0.999])
@pytest.mark.parametrize("problem", ["1x3", "10x2", "40x3", "41x3", "ring"])
def test_optimum_equals_quantecon(solver, gamma, problem):
    from quantecon.markov import DiscreteDP

    if problem == "ring":
        transitions, rewards = cycle(n_states=90)
    else:
        n_states, n_actions = map(int, problem.split("x"))
        process = random_process(seed=1, n_states=n_states, n_actions=n_actions)
        transitions, rewards = process.transitions, process.rewards
    theirs = DiscreteDP(rewards, transitions, gamma).solve("policy_iteration")
    ours = optimum(solver, transitions, rewards, gamma=gamma)
    np.testing.assert_allclose(ours.value, theirs.v, rtol=1e-8)
    np.testing.assert_array_equal(ours.policy.argmax(axis=1), theirs.sigma)
    np.testing.assert_allclose(ours.q, rewards + gamma * transitions @ theirs.v, rtol=1e-8)


@given(
    seed=st.integers(0, 10_000),
    n_states=st.sampled_from([1, 2, 7, 40, 41, 70]),
    gamma=st.sampled_from([0.0, 0.7, 0.999, 1.0]),
    prior_share=st.sampled_from([0.0, 0.3]),
)
def test_evaluation_and_visits_equal_numpy(seed, n_states, gamma, prior_share):
    process = random_process(seed=seed, n_states=n_states, n_actions=3, ending=0.05 * (gamma == 1))
    dynamics = as_dynamics(process.transitions, process.rewards, prior_share=prior_share)
    dense = (1 - prior_share) * process.transitions + prior_share / n_states
    out = structs.blank_evaluation(n_states, 3)
    out.policy[:] = process.behavior
    out.value[:] = out.visits[:] = seed  # any warm start must do
    work = work_space(process.rewards)
    assert bellman.evaluate_policy(dynamics, gamma, work, out)
    assert bellman.discounted_visits(dynamics, work, process.start, out.visits)
    value, q = reference.policy_values(dense, process.rewards, gamma, process.behavior)
    visits = reference.discounted_visits(dense, gamma, process.behavior, process.start)
    np.testing.assert_allclose(out.value, value, rtol=1e-8)
    np.testing.assert_allclose(out.q, q, rtol=1e-8)
    np.testing.assert_allclose(out.visits, visits, rtol=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("n_states", [5, 60])
def test_ties_go_to_the_first_allowed_action(solver, n_states):
    transitions = random_process(seed=2, n_states=n_states, n_actions=3).transitions
    allowed = np.ones((n_states, 3), bool)
    allowed[::2, 0] = False
    out = optimum(solver, transitions, np.full((n_states, 3), 0.1), gamma=0.9, allowed=allowed)
    np.testing.assert_array_equal(out.policy.argmax(axis=1), allowed.argmax(axis=1))


@pytest.mark.parametrize("n_states", [5, 60])
def test_a_singular_system_is_reported(n_states):
    process = random_process(seed=3, n_states=n_states, n_actions=2)
    out = structs.blank_evaluation(n_states, 2)
    out.policy[:] = process.behavior
    assert not bellman.evaluate_policy(
        as_dynamics(process.transitions, process.rewards), 1.0, work_space(process.rewards), out
    )


def test_value_iteration_reports_its_cap():
    process, out = random_process(seed=3, n_states=5, n_actions=2), structs.blank_evaluation(5, 2)
    dynamics = as_dynamics(process.transitions, process.rewards)
    assert not bellman.value_iteration(
        dynamics, np.ones((5, 2), bool), 1 - 1e-9, work_space(process.rewards), out
    )
