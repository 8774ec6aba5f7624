"""The linear learner spares work, which is counted here, and gets the same answers."""

import threading

import numpy as np
import pytest
from builders import drift
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from scipy.special import log_softmax

import pyopeinf as ope
from pyopeinf._constants import linear as constants
from pyopeinf._diagnostics import remainder
from pyopeinf._evaluation import discounted, question, repeats
from pyopeinf._evaluation.splits import train
from pyopeinf._learners import basis_layout, logit, products, training_data
from pyopeinf._learners.linear.sample import Sample
from pyopeinf._learners.linear.system import System
from pyopeinf._records.bases import Basis, SplineTerms

BEHAVIORS = [[0.5, 0.5], "chance", None]
QUADRATIC = ope.LinearLearner("polynomial", degree=2, interactions=True)


def count(monkeypatch, owner, name, size=lambda *arguments: 1):
    """A list that gains the size of each call."""
    sizes, original = [], getattr(owner, name)

    def counted(*arguments):
        sizes.append(size(*arguments))
        return original(*arguments)

    monkeypatch.setattr(owner, name, counted)
    return sizes


def levels(seed, pay):
    """Only action 0 is seen to end a level, so the policy of action 1 seems never to end."""
    rng, step = np.random.default_rng(seed), np.tile(np.arange(12), 80)
    last, n = step % 4 == 3, len(step)
    rows = {
        "id": np.arange(n) // 12,
        "step": step,
        "level": step // 4,
        "x": rng.lognormal(size=n),
        "action": np.where(last, 0, rng.integers(2, size=n)),
        "reward": pay + last * rng.normal(0, 10, n),
        "done": step == 11,
    }
    roles = {"id": "id", "time": "step", "state": "level", "action": "action", "reward": "reward"}
    return ope.Episodes.from_frame(rows, features="x", terminal="done", **roles)


@given(
    degree=st.integers(0, 5),
    knots=st.sets(st.integers(-50, 50), min_size=2, max_size=8),
    unit=st.sampled_from([1e-100, 1.0, 1e100]),
    n=st.sampled_from([0, 7, 4_500]),
)
def test_splines_equal_scipys(degree, knots, unit, n):
    knots = np.array(sorted(knots), dtype=float)
    x = np.r_[knots, np.random.default_rng(0).uniform(-60, 60, n)][:n]
    padded = np.pad(knots, degree, mode="edge")
    expected = BSpline(padded, np.eye(len(knots) + degree - 1), degree)(x.clip(*knots[[0, -1]]))
    basis = Basis(0, SplineTerms((knots * unit,), (degree,), tensor=False), by_state=False)
    found = basis(ope.States(np.zeros(len(x), int), unit * x[:, None]))
    assert_allclose(found[:, 1:], expected, atol=1e-12)


@pytest.mark.parametrize("tensor", [False, True])
def test_the_splines_of_several_features_are_those_of_each(tensor):
    knots, degrees = (np.array([-1, 0, 0.5, 2]), np.array([1.0]), np.array([-2, 2.0])), (3, 0, 1)
    x = np.random.default_rng(0).normal(size=(300, 3))
    codes = np.zeros(len(x), int)
    each = [
        SplineTerms((knots[j],), (degrees[j],), False)(ope.States(codes, x[:, [j]]))
        for j in range(3)
    ]
    expected = np.einsum("ni,nj,nk->nijk", *each).reshape(300, -1) if tensor else np.hstack(each)
    assert_allclose(SplineTerms(knots, degrees, tensor)(ope.States(codes, x)), expected)


@pytest.mark.parametrize("n", [100, 2_048, 4_321])
def test_combinations_equal_the_matrix_product_however_they_are_found(n):
    rng = np.random.default_rng(0)
    basis = Basis(2, SplineTerms((np.array([-1, 0, 1.0]),), (2,), False), by_state=True)
    states = ope.States(rng.integers(2, size=n), rng.normal(size=(n, 1)))
    matrix = basis.expand(states)
    for k in (2, 1, 6):
        coefficients = rng.normal(size=(k, matrix.shape[1]))
        for _ in range(2):
            found = basis.combine(states, coefficients)
            assert_allclose(found, matrix @ coefficients.T, atol=1e-12)
            found[:] = 0.0  # The caller's array is its own.


