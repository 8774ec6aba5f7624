"""A learner that fits the policy too poorly is named at the fit."""

from functools import partial

import numpy as np
import pytest

import pyopeinf as ope
from benchmarks.calibration import structured
from benchmarks.calibration.continuous import CUBICS, LINES, fixed_policy, fixed_rule
from vignettes import _continuous as coaching


def test_the_factored_ratio_mends_a_poor_basis_and_says_what_is_left():
    data = coaching.as_episodes(coaching.simulate_trial(n_users=3000, n_days=30, seed=0))
    ours, theirs = (
        coaching.rollouts(rule, n_paths=100_000, seed=0) for rule in (fixed_rule, coaching.coin)
    )
    truth, options = np.mean(ours - theirs), {"policy": fixed_policy, "gamma": 0.7}
    dr = partial(ope.PolicyValue, data, n_repeats=1, n_folds=2, **options)
    cubics = dr(learner=CUBICS).fit(progress=False)
    assert abs(cubics.params["improvement"] - truth) < 3 * cubics.bse["improvement"] < 0.035
    for model, low, high in (
        (dr(learner=LINES), 0.01, 0.07),
        (ope.SAVE(data, learner=LINES, **options), 0.2, 0.35),
    ):
        with pytest.warns(ope.CoverageWarning, match="fits the policy too poorly.* about -0"):
            results = model.fit(progress=False)
        assert low < truth - results.params["improvement"] < high


def test_a_poor_learner_on_discrete_states_warns_at_the_fit_for_each_candidate():
    data, flat = (
        structured.line(seed=0).sample(n_episodes=400, length=20),
        ope.LinearLearner(lambda rows: 0 * rows),
    )
    rules = {"coin": [0.5, 0.5], "up": 1}
    with pytest.warns(ope.CoverageWarning, match="LinearLearner fits policy 'up' too poorly"):
        ope.PolicySelection(data, rules, gamma=0.9, learner=flat, n_repeats=1).fit()
