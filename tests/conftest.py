import os
import socket
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pyopeinf.datasets import _load

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def drinkless_path():
    """The real trial's file. Its rows may not be committed, so it comes from outside."""
    path = os.environ.get("PYOPEINF_DRINKLESS")
    if not path or not Path(path).is_file():
        pytest.skip("needs the real Drink Less file: set PYOPEINF_DRINKLESS to its path")
    return Path(path)


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """Point downloads at a closed loopback port, and the cache at an empty folder."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_load, "DOWNLOAD_URL", f"http://127.0.0.1:{closed.getsockname()[1]}/")
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("PYOPEINF_CACHE", str(tmp_path / "cache"))
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
