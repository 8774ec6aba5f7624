"""Each vignette runs at a reduced size, and its committed page shows its present code."""

import os
import subprocess
import sys

import pytest
from manual.pages import ROOT, blocks

from vignettes import render

VIGNETTES = {path.stem: path for path in render.vignettes()}
ON_THE_TRIAL = ["drinkless", "selection", "tailoring", "moderators", "budget"]


def run(name, folder, trial=""):
    settings = {"PYOPEINF_QUICK": "1", "PYOPEINF_DRINKLESS": str(trial)}
    command = [sys.executable, VIGNETTES[name]]
    done = subprocess.run(
        command, env=os.environ | settings, cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_demo_raises_no_warning_and_finds_the_planted_rule(tmp_path):
    done = run("quickstart", tmp_path)
    printed = done.stdout
    assert "Warning" not in printed + done.stderr
    assert "simulated" in printed
    assert "if stress = low: 1" in printed
    assert "if stress = high: 0" in printed


@pytest.mark.parametrize("name", [name for name in VIGNETTES if name != "quickstart"])
def test_it_runs_on_simulated_data_and_says_so(name, tmp_path):
    printed = run(name, tmp_path).stdout
    assert "SYNTHETIC" in printed if name in ON_THE_TRIAL else "simulated" in printed


@pytest.mark.parametrize("name", ON_THE_TRIAL)
def test_it_runs_on_the_real_trial(name, tmp_path, drinkless_path):
    printed = run(name, tmp_path, drinkless_path).stdout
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
