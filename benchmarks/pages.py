"""Write a measured table into its place in the manual."""

import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
END = "<!-- end of study -->"


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)


def split(page: Path, name: str) -> tuple[str, ...]:
    """The page's text up to this study's opening marker, and from its closing one."""
    marker = f"<!-- study: {name} -->"
    pattern = f"(.*{re.escape(marker)})(?:(?!<!-- study:).)*?({re.escape(END)}.*)"
    found = re.fullmatch(pattern, page.read_text(encoding="utf-8"), flags=re.DOTALL)
    if found is None:
        raise SystemExit(f"{page} has no place for this study. Add the lines {marker} and {END}.")
    return found.groups()


def publish(page: Path, name: str, text: str) -> None:
    before, after = split(page, name)
    page.write_text(f"{before}\n\n{text}\n\n{after}", encoding="utf-8")


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    # Adding 0.0 turns a negative zero into a plain one.
    return f"{round(value, 3) + 0.0:.3f}" if isinstance(value, float) else str(value)
