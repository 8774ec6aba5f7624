"""The further tables as users read, save and plot them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyopeinf as ope
from benchmarks.calibration.moderated import Trial
from pyopeinf._results.storage import checksum

TRIAL = Trial(60, 12, n_sites=15, binary=True)
DATA = TRIAL.episodes(TRIAL.frame(np.random.default_rng(0)))
TABLES = ("subgroups", "moderation", "outcomes")
ARMS = {"never": 0, "always": 1, "at home": {"home": 1, "out": 0, "work": 0}}


def fit(data=DATA, **options):
    return ope.PolicyValue(
        data, 1, horizon=1, baseline=0, among="free", n_repeats=2, **options
    ).fit()


@pytest.fixture(scope="module")
def results():
    return fit(subgroups=["woman"], moderators="day + woman + age", link="log", later_outcomes=1)


@pytest.fixture(scope="module")
def selection():
    return ope.PolicySelection(DATA, ARMS, horizon=1, n_repeats=2).fit()


def test_they_are_saved_and_opened_whole(results, tmp_path):
    results.save(tmp_path / "results.json")
    loaded = ope.load(tmp_path / "results.json")
    for table in TABLES:
        pd.testing.assert_frame_equal(
            loaded.to_frame(0.1, table=table), results.to_frame(0.1, table=table)
        )
    for table in TABLES[:2]:
        assert loaded.wald_test(table) == results.wald_test(table)
        lines = [[line.get_xydata() for line in one.plot(table).lines] for one in (loaded, results)]
        np.testing.assert_equal(*lines)
    assert (str(loaded.summary()), loaded.options) == (str(results.summary()), results.options)


def test_a_formula_in_a_file_is_never_run(results, tmp_path):
    mark, path = tmp_path / "ran", tmp_path / "results.json"
    code = f"I(open({str(mark)!r}, 'w'))"
    document = json.loads(json.dumps(results._document()).replace("day + woman + age", code))
    path.write_text(json.dumps(document | {"checksum": checksum(document)}))
    loaded = ope.load(path)
    loaded.summary(), loaded.plot("moderation"), loaded.wald_test("moderation")
    assert loaded.options["moderators"] == code
    assert not mark.exists()


def test_the_forest_plot_draws_each_groups_interval_and_then_the_whole(results):
    ax, table = results.plot("subgroups", alpha=0.1), results.to_frame(0.1, table="subgroups")
    assert [one.get_text() for one in ax.get_yticklabels()] == [
        "woman = False",
        "woman = True",
        "all",
    ]
    drawn = [segment[:, 0] for one in ax.collections for segment in one.get_segments()]
    groups = table.xs("improvement", level="parameter")[["lower", "upper"]]
    np.testing.assert_allclose(
        drawn, [*groups.to_numpy(), results.conf_int(0.1).loc["improvement"]]
    )


def test_the_moderation_plot_draws_the_fitted_ratio_for_each_label(results):
    ax, beta = results.plot("moderation"), results.to_frame(table="moderation")["estimate"]
    days, (men, women) = (
        ax.lines[0].get_xdata(),
        (np.log(line.get_ydata()) for line in ax.lines[:2]),
    )
    np.testing.assert_array_equal(days, np.arange(11))
    np.testing.assert_allclose(np.diff(men), beta["day"])
    np.testing.assert_allclose(women - men, beta["woman[T.True]"])
    assert ax.get_xlabel().startswith("day, at age = ")


def test_the_band_at_zero_is_the_intercepts_error():
    results = fit(moderators="day")
    first = results._tables["moderation"].details["curve"]["points"].iloc[0]
    intercept = results.to_frame(table="moderation").loc["Intercept"]
    assert first["estimate"] == pytest.approx(intercept["estimate"])
    assert first["std_error"] == pytest.approx(intercept["std_error"], rel=0.05)


def test_labels_are_plotted_as_points():
    ticks = fit(moderators="place").plot("moderation").get_xticklabels()
    assert [one.get_text() for one in ticks] == ["home", "out", "work"]


def test_what_is_absent_says_how_to_get_it(results, selection):
    plain = fit(moderators="1")
    for call, text in [
        (lambda: plain.to_frame(table="subgroups"), "give the estimator a horizon and subgroups"),
        (lambda: plain.plot("subgroups"), "no table 'subgroups'"),
        (lambda: plain.plot("moderation"), "intercept alone"),
        (lambda: plain.wald_test("moderation"), "only one estimate"),
        (lambda: plain.wald_test("pairwise"), "PolicySelection"),
        (lambda: results.wald_test("outcomes"), "no joint test"),
        (lambda: selection.to_frame(table="moderation"), "no table"),
    ]:
        with pytest.raises(ope.NotAvailableError, match=text):
            call()
    with pytest.raises(ope.DataError, match="table must be one of"):
        results.to_frame(table="subgroup")


def test_a_pair_is_one_candidate_with_the_other_as_baseline(selection):
    table = selection.to_frame(table="pairwise")
    assert list(table.index) == [("never", "always"), ("never", "at home"), ("always", "at home")]
    direct = ope.PolicyValue(DATA, 1, horizon=1, n_repeats=2, baseline=ARMS["at home"]).fit()
    row, expected = table.loc["always", "at home"], direct.to_frame().loc["improvement"]
    assert row["estimate"] == pytest.approx(expected["estimate"])
    assert row["std_error"] == pytest.approx(expected["std_error"], rel=0.1)


def test_simultaneous_limits_lie_between_single_ones_and_bonferronis(selection):
    table, bonferroni = (selection.to_frame(alpha, table="pairwise") for alpha in (0.05, 0.05 / 3))
    assert (bonferroni["lower"] < table["simultaneous_lower"]).all()
    assert (table["simultaneous_lower"] < table["lower"]).all()
    assert table["simultaneous_upper"].between(table["upper"], bonferroni["upper"]).all()


def test_two_candidates_have_the_t_test_and_a_copy_adds_nothing():
    results = ope.PolicySelection(DATA, {"a": 0, "b": 1, "copy": 1}, horizon=1, n_repeats=2).fit()
    table, test = results.to_frame(table="pairwise"), results.wald_test("pairwise")
    assert test.df == 1
    assert test.statistic == pytest.approx(table["statistic"].iloc[0] ** 2)
    assert test.pvalue == pytest.approx(stats.f.sf(test.statistic, 1, test.df_denom))
    assert table["simultaneous_lower"].iloc[0] == pytest.approx(table["lower"].iloc[0])
    assert table.loc["b", "copy"][["estimate", "std_error", "p_value"]].tolist() == [0, 0, 1]
