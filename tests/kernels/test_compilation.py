"""Kernels give the same numbers without Numba, and outlive trouble with their cache."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from pyopeinf._kernels import jit, linear

FITS = """
import pyopeinf as ope
data = ope.designs.tie().sample(n_episodes=30, length=5)
fits = [
    ope.NSAVE(data, gamma=0.7, n_repeats=1),
    ope.NSAVE(ope.designs.tie().sample(n_episodes=80, length=5), gamma=0.7, n_repeats=2),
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


@pytest.mark.parametrize("dtype", [np.float64, np.int32, np.bool_])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda x: x[::2, 1:]])
def test_a_kernel_indexes_as_numpy_does(layout, dtype, monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @jit.kernel
    def turn(table, rows, out):
        for i in range(len(rows)):
            for j in range(table.shape[1]):
                out[j, i] = table[rows[i], j] + table[rows[i]][0] + table[-1, -2]

    table = layout(np.random.default_rng(0).integers(0, 3, (6, 4)).astype(dtype))
    rows, out = np.array([2, 0, 1], np.uint8), np.empty((table.shape[1], 3), dtype)
    turn(table, rows, out)
    np.testing.assert_array_equal(out.T, table[rows] + table[rows, :1] + table[-1, -2])


def test_compiling_leaves_numbas_settings_as_they_were(new_kernel):
    before = numba.config.OPT, numba.config.LOOP_VECTORIZE
    new_kernel()(1)
    assert before == (numba.config.OPT, numba.config.LOOP_VECTORIZE)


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


def test_a_kernel_runs_without_a_writable_folder(new_kernel, monkeypatch):
    def read_only(*_, **__):
        raise PermissionError(30, "Read-only file system")

    monkeypatch.setattr(os, "makedirs", read_only)
    double = new_kernel()
    assert double(21) == 42
    assert double.stats.cache_path is None


@pytest.mark.parametrize("name", ["_kernels/model.py", "_constants/tables.py"])
def test_a_change_to_any_source_of_the_kernels_leaves_the_old_cache_unused(name, tmp_path):
    assert (Path(jit.__file__).parents[1] / name).is_file()
    (source := tmp_path / name).parent.mkdir()
    source.write_text("LIMIT = 1")
    before = jit._fingerprint(tmp_path)
    source.write_text("LIMIT = 2")
    assert jit._fingerprint(tmp_path) != before


def test_a_kernel_is_cached_under_the_fingerprint(new_kernel, monkeypatch):
    new_kernel()(1)
    monkeypatch.setattr(jit, "_FINGERPRINT", "changed")
    again = new_kernel()
    assert again(21) == 42
    assert not again.stats.cache_hits


def test_a_kernel_may_allocate_if_it_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @jit.kernel(allocates=True)
    def ones(n):
        return np.ones(n)

    assert ones(3).tolist() == [1, 1, 1]


@pytest.mark.parametrize("size", [1, 2, 5, 8])
def test_private_kernels_can_be_called_from_python(size):
    rng = np.random.default_rng(size)
    matrix, b = np.eye(size) - 0.9 * rng.dirichlet(np.ones(size), size), rng.random(size)
    factors, x = matrix.copy(), np.empty(size)
    assert linear._factorize(factors)
    linear._substitute(factors, False, b, x)
    np.testing.assert_allclose(x, np.linalg.solve(matrix, b))
