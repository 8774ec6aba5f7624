"""The further tables of results, and their tests."""

from collections.abc import Mapping

import pandas as pd

from pyopeinf._errors import NotAvailableError
from pyopeinf._inference.wald import WaldTest
from pyopeinf._options import check_choice
from pyopeinf._records.estimates import MODERATION, OUTCOMES, PAIRWISE, SUBGROUPS, EstimateTable
from pyopeinf._results.frames import estimates_table

_HOW_TO_GET = {
    SUBGROUPS: "For one, give the estimator a horizon and subgroups.",
    MODERATION: "For one, give the estimator a horizon and moderators.",
    OUTCOMES: "For one, read the data with outcomes, or give horizon=1 and later_outcomes.",
    PAIRWISE: "It compares the candidates of PolicySelection.",
}


def find_table(tables: Mapping[str, EstimateTable], name: str) -> EstimateTable:
    if not isinstance(name, str) or name not in tables:
        check_choice("table", name, tuple(_HOW_TO_GET))
        raise NotAvailableError(f"These results have no table {name!r}. {_HOW_TO_GET[name]}")
    return tables[name]


def table_frame(table: EstimateTable, alpha: float) -> pd.DataFrame:
    frame = estimates_table(table.inference, table.rows.index, alpha)
    return frame.assign(**{name: column.to_numpy() for name, column in table.rows.items()})


def stored_test(table: EstimateTable) -> WaldTest | str:
    """Return the table's joint test, or the reason why it has none."""
    test = table.details.get("test", "its rows estimate different things")
    return test if isinstance(test, str) else WaldTest(**test)


def available_test(test: WaldTest | str, name: str) -> WaldTest:
    if isinstance(test, str):
        raise NotAvailableError(f"The table {name!r} has no joint test, since {test}.")
    return test
