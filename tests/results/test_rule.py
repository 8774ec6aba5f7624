"""A learned rule: what it says, what it does, and that the two agree."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from builders.tailored import binary_frame, episodes, fit_tree, mixed_frame

import pyopeinf as ope
from pyopeinf._data.policies.conditions import if_then
from pyopeinf._data.policies.tree import Question, Split
from pyopeinf._evaluation.final_rule import recurrence

FEATURES = ["steps", "stress", "sleep"]
ROLES = {"features": {"features": FEATURES}, "states": {"state": ["streak", "place"]}}


def at_home_on_a_streak(rows):
    return np.where((rows["place"] == "home") & (rows["streak"] > 1), 0.45, -0.3)


def trial(kind, seed, **roles):
    rows = mixed_frame(seed=seed, **{"effect": at_home_on_a_streak} if kind == "states" else {})
    return rows, episodes(rows, **ROLES[kind] | roles)


@pytest.fixture(scope="module", params=ROLES)
def fitted(request):
    return request.param, fit_tree(trial(request.param, 0)[1], n_repeats=2, refit_every=30)


def as_printed(rule, rows):
    """Follow the printed lines, as a reader would."""
    actions = pd.Series(None, index=rows.index, dtype=object)
    for line in str(rule).splitlines():
        when, action = line.removeprefix("if ").split(": ")
        when = when.replace("place = home", "place == 'home'")
        when = when.replace("place in {gym, out, work}", "place != 'home'")
        inside = rows.eval(when)
        assert actions[inside].isna().all()
        actions[inside] = action
    return actions


def test_the_printed_lines_are_the_policy(fitted):
    kind, results = fitted
    rows, _ = trial(kind, 1)
    rows = pd.concat([rows, rows.round(1), rows.round(2)], ignore_index=True)  # on the cuts too
    expected = as_printed(results.rule, rows).tolist()
    assert set(expected) == {"none", "tip"}
    assert results.rule.predict(rows).tolist() == results.predict(rows).tolist() == expected


def test_a_rule_is_saved_with_the_results(fitted, tmp_path):
    kind, results = fitted
    rows, _ = trial(kind, 1)
    results.save(tmp_path / "fit.json")
    for copy in (ope.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(results))):
        assert str(copy.summary()) == str(results.summary())
        pd.testing.assert_frame_equal(copy.rule.splits, results.rule.splits)
        assert copy.rule.predict(rows).equals(copy.predict(rows))
        assert copy.predict(rows).equals(results.predict(rows))


def test_a_rule_is_a_policy_on_new_data_with_other_columns(fitted):
    kind, results = fitted
    _, data = trial(kind, 1, state=["place", "streak"], features=FEATURES[::-1], available="free")
    options = {"gamma": 0.5, "n_repeats": 1, "n_folds": 2}
    given = ope.PolicyValue(data, results.rule, **options).fit()
    written = ope.PolicyValue(data, lambda rows: as_printed(results.rule, rows), **options).fit()
    pd.testing.assert_frame_equal(given.to_frame(), written.to_frame())


def test_a_rule_is_a_candidate_and_has_a_true_value():
    mdp = ope.designs.unique()
    results = fit_tree(mdp.sample(200, 20, seed=0))
    assert mdp.value(results.rule) == mdp.value(results.policy)
    policies = {"rule": results.rule, "table": results.policy}
    chosen = ope.PolicySelection(mdp.sample(100, 20, seed=1), policies, 0.7, n_repeats=1).fit()
    assert chosen.params["rule"] == chosen.params["table"]


def test_a_rule_on_its_own_episodes_warns(fitted):
    kind, results = fitted
    with pytest.warns(ope.CoverageWarning, match="learned from these same episodes"):
        estimator = ope.PolicyValue(trial(kind, 0)[1], results.rule, 0.5, n_repeats=1, n_folds=2)
    assert "same episodes" in " ".join(repr(estimator.fit()).split())


def test_what_a_rule_cannot_read_is_refused():
    rows, data = trial("states", 0)
    rule = fit_tree(data).rule
    for frame, message in [
        (rows.drop(columns="place"), "Column 'place'.*is not in the data"),
        (rows.assign(place="moon"), "'place' has 'moon'.*learned on"),
        (rows.assign(streak=np.nan), "'streak' has missing values"),
        (rows.assign(streak="long"), "compares column 'streak' with 1"),
    ]:
        with pytest.raises(ope.DataError, match=message):
            rule.predict(frame)
    assert rule.predict({"place": ["home"], "streak": [40]}).tolist() == ["tip"]
    assert rule.predict(rows[:0]).empty
    rows, _ = trial("states", 1)
    with pytest.raises(ope.DataError, match=r"asks about 'streak'.*Add it to `state`"):
        ope.PolicyValue(episodes(rows, state="place"), rule, 0.5)
    renamed = episodes(rows.replace({"message": {"tip": "hint"}}), behavior=None, **ROLES["states"])
    with pytest.raises(ope.DataError, match="names the action 'tip'"):
        ope.PolicyValue(renamed, rule, 0.5)


@pytest.mark.parametrize(
    "levels",
    [[False, True, True], [0.5, 2, 2.5], [dt.datetime(2024, 1, day) for day in (1, 5, 9)]],
)
def test_labels_of_any_kind_survive(levels, tmp_path):
    rows = binary_frame(seed=0)
    rows["c0"] = [levels[code] for code in rows["c0"] * (1 + rows["c1"])]
    fit_tree(episodes(rows), 1).save(tmp_path / "fit.json")
    sent = ope.load(tmp_path / "fit.json").rule.predict(rows) == "tip"
    np.testing.assert_array_equal(sent, rows["c0"] != levels[0])


def test_two_questions_about_one_column_read_as_one():
    tree = Split(Question("age", 65), Split(Question("age", 40), "a", "b"), "c")
    assert [when for when, _ in if_then(tree)] == [
        "if age <= 40",
        "if 40 < age <= 65",
        "if age > 65",
    ]
    first, second = (Question("site", None, (v,), tuple("pqrstu".replace(v, ""))) for v in "pq")
    assert if_then(Split(first, "a", Split(second, "b", "c")))[1:] == [
        ("if site = q", "b"),
        ("if site not in {p, q}", "c"),
    ]


def test_recurrence_weights_the_trees_and_counts_a_split_once_in_each():
    young, old, low, high = (
        Question("age", 1),
        Question("age", 2),
        Question("x", 3),
        Question("x", 4),
    )
    twice = Split(young, Split(low, 0, 1), Split(low, 1, 0))
    trees = [(0.5, twice), (0.3, Split(old, Split(young, 0, 1), Split(high, 0, 1))), (0.2, 0)]
    table = recurrence(Split(Question("age", 5), 0, Split(old, 1, 0)), trees, ["x"])
    assert table.round(9).to_numpy().tolist() == [
        ["age", "age <= 1", 0.8, 0.8, False],
        ["x", "x <= 3 to 4", 0.8, 0.8, False],
        ["age", "age <= 2", 0.3, 0.8, True],
        ["age", "age <= 5", 0.0, 0.8, True],
    ]


def test_the_splits_are_those_of_the_evaluated_policies():
    results = fit_tree(episodes(binary_frame(seed=0, effect=lambda r: 0)), 1, n_repeats=4)
    splits = results.rule.splits.set_index("column")["share"]
    assert len(splits) > 1
    for column, share in splits.items():
        asks = [
            w * (p.groupby(column).mean().nunique() > 1).any()
            for w, p in results.evaluated_policies()
        ]
        assert share == pytest.approx(sum(asks))
