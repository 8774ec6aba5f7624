"""Whatever makes a number unsafe is mended, or else is said at the fit and printed with it."""

import pickle
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from builders import drift
from builders.trials import as_episodes, from_labelled, labelled_frame, random_process, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope
from benchmarks.calibration import checks, structured
from benchmarks.calibration.continuous import CUBICS, LINES, fixed_policy, fixed_rule
from vignettes import _continuous as coaching


def printed(results):
    return " ".join(repr(results).split())


def said(estimator):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ope.OpeWarning)
        results = estimator.fit(progress=False)
    return results, [str(one.message) for one in caught]


def test_a_warning_is_printed_summarized_and_stored(tmp_path):
    data = structured.wear(seed=0).sample(100, 60)
    with pytest.warns(ope.SupportWarning, match="The policy leaves the data") as caught:
        results = ope.PolicyValue(data, 0, gamma=0.97, n_repeats=2).fit()
    assert caught[0].filename == __file__
    results.save(tmp_path / "results.json")
    for copy in (results, ope.load(tmp_path / "results.json"), pickle.loads(pickle.dumps(results))):
        assert f"Warning: {caught[0].message}" in printed(copy)
        assert " ".join(str(copy.summary()).split()).count(str(caught[0].message)) == 1


def test_a_selection_names_the_candidate_that_leaves_the_data():
    mdp = structured.wear(seed=0)
    rules = {"early": (np.arange(40) > 8) * 1, "never": 0}
    with pytest.warns(ope.SupportWarning, match="Policy 'never' leaves the data") as caught:
        ope.PolicySelection(mdp.sample(300, 60), rules, gamma=0.97, n_repeats=1).fit()
    assert "other" not in str(caught[0].message)


def test_a_warning_about_the_data_is_printed_too():
    with pytest.warns(ope.DataWarning, match="contradict behavior"):
        data = from_labelled(labelled_frame(), behavior=[0.1, 0.9])
    assert "Warning: The logged actions contradict" in printed(said(ope.NSAVE(data, 0.7))[0])


def test_so_is_a_warning_about_the_policy():
    data = from_labelled(labelled_frame(states=("calm", "busy"), actions=(0, 1)))
    with pytest.warns(ope.DataWarning, match="reads two ways"):
        model = ope.PolicyValue(data, [0.0, 1.0], gamma=0.7, n_repeats=1)
    assert "Warning: policy reads two ways" in printed(model.fit())


def test_a_failed_check_is_printed_and_a_sound_fit_has_no_such_line():
    broken = checks.Shifted(checks.heterogeneity).sample(400, 25)
    assert "Warning: For the same state" in printed(ope.NSAVE(broken, 0.7, n_repeats=1).fit())
    assert "Warning" not in printed(ope.NSAVE(ope.designs.unique().sample(100, 25), 0.7).fit())


@pytest.mark.parametrize(
    "options", [{"preset": "paper-drinkless"}, {"learner": ope.TabularLearner("hierarchical")}]
)
def test_the_bias_of_the_papers_smoother_is_printed(options):
    data = structured.day_in_state(seed=0).sample(349, 30)
    results = ope.PolicyValue(data, 1, gamma=0.9, n_repeats=1, **options).fit()
    assert "The hierarchical table fits this policy too poorly" in printed(results)


@pytest.mark.parametrize("estimator", [ope.GreedyValue, ope.SmoothedValue])
@pytest.mark.parametrize(
    ("design", "sizes", "least", "most"),
    [("tie", (100, 50), 17, 20), ("rare_rewards", (349, 15), 17, 20), ("unique", (100, 50), 0, 3)],
)
def test_cross_fitted_estimators_warn_at_ties_and_rare_rewards(
    estimator, design, sizes, least, most
):
    mdp = getattr(ope.designs, design)()
    fits = [estimator(mdp.sample(*sizes, seed=seed), 0.7, n_repeats=1) for seed in range(20)]
    assert least <= sum("Use NSAVE" in "".join(said(fit)[1]) for fit in fits) <= most


def test_they_warn_where_continuous_states_show_no_gain():
    rows = drift.frame(80).assign(reward=lambda rows: np.sin(1e3 * rows["x"]))
    with pytest.warns(ope.CoverageWarning, match="Actions tie"):
        drift.ESTIMATORS["GreedyValue"](drift.episodes(rows)).fit()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("build", "features"),
    [
        (ope.PolicyValue, False),
        (partial(ope.PolicyValue, method="direct"), False),
        (partial(ope.PolicyValue, method="mis"), False),
        (partial(ope.PolicyValue, learner=ope.TabularLearner("hierarchical")), False),
        (ope.SAVE, False),
        (ope.PolicyValue, True),
        (
            lambda data, policy, gamma, **k: ope.PolicySelection(data, {"value": 0}, gamma, **k),
            False,
        ),
    ],
)
def test_an_unseen_rare_outcome_leaves_room_for_the_rule_of_three(build, features, sign):
    """Action 0 was taken 300 times, and never paid. Its chance may well be 3 in 300."""
    rng, actions = np.random.default_rng(0), np.arange(3000)[:, None] % 10
    rewards = sign * (rng.random(actions.shape) < 0.005) * (actions > 0) * 1.0
    states = rng.normal(size=(3000, 2, 1)) if features else np.zeros((3000, 2), int)
    data = ope.Episodes.from_arrays(states, actions, rewards, behavior=[0.1] * 10)
    results, _ = said(build(data, policy=0, gamma=0, n_repeats=1))
    lower, upper = results.conf_int().loc["value"]
    assert lower < sign * 3 / 300 < upper
    assert upper - lower < 0.05


