"""A statsmodels summary whose labels stay text in CSV, HTML and LaTeX."""

import copy
import csv
import html
import io
import re
import textwrap
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pyopeinf._records.study import Study
from pyopeinf._results.frames import one_line

_WIDTH = 78
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
}
_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*(e[+-]?\d+)?|inf)")


class Section(NamedTuple):
    """A table of text. The first column labels the rows."""

    title: str
    header: list[str]  # It is empty for a list of facts, where labels and values alternate.
    rows: list[list[str]]

    def is_label(self, column: int) -> bool:
        return column == 0 or (not self.header and column % 2 == 0)

    def all_rows(self) -> list[list[str]]:
        return [self.header, *self.rows] if self.header else self.rows


def p_value_text(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


class _Table(SimpleTable):
    """One of `EscapedSummary.tables`, whose text is escaped when it is exported alone too."""

    def as_text(self, **formats: Any) -> str:
        return SimpleTable.as_text(_without_breaks(self), **formats)

    def as_csv(self, colsep: str = ",", **formats: Any) -> str:
        return _csv_table(_section(self), colsep)

    def as_html(self, **formats: Any) -> str:
        return _html_table(_section(self))

    def as_latex_tabular(self, center: bool = True, **formats: Any) -> str:
        return _latex_table(_section(self), center=center)


class EscapedSummary(Summary):
    """Tables, then paragraphs under headings.

    As in statsmodels, every format shows `tables` and `extra_txt` as they stand, and
    `add_extra_txt` replaces the text below the tables.
    """

    def __init__(self, sections: list[Section], paragraphs: dict[str, list[str]]) -> None:
        super().__init__()
        self._paragraphs = {heading: texts for heading, texts in paragraphs.items() if texts}
        self.tables = [
            _Table(part.rows, headers=part.header or None, title=part.title) for part in sections
        ]
        self.extra_txt = self._own_text = "\n\n".join(
            "\n".join([heading, *(_bullet(text) for text in texts)])
            for heading, texts in self._paragraphs.items()
        )

    def add_table_params(self, res: Any, *args: Any, **options: Any) -> None:
        """Add statsmodels' table of estimates, from its own results or from ours."""
        super().add_table_params(_as_statsmodels(res), *args, **options)

    def add_table_2cols(
        self,
        res: Any,
        title: Any = None,
        gleft: Any = None,
        gright: Any = None,
        yname: Any = None,
        xname: Any = None,
    ) -> None:
        """Add statsmodels' table of facts, from its own results or from ours."""
        if gleft is None:  # statsmodels' own default names facts that it cannot look up.
            gleft = [("Dep. Variable:", None), ("Model:", None), ("No. Observations:", None)]
        res = _as_statsmodels(res)
        title = f"{type(res.model).__name__} results" if title is None else title
        super().add_table_2cols(res, title, list(gleft), list(gright or []), yname, xname)

    def reworded(self, reword: Callable[[str], str]) -> "EscapedSummary":
        """The same tables, with each paragraph rewritten before it is wrapped or escaped."""
        paragraphs = {title: list(map(reword, texts)) for title, texts in self._paragraphs.items()}
        return EscapedSummary([_section(table) for table in self.tables], paragraphs)

    def _below(self) -> tuple[dict[str, list[str]], list[str]]:
        """The paragraphs that `extra_txt` still begins with, and the user's lines."""
        text = self.extra_txt or ""
        if text.startswith(self._own_text):
            return self._paragraphs, text.removeprefix(self._own_text).strip("\n").splitlines()
        return {}, text.splitlines()

    def as_text(self) -> str:
        parts = [
            _text_table(_section(table)) if isinstance(table, _Table) else str(table)
            for table in map(_without_breaks, self.tables)
        ]
        return "\n\n".join([*parts, self.extra_txt] if self.extra_txt else parts)

    def as_csv(self) -> str:
        """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
        parts = [_csv_table(_section(table)) for table in self.tables]
        paragraphs, lines = self._below()
        blocks = [[heading, *texts] for heading, texts in paragraphs.items()] + [lines]
        return "\n\n".join(parts + [_csv([[text] for text in block]) for block in blocks if block])

    def as_html(self) -> str:
        parts = [_html_table(_section(table)) for table in self.tables]
        paragraphs, lines = self._below()
        for heading, texts in paragraphs.items():
            items = "".join(f"<li>{_html(text)}</li>" for text in texts)
            parts.append(f"<p><b>{_html(heading)}</b></p><ul>{items}</ul>")
        if lines:
            parts.append(f"<p>{'<br/>'.join(map(_html, lines))}</p>")
        return "\n".join(parts)

    def as_latex(self) -> str:
        """Needs the booktabs package, as statsmodels' summaries do."""
        parts = [_latex_table(_section(table)) for table in self.tables]
        paragraphs, lines = self._below()
        for heading, texts in paragraphs.items():
            items = "".join(f"\\item {_latex(text)}\n" for text in texts)
            parts.append(
                f"\\noindent\\textbf{{{_latex(heading)}}}\n"
                f"\\begin{{itemize}}\n{items}\\end{{itemize}}"
            )
        return "\n\n".join(parts + [f"\\noindent {_latex(line)}" for line in lines if line])

    def __repr__(self) -> str:
        return self.as_text()


def _as_statsmodels(results: Any) -> Any:
    """Give our results the model from which statsmodels' tables read their names."""
    if not isinstance(study := getattr(results, "_study", None), Study):
        return results
    names = {"endog_names": study.labels.reward_column, "exog_names": list(study.parameters)}
    shared = ("params", "bse", "tvalues", "pvalues", "conf_int", "nobs")
    return SimpleNamespace(
        model=type(study.estimator, (), names)(),  # The tables show the name of its class.
        **{name: getattr(results, name) for name in shared},
    )


def _without_breaks(table: SimpleTable) -> SimpleTable:
    """Copy a table, with the text of each cell on one line."""
    table = copy.deepcopy(table)
    for row in table:
        for cell in row:
            cell.data = one_line(cell.data) if isinstance(cell.data, str) else cell.data
    return table


def _section(table: SimpleTable) -> Section:
    """A table's cells as they stand, after whatever the user did to them."""
    rows = [
        [cell.data if isinstance(cell.data, str) else cell.format(0, "txt") for cell in row]
        for row in table
    ]
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    header = rows.pop(0) if rows and table[0].datatype == "header" else []
    return Section(table.title or "", header, rows)


def _csv(rows: list[list[str]], separator: str = ",") -> str:
    def inert(cell: str) -> str:
        return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell

    def line(cells: list[str]) -> str:
        # The default line ending makes the writer quote both of its characters.
        csv.writer(buffer := io.StringIO(), delimiter=separator).writerow(map(inert, cells))
        return buffer.getvalue().removesuffix("\r\n")

    return "\n".join(map(line, rows))


def _csv_table(section: Section, separator: str = ",") -> str:
    return _csv([[section.title]] * bool(section.title) + section.all_rows(), separator)


def _bullet(text: str) -> str:
    return textwrap.fill(
        f"- {one_line(text)}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False
    )


def _text_table(section: Section) -> str:
    rows = section.all_rows()
    if not rows:
        return section.title
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    gap = " " * max((_WIDTH - sum(widths)) // max(len(widths) - 1, 1), 2)
    widths[0] += max(_WIDTH - sum(widths) - len(gap) * (len(widths) - 1), 0)
    lines = [
        gap.join(
            cell.ljust(width) if section.is_label(column) else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    if section.header:
        lines.insert(1, "-" * len(lines[0]))
    return "\n".join([section.title, "=" * len(lines[0]), *(line.rstrip() for line in lines)])


def _html(text: str) -> str:
    return html.escape(one_line(text))


def _html_table(section: Section) -> str:
    def row(cells: list[str], all_labels: bool) -> str:
        tags = ["th" if all_labels or section.is_label(i) else "td" for i in range(len(cells))]
        marked = (f"<{t}>{_html(cell)}</{t}>" for t, cell in zip(tags, cells, strict=True))
        return f"<tr>{''.join(marked)}</tr>"

    lines = ['<table class="simpletable">', f"<caption>{_html(section.title)}</caption>"]
    lines += [row(section.header, True)] if section.header else []
    return "\n".join([*lines, *(row(cells, False) for cells in section.rows), "</table>"])


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in one_line(text))


def _latex_table(section: Section, *, center: bool = True) -> str:
    def row(cells: list[str]) -> str:
        return " & ".join(map(_latex, cells)) + r" \\"

    width = max(map(len, section.all_rows()), default=1)
    align = "".join("l" if section.is_label(i) else "r" for i in range(width))
    lines = [rf"\textbf{{{_latex(section.title)}}}\par\smallskip"]
    lines += [rf"\begin{{tabular}}{{{align}}}", r"\toprule"]
    lines += [row(section.header), r"\midrule"] if section.header else []
    lines += [*map(row, section.rows), r"\bottomrule", r"\end{tabular}"]
    return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)
