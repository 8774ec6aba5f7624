"""The table of speed can be rewritten one benchmark at a time."""

import sys

import pytest

from benchmarks.speed import __main__ as runner
from benchmarks.speed import table
from benchmarks.speed.timing import Row

ROWS = {"trial": [Row("A fit", "1 s"), Row("A `Tree`", "2 s")], "numpy": [Row("A sum", "3 s")]}
NEW = [Row("Another fit", "4 s")]


@pytest.fixture
def run(tmp_path, monkeypatch):
    (page := tmp_path / "docs/performance.md").parent.mkdir()
    page.write_text("Before.\n<!-- study: speed -->\n<!-- end of study -->\nAfter.\n")
    table.write(page, ROWS, "This machine.")
    monkeypatch.setattr(runner, "ROOT", tmp_path)
    monkeypatch.setattr(runner, "BENCHMARKS", dict.fromkeys(["trial", "released"], lambda: NEW))

    def after(*arguments, machine="This machine."):
        monkeypatch.setattr(runner, "machine", lambda: machine)
        monkeypatch.setattr(sys, "argv", ["bench", *arguments])
        runner.main()
        return table.read(page)

    return after


def test_a_benchmark_rewrites_only_its_own_rows(run):
    assert run("--publish", "trial") == (ROWS | {"trial": NEW}, "This machine.")


@pytest.mark.parametrize("arguments", [["trial"], ["--publish", "released"]])
def test_some_rows_are_only_printed(run, arguments, capsys):
    assert run(*arguments) == (ROWS, "This machine.")
    assert "Another fit" in capsys.readouterr().out


def test_rows_of_two_machines_never_share_the_table(run):
    assert run("--publish", "trial", machine="Another.") == (ROWS, "This machine.")
    assert run("--publish", machine="Another.") == ({"trial": NEW}, "Another.")
