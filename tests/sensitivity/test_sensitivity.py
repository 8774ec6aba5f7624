import threading
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope


def noisy(message, fails=False, barrier=None):
    """A learner that warns, and then may fail. Its class is local so that workers can load it."""

    class Noisy:
        started = False

        def fit(self, data):
            if barrier is not None and not self.started:
                self.started = True
                barrier.wait(timeout=20)
            warnings.warn(message, FutureWarning, stacklevel=1)
            if fails:
                raise ZeroDivisionError("no luck")
            return ope.TabularLearner().fit(data)

    return Noisy()


QUICK = {"gamma": 0.7, "n_repeats": 1}


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
@settings(max_examples=8)
@given(
    gammas=st.lists(st.floats(0, 0.9), min_size=1, max_size=2, unique=True),
    seeds=st.lists(st.integers(0, 10**6), min_size=1, max_size=2, unique=True),
    estimator=st.sampled_from([ope.NSAVE, ope.GreedyValue, ope.SmoothedValue]),
)
def test_rows_are_the_fits_in_the_order_asked(data, gammas, seeds, estimator):
    table = ope.sensitivity(estimator, data, {"gamma": gammas}, seeds=seeds, alpha=0.2, n_repeats=2)
    fits = {
        (gamma, seed): estimator(data, gamma, n_repeats=2).fit(seed).to_frame(alpha=0.2)
        for gamma in gammas
        for seed in seeds
    }
    expected = pd.concat(fits, names=["gamma", "seed"]).reset_index()
    expected = expected.assign(simulated=True, error="", warnings=table["warnings"])
    assert (table["warnings"].str.contains("Actions tie") | (table["warnings"] == "")).all()
    pd.testing.assert_frame_equal(pd.DataFrame(table), expected, check_exact=True)


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning", "ignore:.* has poor overlap")
def test_names_stand_for_data_sets_and_values(data):
    other = ope.datasets.drinkless_episodes(
        ope.datasets.simulate_drinkless(n_participants=40), "core16"
    )
    learners = {"light": ope.TabularLearner(reward_shrinkage=1), "usual": None}
    table = ope.sensitivity(
        ope.NSAVE, {"b": data, "a": other}, {"learner": learners}, seeds=[4], **QUICK
    )
    values = table[table["parameter"] == "value"].set_index(["data", "learner"])["estimate"]
    assert list(values.index) == [("b", "light"), ("b", "usual"), ("a", "light"), ("a", "usual")]
    alone = ope.NSAVE(other, learner=learners["light"], **QUICK).fit(seed=4)
    assert values["a", "light"] == alone.params["value"]
    assert values.is_unique


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning", "ignore:.* has poor overlap")
def test_unnamed_values_get_labels_that_survive_grouping(data):
    def cautious(state):
        return "none"

    grid = {"policy": ["new", cautious], "n_folds": [None, np.int64(2)]}
    grid["learner"] = [ope.TabularLearner()]
    table = ope.sensitivity(ope.PolicyValue, data, grid, seeds=[0], **QUICK)
    assert list(table.groupby(["policy", "n_folds"], sort=False).size().index) == [
        ("new", "default"),
        ("new", 2),
        ("cautious", "default"),
        ("cautious", 2),
    ]
    assert set(table["learner"]) == {repr(ope.TabularLearner())}


def test_options_of_fit_can_vary_too(data):
    table = ope.sensitivity(ope.NSAVE, data, {"shuffle": [False, True]}, **QUICK)
    distinct = table[table["parameter"] == "value"].groupby("shuffle")["estimate"].nunique()
    assert distinct.to_dict() == {False: 1, True: 5}


def test_failed_runs_keep_their_rows(data):
    with pytest.warns(ope.ReplicationWarning, match="2 of 4 runs.*n_initial=500, seed=0") as seen:
        table = ope.sensitivity(ope.NSAVE, data, {"n_initial": [500, 20]}, seeds=[0, 1], **QUICK)
    assert seen[0].filename == __file__
    gains = table[table["parameter"] == "improvement"]
    assert list(gains["estimate"].isna()) == [True, True, False, False]
    assert list(gains["error"].str.startswith("DataError: ")) == [True, True, False, False]


def test_it_is_an_error_if_every_run_fails(data):
    with pytest.raises(ope.DataError, match=r"Every run failed.*preset must be one of"):
        ope.sensitivity(ope.NSAVE, data, gamma=0.7, preset="paper")


