"""Estimates at a horizon against the truth, and what they refuse or warn of."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from builders.trials import as_episodes, random_process, simulate, small_data

import pyopeinf as ope
from benchmarks.calibration import non_markov

FATIGUE = non_markov.fatigue(gamma=1.0)
ROLES = {"id": "id", "time": "t", "action": "a", "reward": "r"}
ESTIMATORS = {
    "NSAVE": ope.NSAVE,
    "GreedyValue": ope.GreedyValue,
    "SmoothedValue": ope.SmoothedValue,
    "PolicyValue": lambda data, **options: ope.PolicyValue(data, 1, **options),
    "PolicySelection": lambda data, **options: ope.PolicySelection(
        data, {"a": 0, "b": 1}, **options
    ),
}


def tiring_trial(n_episodes, length=12, seed=0, dropout=0.0):
    """A message gives 0.5, or 0.2 where x < 0, and costs 0.6 at the next decision. Simulated."""
    rng, shape = np.random.default_rng(seed), (n_episodes, length)
    x, sent = rng.normal(size=shape), rng.random(shape) < 0.4
    before = np.pad(sent[:, :-1], ((0, 0), (1, 0)))
    reward = x + sent * np.where(x < 0, 0.2, 0.5) - 0.6 * before + rng.normal(size=shape)
    i, t = np.indices(shape).reshape(2, -1)
    frame = pd.DataFrame(
        {"id": i, "t": t, "x": x.ravel(), "a": 1 * sent.ravel(), "r": reward.ravel()}
    )
    frame["high"] = frame["x"] > 0
    stays = np.cumprod(rng.random(shape) >= dropout * (1 + before) * (t.reshape(shape) > 0), axis=1)
    return frame[stays.ravel() > 0]


def is_near(results, name, truth, errors=3.5):
    return abs(results.params[name] - truth) < errors * results.bse[name]


@pytest.mark.parametrize("horizon", [1, 2, 4])
def test_a_horizon_finds_the_truth_under_hidden_fatigue(horizon):
    data = FATIGUE.sample(3000, 20, seed=1)
    for estimator in (
        ope.PolicyValue(data, "send", 1, horizon=horizon, n_repeats=2),
        ope.NSAVE(data, 1, horizon=horizon, n_repeats=2),
    ):
        results = estimator.fit()
        for name in ("value", "improvement"):
            assert is_near(results, name, FATIGUE.evaluated_value(results, name, length=20))
        check = results.diagnostics().model_check.loc["improvement"]
        assert (check["p_value"] < 1e-4) == (horizon > 1)
        assert ("The Markov model is wrong" in str(results.summary())) == (horizon > 1)
        notes = " ".join(results.diagnostics().notes)
        assert ("delayed effects" in notes) == (horizon > 1)
        assert ("may overlook" in notes) == (horizon > 1 and isinstance(estimator, ope.NSAVE))
        assert "Warning" not in repr(results)


def test_a_window_misses_later_costs_that_a_summed_reward_counts():
    """The action pays 1 now, and costs 0.7 on each of the next two days."""
    rng, shape = np.random.default_rng(0), (600, 20)
    action = 1 * (rng.random(shape) < 0.5)
    reward = action + rng.normal(0, 0.5, shape)
    for lag in (1, 2):
        reward[:, lag:] -= 0.7 * action[:, :-lag]
    columns = *np.indices(shape), action, reward, rng.integers(2, size=shape)
    frame = pd.DataFrame(
        {name: x.ravel() for name, x in zip(("id", "t", *"ars"), columns, strict=True)}
    )

    def read(rows):
        return ope.Episodes.from_frame(rows, **ROLES, state="s", treatment_probability=0.5)

    in_window = ope.PolicyValue(read(frame), 1, 1, horizon=3, baseline=0).fit()
    assert is_near(in_window, "improvement", 3 - 3 * 0.7)
    summed = read(frame.assign(r=sum(frame.groupby("id").r.shift(-k) for k in range(3))).dropna())
    whole = ope.PolicyValue(summed, 1, 1, horizon=1, baseline=0).fit()
    assert is_near(whole, "improvement", 1 - 2 * 0.7)
    assert whole.conf_int().loc["improvement", "upper"] < 0
    assert (ope.NSAVE(summed, 1, horizon=1, n_repeats=2).fit().policy[0] == 1).all()


@pytest.mark.parametrize("state", [{"state": "high"}, {"features": "x"}])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("dropout", [0.0, 0.08])
def test_dropout_and_continuous_states_leave_a_wrong_model_harmless(state, known, dropout):
    frame, behavior = tiring_trial(4000, dropout=dropout), [0.6, 0.4] if known else None
    data = ope.Episodes.from_frame(frame, **ROLES, **state, behavior=behavior)
    options = {"horizon": 3, "baseline": 0, "n_repeats": 1, "n_folds": 2}
    results = ope.PolicyValue(data, 1, 1, **options).fit()
    assert is_near(results, "improvement", 3 * 0.35 - 2 * 0.6)
    assert results.diagnostics().model_check.loc["improvement", "model"] > 0.9
    assert ("cut" in str(results.summary())) == (dropout > 0)
    text = " ".join(str(results.summary()).split())
    assert ("rest on the randomization" in text) == known
    assert ("randomization alone" in text) == (known and not dropout)


def test_the_last_decision_before_dropout_counts():
    frame = tiring_trial(1500)
    poor = (frame["r"] < -1).groupby(frame["id"]).shift(fill_value=False)
    frame = frame[~poor.groupby(frame["id"]).cummax()]
    data = ope.Episodes.from_frame(frame, **ROLES, state="high")
    results = ope.PolicyValue(data, 1, 1, horizon=1, n_repeats=1).fit()
    assert results.params["behavior"] == pytest.approx(frame["r"][frame["t"] < 11].mean())


@pytest.mark.parametrize("seed", range(3))
def test_one_step_agrees_with_weighted_and_centred_least_squares(seed):
    frame = tiring_trial(200, length=31, seed=seed)
    frame["r"] += np.random.default_rng(seed).normal(size=200)[frame["id"]]
    data = ope.Episodes.from_frame(frame, **ROLES, state="high", treatment_probability=0.4)
    table = ope.TabularLearner()  # It has the same one control as the regression below.
    results = ope.PolicyValue(data, 1, 1, horizon=1, baseline=0, learner=table).fit()
    ours = results.to_frame().loc["improvement"]
    used = frame[frame["t"] < 30].assign(centred=lambda f: f["a"] - 0.4)
    theirs = smf.ols("r ~ high + centred", used).fit(
        cov_type="cluster", cov_kwds={"groups": used["id"]}, use_t=True
    )
    assert abs(ours["estimate"] - theirs.params["centred"]) < 0.5 * theirs.bse["centred"]
    width = np.ptp(theirs.conf_int().loc["centred"])
    assert 0.9 * width < ours["upper"] - ours["lower"] < 1.1 * width


def test_a_long_horizon_from_the_first_decision_approaches_the_usual_value():
    process = random_process(seed=2)
    data = as_episodes(simulate(process, n_episodes=4000, length=20, seed=2))
    policy = np.tile([0.2, 0.8], (4, 1))
    results = ope.PolicyValue(data, policy, 0.5, horizon=20, start="first", n_repeats=2).fit()
    assert is_near(results, "value", process.value(policy, 0.5))
    assert results.bse["value"] < 0.02


def test_the_check_of_the_model_has_its_size_on_a_markov_process():
    mdp, p_values = ope.designs.unique(), []
    for seed in range(150):
        estimator = ope.PolicyValue(
            mdp.sample(80, 20, seed=seed),
            mdp.optimal_policy(),
            0.7,
            horizon=2,
            n_repeats=1,
            n_folds=2,
        )
        p_values.append(estimator.fit().diagnostics().model_check.loc["improvement", "p_value"])
    assert 0.1 < np.mean(np.array(p_values) < 0.2) < 0.3


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.filterwarnings("ignore:Actions tie")
def test_results_say_what_a_horizon_estimates_and_survive_storage(name, tmp_path):
    results = ESTIMATORS[name](small_data(n_episodes=150), gamma=0.8, horizon=2, n_repeats=2).fit()
    text = " ".join(str(results.summary()).split())
    assert "over a window of 2 decisions, discounted by 0.8" in text
    assert "Effective windows" in text
    assert (results.options["horizon"], results.options["start"]) == (2, "pooled")
    with pytest.raises(ope.NotAvailableError, match=r"horizon|candidates"):
        results.optimum_interval()
    results.save(tmp_path / "results.json")
    loaded = ope.load(tmp_path / "results.json")
    assert str(loaded.summary()) == str(results.summary())
    pd.testing.assert_frame_equal(
        loaded.diagnostics().model_check, results.diagnostics().model_check
    )


def test_a_learner_of_ones_own_learns_the_policy():
    class Contrary:
        def fit(self, data):
            return self

        def optimal_q(self):
            return lambda states: np.tile([1.0, 0.0], (len(states), 1))

    data = FATIGUE.sample(500, 15, seed=2)
    results = ope.NSAVE(data, 1, horizon=2, learner=Contrary(), n_repeats=1).fit()
    assert (results.policy["none"] == 1).all()
    assert is_near(results, "value", FATIGUE.value("none", horizon=2, length=15))


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("horizon", [0, -1, 2.5, "3", True, np.nan, np.inf, [2]])
def test_a_horizon_must_be_a_positive_whole_number(name, horizon):
    with pytest.raises(ope.DataError, match="horizon must be a whole number of 1 or more"):
        ESTIMATORS[name](small_data(), gamma=0.7, horizon=horizon)


def test_a_horizon_beyond_every_episode_names_the_longest_and_the_cure():
    data = ope.Episodes.from_frame(tiring_trial(30, length=3), **ROLES, state="high")
    with pytest.raises(ope.DataError, match=r"longer than every episode.* at most 2\..* last_row"):
        ope.NSAVE(data, 1, horizon=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "paper-simulation"}, "protocols have no horizon"),
        ({"weighting": "discounted"}, "every window counts alike"),
        ({"start": np.full(4, 0.25)}, "'pooled' or 'first'"),
        ({"start": "last"}, "start must be one of"),
        ({"method": "direct"}, "method='direct' rests on the Markov model"),
        ({"q": np.zeros((4, 2))}, "q rests on the Markov model"),
        ({"first_states": [0, 1]}, "first_states rests on the Markov model"),
    ],
)
def test_options_without_a_meaning_at_a_horizon_are_refused(options, message):
    with pytest.raises(ope.DataError, match=message):
        ope.PolicyValue(small_data(), 1, 0.7, horizon=2, **options)


@pytest.mark.parametrize("n_episodes", [100, 4000])
def test_too_few_windows_warn_and_name_a_horizon_that_has_enough(n_episodes):
    data = FATIGUE.sample(n_episodes, 20)
    with pytest.warns(ope.SupportWarning, match=r"Too few windows.* at most (\d+)") as caught:
        results = ope.PolicyValue(data, "send", 1, horizon=14, n_repeats=1).fit()
    assert "Too few windows" in repr(results)
    enough = int(str(caught[0].message).split("at most ")[1].split(",")[0])
    shorter = ope.PolicyValue(data, "send", 1, horizon=enough, n_repeats=2).fit()
    assert "Warning" not in repr(shorter)


@pytest.mark.parametrize("known", ["table", "by row", "unknown"])
@pytest.mark.parametrize("state", [{"state": "high"}, {"features": "x"}])
def test_a_policy_that_the_trial_never_drew_in_some_states_warns(known, state):
    frame = tiring_trial(400)
    frame["a"] *= frame["high"]
    frame["p"] = np.where(frame["high"], np.where(frame["a"], 0.4, 0.6), 1.0)
    table = {False: [1.0, 0.0], True: [0.6, 0.4]} if "state" in state else "p"
    behavior = {"table": table, "by row": "p", "unknown": None}[known]
    data = ope.Episodes.from_frame(frame, **ROLES, **state, behavior=behavior)
    with pytest.warns(ope.OpeWarning) as caught:
        ope.PolicyValue(data, 1, 1, horizon=2, n_repeats=1).fit()
    assert any("has poor overlap" in str(one.message) for one in caught)


def test_one_long_episode_does_not_pass_for_the_planned_length():
    frame = tiring_trial(300, length=9)
    frame = frame[(frame["t"] < 6) | (frame["id"] == 0)]
    data = ope.Episodes.from_frame(frame, **ROLES, state="high", behavior=[0.6, 0.4])
    with pytest.warns(ope.CoverageWarning, match="the model alone supplies"):
        ope.PolicyValue(data, 1, 1, horizon=3, n_repeats=1).fit()


def test_estimated_probabilities_that_drift_are_a_warning():
    frame = tiring_trial(300)
    frame["a"] = 1 * (np.random.default_rng(0).random(len(frame)) < 0.2 + 0.05 * frame["t"])
    data = ope.Episodes.from_frame(frame, **ROLES, state="high")
    assert "estimated as constant" in " ".join(repr(ope.NSAVE(data, 1, horizon=2).fit()).split())


def test_five_days_of_the_real_trial_are_too_many_and_three_are_not(drinkless_path):
    data = ope.datasets.drinkless_episodes(ope.datasets.load_drinkless(drinkless_path))
    assert ope.NSAVE(data, 0.7, horizon=3, n_repeats=1).fit().lower_bound()["value"] > 0
    with pytest.warns(ope.SupportWarning, match="Too few windows"):
        ope.NSAVE(data, 0.7, horizon=5, n_repeats=1).fit()


@pytest.mark.parametrize("horizon", [1, 3])
def test_printing_omits_no_warning_of_the_diagnostics_that_it_skips(horizon):
    results = ope.PolicyValue(FATIGUE.sample(500, 20), "send", horizon=horizon, n_repeats=1).fit()
    assert results.diagnostics().checks["check_p_value"].min() < 0.001
    assert not results.diagnostics()._warnings
