"""A statsmodels summary whose labels stay text in HTML and LaTeX."""

import html
import textwrap
from typing import NamedTuple

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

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
}


class Section(NamedTuple):
    """A table of text. The first column labels the rows."""

    title: str
    header: list[str]  # empty for a list of facts, in which labels and values alternate
    rows: list[list[str]]

    def is_label(self, column: int) -> bool:
        return column == 0 or (not self.header and column % 2 == 0)


class Report(Summary):
    """Tables, then paragraphs under headings."""

    def __init__(self, sections: list[Section], paragraphs: dict[str, list[str]]) -> None:
        super().__init__()
        self._sections = sections
        self._paragraphs = {heading: texts for heading, texts in paragraphs.items() if texts}
        self.tables = [
            SimpleTable(part.rows, headers=part.header or None, title=part.title)
            for part in sections
        ]
        self.extra_txt = "\n\n".join(
            "\n".join([heading, *(_bullet(text) for text in texts)])
            for heading, texts in self._paragraphs.items()
        )

    def as_text(self) -> str:
        tables = [_text_table(section) for section in self._sections]
        return "\n\n".join([*tables, self.extra_txt])

    def as_html(self) -> str:
        parts = [_html_table(section) for section in self._sections]
        for heading, texts in self._paragraphs.items():
            items = "".join(f"<li>{html.escape(text)}</li>" for text in texts)
            parts.append(f"<p><b>{heading}</b></p><ul>{items}</ul>")
        return "\n".join(parts)

    def as_latex(self) -> str:
        """Needs the booktabs package, as statsmodels' summaries do."""
        parts = [_latex_table(section) for section in self._sections]
        for heading, texts in self._paragraphs.items():
            items = "".join(f"\\item {_latex(text)}\n" for text in texts)
            parts.append(
                f"\\noindent\\textbf{{{heading}}}\n\\begin{{itemize}}\n{items}\\end{{itemize}}"
            )
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self.as_text()


def _bullet(text: str) -> str:
    return textwrap.fill(f"- {text}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _text_table(section: Section) -> str:
    rows = [section.header, *section.rows] if section.header else section.rows
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    gap = " " * max((_WIDTH - sum(widths)) // (len(widths) - 1), 2)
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


def _html_table(section: Section) -> str:
    def row(cells: list[str], all_labels: bool) -> str:
        tags = ["th" if all_labels or section.is_label(i) else "td" for i in range(len(cells))]
        marked = (f"<{t}>{html.escape(cell)}</{t}>" for t, cell in zip(tags, cells, strict=True))
        return f"<tr>{''.join(marked)}</tr>"

    lines = ['<table class="simpletable">', f"<caption>{html.escape(section.title)}</caption>"]
    lines += [row(section.header, True)] if section.header else []
    return "\n".join([*lines, *(row(cells, False) for cells in section.rows), "</table>"])


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _latex_table(section: Section) -> str:
    def row(cells: list[str]) -> str:
        return " & ".join(map(_latex, cells)) + r" \\"

    align = "".join("l" if section.is_label(i) else "r" for i in range(len(section.rows[0])))
    lines = [r"\begin{center}", rf"\textbf{{{_latex(section.title)}}}\par\smallskip"]
    lines += [rf"\begin{{tabular}}{{{align}}}", r"\toprule"]
    lines += [row(section.header), r"\midrule"] if section.header else []
    lines += [*map(row, section.rows), r"\bottomrule", r"\end{tabular}", r"\end{center}"]
    return "\n".join(lines)
