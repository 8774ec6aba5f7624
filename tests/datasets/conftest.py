import socket

import pytest

from pyopeinf import datasets
from pyopeinf.datasets import _check, _load


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """Point downloads at a closed loopback port, and the cache at an empty folder."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_load, "DOWNLOAD_URL", f"http://127.0.0.1:{closed.getsockname()[1]}/")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("PYOPEINF_CACHE", str(tmp_path / "cache"))
        yield


@pytest.fixture
def stand_in(monkeypatch):
    """A small simulated trial, which the loader is told to take for the real one."""
    frame = datasets.simulate_drinkless(6, seed=3).drop(columns="simulated")
    frame.attrs.clear()
    # Like the real identifiers, some of these look like numbers.
    names = ["0001e002", "0002e001", "0a0a0a0a", "1b1b1b1b", "2c2c2c2c", "3d3d3d3d"]
    frame["ID"] = frame["ID"].replace(dict(zip(frame["ID"].unique(), names, strict=True)))
    monkeypatch.setattr(_check, "TRIAL_COUNTS", _check.count(frame))
    monkeypatch.delenv("PYOPEINF_DRINKLESS", raising=False)
    return frame
