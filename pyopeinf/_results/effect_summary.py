"""What a summary says of subgroups, moderators and later outcomes."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from pyopeinf._inference.wald import WaldTest
from pyopeinf._records.estimates import MODERATION, OUTCOMES, SUBGROUPS, EstimateTable
from pyopeinf._results.effect_words import group_names
from pyopeinf._results.formats import Section, p_value_text
from pyopeinf._results.further import stored_test, table_frame

if TYPE_CHECKING:
    from pyopeinf._results.summary import Report

_ROWS_SHOWN = 40
_NUMBERS = ["estimate", "std_error", "lower", "upper"]


def add_tables(report: "Report", tables: Mapping[str, EstimateTable]) -> None:
    comparator = report.study.comparator
    if SUBGROUPS in tables:
        rows = _of_improvement(table_frame(tables[SUBGROUPS], report.alpha))
        _add(report, "The improvement in subgroups", rows.set_axis(group_names(rows.index)))
        report.meanings.append(
            "A subgroup has the windows that start at its decisions. Its interval does not allow "
            "for the number of groups." + _test_sentence(tables[SUBGROUPS])
        )
    if MODERATION in tables:
        details = tables[MODERATION].details
        what = (
            f"log of the value over the {comparator}" if details["link"] == "log" else "improvement"
        )
        _add(report, f"Moderation of the {what}", table_frame(tables[MODERATION], report.alpha))
        report.meanings.append(
            f"The coefficients give the best summary of the {what} by {details['formula']!r}. "
            "Their intervals hold even if the effect has another form."
            + "".join(f" {n!r} counts the days since {d}." for n, d in details["origins"].items())
            + _test_sentence(tables[MODERATION])
        )
    if OUTCOMES in tables and len(
        rows := _of_improvement(table_frame(tables[OUTCOMES], report.alpha))
    ):
        _add(report, "The improvement in each outcome", rows.droplevel(-1))
        if "outcomes" in report.study.roles:
            report.meanings.append(
                f"A further outcome's improvement is its value less that under the {comparator}, "
                "whether more of it is good or bad. No policy was chosen for it, and its interval "
                "does not allow for the number of outcomes."
            )


def _of_improvement(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame.index.get_level_values(-1) == "improvement"]


def _add(report: "Report", title: str, frame: pd.DataFrame) -> None:
    shown = f" (the first {_ROWS_SHOWN} of {len(frame)})" * (len(frame) > _ROWS_SHOWN)
    rows = [
        [str(name), *_numbers(row), p_value_text(row["p_value"])]
        for name, row in frame.head(_ROWS_SHOWN).iterrows()
    ]
    header = ["", "estimate", "std err", *report.limits, "p-value"]
    report.sections.append(Section(title + shown, header, rows))


def _numbers(row: pd.Series) -> list[str]:
    """Keep three digits of the row's own standard error, since slopes have units of their own."""
    decimals = max(2 - math.floor(math.log10(row["std_error"] or 0.01)), 0)
    is_plain = decimals <= 8 and abs(row["estimate"]) <= 1e9
    return [f"{one:.{decimals}f}" if is_plain else f"{one:.4e}" for one in row[_NUMBERS]]


def _test_sentence(table: EstimateTable) -> str:
    return f" {test!r}." if isinstance(test := stored_test(table), WaldTest) else ""
