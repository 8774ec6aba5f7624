"""A fixed policy as the comparator, the ratio to it, and the test of tailoring."""

import numpy as np
import pandas as pd
import pytest
from builders.trials import as_episodes, random_process, simulate, small_data, with_unseen
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pyopeinf as ope
from benchmarks.calibration import non_markov, tailoring
from pyopeinf._inference.ratio import fieller_limits

pytestmark = pytest.mark.filterwarnings("ignore:Actions tie")
BASELINE = np.array([[1.0, 0], [0.3, 0.7], [0, 1], [1, 0]])


class Uncompiled(ope.TabularLearner):
    def fit(self, data):
        return super().fit(data)


def trial_of(behavior, **more):
    process = random_process(seed=1, ending=more.pop("ending", 0.0))
    return simulate(process, n_episodes=200, length=10, seed=1, behavior=behavior, **more)


@pytest.mark.parametrize("behavior", ["table", "unknown", "by row"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"horizon": 2},
        {"start": "pooled"},
        {"method": "direct"},
        {"method": "mis"},
        {"preset": "paper-simulation"},
        {"learner": ope.LinearLearner("onehot")},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:The preset leaves out")
def test_a_baseline_is_scored_as_it_would_be_alone(behavior, options):
    _, data = with_unseen(trial_of(behavior, ending=0.03, dropout=0.05))
    options = options | {"gamma": 0.7, "n_repeats": 2}
    paired = ope.PolicyValue(data, 1, baseline=BASELINE, **options).fit()
    alone = [ope.PolicyValue(data, policy, **options).fit() for policy in (1, BASELINE)]
    assert list(paired.params.index) == ["value", "baseline", "improvement"]
    expected = np.column_stack([one.scores["value"] for one in alone])
    np.testing.assert_allclose(paired.scores[["value", "baseline"]], expected, atol=1e-10)
    np.testing.assert_allclose(paired.scores["improvement"], expected @ [1, -1], atol=1e-10)


@pytest.mark.parametrize("behavior", ["table", "unknown", "by row"])
@pytest.mark.parametrize("preset", [None, "paper-simulation", "paper-drinkless"])
def test_the_compiled_pass_scores_a_baseline_as_the_plain_one_does(behavior, preset):
    data, options = as_episodes(trial_of(behavior)), {"preset": preset, "n_repeats": 2}
    compiled, plain = (
        ope.NSAVE(data, 0.7, baseline=BASELINE, learner=kind("hierarchical"), **options).fit()
        for kind in (ope.TabularLearner, Uncompiled)
    )
    pd.testing.assert_frame_equal(compiled.to_frame(), plain.to_frame(), atol=1e-9)


def test_intervals_against_a_baseline_hold_the_truth():
    mdp = ope.designs.unique()
    results = ope.NSAVE(mdp.sample(1500, 20), mdp.gamma, baseline=0, n_repeats=3).fit()
    gain = mdp.optimal_value() - mdp.value(0)
    lower, upper = results.optimum_interval(0.001).loc["improvement"]
    assert lower < gain < upper < gain + 0.1
    assert abs(results.params["baseline"] - mdp.value(0)) < 3.5 * results.bse["baseline"]
    assert "the fixed policy that you gave (always 0)" in str(results.summary())


@pytest.mark.parametrize("horizon", [None, 2])
def test_a_function_of_the_features_is_a_baseline(horizon):
    rng = np.random.default_rng(0)
    x, sent = rng.normal(size=(300, 11, 1)), rng.integers(2, size=(300, 10))
    rewards = sent * x[:, :-1, 0] + rng.normal(size=sent.shape)
    data = ope.Episodes.from_arrays(x, sent, rewards, behavior=[0.5, 0.5])
    options = {"baseline": lambda s: 1 * (s["x0"] > 0), "horizon": horizon, "n_repeats": 1}
    results = ope.PolicyValue(data, 0, 0.5, **options).fit()
    truth = -stats.norm.pdf(0) * (1.5 if horizon else 2)
    assert abs(results.params["improvement"] - truth) < 3.5 * results.bse["improvement"]


def test_a_selection_improves_on_the_baseline(tmp_path):
    data = small_data(n_episodes=150)
    results = ope.PolicySelection(data, {"behavior": 0, "b": 1}, 0.7, baseline=0).fit()
    assert list(results.params.index) == ["behavior", "b", "baseline"]
    assert results.improvements.loc["behavior", ["estimate", "std_error"]].tolist() == [0, 0]
    results.save(tmp_path / "results.json")
    assert "improvement is over the baseline" in " ".join(
        str(ope.load(tmp_path / "results.json").summary()).split()
    )
    with pytest.raises(ope.DataError, match="'baseline' is kept"):
        ope.PolicySelection(data, {"baseline": 1}, 0.7, baseline=0)
    with pytest.raises(ope.NotAvailableError, match="having been picked"):
        results.ratio()


def test_a_baseline_that_is_no_action_is_named():
    with pytest.raises(ope.DataError, match=r"baseline.*'never'"):
        ope.NSAVE(small_data(), 0.7, baseline="never")


@pytest.mark.parametrize("horizon", [None, 1, 3])
@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize("behavior", [None, [0.5, 0.5, 0.0]])
def test_a_baseline_that_was_never_logged_warns(horizon, features, behavior):
    rng = np.random.default_rng(0)
    states = rng.normal(size=(100, 11, 1)) if features else rng.integers(3, size=(100, 11))
    actions, rewards = rng.integers(2, size=(2, 100, 10))
    data = ope.Episodes.from_arrays(states, actions, rewards, n_actions=3, behavior=behavior)
    with pytest.warns(ope.OpeWarning) as caught:
        ope.NSAVE(data, 0.7, baseline=2, horizon=horizon, n_repeats=1).fit()
    assert any(str(one.message).startswith("The baseline") for one in caught)


@given(
    top=st.floats(-5, 5),
    bottom=st.floats(0.5, 5) | st.floats(-5, -0.5),
    errors=st.tuples(st.floats(0.01, 1), st.floats(0.01, 0.24)),
    correlation=st.floats(-0.95, 0.95),
    unit=st.sampled_from([1e-130, 1.0, 1e130]),
)
def test_fiellers_limits_are_where_the_contrast_is_just_significant(
    top, bottom, errors, correlation, unit
):
    covariance = np.outer(errors, errors) * [[1, correlation], [correlation, 1]]
    limits = fieller_limits(np.array([top, bottom]) * unit, covariance * unit**2, 2.0)
    contrasts = np.column_stack([[1, 1], np.negative(limits)])
    spreads = np.sqrt(np.einsum("ki,ij,kj->k", contrasts, covariance, contrasts))
    expected = np.sign(bottom) * np.array([2, -2])
    np.testing.assert_allclose(contrasts @ [top, bottom] / spreads, expected, atol=1e-8)


def test_a_policy_over_itself_is_exactly_one():
    ratio = ope.PolicyValue(small_data(n_episodes=100), 1, 0.7, baseline=1).fit().ratio()
    assert ratio.to_dict() == pytest.approx({"estimate": 1, "lower": 1, "upper": 1})


def test_a_denominator_that_may_be_zero_gives_an_unbounded_interval():
    rng = np.random.default_rng(0)
    sent = rng.integers(2, size=(100, 10))
    rewards = sent + rng.normal(size=sent.shape)
    rewards[sent == 0] -= rewards[sent == 0].mean()
    data = ope.Episodes.from_arrays(np.zeros((100, 11), int), sent, rewards)
    results = ope.PolicyValue(data, 1, 0.5, baseline=0).fit()
    with pytest.warns(ope.CoverageWarning, match="may be zero.*unbounded"):
        assert results.ratio()[["lower", "upper"]].tolist() == [-np.inf, np.inf]


def test_the_ratio_on_the_real_trial_is_close_to_the_raw_one(drinkless_path):
    trial = ope.datasets.load_drinkless(drinkless_path)
    data = ope.Episodes.from_frame(
        trial.assign(after=trial.groupby("ID")["before_8pm"].shift(-1, fill_value=0)),
        **{"id": "ID", "time": "days_since_download", "action": "treatment"},
        **{"state": "before_8pm", "next_state": "after", "reward": "primary_outcome"},
        treatment_probability=0.6,
    )
    ratio = ope.PolicyValue(data, 1, 1, horizon=1, baseline=0).fit().ratio()
    assert ratio["estimate"] == pytest.approx(3.48, rel=0.05)
    assert ratio["lower"] < 3.48 < ratio["upper"]


@pytest.mark.parametrize("horizon", [None, 1])
def test_tailoring_is_found_where_it_helps(horizon):
    data = tailoring.moderated().sample(400, 12)
    table = ope.tailoring_gain(data, 0.7, horizon=horizon, n_repeats=3, alpha=0.1, seed=2)
    one = ope.NSAVE(data, 0.7, horizon=horizon, n_repeats=3, baseline=1).fit(2)
    limits = one.conf_int(0.1).iloc[2]
    assert list(table.index) == [0, 1, "all"]
    assert table.loc[1].tolist() == pytest.approx(
        [one.params.iloc[2], one.lower_bound(0.1).iloc[2], one.pvalues.iloc[2] / 2, *limits]
    )
    rows = table.iloc[:2]
    assert table.loc["all"].tolist()[:3] == [*rows.min().iloc[:2], rows["p_value"].max()]
    assert 0 < table.loc["all", "lower_bound"] < 0.075 / (1 if horizon else 0.3)


def test_tailoring_is_not_found_where_one_action_is_clearly_best():
    mdp = ope.TabularMDP(np.full((2, 2, 2), 0.5), [[0.1, 0.8], [0.2, 0.9]], 0.5)
    table = ope.tailoring_gain(mdp.sample(200, 10), 0.5, n_repeats=2, progress=False)
    assert table.loc[0, "p_value"] < 1e-6
    assert table.loc["all"].tolist() == [0, 0, 1, 0, 0]


def test_tailoring_warns_of_a_failed_check_and_refuses_a_baseline():
    data = non_markov.fatigue().sample(500, 20)
    with pytest.warns(ope.CoverageWarning, match="Give a horizon"):
        ope.tailoring_gain(data, 0.7, n_repeats=1)
    with pytest.raises(ope.DataError, match="Drop baseline"):
        ope.tailoring_gain(data, 0.7, baseline="none")
