"""Decisions that no row follows, because the episode was cut off."""

from functools import partial

import numpy as np
import pytest
from builders.estimators import LINES, always, assert_near, learned
from builders.moods import ROLES, cut, stays, value_of_stays
from sklearn.linear_model import LinearRegression

import pyopeinf as ope

FOR_STAYS = {
    "dr": ({"state": "mood"}, always()),
    "direct": ({"state": "mood"}, always("direct")),
    "mis": ({"state": "mood"}, always("mis")),
    "hierarchical": ({"state": "mood"}, always(learner=ope.TabularLearner("hierarchical"))),
    "NSAVE": ({"state": "mood"}, learned()),
    "SAVE": ({"state": "mood"}, partial(ope.SAVE, policy=1)),
    "linear NSAVE": ({"features": "level"}, learned(learner=LINES)),
    "linear SAVE": ({"features": "level"}, partial(ope.SAVE, policy=1, learner=LINES)),
    "regressor": (
        {"features": "level"},
        always(n_folds=2, learner=ope.RegressorLearner(LinearRegression(), ratio=LINES)),
    ),
}


@pytest.mark.filterwarnings("ignore:The data have .* gaps:pyopeinf.DataWarning")
@pytest.mark.parametrize("how", ["study ends", "rows lost", "dropout by mood"])
@pytest.mark.parametrize(("state", "build"), FOR_STAYS.values(), ids=FOR_STAYS)
def test_endings_are_not_overcounted_where_episodes_are_cut_off(how, state, build):
    data = ope.Episodes.from_frame(
        cut(stays(), how), **ROLES, **state, terminal="over", gaps="split"
    )
    results = build(data, gamma=0.95).fit(progress=False)
    assert_near(results, "value", value_of_stays(gamma=0.95), precision=0.7)
    assert_near(results, "behavior", value_of_stays(gamma=0.95), precision=0.5)


def test_the_standard_error_allows_for_unseen_next_states():
    z = []
    for seed in range(100):
        rows = cut(stays(n_episodes=300, seed=seed), "dropout by mood")
        data = ope.Episodes.from_frame(rows, **ROLES, state="mood", terminal="over")
        results = always(n_folds=3)(data, gamma=0.8).fit()
        z.append((results.params["value"] - value_of_stays(gamma=0.8)) / results.bse["value"])
    assert np.mean(z) == pytest.approx(0, abs=3 / np.sqrt(100))
    assert np.std(z) == pytest.approx(1, abs=3 / np.sqrt(200))


def test_a_closing_row_that_only_records_a_state_changes_nothing():
    rows = stays(n_episodes=500).query("day <= 3")
    closing = rows["day"] == 3
    filled, blank = (
        ope.Episodes.from_frame(
            rows.assign(over=rows["over"] & ~closing, gain=rows["gain"].mask(closing, gain)),
            **ROLES,
            state="mood",
            terminal="over",
        )
        for gain in (0.0, np.nan)
    )
    assert always()(filled, gamma=0.9).fit().params.equals(always()(blank, gamma=0.9).fit().params)


def test_a_preset_keeps_its_transitions_and_says_that_they_are_biased():
    data = ope.Episodes.from_frame(
        cut(stays(), "study ends"), **ROLES, state="mood", terminal="over"
    )
    with pytest.warns(ope.DataWarning, match="overcounts endings"):
        results = ope.PolicyValue(data, policy=1, gamma=0.95, preset="paper-drinkless").fit()
    assert results.conf_int().loc["value", "upper"] < value_of_stays(gamma=0.95)


@pytest.mark.parametrize(
    ("filler", "is_dropped"),
    [
        ({"sent": 0, "gain": 0}, True),
        ({"sent": 1}, True),
        ({"gain": -1}, True),
        ({"gain": 0}, False),
    ],
)
def test_last_rows_that_all_hold_one_value_may_be_fillers(filler, is_dropped):
    rows = cut(stays(n_episodes=500), "dropout by mood")
    rows = rows.assign(gain=np.random.default_rng(2).integers(2, size=len(rows)))
    last = ~rows.duplicated("id", keep="last") & ~rows["over"]
    filled = rows.assign(**{name: rows[name].mask(last, value) for name, value in filler.items()})
    read = partial(ope.Episodes.from_frame, **ROLES, state="mood", terminal="over")
    with pytest.warns(
        ope.DataWarning, match="placeholders" if is_dropped else "count as decisions"
    ):
        found = always()(read(filled), gamma=0.9).fit()
    blank = always()(read(rows.assign(gain=rows["gain"].mask(last))), gamma=0.9).fit()
    assert found.params.equals(blank.params) == is_dropped
