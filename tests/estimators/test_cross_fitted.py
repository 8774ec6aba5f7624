"""GreedyValue, SmoothedValue and PolicyValue."""

from dataclasses import replace

import numpy as np
import pytest
from builders.estimators import Unfused
from builders.trials import as_episodes, random_process, simulate
from references import tabular as reference

import pyopeinf as ope

PROCESS = random_process(seed=0)
TRIAL = simulate(PROCESS, n_episodes=120, length=10, seed=0)
POLICY = np.array([[1, 0], [0.3, 0.7], [0, 1], [0.5, 0.5]])
RAW = ope.TabularLearner(reward_shrinkage=0, transition_shrinkage=0)
METHODS = {
    None: reference.Method(gamma=0.7),
    "paper-simulation": reference.paper_simulation(gamma=0.7),
    "paper-drinkless": reference.paper_drinkless(gamma=0.7),
}


@pytest.mark.parametrize("preset", METHODS)
@pytest.mark.parametrize("kind", ["greedy", "smoothed", "fixed"])
def test_each_fold_is_scored_by_the_others(kind, preset):
    data, options = as_episodes(TRIAL), {"preset": preset, "n_repeats": 1}
    if preset is None:
        options["learner"] = ope.TabularLearner("hierarchical")
    beta = np.log(60 if preset == "paper-simulation" else 96) ** 2
    model, choose = {
        "greedy": (ope.GreedyValue(data, gamma=0.7, **options), reference.greedy),
        "smoothed": (
            ope.SmoothedValue(data, gamma=0.7, **options),
            lambda f: reference.softmax(f, beta),
        ),
        "fixed": (ope.PolicyValue(data, POLICY, gamma=0.7, **options), lambda fit: POLICY),
    }[kind]
    results = model.fit(seed=3)
    parts = []
    for _, fold in results.history.groupby("fit"):
        held_out = fold["episode"].to_numpy()
        others = np.setdiff1d(np.arange(120), held_out)
        parts.append(
            reference.paired_scores(TRIAL[others], TRIAL[held_out], METHODS[preset], choose)
        )
    scores = np.hstack(parts)
    assert scores.shape[1] == (60 if preset == "paper-simulation" and kind != "fixed" else 120)
    estimate, se, lower, _ = reference.corrected_interval(scores, np.ones(scores.shape))
    np.testing.assert_allclose(results.params, estimate)
    np.testing.assert_allclose(results.cov_params(), np.cov(scores) / scores.shape[1])
    expected = lower if preset is None else estimate - 1.959964 * se
    np.testing.assert_allclose(results.conf_int()["lower"], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
def test_the_softmax_runs_from_uniform_to_greedy():
    data = as_episodes(TRIAL)
    cold, hot = (ope.SmoothedValue(data, gamma=0.7, beta=beta).fit() for beta in (1e9, 0))
    np.testing.assert_allclose(cold.params, ope.GreedyValue(data, gamma=0.7).fit().params)
    np.testing.assert_allclose(
        hot.params, ope.PolicyValue(data, np.full((4, 2), 0.5), gamma=0.7).fit().params
    )


@pytest.mark.parametrize("method", ["direct", "mis"])
@pytest.mark.parametrize("start", ["first", "pooled"])
def test_unshrunk_direct_and_weighted_estimates_are_the_plug_in(method, start):
    results = ope.PolicyValue(
        as_episodes(TRIAL), POLICY, gamma=0.7, method=method, learner=RAW, start=start
    )
    fit = reference.Fit(
        TRIAL,
        reference.Method(
            gamma=0.7,
            smoother="hierarchical",
            reward_shrinkage=0,
            transition_shrinkage=0,
            start=start,
        ),
    )
    plug_ins = [fit.start @ fit.nuisances(policy)[0] for policy in (POLICY, TRIAL.behavior)]
    np.testing.assert_allclose(results.fit().params.iloc[:2], plug_ins)


@pytest.mark.parametrize("method", ["dr", "direct", "mis"])
def test_standard_errors_match_the_spread_over_trials(method):
    fits = [
        ope.PolicyValue(
            as_episodes(simulate(PROCESS, n_episodes=80, length=10, seed=seed, behavior="unknown")),
            POLICY,
            gamma=0.7,
            method=method,
            n_repeats=1,
        )
        .fit()
        ._inference
        for seed in range(250)
    ]
    value, behavior = PROCESS.value(POLICY, gamma=0.7), PROCESS.value(PROCESS.behavior, gamma=0.7)
    truth = [value, behavior, value - behavior]
    z = np.array([(fit.estimate - truth) / fit.se for fit in fits])
    # Three Monte Carlo standard errors each.
    np.testing.assert_allclose(z.mean(axis=0), 0, atol=3 / np.sqrt(250))
    np.testing.assert_allclose(z.std(axis=0), 1, atol=3 / np.sqrt(500))


@pytest.mark.parametrize("method", ["dr", "direct", "mis"])
def test_given_tables_enter_the_score_as_they_are(method):
    rng = np.random.default_rng(0)
    q, ratio = rng.random((4, 2)) * (method != "mis"), rng.random((4, 2)) * (method != "direct")
    given = {name: table for name, table in {"q": q, "ratio": ratio}.items() if table.any()}
    results = ope.PolicyValue(as_episodes(TRIAL), POLICY, gamma=0.7, method=method, **given).fit()
    value, cell = (POLICY * q).sum(axis=1), (TRIAL.states[:, :-1], TRIAL.actions)
    residual = TRIAL.rewards + 0.7 * value[TRIAL.states[:, 1:]] - q[cell]
    scores = value[TRIAL.states[:, 0]] + (ratio[cell] * residual).sum(axis=1)
    np.testing.assert_allclose(results.scores["value"], scores)
    assert results.bse["value"] == pytest.approx(scores.std(ddof=1) / np.sqrt(120))


def test_a_density_ratio_given_as_the_ratio_is_noticed():
    with pytest.warns(ope.DataWarning, match=r"should average about 0\.333"):
        ope.PolicyValue(as_episodes(TRIAL), POLICY, gamma=0.7, ratio=np.ones((4, 2))).fit()


def test_the_point_level_score_adds_the_start_samples_variance():
    trial = simulate(replace(PROCESS, start=np.full(4, 0.25)), n_episodes=400, length=1, seed=1)
    sample = np.random.default_rng(1).choice(4, 50, p=PROCESS.start)
    value, q = reference.policy_values(
        PROCESS.transitions, PROCESS.rewards, gamma=0.7, policy=POLICY
    )
    visits = reference.discounted_visits(
        PROCESS.transitions, gamma=0.7, policy=POLICY, start=PROCESS.start
    )
    ratio = visits[:, None] * POLICY / (0.25 * PROCESS.behavior)
    model = ope.PolicyValue(
        as_episodes(trial), POLICY, gamma=0.7, q=q, ratio=ratio, first_states=sample
    )
    results, cell = model.fit(), (trial.states[:, 0], trial.actions[:, 0])
    terms = ratio[cell] * (trial.rewards[:, 0] + 0.7 * value[trial.states[:, 1]] - q[cell])
    assert results.params["value"] == pytest.approx(value[sample].mean() + terms.mean())
    variance = value[sample].var(ddof=1) / 50 + terms.var(ddof=1) / 400
    assert results.bse["value"] ** 2 == pytest.approx(variance)
    with pytest.raises(ope.NotAvailableError, match="first_states"):
        results.optimum_interval()


@pytest.mark.parametrize("method", ["dr", "direct", "mis"])
def test_the_behavior_does_not_improve_on_itself(method):
    results = ope.PolicyValue(as_episodes(TRIAL), PROCESS.behavior, gamma=0.7, method=method).fit()
    assert results.to_frame().loc["improvement"].tolist() == [0, 0, 0, 1, 0, 0, 0]


def test_a_plug_in_from_an_unknown_learner_warns():
    model = ope.PolicyValue(
        as_episodes(TRIAL), POLICY, gamma=0.7, method="direct", learner=Unfused(RAW)
    )
    with pytest.warns(ope.CoverageWarning, match="Unfused"):
        model.fit()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ipw"}, "'dr', 'direct', 'mis'"),
        ({"method": "direct", "ratio": np.ones((4, 2))}, "no use of ratio"),
        ({"method": "mis", "weighting": "discounted"}, "uniform weights"),
        ({"first_states": [0, 1], "start": "pooled"}, "takes the place of start"),
        ({"first_states": [0]}, "at least 2"),
        ({"n_folds": 121}, "more than the 120 episodes"),
    ],
)
def test_options_that_conflict_are_refused(options, message):
    with pytest.raises(ope.DataError, match=message):
        ope.PolicyValue(as_episodes(TRIAL), POLICY, gamma=0.7, **options)
