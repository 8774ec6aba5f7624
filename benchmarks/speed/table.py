"""The manual's table of speed, whose first column names the benchmark that measured each row."""

from pathlib import Path

import pandas as pd

from benchmarks import pages
from benchmarks.speed.timing import Row

_STUDY = "speed"


def read(page: Path) -> tuple[dict[str, list[Row]], str]:
    """Return each benchmark's rows, and the line below them, which describes the machine."""
    before, after = pages.split(page, _STUDY)
    text = page.read_text(encoding="utf-8").removeprefix(before).removesuffix(after)
    table, _, machine = text.strip().partition("\n\n")
    rows: dict[str, list[Row]] = {}
    name = ""
    for line in table.splitlines()[2:]:
        first, *cells = (cell.strip() for cell in line.split("|")[1:-1])
        name = first.strip("`") or name
        rows.setdefault(name, []).append(Row(*cells))
    return rows, machine


def write(page: Path, rows: dict[str, list[Row]], machine: str) -> None:
    cells = [
        ("" if place else f"`{name}`", *row)
        for name, own in rows.items()
        for place, row in enumerate(own)
    ]
    table = pd.DataFrame(cells, columns=["name", *Row._fields])
    pages.publish(page, _STUDY, f"{pages.markdown(table)}\n\n{machine}")
