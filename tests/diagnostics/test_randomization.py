"""The warnings of chances near 0 and of actions that were not drawn afresh, and their cures."""

import warnings
from functools import partial

import numpy as np
import pytest
from builders.estimators import assert_near

import pyopeinf as ope
from benchmarks.calibration import fragile_trials as trials
from pyopeinf._diagnostics.fresh_draws import dependent_draws

AFRESH = "were not randomized independently"
NEAR_ZERO = "takes an action that had a probability near 0"


def always(data, horizon=1, policy=1, **options):
    return ope.PolicyValue(data, policy, 1, horizon=horizon, n_repeats=1, **options).fit()


def said_of_draws(data):
    return dependent_draws(ope.PolicyValue(data, data.action_labels[0], horizon=1)._problem)


def drawn_with(rng, chances):
    """Return a trial of three actions, with each row's chance of the one that it got."""
    rows = trials.randomized(rng, len(chances) // 20, 20)
    rows["prompt"] = (rng.random(len(rows))[:, None] > chances.cumsum(axis=1)).sum(axis=1)
    return rows.assign(chance=chances[rows.index, rows["prompt"]], y=rng.normal(size=len(rows)))


by_row = partial(trials.read, treatment_probability=None, behavior="chance")


@pytest.mark.parametrize(
    ("design", "how"),
    [
        *((partial(trials.permuted_blocks, size=size), "less") for size in (2, 4, 10, 20)),
        (partial(trials.urn, bias=0.7), "less"),
        (partial(trials.sticky, stay=0.6), "more"),
    ],
)
def test_dependent_draws_are_found_and_their_true_chances_pass(design, how):
    for seed in range(5):
        rows = design(np.random.default_rng(seed), 100).rows
        (found,) = said_of_draws(trials.read(rows))
        assert f"make another {how} likely" in found
        assert not said_of_draws(trials.read(rows, treatment_probability="given_past"))


def test_the_chances_given_the_past_are_the_cure():
    trial = trials.sticky(np.random.default_rng(0), 400, 0.75)
    with pytest.warns(ope.DataWarning, match=AFRESH):
        wrong = always(trials.read(trial.rows), 2)
    assert AFRESH in " ".join(str(wrong).split())
    assert abs(wrong.params["value"] - trial.truth) > 5 * wrong.bse["value"]
    cured = always(trials.read(trial.rows, treatment_probability="given_past"), 2)
    assert_near(cured, "value", trial.truth, precision=0.1)


def test_blocks_also_need_the_last_action_in_the_state():
    trial = trials.permuted_blocks(np.random.default_rng(0), 400, 4)
    rows = trial.rows.assign(before=trial.rows.groupby("id")["prompt"].shift(fill_value=0))
    with pytest.warns(ope.OpeWarning) as caught:
        cured = always(trials.read(rows, state="before", treatment_probability="given_past"), 2)
    assert not any(AFRESH in str(one.message) for one in caught)
    assert_near(cured, "value", trial.truth, precision=0.15)


def test_one_draw_for_each_person_is_cured_by_one_row_for_each():
    rows = trials.sticky(np.random.default_rng(0), 300, 1.0, length=6).rows
    with pytest.warns(ope.DataWarning, match="No episode ever changes.*one row with its total"):
        always(trials.read(rows), 2)
    people = rows.query("day == 0").assign(y=rows.groupby("id")["y"].sum().to_numpy(), end=True)
    cured = always(trials.read(people, terminal="end"), baseline=0)
    assert_near(cured, "improvement", 1.0, precision=0.6)


@pytest.mark.parametrize("given", ["table", "by row"])
def test_blocks_of_three_actions_are_found(given):
    rng = np.random.default_rng(0)
    rows = trials.randomized(rng, 150, 24).assign(y=0.0)
    rows["prompt"] = rng.permuted(np.tile(np.arange(6) % 3, (600, 1)), axis=1).ravel()
    rows["chance"] = 1 / 3 + (given == "by row") * rng.uniform(-0.002, 0.002, len(rows))
    assert "less likely" in said_of_draws(by_row(rows))[0]


@pytest.mark.parametrize("chance", [0.005, 0.1, 0.5, "by row", "three", "two of three"])
def test_fresh_draws_raise_no_alarm(chance):
    for rng in map(np.random.default_rng, range(25)):
        if chance in ("three", "two of three"):
            chances = rng.dirichlet([3, 3, 3], 1200)
            chances[:400, 0] *= chance == "three"  # A third of the people never have one action.
            data = by_row(drawn_with(rng, chances / chances.sum(axis=1, keepdims=True)))
        else:
            given = rng.uniform(0.1, 0.9, 60).repeat(20) if chance == "by row" else chance
            data = trials.read(trials.randomized(rng, 60, 20, given).assign(y=0.0))
        assert not said_of_draws(data)


def test_chances_near_zero_are_found_and_leaving_those_rows_out_is_a_cure():
    rows = trials.chance_follows_risk(np.random.default_rng(0), 100, 3.0).rows
    with pytest.warns(ope.OpeWarning) as caught:
        always(trials.read(rows))
    assert any(f"The policy {NEAR_ZERO}" in str(one.message) for one in caught)
    rows = rows[rows["chance"].between(0.05, 0.95)]
    rows = rows.assign(day=rows.groupby("id").cumcount())
    cured = always(trials.read(rows), baseline=0)
    assert_near(cured, "improvement", 0.3, precision=0.2)


def test_a_policy_that_keeps_from_the_rare_action_is_the_other_cure():
    rng = np.random.default_rng(0)
    rare = rng.random(3000) < 0.2
    chance = np.where(rare, rng.uniform(0.0005, 0.005, 3000), rng.uniform(0.3, 0.7, 3000))
    rows = trials.randomized(rng, 100, 30, chance).assign(risk=rng.uniform(size=3000) - rare)
    rows["y"] = 0.3 * rows["prompt"] + rng.normal(size=3000)
    data = trials.read(rows, state=None, features="risk")
    with pytest.warns(ope.OpeWarning) as caught:
        always(data, policy=0, baseline=1)
    assert any(f"The baseline {NEAR_ZERO}" in str(one.message) for one in caught)
    with pytest.warns(ope.OpeWarning) as caught:
        ope.NSAVE(trials.read(rows), horizon=1, n_repeats=1).fit()
    assert any(f"The learned policy {NEAR_ZERO}" in str(one.message) for one in caught)
    cured = always(data, policy=lambda states: 1 * (states["risk"] > 0), baseline=0)
    assert_near(cured, "improvement", 0.8 * 0.3, precision=0.15)


def test_a_rare_one_of_three_actions_is_found_from_the_rows_that_drew_it():
    rng = np.random.default_rng(0)
    first = 0.5 / (1 + np.exp(-2.5 * rng.normal(size=(3000, 1))))
    data = by_row(drawn_with(rng, np.hstack([first, (1 - first) / 2, (1 - first) / 2])))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        always(data, policy=0)
        assert any(NEAR_ZERO in str(one.message) for one in caught)
        caught.clear()
        always(data, policy=1)
    assert not any(NEAR_ZERO in str(one.message) for one in caught)


@pytest.mark.parametrize("floor", [0.05, 0.1])
def test_probabilities_with_a_floor_raise_no_warning(floor):
    rows = trials.chance_follows_risk(np.random.default_rng(0), 60, 3.0, floor=floor).rows
    assert not always(trials.read(rows), baseline=0)._study.warnings
