"""monte_carlo: its measures, their Monte Carlo errors, its streams, and its failures."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pyopeinf as ope
from pyopeinf._simulation import monte_carlo as module
from pyopeinf._simulation.replicate import COLUMNS
from pyopeinf._simulation.tally import summarize

NSAVE = partial(ope.NSAVE, n_repeats=1)
CHEAP = {"n_repeats": 1, "n_folds": 2}
SIX = ope.designs.unique()


def study(designs=SIX, estimators=NSAVE, **options):
    small = {"n_episodes": 40, "length": 5, "n_replications": 6, "return_replications": True}
    return ope.monte_carlo(designs, estimators, **small | options)


def keep(results):
    return {"results": results}


def test_each_row_holds_what_the_results_report_and_their_truth():
    _, rows = study(alpha=0.2, optimum_interval=True, record=keep, n_replications=3)
    assert len(rows) == 6
    for row in rows.itertuples():
        results, parameter = row.results, row.parameter
        names = ["estimate", "std_error", "lower", "upper", "lower_bound"]
        assert_allclose(
            rows.loc[row.Index, names].tolist(), results.to_frame(alpha=0.2).loc[parameter, names]
        )
        limits = results.optimum_interval(alpha=0.2).loc[parameter]
        assert_allclose([row.optimum_lower, row.optimum_upper], limits)
        best = SIX.optimal_value() - (parameter == "improvement") * SIX.behavior_value()
        assert_allclose([row.truth, row.optimum], best)
        assert row.evaluated == pytest.approx(SIX.evaluated_value(results, parameter))


def test_the_measures_summarize_the_rows():
    summary, rows = study(
        ope.designs.near_tie(), n_replications=60, alpha=0.5, length=[5, 20], optimum_interval=True
    )
    formulas = {
        "bias": "estimate - truth",
        "std_error": "std_error",
        "coverage_evaluated": "lower <= evaluated <= upper",
        "coverage_optimum": "lower <= optimum <= upper",
        "coverage_lower_bound": "lower_bound <= truth",
        "coverage_optimum_interval": "optimum_lower <= optimum <= optimum_upper",
        "width": "upper - lower",
        "width_optimum_interval": "optimum_upper - optimum_lower",
        "regret": "optimum - evaluated",
        "power": "not (lower <= 0 <= upper)",
    }
    cells = [rows["length"], rows["parameter"]]

    def grouped(formula):
        return rows.eval(formula).astype(float).groupby(cells, sort=False)

    for measure, formula in formulas.items():
        assert_allclose(summary[measure], grouped(formula).mean())
        assert_allclose(summary[f"{measure}_mcse"], grouped(formula).sem())
    assert_allclose(summary["rmse"] ** 2, grouped("(estimate - truth) ** 2").mean())
    assert_allclose(summary["sd"], grouped("estimate").std())
    assert summary["n_replications"].tolist() == [60] * 4


def test_monte_carlo_errors_are_the_spread_between_independent_studies():
    rng, n_studies, n_replications = np.random.default_rng(0), 200, 400
    estimate = rng.laplace(0.5, 1, n_studies * n_replications)  # heavier tails than a normal's
    columns = {"design": np.repeat(np.arange(n_studies), n_replications), "estimate": estimate}
    rows = pd.DataFrame(columns).assign(
        lower=estimate - 2, upper=estimate + 2, truth=0, evaluated=0
    )
    summary = summarize(rows.reindex(columns=COLUMNS), optimum_interval=False)
    for measure in ("bias", "rmse", "sd", "coverage_evaluated", "power"):
        # A spread of 200 values is itself uncertain by 5%.
        assert summary[f"{measure}_mcse"].mean() == pytest.approx(summary[measure].std(), rel=0.15)


@pytest.mark.parametrize(
    ("start", "law"),
    [("first", [1, 0]), ("pooled", [1 / 1.75, 0.75 / 1.75]), ({0: 0.2, 1: 0.8}, [0.2, 0.8])],
)
def test_a_fixed_policys_truth_follows_its_start(start, law):
    # Everyone moves to state 1 and stays, where half drop out at each arrival.
    mdp = ope.TabularMDP([[[0, 1]] * 2] * 2, [[0.1, 0.5], [0.4, 0.9]], gamma=0.5, start=[1, 0])
    fixed = partial(ope.PolicyValue, policy=0, start=start, **CHEAP)
    summary, _ = study(mdp, fixed, length=3, dropout=0.5, parameter="value", n_episodes=200)
    assert summary["truth"].item() == pytest.approx(np.dot(law, [0.5, 0.8]))
    assert summary["regret"].item() == pytest.approx(np.dot(law, [0.9, 1.0]))


def test_a_winners_interval_is_set_beside_that_winners_value():
    mdp, rules = ope.designs.near_tie(), {"first": 0, "second": 1}
    selection = partial(ope.PolicySelection, policies=rules, **CHEAP)
    options = {"winner_method": ["naive", "conditional"], "record": keep, "n_replications": 20}
    _, rows = study(mdp, selection, **options)
    assert rows.query("parameter == 'value'")["truth"].round(6).nunique() == 2
    for row in rows.itertuples():
        (winner,) = row.results.winners
        baseline = (row.parameter == "improvement") * mdp.behavior_value()
        assert row.truth == pytest.approx(mdp.value(rules[winner]) - baseline)
        if row.winner_method == "conditional":
            expected = row.results.selected_conf_int("conditional", parameter=row.parameter)
            assert_allclose([row.estimate, row.lower, row.upper], expected.loc[winner])
        else:
            se = row.results.improvements["std_error"] if baseline else row.results.bse
            assert row.upper - row.estimate == pytest.approx(2.0227 * se[winner], rel=1e-4)


def test_a_trial_does_not_depend_on_the_rest_of_the_study(monkeypatch):
    _, alone = study({"six": SIX}, {"ours": NSAVE})
    monkeypatch.setattr(module, "_LARGEST_BATCH", 4)
    designs, estimators = {"other": SIX, "six": SIX}, {"twin": NSAVE, "ours": NSAVE}
    _, rows = study(designs, estimators, n_episodes=[30, 40], n_replications=9)
    same = "design == 'six' and estimator == 'ours' and n_episodes == 40 and replication < 6"
    assert_frame_equal(rows.query(same).reset_index(drop=True), alone, check_exact=True)
    twin, ours = (rows.query(f"estimator == '{name}'")["estimate"] for name in estimators)
    assert twin.tolist() == ours.tolist()
    assert ours.is_unique
    assert not study({"six": SIX}, seed=1)[1]["estimate"].isin(alone["estimate"]).any()


def moody(build):
    """Fails where the trial's first reward is 1, and otherwise warns where its second is."""

    def estimator(data, gamma):
        if data._log.reward[0]:
            raise ZeroDivisionError("no luck")
        if data._log.reward[1]:
            warnings.warn("take care", UserWarning, stacklevel=1)
        return build(data, gamma=gamma)

    return estimator


