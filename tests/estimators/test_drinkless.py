"""The paper's analysis of the real trial."""

import numpy as np
import pytest

import pyopeinf as ope


@pytest.fixture
def trial(drinkless_path):
    return ope.datasets.drinkless_episodes(ope.datasets.load_drinkless(drinkless_path))


def test_the_preset_gives_the_papers_behavior_value(trial):
    results = ope.NSAVE(trial, gamma=0.7, preset="paper-drinkless").fit()
    assert results.params["behavior"] == pytest.approx(0.259, abs=0.003)
    assert 1.96 * results.bse["behavior"] == pytest.approx(0.0475, abs=0.001)


# The median of 50 orderings has a standard deviation of 0.006 of its own; that of 1,000 is what
# shows agreement, and no lucky stream of random numbers could pass it.
@pytest.mark.parametrize("n_orderings", [50, 1000])
def test_the_preset_gives_the_papers_median_improvement(trial, n_orderings):
    results = ope.NSAVE(trial, gamma=0.7, preset="paper-drinkless", n_repeats=n_orderings).fit()
    improvements = results.by_repeat.query("parameter == 'improvement'")["estimate"]
    assert improvements.median() == pytest.approx(0.130, abs=0.015)


@pytest.mark.filterwarnings("ignore::pyopeinf.CoverageWarning")
def test_the_smoothed_preset_gives_the_papers_figures(trial):
    results = ope.SmoothedValue(trial, gamma=0.7, preset="paper-drinkless", n_repeats=30).fit()
    assert results.params["value"] == pytest.approx(0.382, abs=0.01)
    assert results.params["improvement"] == pytest.approx(0.124, abs=0.01)
    assert 1.96 * results.bse["improvement"] == pytest.approx(0.057, abs=0.003)


def test_the_default_barely_moves_with_the_seed(trial):
    model = ope.NSAVE(trial, gamma=0.7)
    improvements = [model.fit(seed).params["improvement"] for seed in range(30)]
    assert np.std(improvements, ddof=1) < 0.007


def test_tailoring_helps_once_messages_are_scarce(drinkless_path):
    """An independent NumPy analysis treated 0.29, and gained 0.037 with an error of 0.0065."""
    keys = {"id": "ID", "time": "days_since_download"}
    rows = ope.datasets.load_drinkless(drinkless_path)
    rows = ope.add_history(rows, means="primary_outcome", **keys).fillna(
        {"primary_outcome_mean": 0}
    )
    data = ope.Episodes.from_frame(
        rows,
        state="before_8pm",
        features=["days_since_download", "primary_outcome_mean"],
        action="treatment",
        reward="primary_outcome",
        treatment_probability=0.6,
        last_row="decision",
        **keys,
    )
    results = ope.NSAVE(data, horizon=1, baseline=0, budget=0.3, n_repeats=5).fit()
    assert results.params["treated"] == pytest.approx(0.3, abs=0.02)
    assert results.params["gain_over_random"] == pytest.approx(0.037, abs=0.0065)
