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
            "A subgroup is defined at the first decision of a window. Its interval is not "
            "adjusted for multiple comparisons." + _test_sentence(tables[SUBGROUPS])
        )
    if MODERATION in tables:
        details = tables[MODERATION].details
        what = (
            f"log ratio of the value to the {comparator}"
            if details["link"] == "log"
            else "improvement"
        )
        _add(report, f"Moderation of the {what}", table_frame(tables[MODERATION], report.alpha))
        report.meanings.append(
            f"The coefficients are the projection of the {what} on the working model "
            f"{details['formula']!r}. Their intervals hold even if that model is misspecified."
            + "".join(f" {n!r} counts the days since {d}." for n, d in details["origins"].items())
            + _test_sentence(tables[MODERATION])
        )
    if OUTCOMES in tables and len(
        rows := _of_improvement(table_frame(tables[OUTCOMES], report.alpha))
    ):
        _add(report, "The improvement in each outcome", rows.droplevel(-1))
        if "outcomes" in report.study.roles:
            report.meanings.append(
                f"A further outcome's improvement is its value minus that under the {comparator}, "
                "whether more of it is good or bad. No policy was chosen for it, and its interval "
                "is not adjusted for multiple comparisons."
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
