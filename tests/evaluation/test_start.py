"""Initial distributions that the data must split."""

from functools import partial

import numpy as np
import pytest
from builders.estimators import always, learned
from builders.moods import ROLES

import pyopeinf as ope


@pytest.mark.parametrize("build", [always(), learned(), partial(ope.SAVE, policy=1)])
def test_an_initial_distribution_that_is_split_by_availability_has_that_error_too(build):
    """Availability is 0.6 at random and pays 5, so every policy is worth 3 / (1 - 0.5)."""
    z, (ids, days) = [], np.indices((100, 8)).reshape(2, -1)
    for seed in range(80):
        rng = np.random.default_rng(seed)
        free, mood = rng.random(800) < 0.6, rng.integers(2, size=800)
        rows = {"id": ids, "day": days, "mood": mood, "free": free, "gain": rng.normal(5.0 * free)}
        data = ope.Episodes.from_frame(
            rows | {"sent": free * rng.integers(2, size=800)},
            **ROLES,
            state="mood",
            available="free",
            default_action=0,
            behavior=[0.5, 0.5],
        )
        results = build(data, gamma=0.5, start={0: 1, 1: 0}).fit()
        z.append((results.params["behavior"] - 6) / results.bse["behavior"])
    assert np.std(z) == pytest.approx(1, abs=3 / np.sqrt(160))