@pytest.mark.parametrize("basis", ["bspline", "polynomial", drift.quadratic])
@pytest.mark.parametrize("interactions", [False, True])
def test_the_limits_from_the_coefficients_hold_at_every_state(basis, interactions):
    rows = drift.frame()
    rows["mood"] = np.random.default_rng(0).choice(["low", "fair", "high"], len(rows))
    data = drift.episodes(rows, state="place", features=["x", "y", "mood"])
    options = {} if callable(basis) else {"degree": 1, "interactions": interactions}
    sample = ope.LinearLearner(basis, **options).fit(drift.training_data(data))._sample
    coefficients = np.sign(sample.stack.matrix)  # Each row is the worst case for its own state.
    values, (low, high) = sample.at_states(coefficients), sample.limits(coefficients)
    assert (low <= values.min(axis=1) + 1e-12).all()
    assert (high >= values.max(axis=1) - 1e-12).all()


@pytest.mark.parametrize("n_episodes", [10, 400])
def test_the_sum_of_moves_is_the_same_for_every_kind_of_policy(n_episodes):
    data = drift.episodes(drift.frame(n_episodes=n_episodes, ending=0.1))
    sample = QUADRATIC.fit(drift.training_data(data))._sample
    rng, x = np.random.default_rng(0), sample.stack.matrix
    rows = np.array([[1, 0], [0, 1], [0.5, 0.5], [0.2, 0.8]])
    for policy in (
        rows[rng.integers(2, size=len(x))],
        rows[rng.integers(4, size=len(x))],
        rng.dirichlet([1, 1], len(x)),
        rows[np.full(len(x), 3)],
    ):
        here = np.eye(2)[sample.action][..., None] * x[sample.here, None]
        ahead = policy[sample.ahead, :, None] * x[sample.ahead, None]
        expected = np.einsum("nai,nbj->aibj", here, ahead)
        assert_allclose(sample.flow(policy).reshape(expected.shape), expected, atol=1e-9)


def test_sums_in_pieces_equal_whole_ones():
    rng = np.random.default_rng(0)
    x, weights, (i, j) = rng.normal(size=(50, 40)), rng.random(2000), rng.choice(50, (2, 2000))
    assert_allclose(products.sum_products(x, i, j, weights), (x[i].T * weights) @ x[j])
    assert_allclose(products.sum_squares(x, i, weights), (x[i].T * weights) @ x[i])


def test_a_running_sum_adds_only_the_terms_that_changed():
    rng, running, n_added = np.random.default_rng(0), products.RunningSum(), []
    terms, first, second = rng.normal(size=(120, 3)), *rng.random((2, 120))

    def add_up(rows, weights):
        n_added.append(len(rows))
        return weights @ terms[rows]

    for weights in (first[:100], second[:100], np.r_[np.zeros(5), first[5:]], second):
        running = products.RunningSum(running)
        assert_allclose(running(weights, add_up), weights @ terms[: len(weights)])
    assert n_added == [100, 100, 25, 20]


def test_two_policies_that_partly_agree_each_keep_their_running_sum():
    running, n_added = products.RunningSum(), []
    first = np.ones(100)
    second = np.where(np.arange(100) % 5, 0.5, 1.0)

    def add_up(rows, weights):
        n_added.append(len(rows))
        return weights.sum(keepdims=True)

    for weights in (first[:50], second[:50], first, second):
        assert_allclose(running(weights, add_up), weights.sum())
    assert n_added == [50, 40, 50, 50]


@pytest.mark.parametrize("guess", [None, 0.1, 5.0])
def test_the_logit_reaches_its_optimum_from_any_guess(guess):
    rng = np.random.default_rng(0)
    x = np.c_[np.ones(200), rng.normal(size=(200, 2))]
    counts = rng.poisson(np.exp([[1, 0, 0], [0, 1, 0], [-1, 0, 1]] @ x.T)) * 1.0
    assert counts.sum(axis=1).argmax() == 0

    def loss(flat):
        beta = np.r_[np.zeros(3), flat].reshape(3, 3)
        return 0.5 * np.sum([0.01, 1, 1] * beta**2) - np.sum(counts * log_softmax(beta @ x.T, 0))

    start = guess and guess * rng.normal(size=(3, 3))
    found = logit.fit_counts(x, counts, np.ones((200, 3), bool), start)
    assert_allclose(found.ravel(), np.r_[0, 0, 0, minimize(loss, np.zeros(6)).x], atol=1e-5)


