"""Row propensities, decisions that no row follows, and start laws that the data must split."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import pyopeinf as ope

ROLES = {"id": "id", "time": "day", "action": "sent", "reward": "gain"}
ONCE = {"n_repeats": 1}
LINES = ope.LinearLearner("polynomial", degree=1)


def assert_near(results, parameter, truth, precision):
    assert abs(results.params[parameter] - truth) < 3.3 * results.bse[parameter] < precision


def stratified(n_episodes=2500, length=6):
    """Randomized by a stratum that is drawn afresh each day and that the state leaves out.

    The stratum raises the reward and the next mood, and sending costs 0.2. Sending does nothing
    to the mood, so at gamma = 0.5 "always" gains -0.2, and "never" +0.2.
    """
    rng = np.random.default_rng(0)
    stratum = rng.integers(2, size=(n_episodes, length + 1))
    chance, mood = 0.15 + 0.7 * stratum[:, 1:], stratum[:, :-1]
    sent = rng.random(chance.shape) < chance
    columns = {
        "mood": mood,
        "level": mood + rng.normal(0, 0.1, mood.shape),
        "sent": 1 * sent,
        "chance": np.where(sent, chance, 1 - chance),
        "gain": stratum[:, 1:] + mood - 0.2 * sent + rng.normal(0, 0.5, mood.shape),
    }
    ids, days = np.indices(mood.shape)
    return pd.DataFrame({k: v.ravel() for k, v in (columns | {"id": ids, "day": days}).items()})


class Borrowing:
    """A learner of the user's, which passes on the linear learner's functions in its own."""

    def fit(self, data):
        return Borrowed(LINES.fit(data))


class Borrowed:
    def __init__(self, model):
        self.optimal_q, self.model = model.optimal_q, model

    def evaluate(self, policy):
        found = self.model.evaluate(policy)
        return ope.Nuisances(found.q, lambda states: found.ratio(states))


def always(method="dr", **options):
    return partial(ope.PolicyValue, policy=1, method=method, **ONCE, **options)


def learned(**options):
    return partial(ope.NSAVE, refit_every=600, **ONCE, **options)


ON_TABLES = {
    "dr": (always(), -0.2),
    "direct": (always("direct"), -0.2),
    "mis": (always("mis"), -0.2),
    "hierarchical": (learned(learner=ope.TabularLearner("hierarchical")), 0.2),
    "behavior estimated": (always(learner=ope.TabularLearner(estimate_behavior=True)), -0.2),
    "given ratio": (always(q=np.zeros((2, 2)), ratio=np.tile([0, 4 / 5], (2, 1))), -0.2),
    "NSAVE": (learned(), 0.2),
    "one-hot": (learned(learner=ope.LinearLearner("onehot")), 0.2),
    "SAVE": (ope.SAVE, 0.2),
}
ON_FEATURES = {
    "dr": (always(learner=LINES), -0.2),
    "direct": (always("direct", learner=LINES), -0.2),
    "NSAVE": (learned(learner=LINES), 0.2),
    "SAVE": (partial(ope.SAVE, learner=LINES), 0.2),
    "weighted regressor": (
        learned(learner=ope.RegressorLearner(LinearRegression(), ratio=LINES)),
        0.2,
    ),
    "resampled regressor": (
        learned(learner=ope.RegressorLearner(make_pipeline(LinearRegression()), ratio=LINES)),
        0.2,
    ),
    "wrapped": (always(learner=Borrowing()), -0.2),
}


@pytest.mark.parametrize(
    ("state", "build", "truth"),
    [pytest.param({"state": "mood"}, *case, id=name) for name, case in ON_TABLES.items()]
    + [
        pytest.param({"features": "level"}, *case, id=f"{name}, features")
        for name, case in ON_FEATURES.items()
    ],
)
def test_probabilities_that_vary_within_a_state_are_used(state, build, truth):
    data = ope.Episodes.from_frame(stratified(), **ROLES, **state, behavior="chance")
    assert_near(build(data, gamma=0.5).fit(progress=False), "improvement", truth, 0.3)


def test_the_optimums_bootstrap_uses_them_too():
    data = ope.Episodes.from_frame(stratified(), **ROLES, state="mood", behavior="chance")
    lower, upper = learned()(data, gamma=0.5).fit().optimum_interval(0.001).loc["improvement"]
    assert lower < 0.2 < upper < 0.35


@pytest.mark.parametrize("features", [False, True])
def test_rows_of_probability_one_warn_and_leave_the_standard_error_right(features):
    z, shape = [], (100, 10)
    for seed in range(80):
        rng = np.random.default_rng(seed)
        chance = np.where(rng.random(shape) < 0.5, 0.0, 0.5)
        sent = 1 * (rng.random(shape) < chance)
        states = rng.normal(size=(100, 11, 1)) if features else rng.integers(2, size=(100, 11))
        rewards = 1.0 * (rng.random(shape) < 0.3 + 0.3 * sent)
        data = ope.Episodes.from_arrays(
            states, sent, rewards, behavior=np.where(sent, chance, 1 - chance)
        )
        with pytest.warns(ope.DataWarning, match="probability 1, .* `available`"):
            results = always(n_folds=2, learner=LINES if features else None)(data, gamma=0.7).fit()
        z.append((results.params["value"] - 2) / results.bse["value"])
    assert np.mean(z) == pytest.approx(0, abs=3 / np.sqrt(80))
    assert np.std(z) == pytest.approx(1, abs=3 / np.sqrt(160))


HAZARDS = np.array([0.05, 0.35])


def stays(n_episodes=4000, seed=0):
    """Each day earns 1. The mood persists with chance 0.8, and sets the chance of an ending."""
    rng = np.random.default_rng(seed)
    ids, mood, days = np.arange(n_episodes), np.zeros(n_episodes, int), []
    while len(ids):
        over = rng.random(len(ids)) < HAZARDS[mood]
        columns = {"id": ids, "day": len(days), "mood": mood, "over": over, "gain": 1.0}
        days.append(pd.DataFrame(columns | {"sent": rng.integers(2, size=len(ids))}))
        ids, mood = ids[~over], (mood ^ (rng.random(len(ids)) < 0.2))[~over]
    rows = pd.concat(days, ignore_index=True)
    return rows.assign(level=rows["mood"] + rng.normal(0, 0.01, len(rows)))


def value_of_stays(gamma):
    chain = (1 - HAZARDS)[:, None] * np.array([[0.8, 0.2], [0.2, 0.8]])
    return np.linalg.solve(np.eye(2) - gamma * chain, np.ones(2))[0]


def cut(rows, how):
    rng = np.random.default_rng(1)
    if how == "study ends":
        return rows[rows["day"] < 4]
    if how == "rows lost":
        return rows[(rng.random(len(rows)) > 0.15) | (rows["day"] == 0)]
    leaves = pd.Series(rng.random(len(rows)) < 0.3 - 0.25 * rows["mood"])
    return rows[leaves.groupby(rows["id"]).cumsum() - leaves == 0]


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
    assert_near(results, "value", value_of_stays(0.95), 0.7)
    assert_near(results, "behavior", value_of_stays(0.95), 0.5)


def test_the_standard_error_allows_for_unseen_next_states():
    z = []
    for seed in range(100):
        rows = cut(stays(300, seed), "dropout by mood")
        data = ope.Episodes.from_frame(rows, **ROLES, state="mood", terminal="over")
        results = always(n_folds=3)(data, gamma=0.8).fit()
        z.append((results.params["value"] - value_of_stays(0.8)) / results.bse["value"])
    assert np.mean(z) == pytest.approx(0, abs=3 / np.sqrt(100))
    assert np.std(z) == pytest.approx(1, abs=3 / np.sqrt(200))


def test_a_closing_row_that_only_records_a_state_changes_nothing():
    rows = stays(500).query("day <= 3")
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
        results = ope.PolicyValue(data, 1, 0.95, preset="paper-drinkless").fit()
    assert results.conf_int().loc["value", "upper"] < value_of_stays(0.95)


@pytest.mark.parametrize("build", [always(), learned(), partial(ope.SAVE, policy=1)])
def test_a_start_law_that_is_split_by_availability_has_that_error_too(build):
    """Availability is 0.6 at random and pays 5, so every policy is worth 3 / (1 - 0.5)."""
    z, (ids, days) = [], np.indices((100, 8)).reshape(2, -1)
    for seed in range(80):
        rng = np.random.default_rng(seed)
        free, mood = rng.random(800) < 0.6, rng.integers(2, size=800)
        rows = {"id": ids, "day": days, "mood": mood, "free": free, "gain": rng.normal(5.0 * free)}
        data = ope.Episodes.from_frame(
            rows | {"sent": free * rng.integers(2, size=800)},
            **ROLES,
            state="mood",
            available="free",
            default_action=0,
            behavior=[0.5, 0.5],
        )
        results = build(data, gamma=0.5, start={0: 1, 1: 0}).fit()
        z.append((results.params["behavior"] - 6) / results.bse["behavior"])
    assert np.std(z) == pytest.approx(1, abs=3 / np.sqrt(160))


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
    rows = cut(stays(500), "dropout by mood")
    rows = rows.assign(gain=np.random.default_rng(2).integers(2, size=len(rows)))
    last = ~rows.duplicated("id", keep="last") & ~rows["over"]
    filled = rows.assign(**{name: rows[name].mask(last, value) for name, value in filler.items()})
    read = partial(ope.Episodes.from_frame, **ROLES, state="mood", terminal="over")
    with pytest.warns(ope.DataWarning, match="fillers" if is_dropped else "count as decisions"):
        found = always()(read(filled), gamma=0.9).fit()
    blank = always()(read(rows.assign(gain=rows["gain"].mask(last))), gamma=0.9).fit()
    assert found.params.equals(blank.params) == is_dropped


@pytest.mark.filterwarnings("ignore::pyopeinf.SupportWarning")
@pytest.mark.parametrize("learner", [None, ope.TabularLearner("adaptive", reward_shrinkage=0)])
def test_an_undiscounted_fit_goes_on_where_training_shows_no_ending(learner):
    rng, (ids, days) = np.random.default_rng(0), np.indices((200, 5)).reshape(2, -1)
    rows = {"id": ids, "day": days, "sent": rng.integers(2, size=1000), "gain": rng.random(1000)}
    rows["over"] = (ids >= 196) & (days == 4)
    data = ope.Episodes.from_frame(rows, **ROLES, state="day", terminal="over")
    assert np.isfinite(ope.NSAVE(data, gamma=1, learner=learner).fit(shuffle=False).bse).all()


def test_a_preset_takes_a_basis_of_your_own_with_row_probabilities():
    data = ope.Episodes.from_frame(stratified(200), **ROLES, state="mood", behavior="chance")
    own, one_hot = (
        ope.PolicyValue(
            data, 1, 0.5, preset="paper-simulation", learner=ope.LinearLearner(basis, ridge=0)
        )
        for basis in (lambda rows: rows["mood"], "onehot")
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ope.CoverageWarning)
        np.testing.assert_allclose(own.fit().conf_int(), one_hot.fit().conf_int())
