import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pyopeinf as ope


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def drawn(ax):
    return {artist.get_label(): artist for artist in (*ax.lines, *ax.collections)}


@pytest.mark.parametrize("parameter", [None, "value"])
def test_the_plot_shows_medians_and_every_seed(table, parameter):
    ax = table.plot(parameter=parameter)
    rows = table[table["parameter"] == (parameter or "improvement")]
    medians = rows.groupby(["gamma", "weighting"], sort=False).median(numeric_only=True)
    assert names(ax) == ["0.7, uniform", "0.7, discounted", "0.5, uniform", "0.5, discounted"]
    artists = drawn(ax)
    ends = [segment[:, 0] for segment in artists["90% interval"].get_segments()]
    np.testing.assert_array_equal(ends, medians[["lower", "upper"]])
    np.testing.assert_array_equal(artists["estimate"].get_xdata(), medians["estimate"])
    bounds = artists["one-sided lower bound"].get_xdata()
    np.testing.assert_array_equal(bounds, medians["lower_bound"])
    np.testing.assert_array_equal(artists["each seed's estimate"].get_xdata(), rows["estimate"])
    assert "simulated" in ax.get_title("left")


def test_it_still_plots_after_the_usual_steps(table):
    _, ax = plt.subplots()
    changed = pickle.loads(pickle.dumps(table)).query("gamma == 0.5").assign(width=1.0)
    assert changed.sort_values("weighting").plot(ax=ax) is ax
    assert names(ax) == ["0.5, discounted", "0.5, uniform"]


def test_the_size_and_title_can_be_set(table):
    ax = table.plot(figsize=(9, 5), title="Tuning")
    assert tuple(ax.figure.get_size_inches()) == (9, 5)
    assert ax.get_title("left") == "Tuning (simulated data)"


def test_joined_tables_need_their_settings_named(table):
    one = table[table["weighting"] == "uniform"]
    both = pd.concat([one.assign(method="a"), one.assign(method="b")])
    with pytest.raises(ope.DataError, match="share a line"):
        both.plot()
    assert names(both.plot(by=["method", "gamma"])) == ["a, 0.7", "a, 0.5", "b, 0.7", "b, 0.5"]


def test_the_plots_of_pandas_still_work(table):
    assert len(table.plot.scatter("estimate", "std_error").collections[0].get_offsets()) == 36
    assert len(table.plot(x="seed", y="estimate").lines) == 1
    assert len(table[["lower", "upper"]].plot().lines) == 2
    assert len(table.plot(kind="hist", y="estimate", bins=4).patches) == 4


def test_failures_show_in_the_plot(data):
    with pytest.warns(ope.ReplicationWarning):
        table = ope.sensitivity(ope.NSAVE, data, {"gamma": [0.5, 2]}, seeds=[0, 1], n_repeats=1)
    assert names(table.plot()) == ["0.5", "2 (2 of 2 failed)"]


def test_candidates_get_a_line_each_and_labels_stay_text(data):
    rules = {"$a^$": "none", "b": "new"}
    table = ope.sensitivity(ope.PolicySelection, data, policies=rules, gamma=0.5, n_repeats=1)
    ax = table.plot()
    ax.figure.canvas.draw()
    assert names(ax) == [r"\$a^\$", "b", "behavior"]


def test_mistakes_in_a_plot_are_named(table):
    with pytest.raises(ope.DataError, match="parameter must be among"):
        table.plot(parameter="gain")
    with pytest.raises(ope.DataError, match="lacks"):
        table.plot(by="gama")
    with pytest.raises(ope.DataError, match="no rows"):
        table.iloc[:0].plot()
