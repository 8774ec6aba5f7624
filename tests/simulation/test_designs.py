"""The designs, against the paper's appendix A.1 and their own descriptions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyopeinf as ope


@pytest.mark.parametrize("name", ope.designs.__all__)
def test_each_is_stationary_and_only_the_tie_is_not_unique(name):
    mdp = getattr(ope.designs, name)()
    assert mdp.gamma == 0.7
    assert_allclose(np.einsum("s,sa,sat->t", mdp.start, mdp.behavior, mdp.transitions), mdp.start)
    assert mdp.regularity() == ("non-regular" if name == "tie" else "unique")


@pytest.mark.parametrize(
    ("name", "means", "logged"),
    [
        ("tie", [0.5, 0.5], 0.5),
        ("near_tie", [0.485, 0.515], 0.5),
        ("strong_overlap", [0.425, 0.575], 0.5),
        ("weak_overlap", [0.425, 0.575], 0.15),
    ],
)
def test_one_state(name, means, logged):
    mdp = getattr(ope.designs, name)()
    assert_allclose([mdp.value(policy=0), mdp.value(policy=1)], np.array(means) / 0.3)
    assert_allclose(mdp.behavior, [[1 - logged, logged]])


@pytest.mark.parametrize(("name", "gap"), [("double_robustness", 0.06), ("unique", 0.08)])
def test_six_states(name, gap):
    mdp = getattr(ope.designs, name)()
    assert mdp.transitions.shape == (6, 2, 6)
    assert mdp.transitions.min() >= 0.08 / 6
    assert mdp.rewards.stack().between(0.15, 0.85).all()
    assert_allclose(mdp.behavior, 0.5)
    assert (mdp.optimal_q().diff(axis=1)[1].abs() >= gap).all()


def test_rare_rewards_has_seldom_seen_states_and_small_gaps():
    mdp = ope.designs.rare_rewards()
    assert mdp.rewards.shape == (18, 3)
    assert mdp.behavior_value() * 0.3 == pytest.approx(0.06, abs=0.005)
    assert mdp.start.min() < 0.01
    assert np.diff(np.sort(mdp.optimal_q(), axis=1))[:, -1].max() < 0.02


def test_the_designs_never_change():
    """Users' published studies name them. These values were recorded at the first release."""
    assert ope.designs.unique().optimal_value() == pytest.approx(2.2911421950, abs=1e-9)
    assert ope.designs.rare_rewards().optimal_value() == pytest.approx(0.2595416216, abs=1e-9)
