"""The runner of the calibration studies: its verdicts, and what it writes in the docs."""

import importlib
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from benchmarks import pages
from benchmarks.calibration import __main__ as runner
from benchmarks.calibration._study import covers

PAGE = """Before.
<!-- study: toy -->
old
<!-- end of study -->
<!-- study: other -->
kept
<!-- end of study -->
"""


def measured(*, coverage, n_failed=0):
    columns = {"design": ["a", "b"], "coverage_evaluated": [0.94, coverage]}
    return pd.DataFrame(columns | {"n_failed": [0, n_failed]})


@pytest.mark.parametrize(
    ("frame", "misses"),
    [
        (measured(coverage=0.95), []),
        (measured(coverage=0.9395), ["0.9395 (b)"]),
        (measured(coverage=np.nan), ["nan (b)"]),
        (measured(coverage=0.95, n_failed=3), ["3 fits failed (b)"]),
        (measured(coverage=0.95)[:0], ["nothing was measured"]),
    ],
)
def test_what_counts_as_a_miss(frame, misses):
    assert covers("It covers", frame).misses == misses


@pytest.fixture
def toy(monkeypatch, tmp_path):
    study = SimpleNamespace(
        PAGE=tmp_path / "page.md",
        run=lambda n_replications, seed: measured(coverage=0.95),
        table=lambda frame: frame[["design", "coverage_evaluated"]],
        targets=lambda frame: [covers("It covers", frame)],
    )
    study.PAGE.write_text(PAGE)
    monkeypatch.setitem(sys.modules, "benchmarks.calibration.toy", study)
    monkeypatch.setattr(runner, "STUDIES", ["toy"])
    return study


def test_a_full_run_rewrites_its_own_table_and_shows_a_miss(toy, capsys):
    assert runner.main([]) == 0
    assert "| b | 0.950 |\n\n<!-- end" in toy.PAGE.read_text()
    toy.run = lambda n_replications, seed: measured(coverage=0.9)
    assert runner.main(["toy"]) == 1
    assert "MISSED  It covers" in capsys.readouterr().out
    text = toy.PAGE.read_text()
    assert "| b | 0.900 |" in text
    assert "0.950" not in text
    before, after = PAGE.split("old")
    assert text.startswith(before)
    assert text.endswith(after)


@pytest.mark.parametrize("option", ["--replications", "--seed"])
def test_any_other_run_leaves_the_docs_alone(toy, option):
    runner.main([option, "10"])
    assert toy.PAGE.read_text() == PAGE


def test_a_lost_marker_stops_the_run_before_it_starts(toy):
    toy.PAGE.write_text(PAGE.replace("<!-- end of study -->\n", "", 1))
    toy.run = None
    with pytest.raises(SystemExit, match="no place for this study"):
        runner.main([])


@pytest.mark.parametrize("name", runner.STUDIES)
def test_every_study_has_its_table_in_the_docs(name):
    page = runner.page_of(importlib.import_module(f"benchmarks.calibration.{name}"))
    before, after = pages.split(page, name)
    assert "| --- |" in page.read_text(encoding="utf-8")[len(before) : -len(after)]
