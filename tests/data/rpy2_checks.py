"""Checks on real R data frames. They run in a process of their own, which embeds R."""

import pandas as pd
import pytest
from builders.problems import policy_of
from builders.small_table import build, small
from references.rows import assert_same
from rpy2 import robjects
from rpy2.robjects import pandas2ri

from pyopeinf import DataError
from pyopeinf._data.r_frame import r_column

robjects.r(
    """
    labelled <- function(x, labels, ...) {
      structure(x, labels = labels, ..., class = c("haven_labelled", "vctrs_vctr", typeof(x)))
    }
    rep.haven_labelled <- function(x, ...) `attributes<-`(rep(unclass(x), ...), attributes(x))
    frame <- function(...) {
      d <- list(id = rep(c("p", "q"), each = 3), t = c(1:3, 1:3), s = rep(c("lo", "hi"), 3),
                a = c(0L, 1L, NA, 0L, 1L, NA), r = c(1, 2, NA, 4, 5, NA))
      d[names(list(...))] <- list(...)
      structure(d, class = "data.frame", row.names = 1:6)
    }
    """
)


def frame(columns=""):
    return robjects.r(f"frame({columns})")


def check_missing_values():
    cases = {
        "c(NA, -3L)": -3,
        "c(NA, TRUE)": True,
        "c(NA, 'NA')": "NA",
        "c(NA, '\\u00e9\\u65e5')": "é日",
        "c(NA, iconv('\\u00e9', 'UTF-8', 'latin1'))": "é",
        "factor(c(NA, '\\u00e9'))": "é",
        "addNA(factor(c(NA, 'x')))": "x",
        "c(NA, 0.5)": 0.5,
        "as.Date(c(NA, '2024-02-29'))": pd.Timestamp("2024-02-29"),
        "as.POSIXct(c(NA, '2024-07-01 00:30'), 'Europe/London')": pd.Timestamp("2024-06-30 23:30Z"),
        "labelled(c(9, 1), c(one = 1), na_values = 9)": "one",
        "labelled(c(NA, 2L), c(one = 1L))": "2",
    }
    for code, value in cases.items():
        column = r_column(frame(f"x = rep({code}, 3)"), "x", as_labels=True)
        assert column.isna().tolist() == [True, False] * 3, code
        assert column[1] == value, code
    with pytest.raises(DataError, match="'a' has 1 missing value"):
        build(frame("a = c(NA, 1:5)"))
    with pytest.raises(DataError, match="'r' must hold one"):
        build(frame("r = as.list(1:6)"))


def check_episodes():
    for columns in (
        "",
        "t = as.Date('2024-02-28') + c(0:2, 0:2)",
        "t = as.POSIXct(paste0('2024-03-', 29:31, ' 20:00'), 'Europe/London')[c(1:3, 1:3)]",
        "t = as.POSIXct(paste0('2024-03-', 29:31))[c(1:3, 1:3)]",
        "t = as.difftime(c(1:3, 1:3), units = 'days')",
        "t = labelled(c(1:3, 1:3), c(first = 1L)), r = labelled(1:6 + 0, c(low = 1))",
        "s = labelled(rep(c(2, 1), 3), c(lo = 2, hi = 1, never = 3))",
    ):
        assert_same(build(frame(columns)), build(small()))
    levels = "s = factor(rep(c('lo', 'hi'), 3), c('never', 'lo', 'hi'))"
    assert build(frame(levels)).state_labels == ["lo", "hi"]
    assert build(frame("simulated = rep(TRUE, 6)"))._simulated
    twice = build(frame("r = labelled(c(1, 2, 1, 2, 1, 2), c(no = 1, yes = 2))"), state="r")
    assert (twice.state_labels, twice._log.reward.tolist()) == (["no", "yes"], [1, 2, 2, 1])


def check_labelled_options():
    data = build(frame(), behavior=robjects.r("c('1' = 0.75, '0' = 0.25)"))
    assert data._log.behavior[0].tolist() == [0.25, 0.75]
    for policy in ("c(lo = 0L, hi = 1L)", "data.frame(s = c('lo', 'hi'), a = 0:1)"):
        assert policy_of(data, robjects.r(policy)).tolist() == [[0, 1], [1, 0]]


def check_with_the_pandas_converter_on():
    table = frame()
    with (robjects.default_converter + pandas2ri.converter).context():
        assert_same(build(table), build(small()))


if __name__ == "__main__":
    check_missing_values()
    check_episodes()
    check_labelled_options()
    check_with_the_pandas_converter_on()
