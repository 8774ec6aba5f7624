"""Read the trial's columns from a CSV file, however it was saved."""

import codecs
import csv
import io
import re
from collections import Counter

import pandas as pd

from pyopeinf._errors import DataError
from pyopeinf._messages import message
from pyopeinf.datasets._trial import KNOWN_COLUMNS, REQUIRED

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = ",;\t| "
_LINES_ABOVE_HEADER = 50
_NAMES = {name.lower().replace("_", ""): name for name in KNOWN_COLUMNS}
_NUMBER = re.compile(r"[\d.,]+(e[+-]?\d+)?|inf", re.IGNORECASE)


def read_csv(content: bytes) -> pd.DataFrame:
    """Return the table as text, indexed by line number."""
    text = _decode(content)
    if re.match(r"\s*<(!doctype|html|head|body|\?xml|!--)", text, re.IGNORECASE):
        raise DataError("It is a web page, not data. Save the file itself, not the page about it.")
    lines = io.StringIO(text, newline="").readlines()
    start, delimiter, header = _find_header(lines)
    rows = _rows(lines, start + 1, delimiter)
    if not rows:
        raise DataError("It has a header but no rows.")
    widths = Counter(map(len, rows.values()))
    # R's write.table gives its row names no heading. They are 1, 2, ... and so never repeat.
    if set(widths) == {len(header) + 1} and len({row[0] for row in rows.values()}) == len(rows):
        header.insert(0, "")
    for line, row in rows.items():
        if any(row[len(header) :]):
            raise DataError(
                f"Line {line} has {len(row)} fields, but the header has {len(header)}. "
                f"Put quotes around values that contain {delimiter!r}."
            )
    frame = pd.DataFrame(
        [row[: len(header)] + [""] * (len(header) - len(row)) for row in rows.values()],
        index=pd.Index(list(rows), name="line"),
        columns=header,
        dtype=object,
    )
    if header.count("ID") == 1:
        _check_ids(frame)
    return frame


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    # Without a mark, UTF-16 shows itself by a zero in about every second byte.
    if encoding is None and content[:200].count(0) > 80:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # The columns that are used are ASCII, so a wrong guess of code page changes nothing.
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding or "cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise DataError("It is neither an RDS file nor a CSV file.")
    return text


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Find the line and delimiter that give the most of the trial's column names."""
    best, most = None, 0
    for start, line in enumerate(lines[: _LINES_ABOVE_HEADER + 1]):
        for delimiter in _DELIMITERS:
            fields = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True))
            header = [_NAMES.get(re.sub(r"[\W_]", "", name).lower(), name) for name in fields]
            found = len(set(header) & set(REQUIRED))
            if found > most:
                best, most = (start, delimiter, header), found
    if best is None:
        template = "It is not an RDS file, nor a CSV whose header names {columns!r}."
        raise DataError(message(template, columns=list(REQUIRED)))
    return best


def _rows(lines: list[str], start: int, delimiter: str) -> dict[int, list[str]]:
    """Return the rows that are not blank, by the line on which each begins."""
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    rows, line = {}, start + 1
    try:
        for fields in reader:
            row = [field.strip() for field in fields]
            if any(row):
                rows[line] = row
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {line} cannot be read ({error}). Is a quote left open?") from error
    return rows


def _check_ids(frame: pd.DataFrame) -> None:
    """Refuse identifiers such as 12e3 that a spreadsheet has rewritten as numbers.

    They cannot be restored, and they would put the participants in another order. Identifiers that
    are all numbers are somebody's own numbering, and are fine.
    """
    ids = set(frame["ID"])
    numeric = set(filter(_NUMBER.fullmatch, ids))
    widths = Counter(len(name) for name in ids - numeric)
    if 2 * len(numeric) > len(ids):
        return
    usual_width = widths.most_common(1)[0][0]
    mangled = [name for name in numeric if len(name) != usual_width or not name.isalnum()]
    if mangled:
        line = frame["ID"].isin(mangled).idxmax()
        raise DataError(
            f"A spreadsheet seems to have turned {len(mangled)} of the identifiers in column 'ID' "
            f"into numbers, such as {frame['ID'][line]!r} at line {line}. Start again from the "
            "original file and import that column as text, or use the RDS file."
        )
