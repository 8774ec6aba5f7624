"""Cross-fitted estimators warn where actions tie."""

import numpy as np
import pytest
from builders import drift
from builders.messages import said

import pyopeinf as ope


@pytest.mark.parametrize("estimator", [ope.GreedyValue, ope.SmoothedValue])
@pytest.mark.parametrize(
    ("design", "sizes", "least", "most"),
    [("tie", (100, 50), 17, 20), ("rare_rewards", (349, 15), 17, 20), ("unique", (100, 50), 0, 3)],
)
def test_cross_fitted_estimators_warn_at_ties_and_rare_rewards(
    estimator, design, sizes, least, most
):
    mdp = getattr(ope.designs, design)()
    fits = [estimator(mdp.sample(*sizes, seed=seed), gamma=0.7, n_repeats=1) for seed in range(20)]
    assert least <= sum("Use NSAVE" in "".join(said(fit)[1]) for fit in fits) <= most


def test_they_warn_where_continuous_states_show_no_gain():
    rows = drift.frame(n_episodes=80).assign(reward=lambda rows: np.sin(1e3 * rows["x"]))
    with pytest.warns(ope.CoverageWarning, match="Actions tie"):
        drift.ESTIMATORS["GreedyValue"](drift.episodes(rows)).fit()
