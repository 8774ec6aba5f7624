"""Exported rules, run by an interpreter that knows only their documentation."""

import ast
import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from references import rule_interpreter

import pyopeinf as ope

ACTIONS = ["none", "tip", "walk"]
WIDE = ["stress", "steps", "slot", "mood", "risk", "date", "slept", "dose"]
TREE = {"policy_class": ope.Tree()}
FITS = {
    "table": ({"state": ["place", "slot"]}, {"learner": ope.TabularLearner()}),
    "one column": ({"state": "place"}, {}),
    "no column": ({}, {}),
    "pooled states": ({"state": ["place", "slot", "weekend", "risk"]}, {}),
    "pooled": ({"state": ["place", "weekend"], "features": WIDE}, {}),
    "tree": ({"state": ["place", "weekend"], "features": WIDE}, TREE),
    "tree of states": ({"state": ["place", "slot", "risk"]}, TREE),
    "tree of dates": ({"state": "date", "features": "slept"}, TREE),
}


def random_rows(n, seed, spread=1):
    rng = np.random.default_rng(seed)
    columns = {
        "place": rng.choice(["home", "out", "work"], n),
        "weekend": rng.random(n) < 0.3,
        "slot": rng.integers(1, 5, n),
        "stress": spread * rng.normal(size=n),
        "steps": rng.exponential(3000 * spread, n).round(),
        "mood": rng.choice(["calm", "low", "tense"], n),
        "risk": pd.Categorical.from_codes(rng.integers(3, size=n), ["low", "mid", "high"], True),
        "date": pd.Timestamp("2024-03-01") + pd.to_timedelta(rng.integers(20, size=n), "D"),
        "slept": rng.normal(7, spread, n).round(2),
        "dose": rng.choice([0.1, 0.7, 1.3], n).astype(np.float32),
        "free": rng.random(n) < 0.8,
    }
    return pd.DataFrame(columns)


def trial(seed=0, n=5000):
    rows, rng = random_rows(n, seed), np.random.default_rng(seed + 100)
    action = rng.integers(3, size=n) * rows["free"]
    box = (rows["stress"] > 0.3) & (rows["steps"] < 2500)
    tip = 1.5 * box + 0.5 * rows["stress"] * (rows["place"] == "work") + 0.3 * (rows["slot"] == 2)
    tip += 0.04 * (rows["date"].dt.day - 10) + 0.4 * (rows["dose"] == np.float32(0.7)) - 0.4
    walk = 0.6 * ((rows["place"] == "home") & (rows["slot"] > 2)) - 0.3 * (rows["mood"] == "low")
    walk += 0.3 * (rows["slept"] - 7) + 0.2 * rows["risk"].cat.codes - 0.3
    reward = np.choose(action, [0, tip, walk]) + 0.4 * rng.normal(size=n)
    ids, days = np.divmod(np.arange(n), 50)
    return rows.assign(id=ids, day=days, sent=np.array(ACTIONS)[action], y=reward)


def episodes(rows, **roles):
    roles = {"available": "free", "default_action": "none"} | roles
    design = {"behavior": dict.fromkeys(ACTIONS, 1 / 3), "last_row": "decision"}
    named = {"id": "id", "time": "day", "action": "sent", "reward": "y"}
    return ope.Episodes.from_frame(rows, simulated=True, **named | design | roles)


def fit(kind, budget=None, rows=None):
    roles, options = FITS[kind]
    data = episodes(trial() if rows is None else rows, **roles)
    return ope.NSAVE(data, horizon=1, budget=budget, n_repeats=1, n_initial=80, **options).fit()


def run(rule, rows):
    """Both the rule and the rows go through JSON, as they would to an app."""
    document = json.loads(json.dumps(rule.to_dict(), allow_nan=False))
    if "date" in rows:
        doses = rows["dose"].astype(str).astype(float)
        rows = rows.assign(date=rows["date"].dt.strftime("%Y-%m-%d"), dose=doses)
    records = json.loads(json.dumps(rows.to_dict("records")))
    return [rule_interpreter.probabilities(document, row) for row in records]


def assert_runs_alike(results, rows):
    chances = np.array(run(results.rule, rows))
    np.testing.assert_allclose(chances, results.predict(rows, "probability"), atol=1e-12)
    actions = [results.rule.to_dict()["actions"][a] for a in chances.argmax(axis=1)]
    randomizes = chances.max(axis=1).min() < 1
    with pytest.warns(ope.DataWarning, match="randomizes") if randomizes else nullcontext():
        assert actions == list(results.rule.predict(rows)) == list(results.predict(rows))


def test_the_interpreter_imports_only_the_standard_library():
    nodes = ast.walk(ast.parse(Path(rule_interpreter.__file__).read_text()))
    imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {getattr(one, "module", one.names[0].name) for one in imports} == {"math", "datetime"}


