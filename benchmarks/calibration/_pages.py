"""Write a study's table and verdicts into its page of the docs."""

import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
END = "<!-- end of study -->"


def page_of(study):
    return ROOT / getattr(study, "PAGE", "docs/calibration.md")


def markdown(table):
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)


def verdict(target):
    if not target.misses:
        return f"- {target.claim}: met."
    return f"- {target.claim}: **missed**, with {'; '.join(target.misses)}."


def split(page, name):
    """The page's text up to this study's opening marker, and from its closing one."""
    marker = f"<!-- study: {name} -->"
    pattern = f"(.*{re.escape(marker)})(?:(?!<!-- study:).)*?({re.escape(END)}.*)"
    found = re.fullmatch(pattern, page.read_text(encoding="utf-8"), flags=re.DOTALL)
    if found is None:
        raise SystemExit(f"{page} has no place for this study. Add the lines {marker} and {END}.")
    return found.groups()


def publish(page, name, table, targets):
    before, after = split(page, name)
    verdicts = "\n".join(map(verdict, targets))
    page.write_text(f"{before}\n\n{markdown(table)}\n\n{verdicts}\n\n{after}", encoding="utf-8")


def _cell(value):
    if pd.isna(value):
        return ""
    # Adding 0.0 turns a negative zero into a plain one.
    return f"{round(value, 3) + 0.0:.3f}" if isinstance(value, float) else str(value)
