import numpy as np
import pytest
from builders import drift, trials
from numpy.testing import assert_allclose
from references import sieve
from scipy.stats import norm

import pyopeinf as ope

QUADRATIC = ope.LinearLearner(drift.quadratic, ridge=0)


@pytest.mark.parametrize("start", ["first", "pooled", [0.1, 0.2, 0.3, 0.4]])
@pytest.mark.parametrize("behavior", ["table", "unknown"])
@pytest.mark.parametrize(("gamma", "ending"), [(0.8, 0.0), (1.0, 0.1)])
def test_a_fixed_policy_gets_the_direct_estimate_of_the_table(gamma, ending, behavior, start):
    process = trials.random_process(seed=3, ending=ending)
    data = trials.as_episodes(
        trials.simulate(process, n_episodes=150, length=8, seed=3, behavior=behavior)
    )
    policy, table = [0, 1, 1, 0], ope.TabularLearner(reward_shrinkage=0, transition_shrinkage=0)
    one_hot = ope.LinearLearner("onehot", ridge=0)
    save = ope.SAVE(data, gamma, policy=policy, learner=one_hot, start=start).fit()
    direct = ope.PolicyValue(data, policy, gamma, "direct", learner=table, start=start).fit()
    assert_allclose(save.params, direct.params, rtol=0, atol=1e-8)
    assert_allclose(save.bse, direct.bse, rtol=0.25)


@pytest.mark.parametrize("method", ["direct", "mis"])
def test_a_fixed_policy_gets_the_plug_in_estimates_of_the_same_splines(method):
    data, learner = drift.episodes(), ope.LinearLearner()
    save = ope.SAVE(data, gamma=0.7, policy=drift.if_x_is_high, learner=learner).fit()
    plug_in = ope.PolicyValue(
        data, drift.if_x_is_high, gamma=0.7, method=method, learner=learner, n_repeats=1
    )
    assert_allclose(save.params, plug_in.fit().params, atol=1e-8)


@pytest.mark.parametrize("ending", [0.0, 0.1])
def test_the_sandwich_equals_the_reference(ending):
    rows = drift.frame(ending=ending)
    results = ope.SAVE(
        drift.episodes(rows), gamma=0.7, policy=sieve.logistic, learner=QUADRATIC
    ).fit()
    plain = sieve.Sieve(rows, gamma=0.7)
    estimate, se = plain.solve(sieve.logistic)[2:]
    assert_allclose([results.params["value"], results.bse["value"]], [estimate, se])
    assert_allclose(results.conf_int(alpha=0.1).loc["value"], norm.interval(0.9, estimate, se))
    condition = plain.condition_number(sieve.logistic)
    assert results.options["condition_number"] == pytest.approx(condition)
    assert f"was {condition:.1f}." in " ".join(str(results.summary()).split())


@pytest.mark.parametrize(("n_blocks", "ending"), [(2, 0.0), (4, 0.1), (7, 0.0)])
def test_the_block_procedure_equals_the_reference(n_blocks, ending):
    rows = drift.frame(n_episodes=150, ending=ending)
    model = ope.SAVE(drift.episodes(rows), gamma=0.7, learner=QUADRATIC, n_blocks=n_blocks)
    results, by_block = model.fit(shuffle=False), []
    for block in np.array_split(np.arange(150), n_blocks)[1:]:
        policy = sieve.greedy(
            sieve.Sieve(rows[rows["id"] < block[0]], gamma=0.7).fitted_q_iteration()
        )
        by_block.append(sieve.Sieve(rows[rows["id"].isin(block)], gamma=0.7).solve(policy)[2:])
    estimates, errors = np.transpose(by_block)
    assert results.params["value"] == pytest.approx(np.average(estimates, weights=1 / errors))
    assert results.bse["value"] == pytest.approx(np.sqrt(n_blocks - 1) / np.sum(1 / errors))
    weights = [weight for weight, _ in results.evaluated_policies()]
    assert_allclose(weights, 1 / errors / np.sum(1 / errors))


def test_a_block_never_shapes_its_own_policy():
    rows = drift.frame(n_episodes=60)
    changed = rows.assign(reward=np.where(rows["id"] >= 20, -rows["reward"], rows["reward"]))
    original, other = (
        [policy(rows) for _, policy in results.evaluated_policies()]
        for results in (
            ope.SAVE(drift.episodes(each), gamma=0.7, n_blocks=3).fit(shuffle=False)
            for each in (rows, changed)
        )
    )
    assert np.array_equal(original[0], other[0])
    assert not np.array_equal(original[1], other[1])


def test_orderings_follow_the_seed_and_are_averaged():
    model = ope.SAVE(drift.episodes(), gamma=0.7, n_repeats=3)
    results = model.fit(seed=1)
    assert results.params.equals(model.fit(seed=1).params)
    assert not results.params.equals(model.fit(seed=2).params)
    values = results.by_repeat.query("parameter == 'value'")["estimate"]
    assert values.nunique() == 3
    assert results.params["value"] == pytest.approx(values.mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"learner": ope.TabularLearner()}, "must be a LinearLearner"),
        ({"n_blocks": 1}, "n_blocks"),
        ({"n_blocks": 9}, "Use at most 8"),
        ({"policy": 1, "n_blocks": 2}, "evaluated once"),
        ({"policy": 1, "n_repeats": 2}, "evaluated once"),
        ({"start": [1.0]}, "'first' or 'pooled'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ope.DataError, match=message):
        ope.SAVE(drift.episodes(), gamma=0.7, **options)