@pytest.mark.parametrize("budget", [None, 0, 0.3])
@pytest.mark.parametrize("kind", FITS)
def test_it_gives_the_actions_of_predict(kind, budget):
    assert_runs_alike(fit(kind, budget), random_rows(400, seed=1, spread=2))


def test_those_fits_use_every_part_of_the_form():
    text = "".join(json.dumps(fit(kind).rule.to_dict()) for kind in ("pooled", "tree of states"))
    for op in ("in", "at_most", "step", "lookup", "curve", "sum", "product", "best"):
        assert f'"op": "{op}"' in text


@pytest.mark.parametrize("budget", [None, 0.3])
def test_new_combinations_of_labels_and_withheld_actions_run_alike(budget):
    rows = trial()
    rows.loc[(rows["place"] == "out") & (rows["slot"] == 4), "slot"] = 3
    rows.loc[(rows["place"] == "home") & (rows["sent"] == "walk"), "sent"] = "tip"
    data = episodes(rows, state=["place", "slot"], behavior=None)
    results = ope.NSAVE(data, horizon=1, budget=budget, n_repeats=1).fit()
    assert results.rule.to_dict()["rule"]["allowed"]["op"] == "lookup"
    assert_runs_alike(results, random_rows(400, seed=1))


def test_a_label_that_never_had_a_choice_runs_alike():
    rows = trial()
    rows.loc[rows["place"] == "out", ["free", "sent"]] = False, "none"
    assert_runs_alike(fit("one column", 0.3, rows), random_rows(100, seed=1))


@pytest.mark.parametrize("estimator", [ope.NSAVE, ope.SmoothedValue, ope.SAVE])
def test_a_table_without_a_horizon_or_a_default_has_no_answer_for_an_unknown_state(estimator):
    results = estimator(ope.designs.unique().sample(100, 20), 0.5, n_repeats=1).fit()
    assert_runs_alike(results, pd.DataFrame({"state": range(6)}))
    assert run(results.rule, pd.DataFrame({"state": [6, np.nan]})) == [None, None]
    assert results.rule.splits.empty


@pytest.mark.parametrize("kind", ["table", "pooled states", "tree of states"])
@pytest.mark.parametrize(("column", "value"), [("place", "gym"), ("place", None), ("free", None)])
def test_an_unknown_label_or_a_blank_gets_the_default_action(kind, column, value):
    rule, rows = fit(kind).rule, random_rows(200, seed=1)
    rows = rows[rule.predict(rows) == "walk"].head(1).assign(**{column: value})
    assert run(rule, rows) == [[1, 0, 0]]
    with pytest.raises(ope.DataError, match=column):
        rule.predict(rows)


@pytest.mark.parametrize("kind", ["table", "pooled", "tree"])
def test_a_rule_is_a_policy_for_new_episodes(kind):
    results, roles = fit(kind, 0.3), FITS[kind][0]
    rows = trial(seed=1)
    other = episodes(rows.assign(id=rows["id"] + 1000), **roles)
    evaluated = ope.PolicyValue(other, results.rule, horizon=1, n_repeats=1).fit()
    chances = [one.predict(rows, "probability") for one in (evaluated, results)]
    np.testing.assert_allclose(*chances)
    with pytest.warns(ope.CoverageWarning, match="learned from these same episodes"):
        ope.PolicyValue(episodes(trial(), **roles), results.rule, horizon=1)
    with pytest.raises(ope.NotAvailableError, match="given and not learned"):
        _ = evaluated.rule


def test_another_learner_on_features_names_those_that_have_a_rule():
    data = episodes(trial(n=1500), features="stress")
    results = ope.NSAVE(data, horizon=1, learner=ope.LinearLearner(), n_repeats=1).fit()
    with pytest.raises(ope.NotAvailableError, match=r"policy_class=Tree.*PooledLearner"):
        _ = results.rule


@pytest.mark.parametrize("words", [("No", "Yes"), ("n", "y"), ("FALSE", "TRUE"), ("0", "1")])
def test_an_app_reads_availability_in_the_words_that_the_trial_used(words):
    rows = trial(n=2000)
    rows["free"] = np.where(rows["free"], words[1], words[0])
    rule = ope.NSAVE(episodes(rows, state="place"), horizon=1, n_repeats=1).fit().rule
    some, document = rows[["place", "free"]].head(40), rule.to_dict()
    found = [rule_interpreter.probabilities(document, row) for row in some.to_dict("records")]
    assert [ACTIONS[np.argmax(one)] for one in found] == rule.predict(some).tolist()
    assert len({*rule.predict(some)}) > 1