def test_processes_give_the_same_table_and_warnings(data):
    learners = {"quiet": None, "loud": noisy("old"), "broken": noisy("older", fails=True)}
    tables, messages = [], []
    for n_jobs in (1, 2):
        with pytest.warns((FutureWarning, ope.ReplicationWarning)) as seen:
            tables.append(
                ope.sensitivity(
                    ope.PolicyValue,
                    data,
                    {"learner": learners},
                    n_jobs=n_jobs,
                    policy="new",
                    **QUICK,
                )
            )
        messages.append([(one.category, str(one.message)) for one in seen])
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert messages[0] == messages[1]
    assert messages[1][:2] == [
        (FutureWarning, "old (In 5 of 15 runs; first learner=loud, seed=0.)"),
        (FutureWarning, "older (In 5 of 15 runs; first learner=broken, seed=0.)"),
    ]
    assert set(tables[1]["error"]) == {"", "ZeroDivisionError: no luck"}


def test_threads_keep_their_warnings_apart(data):
    barrier = threading.Barrier(2)
    learners = {name: noisy(name, barrier=barrier) for name in "ab"}
    with pytest.warns(FutureWarning) as seen, joblib.parallel_config("threading", n_jobs=2):  # noqa: PT031
        before = (list(warnings.filters), warnings.showwarning)
        table = ope.sensitivity(
            ope.PolicyValue, data, {"learner": learners}, seeds=[0], policy="new", **QUICK
        )
        assert (warnings.filters, warnings.showwarning) == before
    assert len(seen) == 2
    assert list(table["warnings"]) == [f"FutureWarning: {name}" for name in table["learner"]]


def test_many_distinct_warnings_are_counted_and_kept(data):
    learners = {k: noisy(f"number {k}") for k in range(8)}
    with pytest.warns(FutureWarning) as seen:
        table = ope.sensitivity(
            ope.PolicyValue, data, {"learner": learners}, seeds=[0], policy="new", **QUICK
        )
    assert len(seen) == 6
    assert "3 more" in str(seen[-1].message)
    assert table["warnings"].nunique() == 8


def test_the_progress_bar_is_optional(data, capsys):
    for progress in (False, True):
        ope.sensitivity(ope.NSAVE, data, seeds=[0], progress=progress, **QUICK)
        assert ("sensitivity" in capsys.readouterr().err) == progress


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_inital": 20}, "no option 'n_inital'. Did you mean 'n_initial'"),
        ({"grid": {"refit": [1]}}, "no option 'refit'. Did you mean 'refit_every'"),
        ({"grid": {"gamma": [0.5]}}, "both in the grid and fixed"),
        ({"seed": 3}, "as `seeds`"),
        ({"grid": {"data": []}}, "mapping from names to Episodes"),
        ({"grid": {"alpha": [0.1]}}, "outside the grid"),
        ({"grid": [{"n_initial": 20}]}, "grid must map"),
        ({"grid": {"n_initial": 20}}, "a list of values"),
        ({"grid": {"weighting": "uniform"}}, "a list of values"),
        ({"grid": {"weighting": {"uniform", "discounted"}}}, "a list of values"),
        ({"grid": {"n_initial": []}}, "no values in 'n_initial'"),
        ({"grid": {"n_initial": [20, 20.0]}}, "repeated in 'n_initial'"),
        ({"grid": {"start": [np.ones(3)]}}, "has no name"),
        ({"seeds": 10}, r"range\(10\)"),
        ({"seeds": []}, "no values in seeds"),
        ({"seeds": [1, 1]}, "repeated in seeds"),
        ({"seeds": [0, -1]}, "Each seed"),
        ({"alpha": 95}, "alpha must"),
        ({"n_jobs": 0}, "n_jobs must"),
        ({"data": pd.DataFrame()}, "it is a DataFrame"),
        ({"data": {"raw": pd.DataFrame()}}, "'raw' is a DataFrame"),
        ({"data": {}}, "no values in 'data'"),
        ({"estimator": "NSAVE"}, "must be a class"),
        ({"estimator": ope.PolicyValue}, "needs policy"),
    ],
)
def test_mistakes_are_refused_before_any_fit(data, arguments, message):
    class Unfittable(ope.NSAVE):
        def fit(self, seed=0):
            pytest.fail("a fit was started")

    with pytest.raises(ope.DataError, match=message):
        ope.sensitivity(**{"estimator": Unfittable, "data": data, "gamma": 0.7} | arguments)
