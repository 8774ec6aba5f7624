import matplotlib.pyplot as plt
import numpy as np
import pytest
from builders.trials import as_episodes, random_process, simulate

import pyopeinf as ope


def segments(collection):
    return np.array([segment[:, 0] for segment in collection.get_segments()])


@pytest.mark.parametrize("kind", ["intervals", "policy", "actions"])
def test_every_plot_draws_on_the_given_axes(results, kind):
    figure, ax = plt.subplots()
    assert results.plot(kind, ax=ax) is ax
    assert plt.get_fignums() == [figure.number]
    assert "simulated data" in ax.get_title("left")
    assert ax.get_xlabel() or not ax.axison  # a tree has no axes


def test_the_intervals_drawn_are_the_results(fits):
    learned, best = fits["nsave"].plot(alpha=0.2).collections
    np.testing.assert_allclose(segments(learned), fits["nsave"].conf_int(alpha=0.2))
    np.testing.assert_allclose(segments(best), fits["nsave"].optimum_interval(alpha=0.2))


def test_the_forest_has_naive_and_corrected_intervals(fits):
    results = fits["selection"]
    ax = results.plot()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert (names[0], names[-1]) == (results.winners[0], "behavior")
    naive, corrected = map(segments, ax.collections)
    np.testing.assert_allclose(naive, results.conf_int().loc[names])
    np.testing.assert_allclose(corrected, results.selected_conf_int()[["lower", "upper"]])


def test_the_bars_are_the_policy_and_the_action_shares(fits):
    results = fits["smoothed"]
    tables = {"policy": results.policy.T, "actions": results.diagnostics().action_shares}
    for kind, table in tables.items():
        widths = [[bar.get_width() for bar in bars] for bars in results.plot(kind).containers]
        np.testing.assert_allclose(widths, table)


@pytest.mark.parametrize("name", ["nsave", "paper-drinkless", "greedy"])
def test_each_path_ends_at_its_repeats_estimate(fits, name):
    *paths, _ = fits[name].plot("path").lines
    estimates = fits[name].by_repeat.query("parameter == 'improvement'")["estimate"]
    np.testing.assert_allclose([path.get_ydata()[-1] for path in paths], estimates)


def test_a_large_policy_shows_its_most_visited_states_and_says_so():
    data = as_episodes(
        simulate(random_process(seed=0, n_states=60), n_episodes=100, length=30, seed=0)
    )
    ax = ope.NSAVE(data, gamma=0.7, n_repeats=1).fit().plot("policy")
    assert len(ax.get_yticks()) == 40
    assert "40 most visited of 60" in ax.get_ylabel()


def test_plots_that_do_not_exist_are_refused(fits):
    with pytest.raises(ope.DataError, match="'intervals', 'policy'"):
        fits["nsave"].plot("forest")
    with pytest.raises(ope.NotAvailableError, match="no sequential path"):
        fits["selection"].plot("path")
