"""Each vignette runs at a reduced size, and its committed page shows its present code."""

import os
import subprocess
import sys

import pytest
from manual.pages import ROOT, blocks

from vignettes import render

VIGNETTES = {path.stem: path for path in render.vignettes()}
ON_THE_TRIAL = ["quickstart", "drinkless", "selection", "tailoring", "moderators", "budget"]


def run(name, folder, trial=""):
    settings = {"PYOPEINF_QUICK": "1", "PYOPEINF_DRINKLESS": str(trial)}
    command = [sys.executable, VIGNETTES[name]]
    done = subprocess.run(
        command, env=os.environ | settings, cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", VIGNETTES)
def test_it_runs_on_simulated_data_and_says_so(name, tmp_path):
    printed = run(name, tmp_path)
    assert "SYNTHETIC" in printed if name in ON_THE_TRIAL else "simulated" in printed


@pytest.mark.parametrize("name", ON_THE_TRIAL)
def test_it_runs_on_the_real_trial(name, tmp_path, drinkless_path):
    printed = run(name, tmp_path, drinkless_path)
    assert "Bell et al." in printed
    assert "SYNTHETIC" not in printed


@pytest.mark.parametrize("name", VIGNETTES)
def test_its_page_is_current_and_from_a_full_run_on_the_real_data(name):
    page = ROOT / "docs" / "vignettes" / f"{name}.md"
    cells = render.cells(VIGNETTES[name].read_text(encoding="utf-8"))
    assert blocks(page, "python") == [f"{body}\n" for marker, body in cells if not marker]
    printed = "".join(blocks(page, "text"))
    assert "QUICK RUN" not in printed
    assert "SYNTHETIC" not in printed
