"""Which tree is learned, against known effects and against a list of every tree."""

import warnings

import numpy as np
import pandas as pd
import pytest
from builders.tailored import binary_frame, by_first, episodes, fit_tree, mixed_frame
from builders.trials import as_episodes, random_process, simulate
from hypothesis import given, settings
from hypothesis import strategies as st
from references.trees import all_trees

import pyopeinf as ope
from pyopeinf._evaluation.splits import train
from pyopeinf._learners.tree.search import Search, TreeSpace
from pyopeinf._learners.tree.splits import place_cuts, state_axes

FEATURES = ["steps", "stress", "sleep"]


def learned(data, tree, gamma=0.5):
    """The action in each discrete state, from all episodes."""
    estimator = ope.NSAVE(data, gamma, policy_class=tree)
    training = train(estimator._problem, estimator._learner, np.arange(data.n_episodes))
    return training.learn_policy()(data._log.all_states()).argmax(axis=1)


def first_column(data):
    return np.array([state[0] for state in data.state_labels])


def test_a_stump_finds_the_one_column_that_matters():
    trials = [episodes(binary_frame(seed=seed)) for seed in range(40)]
    found = [np.array_equal(learned(data, ope.Tree(1)), first_column(data)) for data in trials]
    assert np.mean(found) >= 0.95


@pytest.mark.parametrize("behavior", [{"none": 0.5, "tip": 0.5}, None])
def test_with_many_irrelevant_columns_a_tree_is_truly_better_than_a_table(behavior):
    gains = []
    for seed in range(8):
        data = episodes(binary_frame(seed=seed, n_columns=8), behavior=behavior)
        effect = by_first({"c0": first_column(data)})
        gains.append([np.mean(effect * learned(data, tree)) for tree in (ope.Tree(), None)])
    tree, table = np.transpose(gains)
    assert (tree > table).all()
    assert tree.mean() > 0.9 * 0.075  # the optimum sends half of the time, for 0.15


@pytest.mark.parametrize("depth", [0, 1, 2])
@pytest.mark.parametrize("behavior", ["table", "by row", "unknown"])
def test_with_much_data_the_tree_is_nearly_the_truly_best_one(depth, behavior):
    trees, regrets = all_trees([np.arange(6) <= cut for cut in range(5)], 3, depth), []
    for seed in range(5):
        process = random_process(seed=seed, n_states=6, n_actions=3)
        trial = simulate(process, n_episodes=2000, length=20, seed=seed, behavior=behavior)
        actions = learned(as_episodes(trial), ope.Tree(depth), gamma=0.7)
        assert (trees == actions).all(axis=1).any()
        values = np.array([process.value(np.eye(3)[tree], 0.7) for tree in [*trees, actions]])
        regrets.append((values.max() - values[-1]) / (values.max() - values.mean()))
    assert np.mean(regrets) < 0.05


def test_a_tree_gives_up_a_reward_now_for_more_later():
    # In state 0, action 1 costs 0.2 and leads to state 1, which pays 0.6 more.
    moves = np.array([[[0.9, 0.1], [0.1, 0.9]], [[0.5, 0.5], [0.5, 0.5]]])
    data = ope.TabularMDP(moves, [[0.3, 0.1], [0.9, 0.7]], 0.9).sample(300, 20)
    assert learned(data, ope.Tree(1), gamma=0.9).tolist() == [1, 0]
    assert learned(data, ope.Tree(1), gamma=0.0).tolist() == [0, 0]


def test_states_count_as_often_as_the_policy_visits_them():
    # Most of the log is in state 1, but from the first state, little else counts.
    moves = np.tile([0.02, 0.98], (2, 2, 1))
    data = ope.TabularMDP(moves, [[0.2, 0.8], [0.7, 0.3]], 0.2, start=[1, 0]).sample(200, 20)
    assert learned(data, ope.Tree(0), gamma=0.2).tolist() == [1, 1]
    assert learned(data, ope.Tree(0), gamma=0.95).tolist() == [0, 0]


@pytest.mark.parametrize("behavior", [{"none": 0.5, "tip": 0.5}, None])
def test_a_tree_on_features_finds_a_corner_that_an_additive_fit_blurs(behavior):
    data = episodes(mixed_frame(seed=0, n_episodes=300), features=FEATURES, behavior=behavior)
    learner = ope.LinearLearner(interactions=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ope.CoverageWarning)  # the basis is poor on purpose
        rule = fit_tree(data, learner=learner, refit_every=100).rule
    fresh = mixed_frame(seed=1)
    best = np.where((fresh["stress"] > 0.5) & (fresh["sleep"] <= 7), "tip", "none")
    assert np.mean(rule.predict(fresh) == best) > 0.96


def test_labels_are_grouped_in_any_way_and_beside_features():
    rows = mixed_frame(seed=0, effect=lambda r: np.where(r.place.isin(["gym", "out"]), 0.3, -0.3))
    expected = "if place in {gym, out}: tip\nif place in {home, work}: none"
    assert str(fit_tree(episodes(rows, state=["streak", "place"]), 1).rule) == expected
    assert str(fit_tree(episodes(rows, state="place", features="sleep"), 1).rule) == expected


def test_a_tree_asks_only_about_the_columns_it_is_given():
    results = fit_tree(episodes(binary_frame(seed=0)), 2, ["c2", "c1"], n_repeats=3)
    assert set(results.rule.splits["column"]) <= {"c1", "c2"}
    assert (results.policy_history.groupby(["repeat", "fit", "c1", "c2"]).nunique() == 1).all(
        axis=None
    )
    assert "the trees on 'c2', 'c1' that" in " ".join(str(results.summary()).split())