@pytest.mark.parametrize("behavior", [[0.5, 0.5], None])
@pytest.mark.parametrize("options", [{}, {"start": "pooled"}, {"horizon": 3}])
@pytest.mark.filterwarnings("ignore:The data have 3 gaps")
def test_scores_after_updates_equal_those_of_a_refit(behavior, options, monkeypatch):
    # This is about the learner's own logit, which cross-fitted probabilities would replace.
    monkeypatch.setattr(question, "with_fitted_behavior", lambda problem: problem)
    monkeypatch.setattr(constants, "SMALL_GAIN", 0.0)
    rows = drift.frame(n_episodes=60, tilt=0.2 * (behavior is None))
    rows[drift.FEATURES] = rows[drift.FEATURES].clip(-1, 1)  # so that every fit has one range
    data = drift.episodes(rows.drop(index=[4, 100, 301]), behavior=behavior, gaps="split")
    problem = ope.NSAVE(data, drift.GAMMA, **options)._problem
    order, training = np.random.default_rng(0).permutation(60), None

    def scores(fit):
        return fit.unit_sums([fit.learn_policy()], order[10:])

    for stop in (15, 20, 45):
        found = scores(training := train(problem, QUADRATIC, order[:stop], training))
    monkeypatch.delattr(type(training.model), "cache_basis_at")
    assert_allclose(found, scores(train(problem, QUADRATIC, order[:45])), atol=1e-5)


@pytest.mark.parametrize("options", [{}, {"preset": "paper-simulation", "learner": QUADRATIC}])
def test_a_warm_refit_nearly_reaches_the_optimum_and_a_presets_does(options):
    data = drift.episodes(drift.frame(n_episodes=120, length=20))
    problem = ope.NSAVE(data, drift.GAMMA, **options)._problem
    early = train(problem, QUADRATIC, np.arange(40))
    early.learn_policy()
    warm = train(problem, QUADRATIC, np.arange(120), early)
    exact = train(problem, QUADRATIC, np.arange(120), train(problem, QUADRATIC, np.arange(40)))
    states = warm.data.states
    found, best = (one.model.optimal_q()(states) for one in (warm, exact))
    assert np.allclose(found, best, atol=1e-9) == bool(options)
    assert np.mean(found.argmax(axis=1) == best.argmax(axis=1)) > 0.99


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("behavior", ["chance", [0.5, 0.5]])
def test_threads_change_no_number(behavior):
    data = drift.episodes(drift.frame(n_episodes=600, length=30), behavior=behavior)
    estimator = ope.NSAVE(data, drift.GAMMA, n_repeats=4)
    threads = set()
    with pytest.MonkeyPatch.context() as patch:
        count(patch, Sample, "flow", lambda *_: threads.add(threading.get_ident()))
        one, two = (estimator.fit(n_jobs=n, progress=False).to_frame() for n in (1, 2))
    assert one.equals(two)
    assert len(threads) >= 3  # the caller's, for the fit to all episodes, and the workers'


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("options", [{}, {"horizon": 1}])
@pytest.mark.parametrize("role", ["policy", "baseline"])
def test_a_users_function_is_called_only_on_the_users_thread(role, options, monkeypatch):
    monkeypatch.setattr(repeats, "_WORK_FOR_THREADS", 0)
    threads = set()

    def rule(states):
        threads.add(threading.get_ident())
        return drift.if_x_is_high(states)

    options = {"policy": 1, "gamma": drift.GAMMA, "n_repeats": 2, role: rule} | options
    ope.PolicyValue(drift.episodes(), **options).fit(n_jobs=2)
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize("behavior", BEHAVIORS)
def test_scores_in_pieces_equal_those_at_once(behavior, monkeypatch):
    data = drift.episodes(drift.frame(ending=0.05), behavior=behavior)
    training = train(ope.NSAVE(data, drift.GAMMA)._problem, QUADRATIC, np.arange(20))
    policies, episodes = [training.learn_policy()], np.arange(10, 40)
    whole = training.unit_sums(policies, episodes)
    monkeypatch.setattr(discounted, "_ROWS_AT_ONCE", 50)
    assert training._n_pieces(episodes) > 2
    assert_allclose(training.unit_sums(policies, episodes), whole, atol=1e-10)


def test_the_bias_check_is_skipped_only_where_it_would_compare_a_fit_with_itself(monkeypatch):
    problem = ope.NSAVE(drift.episodes(drift.frame(n_episodes=100)), drift.GAMMA)._problem

    def is_skipped(learner):
        return remainder._is_its_own_reference(train(problem, learner, problem.all_episodes()))

    assert not is_skipped(ope.LinearLearner())
    monkeypatch.setattr(basis_layout, "MOST_DEFAULT_COLUMNS", 10)
    assert is_skipped(ope.LinearLearner())
    assert not is_skipped(QUADRATIC)
    training = train(problem, ope.LinearLearner(), problem.all_episodes())
    fitted, (richer, _) = training.evaluate(training.learn_policy()), remainder._richer(training)
    assert_allclose(
        richer.row_weights(richer.evaluate(fitted.policy), richer.data),
        training.row_weights(fitted, training.data),
        atol=1e-9,
    )