def test_an_unseen_rare_move_counts_as_a_rare_outcome():
    """Only a rare move leads to the state that pays."""
    moves = np.array([[[1, 0], [0.99, 0.01]], [[0.1, 0.9], [0.1, 0.9]]])
    mdp = ope.TabularMDP(moves, [[0, 0], [1, 1]], 0.9, start=[1, 0], noise=0)
    results = ope.PolicyValue(mdp.sample(200, 15), 0, gamma=0.9, n_repeats=2).fit()
    moves[0, 0] = [0.998, 0.002]  # three in the 1,500 that were logged
    unrefuted = ope.TabularMDP(moves, [[0, 0], [1, 1]], 0.9, start=[1, 0], noise=0).value(0)
    assert results.conf_int().loc["value", "upper"] > unrefuted


def test_a_reward_that_never_came_is_a_warning():
    data = from_labelled(labelled_frame().assign(steps=0.0))
    with pytest.warns(ope.SupportWarning, match="'steps' is 0 in all 540 .* 3 in 540"):
        ope.NSAVE(data, 0.7).fit()


def test_one_stray_action_makes_no_improvement():
    frame = labelled_frame().assign(steps=np.random.default_rng(0).integers(2, size=600))
    frame.loc[frame["steps"].idxmax(), "message"] = "wlak"
    results = ope.NSAVE(from_labelled(frame), 0.7).fit()
    assert not results.policy_history["wlak"].any()
    assert results.lower_bound()["improvement"] < 0


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("method", ["direct", "mis"])
@settings(max_examples=8)
@given(seed=st.integers(0, 1000), behavior=st.sampled_from(["table", "unknown", "by row"]))
def test_plug_ins_follow_the_origin_though_cells_are_unlogged(method, seed, behavior):
    process = random_process(seed, n_states=30, n_actions=3)
    trial = simulate(process, n_episodes=30, length=5, seed=seed, behavior=behavior)
    plain, moved = (
        ope.PolicyValue(as_episodes(replace(trial, rewards=r)), 0, 0.7, method, n_repeats=1).fit()
        for r in (trial.rewards, trial.rewards + 100)
    )
    np.testing.assert_allclose(moved.params - plain.params, [100 / 0.3, 100 / 0.3, 0], atol=1e-7)


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("learner", [None, ope.TabularLearner("hierarchical")])
@pytest.mark.parametrize("seed", range(3))
def test_cells_that_only_loop_do_not_stop_an_undiscounted_fit(learner, seed):
    moves = 0.8 * (0.3 * np.eye(300) + 0.7 / 300)[:, None].repeat(6, axis=1)
    mdp = structured.PaidAtTheEnd(moves, np.full((300, 6), 0.8), start=np.full(300, 1 / 300))
    data = mdp.sample(1500, 200, seed=seed)
    results = ope.PolicyValue(data, 0, gamma=1, learner=learner, n_repeats=1).fit()
    assert abs(results.params["value"] - 0.8) < 3.3 * results.bse["value"] < 0.2


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("quiet_start", [0, 40])
def test_no_reward_shapes_its_own_policy_or_an_earlier_weight(quiet_start):
    trial = simulate(random_process(0), n_episodes=100, length=10, seed=0)
    rewards = trial.rewards * (np.arange(100) >= quiet_start)[:, None]
    changed, found = rewards + 100 * (np.arange(100) == 99)[:, None], []
    for data in (as_episodes(replace(trial, rewards=r)) for r in (rewards, changed)):
        smoothed = ope.SmoothedValue(data, 0.7, n_repeats=1).fit()
        fold = smoothed.history.query("episode == 99")["fit"].item()
        weights = ope.NSAVE(data, 0.7).fit(shuffle=False).history["weight_value"]
        found.append(
            np.r_[smoothed.policy_history.loc[(0, fold)].values.ravel(), weights / weights[0]]
        )
    np.testing.assert_allclose(*found)


@pytest.mark.parametrize("n_strata", [100, 200])
def test_the_markov_check_keeps_its_size_where_few_people_share_a_state(n_strata):
    alarms = 0
    for seed in range(40):
        rng, states = np.random.default_rng(seed), np.tile(np.arange(200)[:, None] % n_strata, 31)
        actions, rewards = rng.integers(2, size=(2, 200, 30))
        data = ope.Episodes.from_arrays(states, actions, rewards, behavior=[0.5, 0.5])
        results, _ = said(ope.PolicyValue(data, 1, 0.7, n_repeats=1, n_folds=2))
        alarms += (results.diagnostics().checks["check_p_value"] < 0.01).any()
    assert alarms <= 3