@pytest.mark.parametrize("roles", [{"state": "streak"}, {"features": "sleep"}])
def test_where_there_is_no_choice_a_tree_takes_the_default(roles):
    rows = mixed_frame(seed=0, effect=lambda r: 0.4 * r["free"])
    results = fit_tree(episodes(rows, available="free", **roles), 0)
    assert str(results.rule) == "always: tip\nbut if not free: none"
    expected = np.where(rows["free"], "tip", "none")
    np.testing.assert_array_equal(results.predict(rows), expected)
    np.testing.assert_array_equal(results.rule.predict(rows[["free"]]), expected)


@pytest.mark.parametrize("known", [True, False])
def test_no_tree_takes_an_action_where_the_trial_withheld_it(known):
    rows = binary_frame(seed=0, n_columns=2, effect=lambda r: 0.3)
    rows.loc[rows["c1"] == 1, "message"] = "none"
    table = {(a, b): [0.5 + b / 2, 0.5 - b / 2] for a in (0, 1) for b in (0, 1)}
    table = pd.DataFrame(table, index=["none", "tip"]).T.rename_axis(["c0", "c1"])
    data = episodes(rows, behavior=table if known else None)
    results = fit_tree(data, 1)
    assert str(results.rule) == "if c1 = 0: tip\nif c1 = 1: none"
    assert any("never gave action 'tip'" in note for note in results.diagnostics().notes)
    assert str(fit_tree(data, 1, "c0").rule) == "always: none"
    rows.loc[(rows["c1"] == 0) & (rows["c0"] == 0), "message"] = "tip"
    with pytest.raises(ope.DataError, match=r"never gave action .* Raise max_depth"):
        fit_tree(episodes(rows, behavior=None), 0)


def test_a_leaf_takes_no_action_that_it_has_hardly_seen():
    rows = binary_frame(seed=0, n_columns=1)
    rows.loc[[0, 1, 2], ["c0", "message", "opened"]] = [1, "prize", 1]
    rows["opened"] = rows["opened"].where(rows["message"] != "prize", 50)
    actions = learned(data := episodes(rows, behavior=None), ope.Tree())
    assert [data.action_labels[action] for action in actions] == ["none", "tip"]


def test_no_episode_shapes_the_tree_that_scores_it():
    rows = mixed_frame(seed=0, n_episodes=60)
    changed, late = rows.copy(), rows["id"] >= 40
    changed.loc[late, "stress"] += 3
    changed.loc[late, "opened"] = 1 - rows["opened"]
    trees = []
    for frame in (rows, changed):
        options = {"policy_class": ope.Tree(), "n_initial": 20, "refit_every": 10}
        estimator = ope.NSAVE(episodes(frame, features=FEATURES), 0.5, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ope.OpeWarning)
            trees.append(estimator.fit(shuffle=False)._runs[0].policies.trees)
    assert trees[0][:3] == trees[1][:3]
    assert trees[0][3] != trees[1][3]


def test_the_search_needs_only_the_public_protocol():
    class Wrapped:
        def fit(self, data):
            return ope.TabularLearner().fit(data)

    data = episodes(binary_frame(seed=0))
    pd.testing.assert_series_equal(fit_tree(data, learner=Wrapped()).params, fit_tree(data).params)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(-12, 12), st.sampled_from([0, 1e6]), st.integers(1, 300))
def test_a_features_bins_are_the_answers_to_its_questions(seed, power, origin, n_distinct):
    rng = np.random.default_rng(seed)
    values = (rng.choice(rng.normal(size=n_distinct), 200) + origin) * 10.0**power
    axis = place_cuts("x", values).axis(values)
    for cut, question in enumerate(axis.questions):
        np.testing.assert_array_equal(question.ask(values), axis.bins <= cut)
        assert 0 < np.mean(axis.bins <= cut) < 1
    distinct = len(np.unique(values))
    assert len(axis.questions) == distinct - 1 if distinct <= 32 else len(axis.questions) > 20


@pytest.mark.parametrize(("n_levels", "n_ways"), [(1, 0), (2, 1), (4, 7), (7, 63), (9, 9)])
def test_each_way_to_part_the_labels_is_asked_once(n_levels, n_ways):
    axes = state_axes("x", list("abcdefghi")[:n_levels])
    assert len({tuple(axis.bins ^ axis.bins[0]) for axis in axes}) == len(axes) == n_ways


@pytest.mark.parametrize("best", [3, 64, 199])
def test_the_best_of_many_labels_is_found(best):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": np.repeat(np.arange(400), 30), "t": np.tile(np.arange(30), 400)})
    ward, rows["a"] = rng.integers(200, size=len(rows)), rng.integers(2, size=len(rows))
    rows["ward"] = pd.Categorical([f"w{k:03}" for k in ward])
    rows["r"] = rng.normal(size=len(rows))
    data = ope.Episodes.from_frame(
        rows, id="id", time="t", state="ward", action="a", reward="r", treatment_probability=0.5
    )
    space = TreeSpace(ope.Tree(1), data, data._log, data._log.available)
    gains = np.column_stack([np.zeros(200), np.where(np.arange(200) == best, 9.0, -1.0)])
    _, actions = Search(space, data._log.all_states(), np.full((200, 2), 30.0)).best(gains)
    assert np.flatnonzero(actions).tolist() == [best]
