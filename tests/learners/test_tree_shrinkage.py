"""A tree at a horizon resists noise, and still finds what the pooled model misses."""

import numpy as np
import pytest

import pyopeinf as ope
from benchmarks.calibration.many_columns import EFFECTS, Trial, columns
from pyopeinf._constants import estimation
from pyopeinf._learners.pooled.learner import PooledModel

NEW = columns(50, 60, np.random.default_rng(99))


def share_of_gain(trial, seed, budget=None):
    data = trial.episodes(trial.frame(np.random.default_rng(seed)))
    plan = {"horizon": 1, "baseline": 0, "n_repeats": 1, "n_initial": trial.n_people - 10}
    rule = ope.NSAVE(data, policy_class=ope.Tree(), budget=budget, **plan).fit().rule
    return trial.share_of_gain(np.asarray(rule.predict(NEW)), NEW)


def test_shrunk_residuals_gain_more_than_whole_ones_in_a_small_trial(monkeypatch):
    trial = Trial(EFFECTS["one label"], n_people=50, length=40)
    shrunk = [share_of_gain(trial, seed) for seed in range(10)]
    monkeypatch.setattr(estimation, "TREE_RESIDUAL_SHARE", 1.0)
    assert np.mean(shrunk) > np.mean([share_of_gain(trial, seed) for seed in range(10)]) + 0.03


@pytest.mark.parametrize("budget", [None, 0.9])
def test_clear_evidence_overrules_a_wrong_model(budget, monkeypatch):
    def always_treat(model):
        q, data = np.tile([0.0, 1.0], (len(model._data.actions), 1)), model._data
        return q, data.rewards - data.rewards.mean() - (data.actions - 0.5)

    monkeypatch.setattr(PooledModel, "optimal_q_and_residuals", always_treat)
    assert share_of_gain(Trial(EFFECTS["a box"]), 0, budget) > 0.85