def test_the_factored_ratio_mends_a_poor_basis_and_says_what_is_left():
    data = coaching.as_episodes(coaching.simulate_trial(3000, 30, seed=0))
    ours, theirs = (coaching.rollouts(rule, 100_000, 0) for rule in (fixed_rule, coaching.coin))
    truth, options = np.mean(ours - theirs), {"policy": fixed_policy, "gamma": 0.7}
    dr = partial(ope.PolicyValue, data, n_repeats=1, n_folds=2, **options)
    cubics = dr(learner=CUBICS).fit(progress=False)
    assert abs(cubics.params["improvement"] - truth) < 3 * cubics.bse["improvement"] < 0.035
    for model, low, high in (
        (dr(learner=LINES), 0.01, 0.07),
        (ope.SAVE(data, learner=LINES, **options), 0.2, 0.35),
    ):
        with pytest.warns(ope.CoverageWarning, match="fits the policy too poorly.* about -0"):
            results = model.fit(progress=False)
        assert low < truth - results.params["improvement"] < high


@pytest.mark.parametrize("state", ["mood", None])
def test_a_selection_allows_for_unseen_outcomes_in_its_differences(state):
    """Nothing was paid to the tired, and only they are treated differently by the candidates."""
    rng, (ids, days) = np.random.default_rng(0), np.indices((100, 11)).reshape(2, -1)
    rows = {"id": ids, "day": days, "mood": ids % 2, "message": rng.integers(2, size=1100)}
    rows |= {"level": ids % 2 * 1.0, "steps": (ids % 2 == 0) * (rng.random(1100) < 0.3) * 1.0}
    data = from_labelled(
        rows, state=state, features=None if state else "level", behavior=[0.5, 0.5]
    )
    rules = {"rest": lambda mood: 1 - getattr(mood, "level", mood), "walk": 1}
    covariance = said(ope.PolicySelection(data, rules, 0.7, n_repeats=2))[0].cov_params()
    one_reward = 0.5 / 0.3 / 250  # the tired hold half of the value, and 250 rows of each action
    difference = np.array([1, -1, 0])
    assert difference @ covariance @ difference > (0.1 * one_reward) ** 2
    assert np.linalg.eigvalsh(covariance).min() >= 0


def machines(chance, seed=0):
    """Wear is a feature. It grows by about 1 a day until the part is replaced."""
    rng, days = np.random.default_rng(seed), []
    wear = rng.random(200)
    for day in range(20):
        replaced = rng.random(200) < chance(wear)
        columns = {"id": range(200), "day": day, "wear": wear, "message": 1 * replaced}
        days.append(pd.DataFrame(columns | {"steps": rng.normal(-0.1 * wear - replaced, 0.5)}))
        wear = np.where(replaced, 0, wear + 0.5) + rng.random(200)
    return from_labelled(pd.concat(days), state=None, features="wear")


@pytest.mark.parametrize("chance", [lambda wear: 0.7, lambda wear: np.where(wear > 4, 1, 0.5)])
def test_a_policy_that_leaves_the_logged_features_warns(chance):
    never, early = (
        "".join(said(ope.PolicyValue(machines(chance), policy, 0.9, n_repeats=1))[1])
        for policy in (0, lambda rows: 1 * (rows["wear"] > 2))
    )
    assert "The policy leaves the data" in never
    assert "action 0 in 'wear'" in never
    assert not early


def test_a_fixed_policy_on_a_rare_action_warns_with_features():
    rows = drift.frame(100)
    rows.loc[rows.index[:27:9], "action"] = 2
    results, messages = said(
        ope.PolicyValue(drift.episodes(rows, behavior=None), 2, 0.7, n_repeats=1)
    )
    assert "Little of the data bears on this policy" in "".join(messages)
    assert printed(results).count("Little of the data") == 1


def test_a_poor_learner_on_discrete_states_warns_at_the_fit_for_each_candidate():
    data, flat = structured.line(seed=0).sample(400, 20), ope.LinearLearner(lambda rows: 0 * rows)
    rules = {"coin": [0.5, 0.5], "up": 1}
    with pytest.warns(ope.CoverageWarning, match="LinearLearner fits policy 'up' too poorly"):
        ope.PolicySelection(data, rules, gamma=0.9, learner=flat, n_repeats=1).fit()


@pytest.mark.parametrize(("least", "warns"), [(1e-5, True), (0.05, False)])
def test_an_action_with_next_to_no_chance_in_many_rows_warns(least, warns):
    rng, shape = np.random.default_rng(0), (100, 15)
    chance = np.where(rng.random(shape) < 0.5, least, 0.5)
    sent = 1 * (rng.random(shape) < chance)
    states, rewards = rng.integers(3, size=(100, 16)), rng.normal(size=shape)
    data = ope.Episodes.from_arrays(
        states, sent, rewards, behavior=np.where(sent, chance, 1 - chance)
    )
    messages = said(ope.PolicyValue(data, 1, 0.7, n_repeats=1))[1]
    assert ["Action 1 had next to no chance" in message for message in messages] == [True] * warns
