import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]


def run(*arguments):
    command = [sys.executable, "-W", "error::RuntimeWarning", *arguments]
    done = subprocess.run(command, cwd=TESTS, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(
    importlib.util.find_spec("rpy2") is None and os.environ.get("CI") != "true",
    reason="needs R and rpy2",
)
def test_real_r_data_frames():
    run("-m", "data.rpy2_checks")


def test_other_tables_never_import_rpy2_or_polars():
    run(
        "-c",
        "import sys; from builders.small_table import build, small; build(small());"
        "assert not {'rpy2', 'polars'} & set(sys.modules)",
    )
