import csv
import io
import os
import stat
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from builders.trial_rows import read, trial
from builders.trials import from_labelled, labelled_frame
from statsmodels.iolib.table import SimpleTable

import pyopeinf as ope

NAMES = ['send, "always"', "=1+1", "@two\r\nlines", "<i>50%"]
FORMATS = ["as_text", "as_csv", "as_html", "as_latex"]


@pytest.fixture(scope="module")
def fit():
    policies = dict(zip(NAMES, [1, 0, [0, 1], [1, 0]], strict=True))
    return ope.PolicySelection(read(trial()), policies, gamma=0.7, n_repeats=1).fit(progress=False)


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def test_csv_keeps_each_number_under_its_heading(fit):
    for text in (fit.summary().as_csv(), fit.summary().tables[-1].as_csv()):
        rows = {row[0].removeprefix("'"): row for row in cells(text) if len(row) == 6}
        assert rows[""][1] == "estimate"
        for name in NAMES:
            assert float(rows[name][1]) == pytest.approx(fit.params[name], abs=1e-3)


def test_csv_holds_no_formula_but_keeps_negative_numbers(fit):
    summary = fit.summary()
    summary.tables[-1][1][1].data = "-0.25"
    summary.extra_txt += "\n+cmd, more"
    found = [cell for row in cells(summary.as_csv()) for cell in row]
    assert {"'=1+1", "'+cmd, more", "-0.25"} <= set(found)
    for cell in found:
        assert not cell.startswith(("=", "+", "@", "-")) or float(cell) <= 0


def test_a_table_alone_is_escaped(fit):
    table = fit.summary().tables[-1]
    assert "&lt;i&gt;50%" in table.as_html()
    assert r"\textless{}i\textgreater{}50\%" in table.as_latex_tabular()


@pytest.mark.parametrize("method", FORMATS)
def test_edits_show_in_every_format(fit, method):
    summary = fit.summary()
    del summary.tables[0]
    summary.tables[0].title = "Renamed"
    summary.tables.append(SimpleTable([[1.25, "added"]], headers=["a", "b"], stubs=["row"]))
    summary.extra_txt += "\nAppended"
    text = getattr(summary, method)()
    assert "Episodes:" not in text
    assert all(part in text for part in ("Renamed", "1.25", "added", "Appended", "How to read"))
    summary.add_extra_txt(["Replaced"])
    text = getattr(summary, method)()
    assert "Replaced" in text
    assert "How to read" not in text


def test_extra_text_is_escaped(fit):
    summary = fit.summary()
    summary.add_extra_txt(["a<b", "5%"])
    assert "a&lt;b<br/>5%" in summary.as_html()
    assert r"5\%" in summary.as_latex()


BREAKS = ["\n", "\r\n", "\r", "\t", "\v", "\f", "\x1c", "\x85", "\u2028", "\u2029"]
BROKEN = "".join(f"x{gap}" for gap in BREAKS) + "x"


def with_label(fit, label):
    """Rename a candidate, and quote the label in a note."""
    study = fit._study
    renamed = {"parameters": (label, "b", "c", "d", "behavior"), "notes": (f"See {label}.",)}
    return replace(fit, _study=replace(study, **renamed))


def test_a_line_break_in_a_label_shows_as_a_space(fit):
    def shown(label):
        results = with_label(fit, label)
        summary = results.summary()
        summary.add_table_params(results)
        own = summary.tables[-2]
        texts = [summary.as_text(), summary.as_html(), summary.as_latex(), repr(results)]
        return [*texts, str(own), own.as_text(), own.as_html(), own.as_latex_tabular()]

    assert shown(BROKEN) == shown("x " * len(BREAKS) + "x")


def test_csv_keeps_a_label_with_a_line_break_in_one_cell(fit):
    rows = cells(with_label(fit, BROKEN).summary().tables[-1].as_csv())
    assert [len(row) for row in rows] == [1] + [6] * 6
    assert BROKEN in [row[0] for row in rows]


def test_a_line_break_in_a_state_or_action_leaves_a_rule_in_its_table():
    frame = labelled_frame(states=("at\nhome", "away"), actions=("a\nrest", "walk"))
    results = ope.NSAVE(from_labelled(frame), 0.7, n_repeats=1, policy_class=ope.Tree()).fit()
    summary = results.summary()
    for table, text in zip(summary.tables, summary.as_text().split("\n\n"), strict=False):
        assert len(text.splitlines()) == len(table) + 2 + (table[0].datatype == "header")
    assert "rest" in summary.as_text()


def test_csv_takes_another_separator(fit):
    text = fit.summary().tables[-1].as_csv(colsep=";")
    assert text.splitlines()[1].startswith(";estimate;std err;")


@pytest.mark.parametrize("method", FORMATS)
def test_statsmodels_tables_can_be_added_from_either_kind_of_results(fit, method):
    summary = fit.summary()
    regression = sm.OLS([1.0, 2.0, 4.0], [1.0, 2.0, 3.0]).fit()
    for results in (fit, regression):
        summary.add_table_2cols(results)
        summary.add_table_2cols(results, "Mine", gleft=[("Site:", ["north"])])
        summary.add_table_params(results, alpha=0.1)
    text = getattr(summary, method)()
    assert all(part in text for part in ("PolicySelection results", "OLS results", "north", "x1"))
    rows = summary.tables[-4].data[1:]
    assert [row[0] for row in rows] == list(fit.params.index)
    limits = [[float(cell) for cell in row[-2:]] for row in rows]
    np.testing.assert_allclose(limits, fit.conf_int(0.1), atol=1e-3)


@pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_save_follows_a_link_and_keeps_the_mode(fit, tmp_path, mode):
    file, link = tmp_path / "results.json", tmp_path / "latest.json"
    link.symlink_to(file.name)
    fit.save(link)
    file.write_text("earlier")
    file.chmod(mode)
    fit.save(link)
    assert link.is_symlink()
    assert stat.S_IMODE(file.stat().st_mode) == mode
    assert ope.load(file).params.equals(fit.params)
    assert sorted(tmp_path.iterdir()) == [link, file]
