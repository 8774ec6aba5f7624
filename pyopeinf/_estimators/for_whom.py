"""The options that ask for whom, and when, a policy helps, and the tables that answer them."""

from typing import Any

import numpy as np

from pyopeinf._data.decision_columns import DecisionColumns
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.roles import as_name, as_names
from pyopeinf._data.moderators import read_moderators
from pyopeinf._data.values import count
from pyopeinf._errors import DataError
from pyopeinf._evaluation.further_tables import FurtherTable
from pyopeinf._evaluation.moderation import Moderation
from pyopeinf._evaluation.outcomes import Outcomes
from pyopeinf._evaluation.subgroups import Subgroups
from pyopeinf._inference.parameters import Parameters
from pyopeinf._learners.problem import Problem


def check_among(name: str, value: Any) -> Any:
    return as_name(value, name)


def check_subgroups(name: str, value: Any) -> tuple[Any, ...]:
    if not (names := as_names(value, name)):
        raise DataError("subgroups names no column. Name one or more, or leave it out.")
    return names


def check_moderators(name: str, value: Any) -> Any:
    return value if isinstance(value, str) or hasattr(value, "placed_on") else as_names(value, name)


def further_tables(
    data: Episodes, problem: Problem, parameters: Parameters, options: Any
) -> list[FurtherTable]:
    if problem.windows is None:
        return []
    tables: list[FurtherTable] = []
    if options.later_outcomes is not None:
        tables.append(Outcomes(problem, parameters))
    moderators, link = options.moderators, options.link or "identity"
    if link == "log" and moderators is None:
        if options.subgroups is not None:
            raise DataError(
                "link='log' is for moderators, and subgroups are always on the outcome's own "
                "scale. Give those columns as moderators too, or drop link."
            )
        moderators = "1"
    if moderators is None and options.subgroups is None:
        return tables
    if parameters.candidates:
        raise DataError(
            "subgroups, moderators and link describe one policy's improvement, and would not allow "
            "for its having been picked. Give them to PolicyValue, for each candidate in turn."
        )
    starts = np.flatnonzero(problem.windows.starts)
    if options.subgroups is not None:
        known = DecisionColumns(data, problem.log, starts, "subgroups")
        tables.append(Subgroups(problem, parameters, options.subgroups, known))
    if moderators is not None:
        if link == "log":
            _check_no_negatives(data, problem)
        known = DecisionColumns(data, problem.log, starts, "moderators")
        tables.append(
            Moderation(problem, parameters, read_moderators(moderators, known), link, known)
        )
    return tables


def _check_no_negatives(data: Episodes, problem: Problem) -> None:
    log = problem.log
    if (negative := log.outcomes < 0).any():
        where = DecisionColumns(data, log, np.arange(log.n_transitions), "link").where(negative)
        raise DataError(
            f"link='log' compares means by their ratio, so it needs outcomes of 0 or more. Column "
            f"{problem.labels.reward_column!r} is negative at "
            f"{count(int(negative.sum()), 'decision')} ({where}). Use link='identity'. If the "
            "outcome is a logarithm already, that gives a log ratio of geometric means."
        )
