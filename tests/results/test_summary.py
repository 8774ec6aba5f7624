import re
from xml.etree import ElementTree

import numpy as np
import pytest
from builders.trials import from_labelled, labelled_frame
from statsmodels.iolib.summary import Summary

import pyopeinf as ope

MARKUP = r"<b>50% & $x_1$ #{\a}^~"


def prose(results, **options):
    return " ".join(str(results.summary(**options)).split())


def printed_row(results, name):
    line = next(row for row in str(results.summary()).splitlines() if row.startswith(f"{name}  "))
    return [
        float(word)
        for word in line.removeprefix(name).split()
        if word[-1].isdigit() and word[0] != "<"
    ]


def test_every_summary_fits_a_terminal_and_says_that_the_data_are_simulated(results):
    summary = results.summary()
    assert isinstance(summary, Summary)
    assert max(map(len, str(summary).splitlines())) <= 80
    for text in (str(summary), summary.as_html(), summary.as_latex()):
        assert "SIMULATED DATA" in text
    assert "simulated data" in repr(results)
    assert "Episodes:" in summary.as_csv()


@pytest.mark.parametrize("unit", [1e-12, 1e-3, 1, 5000, 1e12])
def test_the_printed_numbers_are_the_results_in_any_unit(unit):
    frame = labelled_frame()
    results = ope.NSAVE(
        from_labelled(frame.assign(steps=frame.steps * unit)), gamma=0.7, n_repeats=2
    ).fit()
    table = results.to_frame()[["estimate", "std_error", "lower", "upper", "lower_bound"]]
    rounding = 0.01 * results.bse.max()
    for name, row in table.iterrows():
        np.testing.assert_allclose(printed_row(results, name)[:5], row, atol=rounding)
    for name, row in results.optimum_interval().iterrows():
        np.testing.assert_allclose(printed_row(results, f"optimal {name}"), row, atol=rounding)


def test_the_summary_says_what_each_interval_is_for(fits):
    text = prose(fits["nsave"], alpha=0.1)
    assert "expected sum of 'steps', discounted by 0.7" in text
    assert "90% intervals for the learned policies" in text
    assert "90% intervals for the best possible policy" in text
    assert "[0.05 0.95]" in text
    assert "best possible" not in prose(fits["fixed"])
    assert "With ties, use NSAVE" in prose(fits["greedy"])
    assert "would differ with another" in prose(fits["paper-drinkless"])


def test_what_was_left_out_is_repeated():
    with pytest.warns(ope.DataWarning) as caught:
        data = from_labelled(labelled_frame().drop([3, 14]), gaps="split")
    note = str(caught[0].message).partition(" First cases")[0]
    assert note in prose(ope.NSAVE(data, gamma=0.7, n_repeats=1).fit())


@pytest.fixture(scope="module")
def marked_up():
    frame = labelled_frame(states=(MARKUP, "b"), actions=(MARKUP, "c"))
    data = from_labelled(frame.rename(columns={"steps": MARKUP}), reward=MARKUP)
    return ope.PolicySelection(data, {MARKUP: MARKUP, "plain": "c"}, gamma=0.7, n_repeats=1).fit()


def test_labels_stay_text_in_html(marked_up):
    for markup in (marked_up.summary()._repr_html_(), marked_up.diagnostics()._repr_html_()):
        page = ElementTree.fromstring(f"<div>{markup}</div>")
        assert MARKUP in [cell.text for cell in page.iter() if cell.tag in ("th", "td")]
        assert "<b>50" not in markup


def test_labels_stay_text_in_latex(marked_up):
    latex = marked_up.summary()._repr_latex_()
    assert r"\textless{}b\textgreater{}50\% \& \$x\_1\$ \#\{\textbackslash{}a\}" in latex
    assert not re.search(r"(?<!\\)[%$#_^~<>]", latex)


@pytest.mark.parametrize("kind", ["intervals", "policy", "actions"])
def test_labels_stay_text_in_plots(marked_up, kind):
    ax = marked_up.plot(kind)
    ax.figure.canvas.draw()  # unescaped, the label would be parsed as mathematics
    shown = [label.get_text() for label in [*ax.get_yticklabels(), *ax.get_legend().get_texts()]]
    assert MARKUP.replace("$", r"\$") in shown
