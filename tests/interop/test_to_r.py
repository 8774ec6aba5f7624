import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]


@pytest.mark.skipif(
    importlib.util.find_spec("rpy2") is None and os.environ.get("CI") != "true",
    reason="needs R and rpy2",
)
def test_to_r_gives_the_very_object_that_the_r_package_does(tmp_path):
    libraries = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("R_LIBS")]))
    variables = os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
    saved = tmp_path / "fits.rds"
    for command in (
        ["R", "CMD", "INSTALL", "--no-docs", f"--library={tmp_path}", "../rbridge"],
        ["Rscript", "interop/fit_in_r.R", saved],
        [sys.executable, "-m", "interop.to_r_checks", saved],
    ):
        done = subprocess.run(command, cwd=TESTS, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
