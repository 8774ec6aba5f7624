"""A large log has its terms worked out in pieces, and must give the same fit as a small one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyopeinf as ope
from benchmarks.calibration.many_columns import EFFECTS, Trial, columns
from pyopeinf._constants import pooled
from pyopeinf._learners.pooled import design, learner, logged_matrix


def untidy_trial():
    """It has unavailable decisions, blank covariates, uneven lengths, and a box to find."""
    trial, rng = Trial(EFFECTS["a box"], n_people=40, length=30), np.random.default_rng(0)
    rows = trial.frame(rng)
    rows["free"] = rng.random(len(rows)) < 0.9
    rows["sent"] *= rows["free"]
    rows["weight"] = rows["screen"].where(rng.random(len(rows)) < 0.8)
    rows = rows[rows["day"] <= 20 + rows["id"] % 11]
    return trial.episodes(rows, covariates=["weight"], available="free", default_action=0)


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize("options", [{"horizon": 2}, {"horizon": 1, "policy_class": ope.Tree()}])
def test_pieces_change_no_number(options, is_stored, monkeypatch):
    def numbers():
        results = ope.NSAVE(untidy_trial(), n_repeats=1, **options).fit()
        return np.r_[results.params, results.bse, results.importance]

    expected = numbers()
    monkeypatch.setattr(logged_matrix, "_MOST_KEPT", -1)
    monkeypatch.setattr(logged_matrix, "_PIECE", 173)
    if not is_stored:
        monkeypatch.setattr(design, "_MOST_STORED", -1)
    assert_allclose(numbers(), expected, atol=1e-8)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(learner, "_WORK_PER_TRANSITION", 1e6)
    one, two = (
        ope.NSAVE(untidy_trial(), horizon=2, n_repeats=3).fit(n_jobs=n).to_frame() for n in (1, 2)
    )
    assert one.equals(two)


@pytest.mark.parametrize("shape", ["a box", "a product"])
def test_interactions_are_found_in_a_sample_of_the_rows(shape, monkeypatch):
    monkeypatch.setattr(pooled, "MOST_SEARCHED_ROWS", 2_500)
    monkeypatch.setattr(pooled, "MOST_PLACING_ROWS", 1_000)
    trial, rng = Trial(EFFECTS[shape], n_people=200), np.random.default_rng(0)
    results = ope.NSAVE(trial.episodes(trial.frame(rng)), horizon=1, n_repeats=1).fit()
    new = columns(50, 60, rng)
    assert trial.share_of_gain(np.asarray(results.rule.predict(new)), new) > 0.9
    best = np.mean(np.abs(EFFECTS[shape](new))) / 2
    assert results.params["improvement"] == pytest.approx(best, abs=0.05)
