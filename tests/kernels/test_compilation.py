"""Kernels give the same numbers without Numba, and outlive trouble with their cache."""

import json
import os
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from pyopeinf._kernels import jit

FITS = """
import pyopeinf as ope
data = ope.designs.tie().sample(n_episodes=30, length=5)
fits = [
    ope.NSAVE(data, gamma=0.7, n_repeats=1),
    ope.PolicyValue(data, policy=0, gamma=0.7, n_repeats=1, start="pooled"),
]
numbers = [number for one in fits for number in one.fit(progress=False).params]
"""


def test_plain_python_gives_the_compiled_numbers():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", FITS + "print(numbers)"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    exec(FITS, compiled := {})
    assert json.loads(done.stdout) == pytest.approx(compiled["numbers"], rel=1e-9)


@pytest.fixture
def new_kernel(monkeypatch, tmp_path):
    """Makes the same kernel afresh, as a new process would, with an empty folder for its cache."""
    if jit.INTERPRETED:
        pytest.skip("nothing is cached")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def make():
        def double(x):
            return 2 * x

        return jit.kernel(double)

    return make


def test_a_full_cache_does_not_stop_a_kernel(new_kernel, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert new_kernel()(21) == 42


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(new_kernel, tmp_path, suffix):
    new_kernel()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:20])
    assert new_kernel()(21) == 42
    again = new_kernel()
    assert again(21) == 42
    assert sum(again.stats.cache_hits.values()) == 1