def test_two_updates_of_one_model_do_not_disturb_each_other():
    data = drift.episodes()
    a, b, c, d = (drift.training_data(data, part) for part in np.split(np.arange(40), 4))
    parent = QUADRATIC.fit(a).update(b)
    first, _ = parent.update(c), parent.update(d)
    alone = QUADRATIC.fit(a).update(b).update(c)
    assert_allclose(first.optimal_q()(d.states), alone.optimal_q()(d.states), atol=1e-12)


@pytest.mark.parametrize("most_rows", [100, 10_000])
def test_row_weights_keep_a_mean_of_one_in_each_cell_along_an_ordering(most_rows, monkeypatch):
    monkeypatch.setattr(training_data, "WEIGHT_LOGIT_ROWS", most_rows)
    data = drift.episodes(drift.frame(n_episodes=80, tilt=0.3), behavior="chance", state="place")
    problem, training = ope.NSAVE(data, drift.GAMMA)._problem, None
    for stop in (20, 25, 38, 50, 80):
        training = train(problem, QUADRATIC, np.arange(stop), training)
        cells = 2 * training.data.states.codes + training.data.actions
        assert_allclose(np.bincount(cells, training.data._balance), np.bincount(cells))


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("behavior", BEHAVIORS)
def test_refits_neither_expand_nor_sum_the_past_again(behavior, monkeypatch):
    data = drift.episodes(drift.frame(n_episodes=200, length=20), behavior=behavior)
    expanded = count(monkeypatch, Basis, "expand", lambda _, states, out=None: len(states))
    summed = count(monkeypatch, Sample, "_sum_moves", lambda _, terms, shares: len(terms))
    totals = []
    for refit_every in (50, 5):
        ope.NSAVE(data, drift.GAMMA, n_repeats=1, refit_every=refit_every).fit()
        totals.append(np.array([sum(expanded), sum(summed)]))
        expanded.clear(), summed.clear()
    assert (totals[1] < 1.5 * totals[0]).all()


@pytest.mark.parametrize("length", [5, 30])
def test_default_refits_thin_out_with_features_and_given_ones_do_not(length):
    def starts(n, **options):
        data = drift.episodes(drift.frame(n_episodes=n, length=length))
        return ope.NSAVE(data, drift.GAMMA, **options)._schedule.start

    few, many = starts(200), starts(2000)
    assert 5 <= len(many) < len(few)
    assert (np.diff(np.r_[many, 2000]) < many / 3).all()
    assert list(starts(2000, refit_every=7)) == list(range(500, 2000, 7))


@pytest.mark.parametrize("pay", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_an_optimum_that_diverges_is_given_up_soon_with_a_warning(seed, pay, monkeypatch):
    sweeps = count(monkeypatch, Sample, "backed_up")
    with pytest.warns(ope.OpeWarning) as caught:
        ope.NSAVE(levels(seed, pay), 1.0, n_repeats=1).fit()
    assert any("larger ridge" in str(one.message) for one in caught)
    assert len(sweeps) < 1000  # one search alone may take 5,000


@pytest.mark.parametrize("at_the_end", [False, True])
def test_a_first_policy_that_never_ends_does_not_hide_a_finite_optimum(at_the_end, monkeypatch):
    """A corridor of 40 states, in which action 0 stays and action 1 goes on."""
    moves = np.tile([0, 1], 40 * 10)
    place = np.tile(np.repeat(np.arange(40), 2), 10)
    done = (place == 39) & (moves == 1)
    rows = {
        "id": np.arange(800) // 80,
        "step": np.arange(800) % 80,
        "place": place,
        "move": moves,
        "reward": 50.0 * done * at_the_end - 1 - 0.1 * moves,
        "done": done,
    }
    roles = {"id": "id", "time": "step", "state": "place", "action": "move", "reward": "reward"}
    data = drift.training_data(ope.Episodes.from_frame(rows, terminal="done", **roles), gamma=1.0)
    sweeps = count(monkeypatch, System, "_sweep")
    q = ope.LinearLearner("onehot", ridge=0).fit(data).optimal_q()
    found = q(ope.States(np.arange(40), np.empty((40, 0))))[:, 1]
    assert_allclose(found, 50.0 * at_the_end - 1.1 * np.arange(40, 0, -1), atol=1e-8)
    assert sweeps
    assert not data._problem.cautions
