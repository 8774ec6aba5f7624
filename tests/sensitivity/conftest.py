import pytest

import pyopeinf as ope


@pytest.fixture(scope="module")
def data():
    return ope.datasets.drinkless_episodes(ope.datasets.simulate_drinkless(n_participants=200))


@pytest.fixture(scope="module")
def table(data):
    grid = {"gamma": [0.7, 0.5], "weighting": ["uniform", "discounted"]}
    return ope.sensitivity(ope.NSAVE, data, grid, seeds=range(3), alpha=0.1, n_repeats=1)
