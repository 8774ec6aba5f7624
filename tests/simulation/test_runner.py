"""The runner of the calibration studies: what it writes in the docs."""

import importlib
import re
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import pyopeinf as ope
from benchmarks import pages
from benchmarks.calibration import __main__ as runner
from benchmarks.calibration._study import coverages, simulate

PAGE = """Before.
<!-- study: toy -->
old
<!-- end of study -->
<!-- study: other -->
kept
<!-- end of study -->
"""


def measured(*, coverage):
    return pd.DataFrame({"design": ["a", "b"], "coverage_evaluated": [0.94, coverage]})


@pytest.mark.filterwarnings("ignore::pyopeinf.ReplicationWarning")
def test_a_failed_fit_stops_a_study():
    with pytest.raises(ope.ReplicationWarning, match="at least 20 episodes"):
        simulate({"tie": ope.designs.tie()}, ope.NSAVE, 15, 5, n_replications=2, seed=0)


@pytest.fixture
def toy(monkeypatch, tmp_path):
    study = SimpleNamespace(
        PAGE=tmp_path / "page.md",
        N_RUNS=100,
        run=lambda n_runs, seed: measured(coverage=0.95),
        table=lambda frame: frame,
        summary=lambda frame: frame.tail(1),
    )
    study.PAGE.write_text(PAGE)
    monkeypatch.setattr(runner, "PAGE", study.PAGE)
    monkeypatch.setitem(sys.modules, "benchmarks.calibration.toy", study)
    monkeypatch.setattr(runner, "PUBLISHED", ["toy"])
    return study


def test_a_full_run_rewrites_its_own_table(toy):
    runner.main([])
    assert "| b | 0.950 |\n\n<!-- end" in toy.PAGE.read_text()
    toy.run = lambda n_runs, seed: measured(coverage=0.9)
    runner.main(["toy"])
    text = toy.PAGE.read_text()
    assert "| b | 0.900 |" in text
    assert "0.950" not in text
    before, after = PAGE.split("old")
    assert text.startswith(before)
    assert text.endswith(after)


def test_a_run_prints_every_row_and_publishes_only_the_summary(toy, capsys):
    runner.main([])
    assert "0.940" in capsys.readouterr().out
    assert "0.940" not in toy.PAGE.read_text()


def test_a_study_that_the_docs_lack_only_prints(toy, monkeypatch, capsys):
    monkeypatch.setattr(runner, "PUBLISHED", [])
    monkeypatch.setattr(runner, "PRINTED", ["toy"])
    runner.main(["toy"])
    assert "0.940" in capsys.readouterr().out
    assert toy.PAGE.read_text() == PAGE


@pytest.mark.parametrize("option", ["--replications", "--seed"])
def test_any_other_run_leaves_the_docs_alone(toy, option):
    runner.main([option, "10"])
    assert toy.PAGE.read_text() == PAGE


def test_a_lost_marker_stops_the_run_before_it_starts(toy):
    toy.PAGE.write_text(PAGE.replace("<!-- end of study -->\n", "", 1))
    toy.run = None
    with pytest.raises(SystemExit, match="no place for this study"):
        runner.main([])


def test_a_miss_is_silent_only_where_the_fit_did_not_warn():
    rows = pd.DataFrame({"upper": [3, 1.5, 0.5, 0.5], "warning": [None, None, None, "sparse"]})
    rows = rows.assign(design="a", n_episodes=20, estimator="NSAVE", parameter="value", error=None)
    rows = rows.assign(lower=0, lower_bound=0, optimum_lower=0, optimum_upper=3)
    found = coverages(rows.assign(evaluated=1, optimum=2, truth=2)).iloc[0]
    measures = ["conf_int", "conf_int_of_optimum", "optimum_interval", "warned", "silent"]
    assert found[measures].tolist() == [0.5, 0.25, 1, 0.25, 0.25]


def study_of(name):
    return importlib.import_module(f"benchmarks.calibration.{name}")


@pytest.mark.parametrize("name", runner.PUBLISHED)
def test_every_published_study_has_its_table_and_its_number_of_runs_in_the_docs(name):
    before, after = pages.split(runner.PAGE, name)
    assert "| --- |" in runner.PAGE.read_text(encoding="utf-8")[len(before) : -len(after)]
    method = re.split(rf"\n#|{pages.END}", before)[-1]
    assert f" {study_of(name).N_RUNS:,} runs" in " ".join(method.split())


@pytest.mark.parametrize("name", runner.PRINTED)
def test_the_other_studies_have_no_table_in_the_docs(name):
    assert study_of(name).N_RUNS > 1
    assert f"study: {name} " not in runner.PAGE.read_text(encoding="utf-8")


def test_each_coverage_in_the_list_of_failures_stands_in_the_table_that_it_links_to():
    sections = {}
    for section in re.split(r"\n#+ ", runner.PAGE.read_text(encoding="utf-8")):
        heading, _, text = section.partition("\n")
        sections[heading.lower().replace(",", "").replace(" ", "-")] = text
    failures = (pages.ROOT / "docs/failures.md").read_text(encoding="utf-8")
    cited = re.findall(r"\[(\d\.\d+)\]\(calibration\.md#([\w-]+)\)", failures)
    assert cited
    assert [one for one in cited if f"| {one[0]} |" not in sections[one[1]]] == []
