"""The fused pass for tables gives the scores of the plain loop and its row kernel."""

import numpy as np
import pytest
from builders.estimators import Unfused
from builders.trials import as_episodes, random_process, simulate, with_unseen
from hypothesis import given, settings
from hypothesis import strategies as st

import pyopeinf as ope

CANDIDATES = {"no": 0, "mix": [0.3, 0.7], "yes": 1}
ESTIMATORS = {
    "orderings": lambda data, **k: ope.NSAVE(data, 0.8, **k),
    "folds": lambda data, **k: ope.GreedyValue(data, 0.8, n_folds=3, **k),
    "candidates": lambda data, **k: ope.PolicySelection(data, CANDIDATES, 0.8, n_folds=3, **k),
}


@pytest.mark.filterwarnings("ignore::pyopeinf.OpeWarning")
@pytest.mark.parametrize("name", ESTIMATORS)
@settings(max_examples=20)
@given(
    seed=st.integers(0, 10_000),
    behavior=st.sampled_from(["table", "unknown", "by row"]),
    ending=st.sampled_from([0.0, 0.1]),
    start=st.sampled_from(["first", "pooled", [0.2, 0.3, 0.5]]),
    weighting=st.sampled_from(["uniform", "discounted"]),
    baseline=st.sampled_from([None, 1]),
)
def test_both_paths_agree_with_dropout(name, seed, behavior, ending, start, weighting, baseline):
    process = random_process(seed=seed, n_states=3, ending=ending)
    trial = simulate(process, n_episodes=50, length=6, seed=seed, dropout=0.2, behavior=behavior)
    data = with_unseen(trial)[1] if ending else as_episodes(trial)
    options = {"start": start, "weighting": weighting, "baseline": baseline, "n_repeats": 1}
    fused, looped = (
        ESTIMATORS[name](data, learner=learner, **options).fit(seed)
        for learner in (ope.TabularLearner(), Unfused(ope.TabularLearner()))
    )
    np.testing.assert_allclose(fused.scores, looped.scores, rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(fused.params, looped.params, rtol=1e-6, atol=1e-8)