def test_failures_and_warnings_are_counted_and_shown():
    first_rewards = []

    def watched(data, gamma):
        first_rewards.append(data._log.reward[:2] == 1)
        return NSAVE(data, gamma)

    estimators = {"sound": watched, "moody": moody(NSAVE)}
    with pytest.warns(ope.ReplicationWarning) as caught:
        summary, rows = study(SIX, estimators, n_replications=30, parameter="value")
    sound, faulty = (rows[rows["estimator"] == name] for name in estimators)
    failed, second = np.transpose(first_rewards)
    warned = second & ~failed
    assert failed.any()
    assert warned.any()
    assert summary["n_failed"].tolist() == [0, failed.sum()]
    assert summary["n_warned"].tolist() == [0, warned.sum()]
    assert summary["n_replications"].tolist() == [30, 30 - failed.sum()]
    assert summary["sd"][1] == pytest.approx(sound["estimate"][~failed].std())
    assert set(faulty["error"][failed]) == {"ZeroDivisionError: no luck"}
    assert set(faulty["warning"][warned]) == {"UserWarning: take care"}
    (message,) = (str(warning.message) for warning in caught)
    assert message.startswith(f"{failed.sum()} of 60 fits failed")
    assert "'moody'" in message
    assert message.endswith("ZeroDivisionError: no luck")


def test_a_failed_selection_counts_under_every_method():
    selection = moody(partial(ope.PolicySelection, policies={"a": 0, "b": 1}, **CHEAP))
    with pytest.warns(ope.ReplicationWarning):
        summary, _ = study(SIX, selection, winner_method=["naive", "conditional"])
    assert len(summary) == 4
    assert summary["n_failed"].nunique() == 1
    assert (summary["n_failed"] + summary["n_replications"] == 6).all()


def test_a_cell_where_every_fit_fails_has_no_measures():
    with pytest.warns(ope.ReplicationWarning, match="6 of 12 fits failed.*at least 20 episodes"):
        summary, _ = study(n_episodes=[5, 40], parameter="value")
    assert summary["n_failed"].tolist() == [6, 0]
    assert summary.loc[0, "truth":].isna().all()
    assert summary.loc[1, "truth":].notna().all()


def test_record_may_not_overwrite_a_column():
    with pytest.warns(ope.ReplicationWarning, match=r"\['truth'\], which are taken"):
        study(record=lambda results: {"truth": 0})


@pytest.mark.parametrize("progress", [True, False])
def test_the_progress_bar(progress, capsys):
    study(progress=progress)
    assert ("Monte Carlo" in capsys.readouterr().err) == progress


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"designs": ope.designs.tie}, "designs must be a TabularMDP"),
        ({"designs": {}}, "designs must be"),
        ({"designs": {1: SIX, "1": SIX}}, "differ as text"),
        ({"estimators": [NSAVE]}, "mapping from names"),
        ({"n_episodes": []}, "n_episodes"),
        ({"length": [5, 0]}, "length"),
        ({"n_replications": 0}, "n_replications"),
        ({"n_replications": 10**8}, "Run it in parts"),
        ({"seed": None}, "seed"),
        ({"alpha": 5}, "alpha"),
        ({"parameter": "behavior"}, "parameter"),
        ({"winner_method": "best"}, "winner_method"),
        ({"dropout": [0.1, 0.2]}, "dropout"),
        ({"record": "params"}, "record"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ope.DataError, match=message):
        study(**options)
