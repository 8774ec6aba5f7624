"""With gamma = 1, a value is finite only if episodes end."""

from dataclasses import replace

import numpy as np
import pytest
from builders import drift
from builders.moods import ROLES
from builders.trials import as_episodes, random_process, simulate
from sklearn.linear_model import LinearRegression

import pyopeinf as ope
from benchmarks.calibration import structured


def test_undiscounted_values_count_the_steps_to_the_end():
    process = random_process(seed=1, n_states=3, n_actions=2, ending=0.1)
    process = replace(process, rewards=np.ones((3, 2)))
    results = ope.PolicyValue(
        as_episodes(simulate(process, n_episodes=3000, length=8, seed=1)), policy=0, gamma=1.0
    ).fit()
    truth = process.value(np.tile([1.0, 0.0], (3, 1)), gamma=1.0)
    assert abs(results.params["value"] - truth) < 3 * results.bse["value"] < 0.15 * truth


def test_a_policy_that_never_ends_is_reported():
    # Action 0 loops for ever, and action 1 ends the episode.
    actions = np.tile([0, 0, 1], (30, 1))
    data = ope.Episodes.from_arrays(
        np.zeros((30, 4), int), actions, np.ones((30, 3)), terminal=np.ones(30, bool)
    )
    for model in (
        ope.NSAVE(data, gamma=1),
        ope.GreedyValue(data, gamma=1),
        ope.PolicyValue(data, policy=0, gamma=1),
    ):
        with pytest.warns(ope.SupportWarning, match="no way for .* to end from state 0"):
            model.fit()
    assert ope.PolicyValue(data, policy=1, gamma=1).fit().params["value"] == pytest.approx(
        1, abs=1e-3
    )
    raw = ope.NSAVE(data, gamma=1, learner=ope.TabularLearner(transition_shrinkage=0))
    with pytest.warns(ope.SupportWarning), pytest.raises(ope.ConvergenceError, match="gamma"):
        raw.fit()


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("learner", [None, ope.TabularLearner("hierarchical")])
@pytest.mark.parametrize("seed", range(3))
def test_cells_that_only_loop_do_not_stop_an_undiscounted_fit(learner, seed):
    moves = 0.8 * (0.3 * np.eye(300) + 0.7 / 300)[:, None].repeat(6, axis=1)
    mdp = structured.PaidAtTheEnd(moves, np.full((300, 6), 0.8), start=np.full(300, 1 / 300))
    data = mdp.sample(n_episodes=1500, length=200, seed=seed)
    results = ope.PolicyValue(data, policy=0, gamma=1, learner=learner, n_repeats=1).fit()
    assert abs(results.params["value"] - 0.8) < 3.3 * results.bse["value"] < 0.2


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("learner", [None, ope.TabularLearner("adaptive", reward_shrinkage=0)])
def test_an_undiscounted_fit_goes_on_where_training_shows_no_ending(learner):
    rng, (ids, days) = np.random.default_rng(0), np.indices((200, 5)).reshape(2, -1)
    rows = {"id": ids, "day": days, "sent": rng.integers(2, size=1000), "gain": rng.random(1000)}
    rows["over"] = (ids >= 196) & (days == 4)
    data = ope.Episodes.from_frame(rows, **ROLES, state="day", terminal="over")
    assert np.isfinite(ope.NSAVE(data, gamma=1, learner=learner).fit(shuffle=False).bse).all()


@pytest.mark.parametrize("learner", [ope.LinearLearner(), ope.RegressorLearner(LinearRegression())])
def test_undiscounted_training_episodes_that_never_end_are_an_error(learner):
    rows = drift.frame()
    rows.loc[rows.index[-1], "ends"] = True
    with pytest.raises(ope.ConvergenceError, match="episodes must end"):
        ope.NSAVE(drift.episodes(rows), gamma=1, learner=learner).fit(shuffle=False)
