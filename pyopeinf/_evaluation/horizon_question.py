"""The question at a horizon, and the options that have no meaning there."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyopeinf._data.decision_columns import DecisionColumns
from pyopeinf._data.episodes import Episodes
from pyopeinf._data.frames.unfollowed import LAST_ROWS, has_closing_decisions
from pyopeinf._data.log import TERMINAL
from pyopeinf._data.values import count
from pyopeinf._errors import DataError
from pyopeinf._evaluation.missing.dropout import continuations
from pyopeinf._kernels import structs
from pyopeinf._learners.problem import Problem
from pyopeinf._learners.windows import Windows
from pyopeinf._options import check_choice

_MOST_TERMS = 50_000_000  # edges or cells, times the horizon
_FEWEST_UNITS = 10


def at_horizon(problem: Problem, options: Any, data: Episodes) -> Problem:
    _refuse_others(options)
    log, gamma = problem.log, problem.gamma
    _check_length(problem, options.horizon)
    horizon = options.horizon + _later_outcomes(problem, options)
    first = check_choice("start", options.start or "pooled", ("first", "pooled")) == "first"
    windows = Windows(log, horizon, gamma, 0 if first else log.n_steps - horizon)
    if options.among is not None:
        among, rows = windows.starts.copy(), np.flatnonzero(windows.starts)
        columns, name = DecisionColumns(data, log, rows, "among"), options.among
        if name == "available" and name not in columns.names:  # It then names that role.
            name = data._labels.available_column or name
        among[rows] = columns.flags(name)
        windows = replace(windows, among=among)
    problem = replace(problem, windows=windows, start=structs.FIRST if first else structs.POOLED)
    _check_size(problem, windows, options.among, data._unit_ids.name)
    if any(parts := continuations(problem)):
        seen, linked = (one.weight if one else np.ones(log.n_transitions) for one in parts)
        problem = replace(problem, windows=replace(windows, went_on=(seen, linked)))
    never_ends = gamma == 1 and not (log.next_state == TERMINAL).any()
    # For a learner that knows no horizon, this discount looks about as far ahead.
    return (
        replace(problem, gamma=1 - 1 / windows.discounted_steps)
        if problem.learns or never_ends
        else problem
    )


def _refuse_others(options: Any) -> None:
    if options.preset is not None:
        raise DataError("The paper's protocols have no horizon. Drop preset, or horizon.")
    if options.weighting == "discounted":
        raise DataError(
            "With a horizon every window counts alike, and gamma discounts within it. Drop "
            "weighting, or for the value from the first decision use start='first'."
        )
    if not (options.start is None or isinstance(options.start, str)):
        raise DataError(
            "With a horizon, windows start where the trial was, so start must be 'pooled' or "
            "'first'. A distribution of your own needs the Markov model: drop horizon for that."
        )


def _check_length(problem: Problem, horizon: int) -> None:
    log = problem.log
    if horizon <= log.n_steps:
        return
    raise DataError(
        f"horizon={horizon} is longer than every episode: the longest in column "
        f"{problem.labels.id_column!r} has {count(log.n_steps, 'decision')}. Use a horizon of at "
        f"most {log.n_steps}." + f" {LAST_ROWS}" * has_closing_decisions(log)
    )


def _later_outcomes(problem: Problem, options: Any) -> int:
    later, n_steps = options.later_outcomes, problem.log.n_steps
    if later is not None and options.horizon != 1:
        raise DataError(
            "later_outcomes gives the whole effect of one decision, so it needs horizon=1. At a "
            "longer horizon it would count outcomes twice."
        )
    if later and not problem.gamma:
        raise DataError("gamma=0 gives later outcomes no weight. Drop gamma, or later_outcomes.")
    if later and later >= n_steps:
        raise DataError(
            f"later_outcomes={later} goes past the end of every episode: the longest in column "
            f"{problem.labels.id_column!r} has {count(n_steps, 'decision')}. Use at most "
            f"{n_steps - 1}." + f" {LAST_ROWS}" * has_closing_decisions(problem.log)
        )
    return later or 0


def _check_size(problem: Problem, windows: Windows, among: Any, unit_column: Any) -> None:
    units = problem.units
    n_starting = int(np.count_nonzero(units.totals(windows.numbers, problem.all_episodes())))
    if n_starting < min(_FEWEST_UNITS, units.n):
        where, cure = "", "Use a shorter horizon, with start='pooled'."
        if among is not None:
            where, cure = f" where {among!r} is true", "Let among keep more of the decisions."
        raise DataError(
            f"Only {count(n_starting, units.noun)} of column {unit_column!r} can start a window "
            f"of {count(windows.horizon, 'decision')}{where}, and {_FEWEST_UNITS} are needed. "
            + cure
        )
    size = max(len(problem.graph.cell), problem.log.available.size)
    if size * windows.horizon > _MOST_TERMS:
        raise DataError(
            f"horizon={windows.horizon} is too long for so many states. Use at most "
            f"{_MOST_TERMS // size}, or merge states."
        )
