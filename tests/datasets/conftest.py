import pytest

from pyopeinf import datasets
from pyopeinf.datasets import _check


@pytest.fixture
def stand_in(monkeypatch):
    """A small simulated trial, which the loader is told to take for the real one."""
    frame = datasets.simulate_drinkless(n_participants=6, seed=3).drop(columns="simulated")
    frame.attrs.clear()
    # Like the real identifiers, some of these look like numbers.
    names = ["0001e002", "0002e001", "0a0a0a0a", "1b1b1b1b", "2c2c2c2c", "3d3d3d3d"]
    frame["ID"] = frame["ID"].replace(dict(zip(frame["ID"].unique(), names, strict=True)))
    monkeypatch.setattr(_check, "TRIAL_COUNTS", _check.count(frame))
    monkeypatch.delenv("PYOPEINF_DRINKLESS", raising=False)
    return frame
