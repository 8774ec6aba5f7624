"""A learned policy follows the behavior in a state that its training episodes never saw."""

import numpy as np
import pandas as pd
import pytest
from builders.estimators import Unfused

import pyopeinf as ope

pytestmark = pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")

N_EPISODES, LENGTH, N_STATES = 60, 4, 90
TABLE = np.random.default_rng(1).dirichlet([4, 4, 4], N_STATES)


def rows(seed=0):
    """There are so many states that each training set lacks some."""
    rng, n = np.random.default_rng(seed), N_EPISODES * (LENGTH + 1)
    state = np.r_[np.arange(N_STATES), rng.integers(N_STATES, size=n - N_STATES)]
    state = rng.permutation(state)
    action = (rng.random((n, 1)) > TABLE[state].cumsum(axis=1)).sum(axis=1)
    return pd.DataFrame(
        {
            "id": np.arange(n) // (LENGTH + 1),
            "t": np.arange(n) % (LENGTH + 1),
            "s": state,
            "a": action,
            "r": rng.normal(action == state % 3),
            "p": TABLE[state, action],
            "free": rng.random(n) < 0.7,
        }
    )


def episodes(frame, **options):
    return ope.Episodes.from_frame(
        frame, **{"id": "id", "time": "t", "state": "s", "action": "a", "reward": "r"} | options
    )


def with_training_rows(results, frame):
    """Yield each policy of one ordering, with the decisions from which it was learned."""
    history, decisions = results.history, frame[frame["t"] < LENGTH]
    for (_, fit), policy in results.policy_history.groupby(level=["repeat", "fit"]):
        later = history["episode"][history["fit"] >= fit]
        yield policy.droplevel([0, 1]), decisions[~decisions["id"].isin(later)]


def shares(frame, training, states):
    """Return the actions' shares in training, among those that the log has in each state."""
    decisions = frame[frame["t"] < LENGTH]
    logged = pd.crosstab(decisions["s"], decisions["a"]).reindex(states, fill_value=1) > 0
    counts = logged.to_numpy() * np.bincount(training["a"])
    return counts / counts.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("behavior", ["table", "by row", "unknown"])
@pytest.mark.parametrize(
    "options",
    [{}, {"learner": Unfused(ope.TabularLearner())}, {"horizon": 2}],
    ids=["fused", "loop", "horizon"],
)
def test_it_takes_the_table_or_else_the_training_shares(behavior, options):
    frame = rows()
    given = {"table": pd.DataFrame(TABLE), "by row": "p", "unknown": None}[behavior]
    results = ope.NSAVE(episodes(frame, behavior=given), 0.8, n_repeats=1, **options).fit()
    for policy, training in with_training_rows(results, frame):
        seen = policy.index.isin(training["s"])
        expected = TABLE if behavior == "table" else shares(frame, training, range(N_STATES))
        assert not seen.all()
        np.testing.assert_allclose(policy[~seen], expected[~seen])
        assert (policy[seen].max(axis=1) == 1).all()


def test_the_shares_are_of_the_decisions_that_had_a_choice():
    frame = rows().assign(a=lambda rows: rows["a"] * rows["free"])
    data = episodes(frame, available="free", default_action=0)
    fused, looped = (
        ope.NSAVE(data, 0.8, n_repeats=1, learner=learner).fit()
        for learner in (None, Unfused(ope.TabularLearner()))
    )
    pd.testing.assert_frame_equal(fused.policy_history, looped.policy_history)
    np.testing.assert_allclose(fused.scores, looped.scores, atol=1e-8)
    for policy, training in with_training_rows(fused, frame):
        free, chosen = policy.index.get_level_values("free").astype(bool), training.query("free")
        unseen = policy[free & ~policy.index.get_level_values("s").isin(chosen["s"])]
        expected = shares(frame.query("free"), chosen, unseen.index.get_level_values("s"))
        np.testing.assert_allclose(unseen, expected)
        assert (policy.loc[~free, 0] == 1).all()


@pytest.mark.parametrize("estimator", [ope.NSAVE, ope.GreedyValue, ope.SmoothedValue])
@pytest.mark.parametrize("horizon", [None, 1])
def test_the_final_policy_follows_it_too_and_is_stored(estimator, horizon, tmp_path):
    frame = rows()
    never = sorted(set(range(N_STATES)) - set(frame.query("t < @LENGTH")["s"]))
    data = episodes(frame, behavior=pd.DataFrame(TABLE))
    results = estimator(data, 0.8, horizon=horizon, n_repeats=2).fit()
    results.save(tmp_path / "results.json")
    loaded = ope.load(tmp_path / "results.json")
    assert never
    np.testing.assert_allclose(loaded.predict({"s": never}, kind="probability"), TABLE[never])
    pd.testing.assert_frame_equal(loaded.policy_history, results.policy_history)


@pytest.mark.parametrize("preset", ["paper-simulation", "paper-drinkless"])
def test_the_presets_keep_one_action(preset):
    data = episodes(rows(), behavior=pd.DataFrame(TABLE))
    assert (ope.NSAVE(data, 0.8, preset=preset).fit().policy_history.max(axis=1) == 1).all()


def test_pooled_columns_still_choose_in_a_new_combination():
    frame = rows().assign(u=lambda rows: rows["s"] // 9, v=lambda rows: rows["s"] % 9)
    results = ope.NSAVE(episodes(frame, state=["u", "v"]), horizon=1, n_repeats=1).fit()
    assert (results.policy_history.max(axis=1) == 1).all()
