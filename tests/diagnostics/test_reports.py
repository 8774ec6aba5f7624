"""Diagnostics, on processes whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from builders.messages import said
from builders.trials import as_episodes, random_process, simulate
from references import tabular as reference

import pyopeinf as ope

GAMMA = 0.7


def diagnose(trial, policy=None):
    data = as_episodes(trial)
    if policy is None:
        return ope.NSAVE(data, GAMMA, n_repeats=2).fit().diagnostics()
    return ope.PolicyValue(data, policy, GAMMA, n_repeats=1).fit().diagnostics()


def test_overlap_in_one_state_is_the_share_that_took_the_action():
    process = replace(random_process(seed=0, n_states=1), behavior=np.array([[0.95, 0.05]]))
    trial = simulate(process, n_episodes=200, length=10, seed=0)
    report, share = diagnose(trial, policy=1), trial.actions.mean()
    assert report.overlap["effective_share"] == pytest.approx(share)
    assert report.overlap["effective_transitions"] == pytest.approx(trial.actions.sum())
    assert report.overlap["largest_weight"] == pytest.approx(1 / share)
    assert "The effective sample size is small for this policy" in report.notes[0]


def test_gaps_occupancy_and_action_shares_approach_the_truth():
    process = random_process(seed=3, n_states=4, n_actions=3)
    best = process.best_policy(GAMMA)
    q = np.sort(reference.policy_values(process.transitions, process.rewards, GAMMA, best)[1])
    visits = reference.discounted_visits(process.transitions, GAMMA, best, process.start)
    report = diagnose(simulate(process, n_episodes=8000, length=30, seed=3))
    gaps = report.action_gaps.sort_index()
    assert gaps["best"].tolist() == best.argmax(axis=1).tolist()
    assert (abs(gaps["gap"] - (q[:, -1] - q[:, -2])) < 4 * gaps["std_error"]).all()
    np.testing.assert_allclose(gaps["occupancy"], visits * (1 - GAMMA), atol=0.015)
    shares = visits * (1 - GAMMA) @ best
    np.testing.assert_allclose(report.action_shares["policy"], shares, atol=0.015)
    assert report.sparse_cells.empty


def test_tied_actions_are_reported_and_a_clear_best_is_not():
    process = random_process(seed=1, n_states=3)
    same_moves = np.repeat(process.transitions[:, :1], 2, axis=1)
    tied, clear = (
        diagnose(
            simulate(
                replace(process, transitions=same_moves, rewards=means),
                n_episodes=300,
                length=20,
                seed=1,
            )
        )
        for means in (np.full((3, 2), 0.5), np.tile([0.1, 0.9], (3, 1)))
    )
    assert any("best action is unclear" in note for note in tied.notes)
    assert not any("best action is unclear" in note for note in clear.notes)
    np.testing.assert_allclose(clear.stability["agreement"], 1)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
def test_sparse_cells_are_those_with_under_ten_transitions():
    trial = simulate(
        random_process(seed=2, n_states=12, n_actions=3), n_episodes=30, length=10, seed=2
    )
    counts = reference.Fit(trial, reference.Method(GAMMA)).count
    report = diagnose(trial)
    listed = report.sparse_cells.set_index("action", append=True)["transitions"].to_dict()
    assert listed == {(s, a): counts[s, a] for s, a in np.argwhere(counts < 10)}
    assert any("fewer than 10 transitions" in note for note in report.notes)


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        (lambda rng: -0.03 * np.arange(15), "the reward falls over time"),
        (lambda rng: rng.normal(0, 0.3, (200, 1)), "the reward still depends on the"),
    ],
)
def test_a_broken_assumption_is_named(extra, note):
    trial = simulate(random_process(seed=0), n_episodes=200, length=15, seed=0)
    assert not any("the same state and action" in text for text in diagnose(trial).notes)
    broken = replace(trial, rewards=trial.rewards + extra(np.random.default_rng(0)))
    assert sum(note in text for text in diagnose(broken).notes) == 1


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(("early", "late"), [(0.3, 0.7), (0.6, 0.4), (0.5, 0.5)])
def test_a_behavior_that_changes_over_time_is_named(known, early, late):
    rng = np.random.default_rng(0)
    chance = np.where(np.arange(20) < 5, early, late) + rng.uniform(-0.1, 0.1, (200, 20))
    actions = (rng.random(chance.shape) < chance).astype(int)
    received = np.where(actions, chance, 1 - chance) if known else None
    states, rewards = rng.integers(2, size=(200, 21)), rng.normal(actions)
    data = ope.Episodes.from_arrays(states, actions, rewards, behavior=received)
    results = ope.NSAVE(data, GAMMA, n_repeats=1).fit()
    named = any("average over time" in note for note in results.diagnostics().notes)
    assert named == (early != late)
    assert "average probabilities in each state" in " ".join(str(results.summary()).split())


@pytest.mark.parametrize("n_strata", [100, 200])
def test_the_markov_check_keeps_its_size_where_few_people_share_a_state(n_strata):
    alarms = 0
    for seed in range(40):
        rng, states = np.random.default_rng(seed), np.tile(np.arange(200)[:, None] % n_strata, 31)
        actions, rewards = rng.integers(2, size=(2, 200, 30))
        data = ope.Episodes.from_arrays(states, actions, rewards, behavior=[0.5, 0.5])
        results, _ = said(ope.PolicyValue(data, policy=1, gamma=0.7, n_repeats=1, n_folds=2))
        alarms += (results.diagnostics().checks["check_p_value"] < 0.01).any()
    assert alarms <= 3
